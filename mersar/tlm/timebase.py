"""From clocks to the ticks of a kernel or a VCD."""

from dataclasses import dataclass
from fractions import Fraction

from mersar._errors import InputError

_UNITS = {"s": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12, "fs": -15}
_LEAST_TICKS = 10
"""In a clock whose period is no whole number of them. An edge is then off by 5 % of a period at most."""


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
    def in_host(cls, clock_hz: Fraction, exponent: int) -> "Timebase":
        """For a SystemC whose time resolution is 10^`exponent` femtoseconds."""
        step = f"{10 ** (exponent % 3)} {list(_UNITS)[-1 - exponent // 3]}"
        period = Fraction(10) ** (15 - exponent) / clock_hz
        if period.denominator == 1 or period >= _LEAST_TICKS:
            return cls(step, period)
        unit = cls.for_clock(clock_hz).unit
        remedy = f"Call sc_set_time_resolution(1, SC_{'SEC' if unit == 's' else unit.upper()}) first"
        raise InputError(
            f"SystemC's time resolution is {step}, too coarse for the converter's clock of "
            f"{float(clock_hz):g} Hz: a period must be a whole number of steps, or at least {_LEAST_TICKS}. "
            f"{remedy + ', or lower' if exponent else 'Lower'} signal.rate or adc.clocks_per_sample."
        )

    def machine_period(self) -> tuple[int, int]:
        """`ticks_per_clock` as two integers of 62 bits. Only an extreme fraction is rounded."""
        if self.ticks_per_clock >= 1 << 62:
            raise InputError(
                f"A clock period is over 2^62 steps of SystemC's time resolution, {self.unit}. "
                "Call sc_set_time_resolution with a longer step, or raise signal.rate."
            )
        period = self.ticks_per_clock.limit_denominator((1 << 62) // (int(self.ticks_per_clock) + 1))
        return period.numerator, period.denominator

    def ticks(self, clock: int) -> int:
        period = self.ticks_per_clock
        return (2 * clock * period.numerator + period.denominator) // (2 * period.denominator)
