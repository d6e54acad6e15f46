"""Time as people read it: clocks where the converter has a clock, and nanoseconds where it is self-timed."""

from fractions import Fraction

from mersar._format import counted, format_rate, format_sample_rate, format_seconds
from mersar.config.delays import states_delays
from mersar.config.keys import Config
from mersar.costs.delays import cycle_ns, logic_ns, max_rate_hz, misses_timing
from mersar.plan.timing import Timing


def time_unit(timing: Timing) -> str:
    """For the axis of a plot."""
    return "ns" if timing.self_timed else "clocks"


def in_time_unit(timing: Timing, clocks: float) -> float:
    return timing.ns(clocks) if timing.self_timed else clocks


def format_ns(ns: float) -> str:
    return format_seconds(1e-9 * ns)


def duration(timing: Timing, clocks: float | Fraction) -> str:
    """Such as "12 clocks", "8.78 clocks" or "41.2 ns"."""
    if timing.self_timed:
        return format_ns(timing.ns(clocks))
    return counted(clocks, "clock") if isinstance(clocks, int) else f"{float(clocks):,.2f} clocks"


def pace(timing: Timing) -> str:
    """Such as "10 clocks per sample (10 MHz clock)" or "self-timed at 20 MS/s"."""
    if timing.self_timed:
        return f"self-timed at {format_sample_rate(timing.rate, 7)}"
    return f"{float(timing.clocks_per_sample):g} clocks per sample ({format_rate(timing.clock_hz)} clock)"


def more_time(timing: Timing) -> str:
    """The remedy that gives each sample more time."""
    return "lower signal.rate" if timing.self_timed else "raise adc.clocks_per_sample"


def _too_fast(config: Config) -> list[str]:
    highest, rate = max_rate_hz(config), Timing.of(config).rate
    if highest is None or not misses_timing(config):
        return []
    cycle = cycle_ns(config)
    return [
        f"This design reaches {format_sample_rate(highest)}, not {format_sample_rate(rate, 7)}: a comparison "
        f"needs {cycle:.3g} ns, of which {logic_ns(config):.3g} are logic, and gets "
        f"{cycle * highest / rate:.3g}."
    ]


def speed_warnings(config: Config) -> list[str]:
    """If a clocked converter runs faster than the delays that the user stated allow."""
    if not states_delays(config.timing):
        return []
    return [f"{text} Lower signal.rate or adc.clocks_per_sample." for text in _too_fast(config)]


def speed_notes(config: Config) -> list[str]:
    """The same where it rests on our defaults. A regression does not count a note."""
    if states_delays(config.timing):
        return []
    return [f"{text} That is by the default delays. State yours in [timing]." for text in _too_fast(config)]
