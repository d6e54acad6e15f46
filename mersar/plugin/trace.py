"""The trace of a converter in a host's platform. It goes on across resets, which replace every block."""

import heapq
import os
from collections.abc import Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from mersar._errors import InputError
from mersar._files import cannot_write, write_text
from mersar.plan.plan import Plan
from mersar.platform.save_file import save_file
from mersar.tlm.embedded import EmbeddedKernel
from mersar.tlm.kernel import Kernel
from mersar.tlm.module import Module, Wire
from mersar.tlm.tracer import Tracer


def check_vcd(path: str | os.PathLike[str], name: str) -> Path:
    if Path(path).suffix != ".vcd":
        raise InputError(f"trace {os.fspath(path)!r} must name a .vcd file to write, such as {name}.vcd.")
    return Path(path)


class HostTrace:
    """The tracer watches copies of the wires, which change only when a change's clock has come.

    A conversion schedules its changes ahead of time, and a reset must be able to cancel them.
    """

    def __init__(self, path: Path, top: str, plan: Plan, modules: Sequence[Module], begin: int = 0) -> None:
        self._clock = EmbeddedKernel()
        copies = [Module(kernel=self._clock, name=module.name) for module in modules]
        for copy, module in zip(copies, modules, strict=True):
            copy.wires = [Wire(wire.name, wire.value, wire.bits) for wire in module.wires]
        self._copies = [wire for copy in copies for wire in copy.wires]
        self._followed: list[Wire[Any]] = []
        self._pending: list[tuple[int, int, Wire[Any], Any, bool]] = []
        self._order = count()
        self._owner = os.getpid()
        write_text(
            path.with_suffix(".gtkw"), save_file(path.name, top, copies, plan, begin=begin, marker=None)
        )
        try:
            self._tracer = Tracer(
                path, kernel=self._clock, top=top, modules=copies, timebase=plan.timebase, begin=begin
            )
        except OSError as error:
            raise cannot_write(path, error) from None

    def follow(self, kernel: Kernel, modules: Sequence[Module], clock: int) -> None:
        """From the end of `clock` on, show these modules in the place of the last ones."""
        self._pass_on(clock + 1)
        self._pending.clear()
        self._kernel, self._first_clock = kernel, clock
        self._followed = [wire for module in modules for wire in module.wires]
        for wire, copy in zip(self._followed, self._copies, strict=True):
            wire.probe = partial(self._note, copy)
            self._note(copy, wire, wire.value, 0, False)

    def close(self, end: int) -> None:
        """Finish the file with the clocks before `end`."""
        for wire in self._followed:
            wire.probe = None
        if self._is_in_fork():
            return
        try:
            self._pass_on(end)
            self._clock.now = end
        finally:
            self._tracer.close()

    def _note(self, copy: Wire[Any], _: Wire[Any], value: Any, delay: int, is_step: bool) -> None:
        now = self._kernel.now
        self._pass_on(now)
        clock = max(now + delay, self._first_clock)
        heapq.heappush(self._pending, (clock, next(self._order), copy, value, is_step))

    def _is_in_fork(self) -> bool:
        """A fork shares the file with its parent, and must not write to it."""
        return os.getpid() != self._owner

    def _pass_on(self, end: int) -> None:
        if self._is_in_fork():
            self._pending.clear()
        while self._pending and self._pending[0][0] < end:
            self._clock.now, _, copy, value, is_step = heapq.heappop(self._pending)
            if copy.probe:
                copy.probe(copy, value, 0, is_step)
