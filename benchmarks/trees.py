"""Time the tree builders and the exact queue solution, and show what each tree gains."""

import timeit
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np
from scipy.special import ndtr

from mersar._arrays import Floats
from mersar.plan import queueing
from mersar.search.buffer import _candidate, fewest_overflows
from mersar.search.build import build_tree
from mersar.search.compact import prune
from mersar.search.tree import Tree


def mixture(bits: int) -> Floats:
    """The code probabilities of the paper's Gaussian mixture."""
    edges = np.linspace(-1, 0, 2 ** (bits - 1) + 1)[1:]
    lower = np.diff(0.1 * ndtr(edges * 10**0.5) + 0.9 * ndtr(edges * 10**1.5), prepend=0)
    return np.concatenate((lower, lower[::-1]))


def best_ms(call: Callable[[], object]) -> float:
    """The buffer tree's candidates are cached, which would flatter every call but the first."""
    first = timeit.timeit(call, _candidate.cache_clear, number=1)
    return 1e3 * min(
        timeit.repeat(
            call, _candidate.cache_clear, number=1, repeat=200 if first < 0.005 else 3 if first < 3 else 1
        )
    )


def exact_loss(weights: Floats, ratio: int, depth: int) -> Callable[[Tree], float]:
    return lambda tree: queueing.loss(tree.depths, weights, Fraction(ratio), depth)


def builders() -> None:
    print("bits  builder            ms   x MER    mean")
    for bits in (8, 12, 16):
        weights = mixture(bits)
        buffer = partial(fewest_overflows, weights, None, exact_loss(weights, bits - 2, 4))
        calls = {method: partial(build_tree, weights, method) for method in ("mer", "optimal")}
        calls |= {"mer, 31 nodes": lambda weights=weights: prune(build_tree(weights), weights, 31)}
        calls |= {"buffer, quick": partial(buffer, thorough=False), "buffer": buffer}
        times = {name: best_ms(call) for name, call in calls.items()}
        for name, ms in times.items():
            mean = calls[name]().mean_depth(weights)
            print(f"{bits:4}  {name:13} {ms:7.2f} {ms / times['mer']:7.0f} {mean:7.3f}")


def losses() -> None:
    print("\nbits  clocks  cells       MER   optimal     quick    buffer")
    for bits, ratio, depth in [(8, 5, 16), (8, 6, 4), (8, 7, 2), (12, 9, 16), (12, 10, 1), (12, 10, 4)]:
        weights = mixture(bits)
        score = exact_loss(weights, ratio, depth)
        trees = [build_tree(weights, method) for method in ("mer", "optimal")]
        trees += [fewest_overflows(weights, None, score, thorough=thorough) for thorough in (False, True)]
        print(f"{bits:4} {ratio:7} {depth:6}", *(f"{score(tree):9.1e}" for tree in trees))


def depths() -> None:
    print("\nclocks  cells for 1e-15      ms")
    weights = mixture(12)
    durations = build_tree(weights).depths
    for ratio in ("10", "9.37", "9.1", "9", "8.83", "8.8"):
        search = partial(queueing.smallest_depth, durations, weights, Fraction(ratio), 1e-15, 10**6)
        print(f"{ratio:>6} {search():16} {best_ms(search):7.1f}")


if __name__ == "__main__":
    builders()
    losses()
    depths()
