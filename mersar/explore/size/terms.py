"""The words for a sizing's times: clocks where the converter has a clock, and otherwise rates and seconds."""

from mersar._format import format_rate, format_sample_rate
from mersar.config.keys import Config
from mersar.explore.size.figures import rate_hz
from mersar.plan.timing import Timing
from mersar.wording.time import format_ns


class Terms:
    def __init__(self, config: Config) -> None:
        self.timing = Timing.of(config)
        self.self_timed = self.timing.self_timed
        self.noun = "rate" if self.self_timed else "clock"
        self.best = "highest rate" if self.self_timed else "slowest clock"

    def period(self, period: float) -> str:
        """Such as "9.3 clocks per sample" or "21.3 MS/s"."""
        if self.self_timed:
            return format_sample_rate(rate_hz(period), 7)
        return f"{period:.10g} clocks per sample"

    def beside(self, period: float) -> str:
        """The same period another way, such as "9.3 MHz" or "46.95 ns"."""
        return format_ns(period) if self.self_timed else format_rate(float(self.timing.rate) * period)

    def in_full(self, period: float) -> str:
        return f"{self.period(period)} ({self.beside(period)})"

    def time(self, time: float) -> str:
        return format_ns(time) if self.self_timed else f"{time:,.5g} clocks"
