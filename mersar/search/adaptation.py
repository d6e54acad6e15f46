"""When to load a new tree. Every engine uses this one rule."""

import math
from collections.abc import Callable

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import jit
from mersar.search.statistics import estimate
from mersar.search.tree import Tree

_NOISE = 2.5
"""Windows of one steady signal are this many Kolmogorov-Smirnov units apart once in 10^5 looks."""
_LEAST_GAIN = 0.01
"""Comparisons per sample. A smaller gain never adds up to a reload."""


class Adaptation:
    """Keeps a contender, and loads a tree once the contender would have paid for the load.

    The contender is built from earlier windows and scored on the newest, which it has not seen. So
    statistics count as settled when they predict the next window, and a tree that only fits noise earns
    nothing. The history is dropped when two windows in a row agree with each other and not with it.
    """

    def __init__(
        self,
        *,
        build: Callable[[Floats], Tree],
        depths: Ints,
        load_comparisons: float,
        allows: Callable[[Ints, Ints, Ints], bool] | None = None,
        is_fitted: bool = False,
    ) -> None:
        """`depths` is what each symbol costs at first. A load takes as long as `load_comparisons`.

        Once the tree in use `is_fitted` to a signal, `allows` may forbid its replacement. It gets that tree's
        depths, the contender's, and the history's histogram.
        """
        self._allows, self._is_fitted = allows, is_fitted
        self._build = build
        self._load_comparisons = load_comparisons
        self._depths = depths
        self._contender = depths
        self._credit = 0.0
        self._history = np.zeros_like(depths)
        self._previous = np.zeros_like(depths)
        self._windows = 0
        self._rebuild_at = 1

    def look(self, counts: Ints, loading: bool) -> Tree | None:
        """Take one window's histogram, and return the tree to load, if any. None while `loading`."""
        if self._windows > 1 and _has_changed(self._history, self._previous, counts, self._windows - 1):
            self._history[:] = self._previous
            self._windows, self._rebuild_at, self._credit = 1, 1, 0.0
        if not loading:
            if self._windows >= self._rebuild_at:
                self._rebuild()
            self._credit = max(0.0, self._credit + _saving(counts, self._depths, self._contender))
        self._history += counts
        self._previous[:] = counts
        self._windows += 1
        if loading or self._credit <= self._load_comparisons:
            return None
        self._credit = 0.0
        if (
            self._allows
            and self._is_fitted
            and not self._allows(self._depths, self._contender, self._history)
        ):
            return None
        tree = self._rebuild()
        if np.array_equal(tree.depths, self._depths):
            return None
        self._depths, self._is_fitted = tree.depths, True
        return tree

    def _rebuild(self) -> Tree:
        tree = self._build(estimate(self._history))
        self._contender = tree.depths
        self._rebuild_at = 2 * self._windows
        return tree


@jit
def _saving(counts: Ints, depths: Ints, contender: Ints) -> float:
    saved, samples = 0, 0
    for i in range(len(counts)):
        saved += counts[i] * (depths[i] - contender[i])
        samples += counts[i]
    return saved - _LEAST_GAIN * samples


@jit
def _has_changed(history: Ints, previous: Ints, newest: Ints, windows: int) -> bool:
    """`history` is `previous` and `windows` older ones.

    A distance is the largest gap between two cumulative histograms, in samples of one window.
    """
    gap, from_older, window = 0, 0, 0
    for i in range(len(newest)):
        gap += newest[i] * windows - history[i] + previous[i]
        from_older = max(from_older, abs(gap))
        window += newest[i]
    distance = from_older / windows
    if distance <= _NOISE * math.sqrt(window * (1 + 1 / windows)):
        return False
    gap, from_previous = 0, 0
    for i in range(len(newest)):
        gap += newest[i] - previous[i]
        from_previous = max(from_previous, abs(gap))
    return from_previous < distance / 2
