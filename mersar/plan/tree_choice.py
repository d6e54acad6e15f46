"""Gives `search` what it needs to know of a platform's timing, which matters to the buffer tree alone."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

from mersar._arrays import Floats, Ints
from mersar.config.keys import Config
from mersar.plan import queueing
from mersar.plan.timing import Timing
from mersar.search.buffer import fewest_overflows
from mersar.search.build import build_tree
from mersar.search.tree import Tree

_MOST_SCORED_CELLS = 64
_HARMLESS_DROPS = 0.5


def tree_for(config: Config, weights: Floats, *, thorough: bool) -> Tree:
    """The platform's kind of tree, for independent samples with these weights."""
    if config.search.tree != "buffer":
        return build_tree(weights, config.search.tree, config.search.max_depth)

    timing, depth = Timing.of(config), config.buffer.depth

    def best(clocks: Callable[[Ints], Ints], ratio: Fraction, cells: int) -> Tree:
        def loss(tree: Tree) -> float:
            return queueing.loss(clocks(tree.depths), weights, ratio, cells)

        return fewest_overflows(weights, config.search.max_depth, loss, thorough=thorough)

    with suppress(queueing.TooLargeError):
        return best(timing.conversion_clocks, timing.clocks_per_sample, depth)
    # A like queue that is cheap to solve: time counted in comparisons, to the nearest eighth.
    eighths = round(8 * (timing.clocks_per_sample - timing.fixed_clocks) / timing.comparison_clocks)
    with suppress(queueing.TooLargeError):
        return best(lambda depths: depths, Fraction(max(eighths, 8), 8), min(depth, _MOST_SCORED_CELLS))
    return build_tree(weights, "optimal", config.search.max_depth)


def load_spares_drops(config: Config, old: Ints, new: Ints, counts: Ints) -> bool:
    """Whether going from the `old` depths to the `new` would drop no more of such samples than staying."""
    timing, cells, nodes = Timing.of(config), config.buffer.depth, len(new) - 1

    def loss(depths: Ints, extra_clocks: int = 0) -> float:
        clocks = timing.conversion_clocks(depths) + extra_clocks
        return queueing.loss(clocks, counts, timing.clocks_per_sample, cells)

    try:
        staying, load_drops = loss(old), 0.0
        if config.memory.banks == 1:
            load_drops = max(0.0, float(nodes * timing.write_clocks / timing.clocks_per_sample) - cells)
        elif config.bus.arbiter == "round-robin":
            # At worst, each conversion waits for one burst.
            burst = min(config.dsp.burst, nodes)
            load_drops = (loss(old, burst * timing.write_clocks) - staying) * nodes / burst
        return load_drops <= _HARMLESS_DROPS + (staying - loss(new)) * int(counts.sum())
    except queueing.TooLargeError:
        return True
