"""Watches the transaction-level models, and turns what they do into the per-sample table."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from mersar.costs.switching import switching_by_conversion
from mersar.models.self_timing import duration_ps
from mersar.platform.converter import Converter
from mersar.results.table import (
    COMPARISONS,
    CUT,
    DURATION_PS,
    OCCUPANCY,
    READS,
    START,
    SWITCHING,
    WRITES,
    Sink,
    Table,
)

_ROWS = 2048


class Recorder:
    """Rows reach the sinks in order, once every sample up to them is dropped or has its conversion."""

    def __init__(self, converter: Converter, sinks: Sequence[Sink]) -> None:
        self._kernel, self._buffer, self._dsp = converter.kernel, converter.buffer, converter.dsp
        self._controller, self._memory = converter.controller, converter.memory
        self._array = converter.array
        self._sinks = sinks
        self._first = self._arrived = converter.sample_hold.taken
        self._inputs: list[float] = []
        self._rows: list[list[int]] = []
        self._open: deque[tuple[int, list[int]]] = deque()
        self._thresholds: list[int] = []
        self._writes, self._loads, self._reads = converter.dsp.writes, converter.dsp.loads, 0
        self.last_finish = 0
        self.awaited = -1
        self.reached = converter.kernel.event()
        """Notified when the row of sample `awaited` is complete, and all before it."""
        converter.sample_hold.on_arrival = self._note_arrival
        converter.controller.on_conversion = self._note_conversion

    @property
    def complete(self) -> int:
        """The first sample whose row is not."""
        return self._open[0][0] if self._open else self._arrived

    def _note_arrival(self, input_lsb: float, stored: bool) -> None:
        row = [self._kernel.now, -1, -1, -1, -1, self._buffer.occupancy(), 0, 0, 0, 0, 0, 0, 0]
        self._inputs.append(input_lsb)
        self._rows.append(row)
        self._arrived += 1
        if stored:
            self._open.append((self._arrived - 1, row))
        else:
            self._advance()

    def _note_conversion(self, start: int, finish: int, code: int, thresholds: list[int]) -> None:
        dsp, row = self._dsp, self._open.popleft()[1]
        row[START:OCCUPANCY] = start, finish, len(thresholds), code
        row[CUT], row[READS] = self._controller.was_cut, self._memory.reads - self._reads
        row[WRITES:DURATION_PS] = dsp.writes - self._writes, dsp.loads - self._loads, dsp.socket.waiting
        if timer := self._controller.timer:
            row[DURATION_PS] = duration_ps(finish - start, timer.rounding, timer.comparison)
        self._reads = self._memory.reads
        self._writes, self._loads, self.last_finish = dsp.writes, dsp.loads, finish
        self._thresholds += thresholds
        self._advance()

    def _advance(self) -> None:
        complete = self.complete
        if complete > self.awaited:
            self.reached.notify()
        if complete - self._first >= _ROWS:
            self.flush()

    def flush(self) -> None:
        count = self.complete - self._first
        if not count:
            return
        columns = np.array(self._rows[:count], dtype=np.int64).T.copy()
        thresholds = np.array(self._thresholds, dtype=np.int64)
        columns[SWITCHING] = switching_by_conversion(thresholds, columns[COMPARISONS], self._array)
        table = Table(self._first, np.array(self._inputs[:count], dtype=np.float64), columns)
        del self._rows[:count], self._inputs[:count], self._thresholds[:]
        self._first += count
        for sink in self._sinks:
            sink(table)
