"""The embedded kernel: SimPy."""

from collections.abc import Callable

import simpy
from simpy.events import NORMAL, EventPriority

from mersar.tlm.kernel import SETTLE, Event, Kernel, Process

_LAST = EventPriority(NORMAL + 1)
_Resume = Callable[[simpy.Event], None]


class _Alarm(simpy.Event):
    """A SimPy event that resumes one process. Unlike a timeout, it takes a priority."""

    def __init__(self, env: simpy.Environment, resume: _Resume, delay: int, priority: EventPriority) -> None:
        self.env = env
        self.callbacks = [resume]
        self._ok = True
        self._value = None
        env.schedule(self, priority, delay)


class _Event(Event):
    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self.waiting: list[_Resume] = []

    def notify(self) -> None:
        while self.waiting:
            _Alarm(self._env, self.waiting.pop(), 0, NORMAL)


class EmbeddedKernel(Kernel):
    def __init__(self) -> None:
        self._env = simpy.Environment()
        self._stopped = self._env.event()

    def event(self) -> Event:
        return _Event(self._env)

    def spawn(self, name: str, process: Process) -> None:
        env = self._env

        # Stepping the generator here, not in a simpy.Process, lets a model's exception out unwrapped.
        def resume(_: simpy.Event) -> None:
            self.now = now = env.now  # type: ignore[assignment]
            for wait in process:
                if wait is SETTLE:
                    if env.peek() > now:
                        continue
                    _Alarm(env, resume, 0, _LAST)
                elif type(wait) is _Event:
                    wait.waiting.append(resume)
                elif isinstance(wait, int) and wait >= 0:
                    _Alarm(env, resume, wait, NORMAL)
                else:
                    process.throw(
                        TypeError(f"{name} must yield a number of clocks or an event, not {wait!r}")
                    )
                return

        _Alarm(env, resume, 0, NORMAL)

    def run(self) -> None:
        self._stopped.callbacks.append(simpy.core.StopSimulation.callback)
        self._env.run()

    def stop(self) -> None:
        self._stopped.succeed()
