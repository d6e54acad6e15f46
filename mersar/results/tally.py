"""Running statistics of a run, the same for every engine and in flat memory."""

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import jit
from mersar.plan.plan import Plan
from mersar.results.frames import FrameLog
from mersar.results.histogram import Histogram
from mersar.results.table import (
    ARRIVE,
    CODE,
    COMPARISONS,
    CONTENDED,
    FINISH,
    LOADS,
    OCCUPANCY,
    START,
    SWITCHING,
    WRITES,
    Table,
)
from mersar.results.timeline import Timeline
from mersar.search.statistics import ideal_code


class Tally:
    """Counts leave out the warm-up, except for the timeline's and those marked as of the whole run."""

    def __init__(self, plan: Plan) -> None:
        self.warmup = plan.warmup
        self.top_code = (1 << plan.config.adc.bits) - 1
        self.relative = plan.relative
        self.timeline = Timeline(plan.samples, plan.symbols)
        self.frames = FrameLog(plan) if plan.timing.frame > 1 else None
        self.codes = Histogram(self.top_code + 1)
        self.symbols = Histogram(plan.symbols) if plan.relative else self.codes
        self.comparisons = Histogram(plan.symbols + 1)
        self.latency = Histogram(1 << 16)
        self.occupancy = Histogram(plan.config.buffer.depth + 1)
        self.samples = self.dropped = self.clipped = self.code_errors = self.squared_error = 0
        self.conversion_clocks = self.switching = self.writes = 0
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
        columns = table.columns
        symbols, latency = np.empty((2, len(table)), dtype=np.int64)
        last, dropped, clipped, errors, squared_error, clocks = _derive(
            table.inputs_lsb, columns, self.top_code, self.relative, self._last_code, symbols, latency
        )
        switching, writes, loads, contended = (
            columns[[SWITCHING, WRITES, LOADS, CONTENDED]].sum(axis=1).tolist()
        )
        self.timeline.add(table, symbols)
        if self.frames:
            self.frames.add(table)
        self.loads += loads
        self.all_writes += writes
        self.contended += contended
        if last >= 0:
            self._last_code = int(columns[CODE, last])
            self.ends_loading = bool(columns[CONTENDED, last])
            self.reach(table.first, int(columns[FINISH, last]))
        if table.first < self.warmup:
            return
        if dropped and self.first_drop is None:
            self.first_drop = table.first + int(np.argmin(columns[CODE]))
        self.count(len(table), dropped, clipped, clocks, switching)
        self.code_errors += errors
        self.squared_error += squared_error
        self.writes += writes
        self.codes.add(columns[CODE])
        if self.relative:
            self.symbols.add(symbols)
        self.comparisons.add(columns[COMPARISONS])
        self.latency.add(latency)
        self.occupancy.add(columns[OCCUPANCY])
        if self.sine_sums is not None:
            _add_sine(table.inputs_lsb, columns[CODE], self.top_code / 2, self.sine_sums)

    def reach(self, first: int, finish: int) -> None:
        """Note the last finish so far, in a stretch that began at sample `first`."""
        self.last_clock = finish
        if first < self.warmup:
            self.first_clock = finish

    def count(self, samples: int, dropped: int, clipped: int, conversion_clocks: int, switching: int) -> None:
        self.samples += samples
        self.dropped += dropped
        self.clipped += clipped
        self.conversion_clocks += conversion_clocks
        self.switching += switching


@jit
def _derive(
    inputs_lsb: Floats,
    columns: Ints,
    top_code: int,
    relative: bool,
    last_code: int,
    symbols: Ints,
    latency: Ints,
) -> tuple[int, int, int, int, int, int]:
    last, dropped, clipped, errors, squared_error, clocks = -1, 0, 0, 0, 0, 0
    for i in range(len(inputs_lsb)):
        code = columns[CODE, i]
        clipped += (inputs_lsb[i] < -0.5) | (inputs_lsb[i] >= top_code + 0.5)
        if code < 0:
            dropped += 1
            symbols[i] = latency[i] = -1
            continue
        symbols[i] = code - last_code + top_code if relative else code
        latency[i] = columns[FINISH, i] - columns[ARRIVE, i]
        clocks += columns[FINISH, i] - columns[START, i]
        error = code - ideal_code(inputs_lsb[i], top_code)
        errors += error != 0
        squared_error += error * error
        last, last_code = i, code
    return last, dropped, clipped, errors, squared_error, clocks


@jit
def _add_sine(inputs_lsb: Floats, codes: Ints, middle: float, sums: Floats) -> None:
    # One sample at a time, so that rounding does not depend on where the chunks were cut.
    for i in range(len(codes)):
        if codes[i] >= 0:
            x, error = inputs_lsb[i] - middle, codes[i] - inputs_lsb[i]
            sums[0] += x
            sums[1] += x * x
            sums[2] += error
            sums[3] += error * error
            sums[4] += x * error
