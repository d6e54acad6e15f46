"""One platform at other clock ratios and depths, without opening its signal again."""

import dataclasses
import math
from fractions import Fraction

from mersar.config.keys import Config, changed
from mersar.plan.plan import Plan
from mersar.run.prepare import prepare
from mersar.signals.source import Source

_MOST_GRID_RATIOS = 6


class Plans:
    """`at` gives the plan that `mersar run` would use at a ratio and a depth."""

    def __init__(self, config: Config, source: Source) -> None:
        self.retrains = config.search.tree == "buffer"
        """Whether each ratio and depth has a tree of its own."""
        self.base = prepare(changed(config, search={"tree": "optimal"}) if self.retrains else config, source)
        """The optimal tree stands in for the buffer tree here: no candidate has a lower mean."""
        self.config = changed(self.base.config, search={"tree": config.search.tree})
        self.ratio = self.base.timing.clocks_per_sample
        self._trained: dict[tuple[Fraction, int], Plan] = {}

    def read_from(self, source: Source) -> None:
        """Take the same samples from a faster source."""
        self.base = dataclasses.replace(self.base, source=source)
        self._trained.clear()

    def base_at(self, ratio: Fraction, depth: int) -> Plan:
        return dataclasses.replace(self.base, config=_moved(self.base.config, ratio, depth))

    def at(self, ratio: Fraction, depth: int) -> Plan:
        if not self.retrains:
            return self.base_at(ratio, depth)
        if (ratio, depth) not in self._trained:
            self._trained[ratio, depth] = prepare(_moved(self.config, ratio, depth), self.base.source)
        return self._trained[ratio, depth]

    def trained(self, *, adapt: bool) -> "Plans":
        """The same platform, starting on a tree trained on the whole signal."""
        search = {"start": "trained", "weights": None, "image": None, "train_fraction": None}
        return Plans(changed(self.config, search=search, dsp={"adapt": adapt}), self.base.source)

    def table_ratios(self, slowest: Fraction, *, few: bool) -> list[Fraction]:
        """This platform's ratio, the slowest that works, and round ones up to a conventional SAR's."""
        timing = self.base.timing
        conventional = Fraction(timing.conventional_clocks + timing.write_clocks)
        top = max(conventional, slowest + 2 * timing.comparison_clocks)
        steps = (Fraction(size * 10**power, 10) for power in range(8) for size in (5, 10, 20))
        step = next(step for step in steps if step * _MOST_GRID_RATIOS >= top - slowest)
        grid = [step * count for count in range(slowest // step + 1, top // step + 1)]
        if few:
            others = (ratio for ratio in grid if ratio != self.ratio)
            grid = sorted(others, key=lambda ratio: abs(ratio - self.ratio))[:2]
        return sorted({self.ratio, slowest, *grid})


def _moved(config: Config, ratio: Fraction, depth: int) -> Config:
    return changed(config, adc={"clocks_per_sample": ratio}, buffer={"depth": depth})


def ratio_above(mean_clocks: float, longest_clocks: int) -> Fraction:
    """The first round ratio that keeps up. The mean itself does only if every conversion takes as long."""
    step = Fraction(1, 10) if mean_clocks < 100 else Fraction(1)
    return min(step * (math.floor(Fraction(str(mean_clocks)) / step) + 1), Fraction(longest_clocks))


def spread(first: int, last: int, count: int) -> set[int]:
    """Up to `count` evenly spaced depths, with both ends."""
    return {first + round((last - first) * index / (count - 1)) for index in range(count)}
