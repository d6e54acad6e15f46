"""Running statistics of a run, the same for every engine and in flat memory."""

import numpy as np

from mersar.plan.plan import Plan
from mersar.results.frames import FrameLog
from mersar.results.histogram import Histogram
from mersar.results.sums import add_sine, count_rows, derive, sums_of
from mersar.results.table import (
    ARRIVE,
    CODE,
    COMPARISONS,
    CONTENDED,
    CUT,
    FINISH,
    OCCUPANCY,
    Table,
)
from mersar.results.timeline import Timeline
from mersar.results.times import Times


class Tally:
    """Counts leave out the warm-up, except for the timeline's and those marked as of the whole run."""

    def __init__(self, plan: Plan) -> None:
        self.warmup = plan.warmup
        self.top_code = (1 << plan.config.adc.bits) - 1
        self.relative = plan.relative
        self.timeline = Timeline(plan.samples, plan.symbols)
        self.frames = FrameLog(plan.timing, plan.samples, plan.warmup) if plan.timing.frame > 1 else None
        self.times = Times(plan) if plan.timing.self_timed else None
        self.codes = Histogram(self.top_code + 1)
        self.symbols = Histogram(plan.symbols) if plan.relative else self.codes
        self.comparisons = Histogram(plan.symbols + plan.config.adc.bits + 1)
        self.latency = Histogram(1 << 16)
        self.occupancy = Histogram(plan.config.buffer.depth + 1)
        self.samples = self.dropped = self.clipped = self.code_errors = self.squared_error = 0
        self.conversion_clocks = self.switching = self.reads = self.writes = 0
        self.cut = self.largest_error = 0
        self.first_cut: int | None = None
        self.first_drop: int | None = None
        self.first_clock = 0
        """When the last conversion of the warm-up finished."""
        self.last_clock = 0
        self.sine_sums = np.zeros(5) if plan.source.sine else None
        """Sums of x, x^2, e, e^2 and x*e: x is the input from mid-scale, and e the code less the input."""
        # Of the whole run:
        self.loads = self.all_writes = self.contended = 0
        self.ends_loading = False
        self._last_code = (self.top_code + 1) // 2

    def add(self, table: Table) -> None:
        if table.first < self.warmup < table.first + len(table):
            self.add(table.part(0, self.warmup - table.first))
            self.add(table.part(self.warmup - table.first))
            return
        columns, is_measured = table.columns, table.first >= self.warmup
        symbols, errors = np.empty((2, len(table)), dtype=np.int64)
        last = derive(
            table.inputs_lsb, columns, self.top_code, self.relative, self._last_code, symbols, errors
        )
        sums = sums_of(table.inputs_lsb, columns, errors, self.top_code)
        self.timeline.add(table, symbols, errors if sums.errors or sums.cut else None, sums.loads)
        if self.frames:
            self.frames.add(table.first, columns[FINISH])
        if self.sine_sums is not None and is_measured:
            add_sine(table.inputs_lsb, columns[CODE], self._last_code, self.top_code / 2, self.sine_sums)
        self.loads += sums.loads
        self.all_writes += sums.writes
        self.contended += sums.contended
        if last >= 0:
            self.ends_loading = bool(columns[CONTENDED, last])
            self.reach(table.first, int(columns[FINISH, last]), int(columns[CODE, last]))
        if not is_measured:
            return
        if sums.dropped and self.first_drop is None:
            self.first_drop = table.first + int(np.argmin(columns[CODE]))
        if sums.cut and self.first_cut is None:
            self.first_cut = table.first + int(np.argmax(columns[CUT]))
        self.count(len(table), sums.dropped, sums.clipped, sums.clocks, sums.reads, sums.switching)
        if self.times:
            self.times.add(table.inputs_lsb, columns)
        self.cut += sums.cut
        self.code_errors += sums.errors
        self.squared_error += sums.squared_error
        self.largest_error = max(self.largest_error, sums.largest_error)
        self.writes += sums.writes
        dense = (self.codes.dense, self.comparisons.dense, self.latency.dense, self.occupancy.dense)
        if count_rows(columns, *dense):
            for histogram, values in (
                (self.comparisons, columns[COMPARISONS]),
                (self.latency, columns[FINISH] - columns[ARRIVE]),
                (self.occupancy, columns[OCCUPANCY]),
            ):
                histogram.add(values[values >= len(histogram.dense)])
        if self.relative:
            self.symbols.add(symbols)

    @property
    def first_overflow(self) -> int | None:
        """The first sample that was dropped or cut."""
        return min((first for first in (self.first_drop, self.first_cut) if first is not None), default=None)

    def reach(self, first: int, finish: int, code: int) -> None:
        """Note the last finish and code so far, in a stretch that began at sample `first`."""
        self.last_clock, self._last_code = finish, code
        if first < self.warmup:
            self.first_clock = finish

    def count(
        self, samples: int, dropped: int, clipped: int, conversion_clocks: int, reads: int, switching: int
    ) -> None:
        self.samples += samples
        self.dropped += dropped
        self.clipped += clipped
        self.conversion_clocks += conversion_clocks
        self.reads += reads
        self.switching += switching
