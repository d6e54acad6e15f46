"""Streams the modules' wires to a VCD file."""

import heapq
import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vcd import VCDWriter

from mersar._errors import InputError
from mersar._files import cannot_write
from mersar.tlm.kernel import Kernel
from mersar.tlm.module import Module, Wire, plain
from mersar.tlm.timebase import Timebase

_BLOCK = 1 << 16
_PLAIN = frozenset((int, float, str, bool))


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
        self._names: list[str] = []
        self._values: list[Any] = []
        self._places: dict[Wire[Any], int] = {}
        for module in modules:
            for wire in module.wires:
                value = plain(wire.value)
                kind = "real" if isinstance(value, float) else "string" if isinstance(value, str) else "wire"
                size = wire.bits if kind == "wire" else None
                self._places[wire] = len(self._values)
                self._values.append(value)
                self._names.append(f"{module.name}.{wire.name}")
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
        if type(value) not in _PLAIN:
            value = plain(value)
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
            try:
                self._writer.change(self._variables[place], ticks, self._values[place])
            except (TypeError, ValueError):
                raise self._unfit(place) from None
        self._whole = self._text.tell()

    def _unfit(self, place: int) -> InputError:
        variable = self._variables[place]
        kinds = {"real": "a level", "string": "a word", "wire": f"an integer of {variable.size} bits"}
        holds = kinds[variable.type.value]
        return InputError(
            f"the wire {self._names[place]} holds {holds}, so the trace cannot show {self._values[place]!r}. "
            'Declare it with enough bits, or with a first value such as 0.0 for a level or "idle" for a word.'
        )

    def _flush(self) -> None:
        block, self._whole = self._text.getvalue()[: self._whole], 0
        self._text.seek(0)
        self._text.truncate()
        data = block.encode()
        try:
            while data:  # A disk that fills takes a part, and fails only at the next write.
                data = data[self._file.write(data) :]
        except OSError as error:
            raise cannot_write(self._file.name, error) from None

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
