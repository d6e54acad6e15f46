"""What a model needs from a simulation kernel. Time is a whole number of clocks."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from enum import Enum


class Event(ABC):
    """Something to wait for. It has no memory, so wait in a loop: `while not ready: yield event`."""

    @abstractmethod
    def notify(self) -> None:
        """Wake, at this same clock, the processes that are waiting now."""


class Phase(Enum):
    SETTLE = "settle"


SETTLE = Phase.SETTLE
"""Yield this to resume at the same clock, once every process that has not yielded it has run."""

Process = Generator[int | Event | Phase, None, None]
"""A generator that yields a delay in clocks, an event, or SETTLE."""


class Kernel(ABC):
    """Runs processes. Within one clock it may run them in any order, except as SETTLE demands."""

    now: int = 0
    """The current clock. The kernel sets it before it resumes a process."""

    @abstractmethod
    def event(self) -> Event: ...

    @abstractmethod
    def spawn(self, name: str, process: Process) -> None:
        """Start `process` at clock 0. Call it before `run`."""

    @abstractmethod
    def run(self) -> None:
        """Run until `stop`, or until nothing is left to do. An exception in a process comes out here."""

    @abstractmethod
    def stop(self) -> None:
        """End the run at this clock. Other processes that are due at it may or may not run."""
