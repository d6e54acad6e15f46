"""The converter's clock in the ticks of a host's SystemC."""

from mersar._errors import InputError
from mersar._format import format_sample_rate
from mersar.plan.timing import Timing
from mersar.tlm.timebase import Timebase

_LEAST_TICKS = 10
"""In a clock whose period is no whole number of them. An edge is then off by 5 % of a period at most."""


def host_timebase(timing: Timing, exponent: int) -> Timebase:
    """For a SystemC whose time resolution is 10^`exponent` femtoseconds.

    A self-timed converter has no edges that rounding could move, so one tick to its time step is enough.
    """
    timebase = Timebase.for_resolution(timing.clock_hz, exponent)
    period = timebase.ticks_per_clock
    if period >= 1 << 62:
        raise InputError(
            f"SystemC's time resolution is {timebase.unit}, too fine for {format_sample_rate(timing.rate)}. "
            "Call sc_set_time_resolution with a longer time, or raise signal.rate."
        )
    if period.denominator == 1 or period >= (1 if timing.self_timed else _LEAST_TICKS):
        return timebase
    if timing.self_timed:
        converter, keys = f"a self-timed converter at {format_sample_rate(timing.rate)}", "signal.rate"
    else:
        converter = (
            f"the converter's clock of {float(timing.clock_hz):g} Hz: a period must be a whole number of "
            f"steps, or at least {_LEAST_TICKS}"
        )
        keys = "signal.rate or adc.clocks_per_sample"
    unit = Timebase.for_clock(timing.clock_hz).unit
    finer = f"Call sc_set_time_resolution(1, SC_{'SEC' if unit == 's' else unit.upper()}) first"
    remedy = f"{finer}, or lower {keys}" if exponent else f"Lower {keys}"
    raise InputError(f"SystemC's time resolution is {timebase.unit}, too coarse for {converter}. {remedy}.")
