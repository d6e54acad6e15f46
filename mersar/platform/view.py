"""Where in a trace its save file opens."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mersar.plan.plan import Plan
from mersar.results.table import COMPARISONS, CUT, FINISH, LOADS, START, Table

SAMPLES_ON_SCREEN = 5
_ENOUGH_LENGTHS = 3
_DIFFERS, _STARTED = 8, 4
"""A screenful's rank is the sum of those that hold, and of its searches' lengths, counted up to enough."""
_START_UP_SAMPLES_A_BIT = 3
"""A follower's spread starts at a quarter of the range, and at best loses a quarter with each sample."""
_MOST_SEARCHED = 1 << 20
"""Samples past the start-up."""


class Opening:
    """Takes a run's tables in order, and finds the first screenful of conversions that is worth a look.

    Best is one past the start-up whose searches have several lengths. The start-up is a follower's first
    samples, or those before the first load if the run `awaits_load`.
    """

    def __init__(self, plan: Plan, first: int, last: int, *, awaits_load: bool) -> None:
        self.sample = first
        self.clock = plan.timing.arrival(first)
        """When the conversion of `sample` begins."""
        self._first, self._last = first, last
        self._started: int | None = None
        if not awaits_load:
            self._start_at(_START_UP_SAMPLES_A_BIT * plan.config.adc.bits if plan.follows else 0)
        self._rank = self._seen = 0
        self._recent = np.empty((3, 0), dtype=np.int64)

    @property
    def is_final(self) -> bool:
        return self._rank == _DIFFERS + _STARTED + _ENOUGH_LENGTHS or self._seen > self._last

    def add(self, table: Table) -> None:
        if self.is_final:
            return
        columns, self._seen = table.columns, table.first + len(table)
        if self._started is None and columns[LOADS].any():
            self._start_at(table.first + int(np.argmax(columns[LOADS] > 0)))
        index = np.arange(table.first, self._seen)
        shown = (columns[START] >= 0) & (index >= self._first) & (index <= self._last)
        rows = np.hstack([self._recent, np.stack([index, columns[START], columns[COMPARISONS]])[:, shown]])
        self._recent = rows[:, 1 - SAMPLES_ON_SCREEN :]
        if rows.shape[1] < SAMPLES_ON_SCREEN:
            return
        samples, starts, comparisons = rows
        screens = np.sort(sliding_window_view(comparisons, SAMPLES_ON_SCREEN))
        lengths = 1 + np.count_nonzero(np.diff(screens), axis=1)
        ranks = _DIFFERS * (lengths > 1) + np.minimum(lengths, _ENOUGH_LENGTHS)
        if self._started is not None:
            ranks += _STARTED * (samples[: len(ranks)] >= self._started)
        best = int(np.argmax(ranks))
        if ranks[best] > self._rank:
            self._rank, self.sample, self.clock = int(ranks[best]), int(samples[best]), int(starts[best])

    def _start_at(self, sample: int) -> None:
        self._started = sample
        self._last = min(self._last, max(sample, self._first) + _MOST_SEARCHED)


class Marker:
    """Takes a run's tables, and finds the clock at which a sample is dropped or cut."""

    def __init__(self, plan: Plan, sample: int) -> None:
        self._sample = sample
        self.clock = plan.timing.arrival(sample)

    def add(self, table: Table) -> None:
        row = self._sample - table.first
        if 0 <= row < len(table) and table.columns[CUT, row]:
            self.clock = int(table.columns[FINISH, row])


def awaits_load(plan: Plan) -> bool:
    return plan.adapts and plan.starts_on_binary
