"""One platform at other periods and depths, without opening its signal again."""

import copy
import dataclasses
import math
from fractions import Fraction
from typing import Self

from mersar.config.keys import Config, changed, kind_of
from mersar.explore.frontier import Periods, moved, moved_config, period_of
from mersar.plan.plan import Plan
from mersar.plan.timing import Timing
from mersar.run.prepare import open_source, prepare
from mersar.signals.generators import Generated
from mersar.signals.source import Source

_MOST_GRID_RATIOS = 6
_MOST_WHOLE_RATIOS = 12
_MARGINS = (1.02, 1.05, 1.1, 1.2, 1.5)
"""The periods in a self-timed converter's table, as multiples of the shortest."""
_MOST_ROUND_SAMPLES = 2_000_000
_SETTLING_WINDOWS, _MEASURED_WINDOWS = 16, 500


class Plans:
    """`at` gives the plan that `mersar run` would use at a period and a depth."""

    def __init__(self, config: Config, source: Source) -> None:
        self.retrains = kind_of(config).fits_buffer
        """Whether each period and depth has a tree of its own."""
        self.base = prepare(changed(config, search={"tree": "optimal"}) if self.retrains else config, source)
        """The optimal tree stands in for the buffer tree here: no candidate has a lower mean."""
        self.config = changed(self.base.config, search={"tree": config.search.tree})
        self.period = period_of(self.base.timing)
        self._trained: dict[tuple[Fraction, int], Plan] = {}
        self._round = sum(wave.samples or 0 for wave in source.settings.segments)
        self._goes_round = isinstance(source, Generated) and len(source.settings.segments) > 1

    def read_from(self, source: Source) -> None:
        """Take the same samples from a faster source."""
        self.base = dataclasses.replace(self.base, source=source)
        self._trained.clear()

    def base_at(self, period: Fraction, depth: int) -> Plan:
        return moved(self.base, period, depth)

    def at(self, period: Fraction, depth: int) -> Plan:
        if not self.retrains:
            return self.base_at(period, depth)
        if (period, depth) not in self._trained:
            self._trained[period, depth] = moved(
                dataclasses.replace(self.base, config=self.config), period, depth
            )
        plan = self._trained[period, depth]
        return dataclasses.replace(plan, samples=self.base.samples, warmup=self.base.warmup)

    def whole_rounds(self) -> Plan | None:
        """For segments that go round, many whole rounds after a warm-up of whole rounds.

        A few rounds, or a broken one, misjudge the mean conversion and miss the loads where the round closes.
        """
        base, length = self.base, self._round
        if not (self._goes_round and length <= min(base.samples, _MOST_ROUND_SAMPLES)):
            return None
        if not base.adapts and base.samples % length == base.warmup % length:
            return None
        window = base.config.dsp.window * base.adapts
        least = (_SETTLING_WINDOWS * window, max(_MEASURED_WINDOWS * window, base.samples))
        warmup, measured = (-(-min(samples, _MOST_ROUND_SAMPLES) // length) * length for samples in least)
        source = open_source(changed(base.config, signal={"samples": warmup + measured}))
        return dataclasses.replace(base, source=source, samples=source.samples, warmup=warmup)

    def at_period(self, period: Fraction) -> Self:
        """The same platform with another period of its own."""
        other, depth = copy.copy(self), self.config.buffer.depth
        other.base, other.config = self.base_at(period, depth), moved_config(self.config, period, depth)
        other.period = period
        return other

    def part(self, start: int, stop: int) -> Self:
        """The same trees, run up to sample `stop` and scored from sample `start`."""
        other = copy.copy(self)
        other.base = dataclasses.replace(self.base, samples=stop, warmup=start)
        return other

    def trained(self, *, adapt: bool) -> "Plans":
        """The same platform, starting on a tree trained on the whole signal."""
        search = {"start": "trained", "weights": None, "image": None, "train_fraction": None}
        return Plans(changed(self.config, search=search, dsp={"adapt": adapt}), self.base.source)

    def table_periods(self, shortest: Fraction, *, few: bool) -> list[Fraction]:
        """This platform's period, the shortest that works, and some round ones."""
        if not self.base.timing.self_timed:
            return sorted({self.period, shortest, *self._round_ratios(shortest, few)})
        periods = Periods.of(self.base)
        longer = (periods.number_of(shortest * margin) for margin in _MARGINS[:: 2 if few else 1])
        return sorted({self.period, shortest, *(periods[number] for number in longer)})

    def _round_ratios(self, slowest: Fraction, few: bool) -> list[Fraction]:
        """Up to the default clock, at which one cell is enough."""
        own, usual = self.period, Timing.of(changed(self.config, adc={"clocks_per_sample": None}))
        top = max(usual.clocks_per_sample, slowest + 2 * usual.comparison_clocks)
        steps = (Fraction(size * 10**power, 10) for power in range(8) for size in (5, 10, 20))
        step = next(step for step in steps if step * _MOST_GRID_RATIOS >= top - slowest)
        grid = [step * count for count in range(slowest // step + 1, top // step + 1)]
        wholes = range(math.floor(slowest) + 1, math.floor(max(top, own)) + 1)
        if few or len(wholes) > _MOST_WHOLE_RATIOS:
            # The depth changes fastest next to the slowest clock, and matters most next to this one.
            reach = 1 if few else 2
            near = (math.floor(clocks) + offset for clocks in (own, slowest) for offset in range(-2, 3))
            whole = [n for n in near if n in wholes and min(abs(n - own), n - slowest) <= reach]
        else:
            whole = list(wholes)
        return [*([] if few else grid), *map(Fraction, whole)]


def ratio_above(mean_clocks: float, longest_clocks: float) -> Fraction:
    """The first round ratio that keeps up. The mean itself does only if every conversion takes as long."""
    step = Fraction(1, 10) if mean_clocks < 100 else Fraction(1)
    above = step * (math.floor(Fraction(str(mean_clocks)) / step) + 1)
    return min(above, Fraction(longest_clocks)) if mean_clocks <= longest_clocks + 1e-9 else above


def spread(first: int, last: int, count: int) -> set[int]:
    """Up to `count` evenly spaced depths, with both ends."""
    return {first + round((last - first) * index / (count - 1)) for index in range(count)}
