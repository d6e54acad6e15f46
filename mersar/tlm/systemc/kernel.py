"""The Kernel on SystemC: each process is an SC_METHOD that steps its generator."""

from collections.abc import Callable
from functools import partial
from typing import Any

from mersar._errors import InputError
from mersar.tlm.kernel import SETTLE, Event, Kernel, Process
from mersar.tlm.systemc import bridge
from mersar.tlm.timebase import Timebase

UNITS = ("fs", "ps", "ns", "us", "ms", "s")
_LAST_TICK = 2**64 - 2
_LAST_CLOCK = 2**62 - 2


class _Event(Event):
    def __init__(self, wake: Callable[[int], None]) -> None:
        self._wake = wake
        self.waiting: list[int] = []

    def notify(self) -> None:
        while self.waiting:
            self._wake(self.waiting.pop())


class SystemCKernel(Kernel):
    def __init__(self, timebase: Timebase) -> None:
        """A tick of `timebase` is one step of SystemC's time resolution."""
        self._unit, self._ticks = timebase.unit, timebase.ticks
        self._processes: list[tuple[str, Process]] = []
        self._due: list[int] = []

    def event(self) -> Event:
        return _Event(self._wake)

    def spawn(self, name: str, process: Process) -> None:
        """Once the kernel is installed, `process` starts now, and replaces the one of that name."""
        if not self._due:
            self._processes.append((name, process))
            return
        index = [known for known, _ in self._processes].index(name)
        self._processes[index] = name, process
        self._wake(index)

    def install(self, scheduler: Any) -> None:
        """Hand the processes to a `mersar::scheduler`, before SystemC elaborates."""
        self._scheduler, self._schedule = scheduler, scheduler.wake
        self._due = [0] * len(self._processes)
        for index, (name, _) in enumerate(self._processes):
            scheduler.spawn(name, bridge.callback(partial(self._step, index)))

    def _wake(self, index: int, delay: int = 0, last: bool = False) -> None:
        self._due[index] = clock = self.now + delay
        tick = self._ticks(clock)
        if tick > _LAST_TICK or clock > _LAST_CLOCK:
            raise InputError(
                "The run goes beyond the end of SystemC's time, which is 2^64 times its resolution. "
                "Shorten the run or, in your own platform, call sc_set_time_resolution with a longer time."
            )
        self._schedule(index, 2 * clock + last, tick)

    def _step(self, index: int) -> None:
        name, process = self._processes[index]
        self.now = self._due[index]
        for wait in process:
            if wait is SETTLE:
                self._wake(index, 0, True)
            elif type(wait) is _Event:
                wait.waiting.append(index)
            elif isinstance(wait, int) and wait >= 0:
                self._wake(index, wait)
            else:
                process.throw(TypeError(f"{name} must yield a number of clocks or an event, not {wait!r}"))
            return

    def run(self) -> None:
        native = bridge.load()
        self.install(native.standalone(UNITS.index(self._unit)))
        try:
            native.run()
        except Exception:
            if not bridge.failures:
                raise
        if bridge.failures:
            raise bridge.failures.pop()

    def stop(self) -> None:
        self._scheduler.stop()


def standalone_kernel(timebase: Timebase) -> Kernel:
    """A kernel that has SystemC to itself. There can be one in a process's life: see `in_child`."""
    bridge.load()
    return SystemCKernel(timebase)
