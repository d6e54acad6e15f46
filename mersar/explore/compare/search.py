"""Each design's best settings, its slowest clock, and the curves around that point."""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from mersar.config.keys import MOST_CELLS
from mersar.costs.coefficients import area_um2, coefficients
from mersar.explore.compare.designs import CONVENTIONAL, Variant
from mersar.explore.compare.trials import ANY_ERROR, Bench, Trial
from mersar.explore.frontier import Frontier, moved
from mersar.explore.target import Target
from mersar.plan.timing import Timing

_FIGURES = {"energy": "energy_fj", "area": "area_um2"}
"""The summary's key for each goal but the clock."""

_WORSE_SIZES = 2
_CURVE_CELLS, _ERROR_POINTS = 16, 8


def cost(trial: Trial, goal: str) -> float:
    """What the best has least of."""
    if goal == "clock":
        return float(trial.ratio)
    return float(f"{trial.summary[_FIGURES[goal]]:.9g}")


def rank(trial: Trial, goal: str) -> tuple[float, ...]:
    """The lowest is the best. A DSP is a cost that neither the area nor the energy counts."""
    clock, area, energy = (cost(trial, each) for each in ("clock", "area", "energy"))
    return cost(trial, goal), clock, trial.depth, trial.variant.adapts, area, energy


class DesignSearch:
    def __init__(self, bench: Bench, target: Target, cells: int, goal: str) -> None:
        self._bench, self._target, self._cells, self._goal = bench, target, cells, goal
        self._frame = bench.platform.signal.frame
        timing = Timing.of(bench.platform)
        top = timing.conventional_clocks
        bottom = timing.fixed_clocks + max(timing.halving_clocks, (top - timing.fixed_clocks) // 3)
        step = math.ceil((top - bottom) / _ERROR_POINTS) or 1
        self._whole_clocks = [Fraction(clocks) for clocks in range(top, min(bottom, top) - 1, -step)]
        """From a conventional SAR's down to about a third of its comparisons."""

    def _frontier(self, variant: Variant) -> Frontier[Trial]:
        attempt = partial(self._bench.run, variant, target=self._target)
        return Frontier(self._bench.plan(variant), self._target, attempt)

    def best(self, variants: list[Variant], advance: Callable[[], object]) -> Trial | None:
        """The variant, clock and cells that rank first. Of two variants that rank alike, the simpler."""
        cells = self._frame if variants[0].name == CONVENTIONAL else self._cells
        choose = self._slowest_variant if self._goal == "clock" else self._cheapest_variant
        return choose(variants, cells, advance)

    def _slowest_variant(
        self, variants: list[Variant], cells: int, advance: Callable[[], object]
    ) -> Trial | None:
        """A run that fails ends early, so most variants cost little once a good one is known."""

        def order(trial: Trial) -> tuple[float, ...]:
            return *rank(trial, "clock"), variants.index(trial.variant)

        best: Trial | None = None
        for variant in sorted(variants, key=self._is_unlikely):
            frontier = self._frontier(variant)
            point = frontier.slowest(cells, below=best.ratio if best else None)
            if best and not point:
                point = frontier.smallest(best.ratio, best.depth)
            if point:
                best = min(best or point.result, point.result, key=order)
            advance()
        return best

    def _is_unlikely(self, variant: Variant) -> bool:
        is_usual = variant.predict == "previous" and variant.nodes in (None, 31) and not variant.adapts
        return not (is_usual and variant.hurries == self._target.allows_cuts)

    def _cheapest_variant(
        self, variants: list[Variant], cells: int, advance: Callable[[], object]
    ) -> Trial | None:
        """A memory stops growing once that has twice in a row made its variant dearer."""
        best: Trial | None = None
        last: dict[Variant, tuple[float, ...]] = {}
        worse: Counter[Variant] = Counter()
        order = partial(rank, goal=self._goal)
        for variant in variants:
            series = dataclasses.replace(variant, nodes=None)
            may_win = worse[series] < _WORSE_SIZES and not (best and self._costs_more(variant, best))
            points = self._frontier(variant).trade_offs(cells) if may_win else ()
            if trial := min((point.result for point in points), key=order, default=None):
                price = (cost(trial, self._goal), float(trial.ratio))
                worse[series] = worse[series] + 1 if price > last.get(series, price) else 0
                last[series] = price
                best = min(best or trial, trial, key=order)
            advance()
        return best

    def _costs_more(self, variant: Variant, best: Trial) -> bool:
        """Whether its area, or its leakage alone, says so without a run."""
        plan, floors = self._bench.plan(variant), []
        # A controller that may cut a conversion differs from one that never has to.
        for share in (Fraction(1, 2), Fraction(1)):
            config = moved(plan, share * plan.timing.conventional_clocks, self._frame).config
            costs = coefficients(config)
            leakage_nw = costs.logic_leakage_nw + costs.memory_leakage_nw * variant.has_memory
            floors.append(area_um2(config) if self._goal == "area" else 1e6 * leakage_nw / plan.source.rate)
        return min(floors) > cost(best, self._goal) * (1 + 1e-6)

    def by_cells(self, best: Trial) -> dict[int, Fraction]:
        """The slowest clock of the same settings, with fewer cells and with more."""
        if best.variant.name == CONVENTIONAL:
            return {best.depth: best.ratio}
        most = min(MOST_CELLS, max(self._frame * _CURVE_CELLS, 2 * self._cells))
        doublings = (most // self._frame).bit_length()
        depths = {self._frame << power for power in range(0, doublings, -(-doublings // 6))}
        frontier, curve, ratio = self._frontier(best.variant), {}, None
        for depth in sorted(depths | {best.depth, self._cells}):
            if point := frontier.slowest(depth, below=ratio):
                ratio = point.period
            if ratio:
                curve[depth] = ratio
        return curve

    def by_clock(self, best: Trial) -> list[Trial]:
        """The same settings and cells, hurrying, from a conventional SAR's clock down."""
        variant = dataclasses.replace(best.variant, hurries=True)
        ratios = {best.ratio, *self._whole_clocks}
        trials = (self._bench.run(variant, ratio, best.depth, ANY_ERROR) for ratio in sorted(ratios))
        return list(filter(None, trials))
