"""When to load a new tree. Every engine uses this one rule."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import jit
from mersar.search.statistics import estimate
from mersar.search.tree import Tree, from_depths

_NOISE = 2.5
"""Windows of one steady signal are this many Kolmogorov-Smirnov units apart once in 10^5 looks."""
_LEAST_GAIN = 0.01
"""Comparisons per sample. A smaller gain never adds up to a reload."""
_CHANCE_COMPARISONS = 100
"""However cheap a load is, a tree may fall this far behind the binary one by bad luck alone."""
_EXCESS, _HORIZON = 0.5, 100
"""Over this many windows or more, the mean is to stay within so many comparisons of a binary search."""
_MOST_RISK = 0.8 * _EXCESS * _HORIZON
"""Where a load lasts many windows, one wrong tree alone can break that bound. It must not bar every load."""
_FIRST_PATIENCE, _PATIENCE_GROWTH = 8, 4
_LOW_WORD = (1 << 32) - 1


class Adaptation:
    """Keeps two contenders, and loads a tree once one of them would have paid for the load.

    The fitted contender is built from earlier windows and scored on the newest, which it has not seen. So
    statistics count as settled when they predict the next window, and a tree that only fits noise earns
    nothing. The history is dropped when two windows in a row agree with each other and not with it.

    The other contender is the binary tree, which no change of signal can hurt. `_Account` says when a fitted
    tree may be risked again after one has lost to it.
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

        Once the tree in use `is_fitted` to a signal, `allows` may forbid its replacement by the fitted
        contender. It gets that tree's depths, the contender's, and the history's histogram.
        """
        self._allows, self._is_fitted = allows, is_fitted
        self._build = build
        self._load_comparisons = load_comparisons
        self._bits = len(depths).bit_length() - 1
        self._depths = depths
        self._outgoing: Ints | None = None
        """The depths of the tree that a load is replacing."""
        self._contender = depths
        self._credit = 0.0
        self._binary_credit = 0.0
        self._has_moved = False
        self._lead = 0
        """For how many windows the fitted contender has been in credit."""
        self._account = _Account(load_comparisons)
        self._history = np.zeros_like(depths)
        self._previous = np.zeros_like(depths)
        self._windows = 0
        self._rebuild_at = 1

    def end_dsp_window(self, counts: Ints, loading: bool) -> Tree | None:
        """Take one window's histogram, and return the tree to load, if any. None while `loading`."""
        if self._windows > 1:
            differs, is_new = _compare(self._history, self._previous, counts, self._windows - 1)
            self._has_moved |= differs
            if is_new:
                self._history[:] = self._previous
                self._windows, self._rebuild_at, self._credit, self._lead = 1, 1, 0.0, 0
        if not loading and self._windows >= self._rebuild_at:
            self._rebuild()
        contender_excess = self._score(counts, loading)
        self._windows += 1
        if loading:
            return None
        is_due, margin = (
            self._credit > self._load_comparisons,
            max(self._load_comparisons, _CHANCE_COMPARISONS),
        )
        # Each tree of a series can win when it arrives, and yet lose more while the next one loads.
        series_lost = is_due and self._has_moved and self._account.setback_comparisons > margin
        has_lost = self._binary_credit > margin or series_lost
        if has_lost:
            self._binary_credit = 0.0
            self._account.close()
        both_lost = has_lost and contender_excess > self._binary_handicap
        if is_due and not both_lost and (tree := self._fitted_tree()):
            self._account.open()
            self._outgoing, self._depths, self._is_fitted = self._depths, tree.depths, True
            return tree
        return self._fall_back() if has_lost else None

    @property
    def _binary_handicap(self) -> float:
        """Until the signal is seen to move, only a tree that breaks the bound loses to the binary one."""
        return _LEAST_GAIN if self._has_moved else _EXCESS

    def _score(self, counts: Ints, loading: bool) -> float:
        """Take the window in. Returns the fitted contender's comparisons a sample beyond a binary search."""
        samples, cost, contender_cost = _take(
            counts, self._depths, self._contender, self._history, self._previous
        )
        binary_cost = self._bits * samples
        if not loading:
            self._credit = max(0.0, self._credit + (cost - contender_cost - _LEAST_GAIN * samples))
            self._lead = self._lead + 1 if self._credit else 0
        # The contenders start level: in the first window there is no fitted one yet.
        if self._windows:
            saving = cost - binary_cost - self._binary_handicap * samples
            self._binary_credit = max(0.0, self._binary_credit + saving)
        if self._outgoing is not None:
            # When in the window a load ended is not known, so the dearer tree is charged.
            outgoing_cost = int(counts @ self._outgoing)
            cost = outgoing_cost if loading else max(cost, outgoing_cost)
            if not loading:
                self._outgoing = None
        self._account.add(cost - binary_cost, samples, loading)
        return (contender_cost - binary_cost) / max(samples, 1)

    def _fitted_tree(self) -> Tree | None:
        """The tree to load now that the fitted contender has paid for a load, unless something forbids it."""
        if not self._account.permits(self._lead, self._contender, self._bits):
            return None
        self._credit, self._lead = 0.0, 0
        if (
            self._allows
            and self._is_fitted
            and not self._allows(self._depths, self._contender, self._history)
        ):
            return None
        tree = self._rebuild()
        return None if np.array_equal(tree.depths, self._depths) else tree

    def _fall_back(self) -> Tree:
        self._outgoing, self._depths = self._depths, np.full_like(self._depths, self._bits)
        self._credit, self._lead, self._is_fitted = 0.0, 0, False
        # Its leaves are codes, even where the symbols are differences: those would take a comparison more.
        return from_depths(np.full(1 << self._bits, self._bits))

    def _rebuild(self) -> Tree:
        tree = self._build(estimate(self._history))
        self._contender = tree.depths
        self._rebuild_at = 2 * self._windows
        return tree


class _Account:
    """What adapting has cost beyond a binary search, and whether another fitted tree can be afforded.

    A venture runs from the load of a fitted tree until the binary tree wins. One that did not pay for its
    loads makes the next wait, both for a longer lead and until the worst outcome would still keep the bound.
    Amounts are in comparisons a sample, summed over windows.
    """

    def __init__(self, load_comparisons: float) -> None:
        self._load_comparisons = load_comparisons
        self._load = 0.0
        self._load_windows, self._loading_for = 1, 0
        self._newest = 0.0
        self._totals = deque([0.0], maxlen=_HORIZON)
        """The excess since the start, as it stood after each of the latest windows."""
        self._windows = 0
        self._least_older = math.inf
        """The least that the excess, less its allowance, has been before those."""
        self._stake: float | None = None
        """The total at which the open venture breaks even."""
        self.setback_comparisons = 0
        """How far the open venture has fallen back from its best."""
        self._has_paid = True
        self._patience = 0

    def add(self, excess_comparisons: int, samples: int, loading: bool) -> None:
        samples = max(samples, 1)
        self._newest, self._load = excess_comparisons / samples, self._load_comparisons / samples
        self._loading_for = self._loading_for + 1 if loading else 0
        if self._loading_for >= self._load_windows:
            self._load_windows = self._loading_for + 1
        if self._stake is not None:
            self.setback_comparisons = max(0, self.setback_comparisons + excess_comparisons)
        self._windows += 1
        if self._windows >= _HORIZON:
            older = self._totals[0] - _EXCESS * (self._windows - _HORIZON)
            if older < self._least_older:
                self._least_older = older
        self._totals.append(self._totals[-1] + self._newest)

    def open(self) -> None:
        """A fitted tree is being loaded."""
        self._stake = (self._totals[-1] if self._stake is None else self._stake) - self._load

    def close(self) -> None:
        """The binary tree has won. The loser stays in use for one more load."""
        if self._stake is None:
            return
        self._has_paid = self._totals[-1] + self._newest * self._load_windows + self._load < self._stake
        self._stake, self.setback_comparisons = None, 0
        if self._has_paid:
            self._patience //= 2
        else:
            self._patience = max(_PATIENCE_GROWTH * self._patience, _FIRST_PATIENCE * self._load_windows)

    def permits(self, lead: int, depths: Ints, bits: int) -> bool:
        """Whether a tree like this may be loaded, after it has led for `lead` windows."""
        if self._stake is not None:
            return True
        if lead < self._patience:
            return False
        if self._has_paid:
            return True
        # At worst every sample takes the longest search, until a load has ended and another replaces it.
        risk = (int(depths.max()) - bits) * 2 * self._load_windows + self._load
        worst = self._totals[-1] + min(risk, _MOST_RISK)
        return (
            worst - min(self._totals) <= _EXCESS * _HORIZON
            and worst - self._least_older <= _EXCESS * self._windows
            and self._totals[-1] + risk <= _EXCESS * max(self._windows, _HORIZON * self._load_windows)
        )


@jit
def _take(counts: Ints, depths: Ints, contender: Ints, history: Ints, previous: Ints) -> tuple[int, int, int]:
    """Add a window to the history. Returns its samples, and their comparisons under each tree."""
    samples, cost, contender_cost = 0, 0, 0
    for i in range(len(counts)):
        samples += counts[i]
        # Factors known to fit in 32 bits let the processor multiply several at once.
        count = counts[i] & _LOW_WORD
        cost += count * (depths[i] & _LOW_WORD)
        contender_cost += count * (contender[i] & _LOW_WORD)
        history[i] += count
        previous[i] = count
    return samples, cost, contender_cost


@jit
def _compare(history: Ints, previous: Ints, newest: Ints, windows: int) -> tuple[bool, bool]:
    """Whether `newest` differs from the older windows, and whether it also agrees with `previous`.

    `history` is `previous` and `windows` older ones. A distance is the largest gap between two cumulative
    histograms, in samples of one window.
    """
    gap, from_older, window = 0, 0, 0
    for i in range(len(newest)):
        gap += newest[i] * windows - history[i] + previous[i]
        from_older = max(from_older, abs(gap))
        window += newest[i]
    distance = from_older / windows
    if distance <= _NOISE * math.sqrt(window * (1 + 1 / windows)):
        return False, False
    gap, from_previous = 0, 0
    for i in range(len(newest)):
        gap += newest[i] - previous[i]
        from_previous = max(from_previous, abs(gap))
    return True, from_previous < distance / 2
