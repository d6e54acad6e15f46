"""An embedded kernel that someone else's simulation moves on, a stretch at a time."""

import simpy

from mersar.tlm.embedded import EmbeddedKernel


class SteppedKernel(EmbeddedKernel):
    def __init__(self, first_clock: int) -> None:
        super().__init__()
        self._env = simpy.Environment(first_clock)
        self.now = first_clock

    def next_clock(self) -> int | None:
        """When a process will next run."""
        return None if (clock := self._env.peek()) == simpy.core.Infinity else int(clock)

    def run_through(self, clock: int) -> None:
        """Run all that is due up to the end of `clock`, and stand there."""
        self._env.timeout(clock - self._env.now)
        while self._env.peek() <= clock:
            self._env.step()
        self.now = clock
