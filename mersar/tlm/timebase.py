"""From clocks to the ticks of a kernel or a VCD."""

from dataclasses import dataclass
from fractions import Fraction

_UNITS = {"s": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12, "fs": -15}


@dataclass(frozen=True)
class Timebase:
    """Each edge is rounded on its own, so a period that is no whole number of ticks never drifts."""

    unit: str
    ticks_per_clock: Fraction

    @classmethod
    def for_clock(cls, clock_hz: Fraction) -> "Timebase":
        """The coarsest unit that puts at least 100 ticks in a clock, or else femtoseconds."""
        choices = [cls(unit, 10**-exponent / clock_hz) for unit, exponent in _UNITS.items()]
        return next((choice for choice in choices if choice.ticks_per_clock >= 100), choices[-1])

    def ticks(self, clock: int) -> int:
        period = self.ticks_per_clock
        return (2 * clock * period.numerator + period.denominator) // (2 * period.denominator)
