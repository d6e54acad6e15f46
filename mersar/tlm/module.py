"""Modules, and the wires by which they show their state."""

import re
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from mersar.tlm.kernel import Kernel

_V = TypeVar("_V", int, float, str)


def plain(value: Any) -> Any:
    """A NumPy scalar as Python's own."""
    if isinstance(value, np.floating):
        return float(value)
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value


class Wire(Generic[_V]):
    """A value that other modules may read and that a trace records: a bit vector, a level or a word."""

    __slots__ = ("bits", "kind", "name", "probe", "value")

    def __init__(self, name: str, value: _V, bits: int) -> None:
        self.name = name
        self.value: _V = value
        self.kind = type(plain(value))
        """That of its first value, whatever it is driven with later."""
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
        """Declare a wire. The type of its first value is its type; `bits` is the width of an integer.

        What a trace cannot hold in a name, such as a space, becomes an underscore. A name that is taken gets
        a number.
        """
        wire: Wire[_V] = Wire(self._free_name(name), plain(value), plain(bits))
        self.wires.append(wire)
        return wire

    def _free_name(self, wanted: str) -> str:
        stem = re.sub(r"[\s\x00-\x1f\x7f]+|\A\$", "_", wanted) or "wire"
        taken = {wire.name for wire in self.wires}
        names = (stem, *(f"{stem}_{number}" for number in range(2, len(taken) + 2)))
        return next(name for name in names if name not in taken)
