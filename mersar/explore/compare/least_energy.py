"""Each design's settings, clock and cells of least energy.

A clock costs no energy, and a cell does. So a search is first run with all the time that it wants, in one
cell. Hurrying, depth limits and more cells are then tried on the searches that did best.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

from mersar.costs.coefficients import coefficients
from mersar.costs.delays import cycle_ns
from mersar.costs.energy import leakages_nw, leaked_fj
from mersar.explore.compare.designs import Variant
from mersar.explore.compare.goals import ENERGY, rounded
from mersar.explore.compare.search import DesignSearch, Rules
from mersar.explore.compare.trials import Trial, measure
from mersar.explore.frontier import Periods, Point, period_of

_WORSE_SIZES = 2
_ALWAYS_REFINED = 3
"""So many searches get hurrying and depth limits, even if they are already behind without them."""
_EACH_DEPTH_UP_TO = 4


class EnergySearch(DesignSearch):
    def __init__(self, rules: Rules, variants: list[Variant], cells: int, is_timed: bool) -> None:
        super().__init__(rules, ENERGY, variants, cells, is_timed)
        self.unhurried: list[Trial] = []
        """Each search's run with all the time that it wants."""

    def run(self, advance: Callable[[], object]) -> Trial | None:
        self.unhurried = sorted(self._unhurried(advance), key=self._energy)
        for place, plain in enumerate(self.unhurried):
            if place >= _ALWAYS_REFINED and self._is_behind(self._energy(plain)):
                break
            for variant in self.variants:
                if variant.plain == plain.variant and not self._is_behind(self._floor_fj(variant, plain)):
                    self._try(variant)
        return self.best

    def _energy(self, trial: Trial) -> float:
        return trial.energy_at(self.rules.rate_hz) if trial.summary["converted"] else math.inf

    def _is_behind(self, energy_fj: float) -> bool:
        return self.best is not None and rounded(energy_fj) > rounded(ENERGY.cost(self.best))

    def _unhurried(self, advance: Callable[[], object]) -> Iterator[Trial]:
        """A memory stops growing once that has twice in a row cost more, even without its leakage."""
        last: dict[Variant, float] = {}
        worse: Counter[Variant] = Counter()
        for variant in self.variants:
            series = replace(variant, nodes=None)
            if variant == variant.plain and worse[series] < _WORSE_SIZES:
                plan = self.rules.bench.plan_at(variant, self._ample_period(variant), self.rules.frame)
                trial = measure(variant, plan)
                energy = trial.energy_at(math.inf) if trial.summary["converted"] else math.inf
                worse[series] = worse[series] + 1 if energy > last.get(series, energy) else 0
                last[series] = energy
                yield trial
            advance()

    def _ample_period(self, variant: Variant) -> Fraction:
        """With time for its longest conversion, a DSP's write and acquisition."""
        plan = self.rules.bench.plan(variant)
        timing, config = plan.timing, plan.config
        converting = 1 - config.sample_hold.track_fraction
        if timing.self_timed:
            cycle = cycle_ns(self.rules.controllers(variant)[0])
            return max(self.rules.own_period, Fraction(math.ceil(2 * plan.limit * cycle / converting)))
        writing = timing.write_clocks * config.dsp.burst if plan.adapts else 0
        return Fraction(math.ceil((timing.conversion_clocks(plan.limit) + writing + 1) / converting))

    def _floor_fj(self, variant: Variant, plain: Trial) -> float:
        """What it must take at least, going by the same search with no hurrying and no limit."""
        may_cut = variant.hurries and self.rules.target.allows_cuts
        comparisons, floors = 0 if may_cut else plain.least_comparisons, []
        for config in self.rules.controllers(variant):
            costs = coefficients(config)
            leakage = leaked_fj(sum(leakages_nw(config)), self.rules.rate_hz)
            floors.append(
                leakage + costs.buffer_store_fj + comparisons * (costs.comparison_fj + costs.logic_fj)
            )
        return min(floors)

    def _try(self, variant: Variant) -> None:
        rules, frontier = self.rules, self.rules.frontier(variant)
        if rules.self_timed:
            self.consider([frontier.smallest(rules.own_period, self.cells)])
            return
        if variant.kind.has_window and not variant.hurries:
            # Its default clock fits its longest conversion, so it drops nothing on any signal, at no cost.
            safe = frontier.at(period_of(rules.bench.plan(variant).timing), rules.frame)
            if safe and rules.meets_timing(safe.result):
                self.consider([safe])
                return
        period, most = self._ample_period(variant), self.timed_period(variant)
        if most < period:
            periods = Periods.of(rules.bench.plan(variant))
            period = periods[max(1, periods.number_of(most) - 1)]
        # A tree's load may stall the conversions for longer than the ample period allows.
        roomy = frontier.smallest(period, self.cells) or rules.slowest(variant, self.cells, most)
        self.consider([roomy])
        if variant.hurries:
            self.consider(self._pressed(variant, most))
            self.consider(self._at_whole_clocks(variant, period))
        elif roomy and not self._is_behind(ENERGY.cost(roomy.result)):
            slowest = rules.slowest(variant, roomy.depth, float(roomy.period))
            if slowest and slowest.depth == 1:
                # One cell gets by on a fraction of a clock less only by the luck of the arrivals' rounding.
                slowest = frontier.at(Fraction(math.ceil(slowest.period)), 1)
            self.consider([slowest])

    def _at_whole_clocks(self, variant: Variant, most: Fraction) -> Iterator[Point[Trial] | None]:
        """With no spare cell, the clock acts as a depth limit. At some point it no longer binds."""
        rules, step = self.rules, self.rules.bench.plan(variant).timing.comparison_clocks
        for clocks in range(rules.timing.conventional_ratio, math.ceil(most), step):
            yield (point := rules.frontier(variant).at(Fraction(clocks), rules.frame))
            if point and point.result.whole["latency_max"] + step < point.result.plan.timing.least_budget(1):
                return

    def _pressed(self, variant: Variant, most: float) -> Iterator[Point[Trial]]:
        """Hurrying at its slowest clock saves comparisons. It gets more cells for as long as they pay."""
        frame, energy = self.rules.frame, math.inf
        depth = frame
        while depth <= self.cells:
            if point := self.rules.slowest(variant, depth, most):
                if ENERGY.cost(point.result) > energy:
                    return
                energy, most = ENERGY.cost(point.result), float(point.period)
                yield point
            depth = depth + 1 if depth - frame + 1 < _EACH_DEPTH_UP_TO else 2 * depth
