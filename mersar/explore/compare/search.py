"""Each design's best settings, clock and cells for the goals of clock, rate and area."""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache, partial

from mersar.config.delays import states_delays
from mersar.config.keys import Config
from mersar.costs.coefficients import area_um2
from mersar.costs.delays import TOLERANCE, max_rate_hz
from mersar.explore.compare.designs import Variant
from mersar.explore.compare.goals import AREA, CLOCK, RATE, Goal, rounded
from mersar.explore.compare.trials import Bench, Trial
from mersar.explore.frontier import Point, period_of
from mersar.explore.target import Target
from mersar.plan.timing import Timing


class Rules:
    """The limits that every design is held to, and the runs that have been made under them."""

    def __init__(self, bench: Bench, target: Target, cells: int) -> None:
        self.bench, self.target, self.cells = bench, target, cells
        self.timing = Timing.of(bench.platform)
        self.self_timed, self.frame = self.timing.self_timed, self.timing.frame
        self.timing_is_stated = states_delays(bench.platform.timing)
        self.rate_hz = float(bench.source.rate)
        self.own_period = 10**9 / bench.source.rate if self.self_timed else period_of(self.timing)
        """A self-timed converter has no other, unless the goal is its highest rate."""
        self.frontier = cache(partial(bench.frontier, target=target))
        self.controllers = cache(self._controllers)

    def _controllers(self, variant: Variant) -> list[Config]:
        """A platform for each controller that it may have. One that may cut a conversion is another."""
        periods = [self.own_period if self.self_timed else Fraction(self.timing.conventional_ratio)]
        if variant.hurries and not self.self_timed:
            periods.append(Fraction(self.timing.conventional_clocks, 2))
        return [self.bench.config_at(variant, period, self.frame) for period in periods]

    def most_clocks(self, variant: Variant, rate_hz: float) -> float:
        """At more clocks per sample than this, its delays keep it below this rate."""
        clock_hz = max(
            (max_rate_hz(config) or math.inf) * float(config.adc.clocks_per_sample or 0)
            for config in self.controllers(variant)
        )
        return clock_hz / rate_hz * TOLERANCE

    def meets_timing(self, trial: Trial) -> bool:
        return trial.rate_hz * TOLERANCE >= self.rate_hz

    def slowest(self, variant: Variant, cells: int, most: float = math.inf) -> Point[Trial] | None:
        """With a period of at most `most`."""
        below = None if math.isinf(most) else Fraction(most * TOLERANCE)
        return self.frontier(variant).slowest(cells, below=below)


class DesignSearch:
    """For one design and one goal. With `is_timed`, a setting must reach the signal's sample rate."""

    def __init__(self, rules: Rules, goal: Goal, variants: list[Variant], cells: int, is_timed: bool) -> None:
        self.rules, self.goal, self.variants = rules, goal, variants
        self.cells, self.is_timed = cells, is_timed
        self.best: Trial | None = None

    def run(self, advance: Callable[[], object]) -> Trial | None:
        """A run that fails ends early, so most variants cost little once a good one is known."""
        for variant in sorted(self.variants, key=self._is_unlikely):
            if most := self._most_period(variant):
                self.consider(self._points(variant, most))
            advance()
        return self.best

    def consider(self, points: Iterable[Point[Trial] | None]) -> None:
        """Of two variants that rank alike, the simpler is kept."""

        def order(trial: Trial) -> tuple[float, ...]:
            return *self.goal.rank(trial), self.variants.index(trial.variant)

        for point in points:
            if point and (self.rules.meets_timing(point.result) or not self.is_timed):
                self.best = min(self.best or point.result, point.result, key=order)

    def timed_period(self, variant: Variant) -> float:
        """The most clocks per sample that the timing allows."""
        if self.rules.self_timed or not self.is_timed:
            return math.inf
        return self.rules.most_clocks(variant, self.rules.rate_hz)

    def _is_unlikely(self, variant: Variant) -> bool:
        if self.goal is AREA:
            return False
        is_usual = variant.predict == "previous" and variant.nodes in (None, 31) and not variant.adapts
        return not (is_usual and variant.hurries == self.rules.target.allows_cuts)

    def _most_period(self, variant: Variant) -> float:
        """At a longer one it cannot rank first. 0 if it cannot at any."""
        best, most = self.best, self.timed_period(variant)
        if not best:
            return most
        if self.goal is CLOCK and variant.hurries and not self.rules.target.allows_cuts:
            # With no time for a binary search, and no cut allowed, hurrying adds nothing but its logic.
            most = 0 if best.period < self.rules.timing.conventional_clocks else most
        if self.goal is AREA:
            area = rounded(min(map(area_um2, self.rules.controllers(variant))))
            if area != rounded(AREA.cost(best)):
                return most if area < AREA.cost(best) else 0
        if self.goal is RATE and not self.rules.self_timed:
            return min(most, self.rules.most_clocks(variant, best.rate_hz))
        return min(most, float(best.period))

    def _points(self, variant: Variant, most: float) -> Iterator[Point[Trial] | None]:
        rules = self.rules
        if rules.self_timed and self.goal is not RATE:
            yield rules.frontier(variant).smallest(rules.own_period, self.cells)
            return
        yield rules.slowest(variant, self.cells, most)
        # With time for a binary search, hurrying takes another controller, which may be smaller or faster.
        exact = Fraction(rules.timing.conventional_ratio)
        if variant.hurries and not rules.self_timed and self.goal is not CLOCK and exact <= most:
            yield rules.frontier(variant).smallest(exact, self.cells)
