"""The embedded kernel: SimPy."""

from collections.abc import Callable

import simpy
from simpy.events import NORMAL, EventPriority

from mersar.tlm.kernel import SETTLE, Event, Kernel, Process

_LAST = EventPriority(NORMAL + 1)
_Wake = Callable[[int, EventPriority], None]


class _Event(Event):
    def __init__(self) -> None:
        self.waiting: list[_Wake] = []

    def notify(self) -> None:
        while self.waiting:
            self.waiting.pop()(0, NORMAL)


class EmbeddedKernel(Kernel):
    def __init__(self) -> None:
        self._env = simpy.Environment()
        self._stopped = self._env.event()

    def event(self) -> Event:
        return _Event()

    def spawn(self, name: str, process: Process) -> None:
        env = self._env
        # A timeout takes no priority, so each process schedules its first one again and again.
        alarm = env.timeout(0)

        def wake(delay: int, priority: EventPriority) -> None:
            alarm.callbacks = [resume]
            env.schedule(alarm, priority, delay)

        # Stepping the generator here, not in a simpy.Process, lets a model's exception out unwrapped.
        def resume(_: simpy.Event) -> None:
            self.now = now = env.now  # type: ignore[assignment]
            for wait in process:
                if wait is SETTLE:
                    if env.peek() > now:
                        continue
                    wake(0, _LAST)
                elif type(wait) is _Event:
                    wait.waiting.append(wake)
                elif isinstance(wait, int) and wait >= 0:
                    wake(wait, NORMAL)
                else:
                    process.throw(
                        TypeError(f"{name} must yield a number of clocks or an event, not {wait!r}")
                    )
                return

        alarm.callbacks.append(resume)

    def run(self) -> None:
        self._stopped.callbacks.append(simpy.core.StopSimulation.callback)
        self._env.run()

    def stop(self) -> None:
        self._stopped.succeed()
