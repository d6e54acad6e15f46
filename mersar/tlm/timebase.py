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

    @classmethod
    def for_resolution(cls, clock_hz: Fraction, exponent: int) -> "Timebase":
        """For a tick of 10^`exponent` femtoseconds."""
        tick = f"{10 ** (exponent % 3)} {list(_UNITS)[-1 - exponent // 3]}"
        return cls(tick, Fraction(10) ** (15 - exponent) / clock_hz)

    def machine_period(self) -> tuple[int, int]:
        """`ticks_per_clock`, if below 2^62, as two 62-bit integers. Only an extreme fraction is rounded."""
        period = self.ticks_per_clock.limit_denominator((1 << 62) // (int(self.ticks_per_clock) + 1))
        return period.numerator, period.denominator

    def ticks(self, clock: int) -> int:
        period = self.ticks_per_clock
        return (2 * clock * period.numerator + period.denominator) // (2 * period.denominator)
