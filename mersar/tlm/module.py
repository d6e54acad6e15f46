"""Modules, and the wires by which they show their state."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from mersar.tlm.kernel import Kernel

_V = TypeVar("_V", int, float, str)


class Wire(Generic[_V]):
    """A value that other modules may read and that a trace records: a bit vector, a level or a word."""

    __slots__ = ("bits", "name", "probe", "value")

    def __init__(self, name: str, value: _V, bits: int) -> None:
        self.name = name
        self.value: _V = value
        self.bits = bits
        self.probe: Callable[[Wire[Any], Any, int, bool], None] | None = None

    def drive(self, value: _V, delay: int = 0) -> None:
        """Readers see the value at once. The trace shows it `delay` clocks from now."""
        self.value = value
        if self.probe:
            self.probe(self, value, delay, False)

    def pulse(self: "Wire[int]", delay: int = 0) -> None:
        """Show a 1 for one clock."""
        if self.probe:
            self.probe(self, 1, delay, False)
            self.probe(self, 0, delay + 1, False)

    def step(self: "Wire[int]", change: int, delay: int = 0) -> None:
        """Add to a count. The trace sums the steps in time order, whatever order they came in."""
        self.value += change
        if self.probe:
            self.probe(self, change, delay, True)


class Module:
    """A named part of a platform. Each is one scope of the trace."""

    def __init__(self, *, kernel: Kernel, name: str) -> None:
        self.kernel = kernel
        self.name = name
        self.wires: list[Wire[Any]] = []

    def wire(self, name: str, value: _V, bits: int = 1) -> Wire[_V]:
        """Declare a wire. The type of its first value is its type; `bits` is the width of an integer."""
        wire = Wire(name, value, bits)
        self.wires.append(wire)
        return wire
