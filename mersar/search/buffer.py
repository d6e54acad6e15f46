"""The tree that overflows a buffer least, chosen among candidates by the caller's measure."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mersar._arrays import Floats, Ints
from mersar.search.build import build_tree, checked_depth, checked_weights
from mersar.search.mer import mer_depths
from mersar.search.optimal import optimal_depths
from mersar.search.tree import Tree, from_depths

Score = Callable[[Tree], float]
Shape = Callable[[Tree], Tree]

# Growths are exp(rate). The rates form a geometric series, and the search then halves its step.
_LOWEST_RATE, _HIGHEST_RATE = 0.02, 3.0


def fewest_overflows(
    weights: ArrayLike,
    max_depth: int | None,
    score: Score,
    *,
    thorough: bool = True,
    shape: Shape = lambda tree: tree,
) -> Tree:
    """The candidate with the lowest `score`; of equals, the one with the lowest mean depth.

    The binary, MER and optimal trees always compete, so the result never scores worse than they do.
    `thorough=False` tries about a third as many candidates. Each competes in its `shape`.
    """
    scaled = checked_weights(weights)
    limit = checked_depth(max_depth, len(scaled))
    least = (len(scaled) - 1).bit_length()
    contest = _Contest(scaled, score, shape)
    key = scaled.tobytes()
    for method in ("binary", "mer"):
        contest.enter(build_tree(scaled, method, limit).depths)
    contest.enter(_candidate(key, limit, 0.0))

    def rank(rate: float, depth: int = limit) -> tuple[float, ...]:
        return contest.enter(_candidate(key, depth, rate))

    rates = np.geomspace(_LOWEST_RATE, _HIGHEST_RATE, 14) if thorough else np.geomspace(0.1, 1.6, 3)
    rate, step = min(rates, key=rank), rates[1] / rates[0]
    best = min(contest.ranks.values())
    for _ in range(4 if thorough else 1):
        step = math.sqrt(step)
        for neighbour in (rate / step, rate * step):
            if (ranked := rank(neighbour)) < best:
                rate, best = neighbour, ranked

    # A tight limit can rule overflows out altogether.
    for depth in range(least, min(limit, least + (5 if thorough else 3))):
        rank(0.0, depth)
        if thorough:
            rank(rate, depth)
    for depths in _plateaus(scaled, limit, range(max(least - (8 if thorough else 3), 1), least)):
        contest.enter(depths)
    return contest.winner


@lru_cache(maxsize=96)
def _candidate(weights: bytes, max_depth: int, rate: float) -> Ints:
    """Sizing trains on the same weights for many depths and clocks, and meets the same candidates again."""
    return optimal_depths(np.frombuffer(weights).copy(), max_depth, math.exp(rate))


class _Contest:
    """Scores each distinct tree once, and keeps the best."""

    winner: Tree

    def __init__(self, weights: Floats, score: Score, shape: Shape) -> None:
        self.weights, self.score, self.shape = weights, score, shape
        self.ranks: dict[bytes, tuple[float, ...]] = {}

    def enter(self, depths: Ints) -> tuple[float, ...]:
        key = depths.tobytes()
        if key not in self.ranks:
            tree = self.shape(from_depths(depths))
            rank = (self.score(tree), tree.mean_depth(self.weights))
            if all(rank < other for other in self.ranks.values()):
                self.winner = tree
            self.ranks[key] = rank
        return self.ranks[key]


def _plateaus(weights: Floats, max_depth: int, levels: range) -> Iterator[Ints]:
    """For each level, a tree that finds as many of the heaviest symbols as it can within that level.

    With a single cell, a conversion that overruns the sample period costs a sample whether it is
    late by one clock or by five. No sum(weight * growth^depth) expresses that.
    """
    count = len(weights)
    # A threshold is needed on each side of a chosen symbol, and 2^level - 1 of them fit.
    needed = np.argsort(-np.maximum(weights[:-1], weights[1:]), kind="stable") + 1
    for level in levels:
        starts = np.concatenate(([0], np.sort(needed[: (1 << level) - 1])))
        sizes = np.diff(starts, append=count)
        if int(sizes.max() - 1).bit_length() <= max_depth - level:
            depths = np.full(count, level)
            for start, size in zip(starts[sizes > 1], sizes[sizes > 1], strict=True):
                depths[start : start + size] += mer_depths(weights[start : start + size], max_depth - level)
            yield depths
