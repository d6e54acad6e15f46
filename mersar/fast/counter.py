"""Runs a machine with `count_samples` wherever that applies, and keeps the tally as a table would."""

import numpy as np

from mersar._arrays import Floats
from mersar.fast.count import count_samples, fold, retrace
from mersar.fast.machine import Machine
from mersar.fast.records import COMPARISONS, READS, SWITCHING, WORDS, State
from mersar.results.tally import Tally
from mersar.search.image import RELATIVE
from mersar.signals.source import CHUNK

_MOST_UNREPORTED = 1 << 24
"""Samples. The sums over this many cannot overflow."""


class Counter:
    """Call `report` at the end."""

    def __init__(self, machine: Machine, tally: Tally) -> None:
        self._machine, self._tally, self._timing = machine, tally, machine.plan.timing
        self._counts, self._unreported = np.zeros((2, machine.plan.symbols), dtype=np.int64)
        self._reported_at = 0
        self._finishes = np.empty(2 * CHUNK, dtype=np.int64) if tally.frames else None
        self._unlogged = 0
        """How many of those the frames' log has not had yet."""
        self._codes = np.empty(CHUNK, dtype=np.int64) if machine.rules.relative else None
        self._measured = (tally.latency.dense, tally.occupancy.dense, self._unreported)
        self._ignored = tuple(np.zeros(len(dense), dtype=np.int64) for dense in self._measured)
        self._adopt()

    def _adopt(self) -> None:
        """Take up the machine's tree."""
        machine, rules = self._machine, self._machine.rules
        self._loaded, self._tree = machine.state.loaded, machine.tree.copy()
        self._comparisons = self._tree[COMPARISONS]
        self._reads = self._comparisons if rules.full_tree else self._tree[READS]
        self._durations = self._timing.conversion_clocks(self._comparisons, self._reads)
        longest = int(self._durations.max())
        self._shape = (
            self._tally.top_code,
            rules.depth,
            rules.frame,
            longest,
            rules.track_clocks,
            *rules.frame_pace,
        )
        # A predicting converter may hold a plain tree of codes, whose lengths are not by difference.
        self._suits = bool(self._tree[WORDS, 0] & RELATIVE) == bool(rules.relative)

    def _log_frames(self) -> None:
        if self._unlogged and self._tally.frames and self._finishes is not None:
            self._tally.frames.add(self._machine.index - self._unlogged, self._finishes[: self._unlogged])
        self._unlogged = 0

    def report(self) -> None:
        """Give the tally what follows from the symbols' histogram and the tree that converted them."""
        self._log_frames()
        tally, counts = self._tally, self._unreported
        tally.symbols.dense += counts
        np.add.at(tally.comparisons.dense, self._comparisons, counts)
        switching = int(counts @ self._tree[SWITCHING]) if self._codes is None else 0
        tally.count(0, 0, 0, int(counts @ self._durations), int(counts @ self._reads), switching)
        counts[:] = 0
        self._reported_at = self._machine.index

    def advance(self, inputs_lsb: Floats) -> int:
        """Take some of these samples, and return how many. After 0, the tally is ready for a table."""
        machine, tally, timeline = self._machine, self._tally, self._tally.timeline
        state, rules = machine.state, machine.rules
        first = state.sample
        if self._loaded != state.loaded or first > self._reported_at + _MOST_UNREPORTED:
            self.report()
            self._adopt()
        if state.unwritten or not self._suits:
            self._log_frames()
            return 0
        count = min(timeline.bin_samples - first % timeline.bin_samples, CHUNK)
        if warming := first < tally.warmup:
            count = min(count, tally.warmup - first)
        if rules.window:
            count = min(count, rules.window - state.seen)
        latency, occupancy, unreported = self._ignored if warming else self._measured
        queue, (taken, first_drop, clipped, cells_sum, cells_max, finish) = count_samples(
            inputs_lsb[:count],
            (state.clock, state.slack, state.stored, state.cells, state.last_code),
            first % rules.frame,
            self._shape,
            machine.ring,
            self._durations,
            self._counts,
            latency,
            occupancy,
            None if self._finishes is None else self._finishes[self._unlogged :],
            self._codes,
        )
        if not taken:
            self._log_frames()
            return 0
        clock, slack, stored, cells, last_code = queue
        converted, era = stored - state.stored, timeline.era_of(first)
        total, most = fold(self._counts, self._comparisons, machine.window_counts, era, unreported)
        timeline.add_totals(first, (converted, taken - converted, total, most, cells_sum, cells_max))
        tally.reach(first, finish, last_code)
        if not warming:
            switching = 0
            if self._codes is not None:
                codes, words = self._codes[:converted], self._tree[WORDS]
                switching = retrace(codes, state.last_code, words, rules.array, tally.codes.dense)
            tally.count(taken, taken - converted, clipped, 0, 0, switching)
            if tally.first_drop is None and first_drop >= 0:
                tally.first_drop = first + first_drop
        machine.state = State(
            first + taken, clock, slack, state.due, state.due_slack, stored, cells, finish, last_code,
            state.code_before, state.spread, state.seen + converted, 0, state.ready, state.loaded,
        )  # fmt: skip
        self._unlogged += taken
        if self._unlogged >= CHUNK:
            self._log_frames()
        machine.end_dsp_window()
        return taken
