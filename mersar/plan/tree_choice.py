"""The tree for a platform: gives `search` what it needs to know of the memory and the timing."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial

from mersar._arrays import Floats, Ints
from mersar.config.keys import Config, has_memory, is_relative, kind_of
from mersar.plan import queueing
from mersar.plan.timing import Timing
from mersar.search.buffer import Score, fewest_overflows
from mersar.search.build import build_tree
from mersar.search.compact import prune
from mersar.search.image import Bank, pack_compact, reads_by_symbol, symbol_count
from mersar.search.tree import Tree

_MOST_SCORED_CELLS = 64
_HARMLESS_DROPS = 0.5


def bank_of(config: Config) -> Bank:
    relative = is_relative(config)
    full = symbol_count(config.adc.bits, relative) - 1
    return Bank(
        config.adc.bits, relative, min(config.search.nodes or full, full) if has_memory(config) else 0
    )


def fitted(config: Config, tree: Tree, weights: Floats) -> Tree:
    """What is left of a tree in the platform's memory."""
    bank, timing = bank_of(config), Timing.of(config)
    if not bank.is_compact:
        return tree
    return prune(tree, weights, bank.nodes, timing.read_clocks / timing.halving_clocks)


def clocks_by_symbol(config: Config, tree: Tree) -> Ints:
    """How long each symbol's conversion takes, unhurried."""
    bank, timing = bank_of(config), Timing.of(config)
    if not (bank.is_compact and timing.read_clocks):
        return timing.conversion_clocks(tree.depths)
    return timing.conversion_clocks(tree.depths, reads_by_symbol(pack_compact(tree), len(tree.depths)))


def least_overflowing(config: Config, weights: Floats, score: Score, *, thorough: bool = True) -> Tree:
    """The buffer tree, with each candidate scored as it would stand in the memory."""
    shape = partial(fitted, config, weights=weights)
    return fewest_overflows(weights, config.search.max_depth, score, thorough=thorough, shape=shape)


def tree_for(config: Config, weights: Floats, *, thorough: bool) -> Tree:
    """The platform's kind of tree, for independent samples with these weights."""
    kind = kind_of(config)
    assert kind.builder
    if kind.fits_buffer and (tree := _buffer_tree(config, weights, thorough)):
        return tree
    return fitted(config, build_tree(weights, kind.builder, config.search.max_depth), weights)


def _buffer_tree(config: Config, weights: Floats, thorough: bool) -> Tree | None:
    """None if the queue is too large to solve."""
    timing, depth = Timing.of(config), config.buffer.depth

    def best(clocks: Callable[[Tree], Ints], ratio: Fraction, cells: int) -> Tree:
        def loss(tree: Tree) -> float:
            return queueing.loss(clocks(tree), weights, ratio, cells)

        return least_overflowing(config, weights, loss, thorough=thorough)

    with suppress(queueing.TooLargeError):
        return best(partial(clocks_by_symbol, config), timing.clocks_per_sample, depth)
    # A like queue that is cheap to solve: time counted in comparisons, to the nearest eighth.
    eighths = round(8 * (timing.clocks_per_sample - timing.fixed_clocks) / timing.comparison_clocks)
    with suppress(queueing.TooLargeError):
        return best(lambda tree: tree.depths, Fraction(max(eighths, 8), 8), min(depth, _MOST_SCORED_CELLS))
    return None


def load_spares_drops(config: Config, old: Ints, new: Ints, counts: Ints) -> bool:
    """Whether going from the `old` depths to the `new` would drop no more of such samples than staying."""
    timing, cells, nodes = Timing.of(config), config.buffer.depth, bank_of(config).nodes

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
