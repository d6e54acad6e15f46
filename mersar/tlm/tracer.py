"""Streams the modules' wires to a VCD file."""

import heapq
import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vcd import VCDWriter

from mersar.tlm.kernel import Kernel
from mersar.tlm.module import Module, Wire
from mersar.tlm.timebase import Timebase

_BLOCK = 1 << 16


class Tracer:
    """Puts annotated changes back in time order, and writes those of the clocks `begin <= clock < end`.

    A clock is written once the kernel has left it, with each wire's last value and the wires in a fixed
    order. So the bytes do not depend on the order in which a kernel ran its processes. The file grows
    by whole clocks, so it opens however the run ends.
    """

    def __init__(
        self,
        path: Path,
        *,
        kernel: Kernel,
        top: str,
        modules: Iterable[Module],
        timebase: Timebase,
        begin: int,
    ) -> None:
        self.begin = begin
        self.end: float = math.inf
        self._kernel = kernel
        self._timebase = timebase
        self._file = path.open("wb", buffering=0)
        self._text = io.StringIO()
        self._whole = 0
        self._writer = VCDWriter(
            self._text,
            timescale=(1, timebase.unit),
            date="",
            version="mersar",
            init_timestamp=timebase.ticks(begin),
        )
        self._variables = []
        self._values: list[Any] = []
        self._places: dict[Wire[Any], int] = {}
        for module in modules:
            for wire in module.wires:
                kind = {float: "real", str: "string"}.get(type(wire.value), "wire")
                size = wire.bits if kind == "wire" else None
                self._places[wire] = len(self._values)
                self._values.append(wire.value)
                self._variables.append(self._writer.register_var((top, module.name), wire.name, kind, size))
                wire.probe = self._note
        self._started = False
        self._clocks: list[int] = []
        self._changes: dict[int, list[tuple[int, Any, bool]]] = {}

    def _note(self, wire: Wire[Any], value: Any, delay: int, is_step: bool) -> None:
        clock = self._kernel.now + delay
        if clock not in self._changes:
            self._write_until(self._kernel.now)
            self._changes[clock] = []
            heapq.heappush(self._clocks, clock)
        self._changes[clock].append((self._places[wire], value, is_step))

    def _write_until(self, now: float) -> None:
        values = self._values
        while self._clocks and self._clocks[0] < now:
            clock = heapq.heappop(self._clocks)
            if clock >= self.end:
                for wire in self._places:
                    wire.probe = None
                self._clocks.clear()
                return
            if clock > self.begin and not self._started:
                self._start()
            changes = self._changes.pop(clock)
            for place, value, is_step in changes:
                values[place] = values[place] + value if is_step else value
            if self._started:
                self._write(clock, sorted({change[0] for change in changes}))
                if self._whole > _BLOCK:
                    self._flush()

    def _start(self) -> None:
        self._write(self.begin, range(len(self._values)))
        self._writer.flush()
        self._whole = self._text.tell()
        self._started = True
        self._flush()

    def _write(self, clock: int, places: Iterable[int]) -> None:
        ticks = self._timebase.ticks(clock)
        for place in places:
            self._writer.change(self._variables[place], ticks, self._values[place])
        self._whole = self._text.tell()

    def _flush(self) -> None:
        block, self._whole = self._text.getvalue()[: self._whole], 0
        self._text.seek(0)
        self._text.truncate()
        self._file.write(block.encode())

    def close(self) -> None:
        """Finish the file. After an interrupt it ends at the last clock that the kernel left."""
        with self._file:
            self._flush()
            end = int(min(self.end, max(self._kernel.now, self.begin)))
            self._write_until(end)
            if not self._started:
                self._start()
            self._writer.close(self._timebase.ticks(end))
            self._whole = self._text.tell()
            self._flush()
