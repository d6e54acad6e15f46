"""Each design's best settings, its slowest clock, and the curves around that point."""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction

from mersar.config.keys import MOST_CELLS
from mersar.costs.coefficients import area_um2, coefficients
from mersar.explore.compare.designs import CONVENTIONAL, Variant
from mersar.explore.compare.trials import ANY_ERROR, Bench, Limits, Trial
from mersar.explore.size.clock import slower_ratios, slowest_ratio
from mersar.explore.size.plans import moved
from mersar.plan.timing import Timing

_FIGURES = {"energy": "energy_fj", "area": "area_um2"}
"""The summary's key for each goal but the clock."""

_LOOK_BELOW = 10
"""A clock may work where a faster one fails, so this many steps below a failure are tried as well."""
_LOOK_BELOW_SAMPLES = 500_000
"""While settings are being chosen, a long recording gets only as many steps as take this many samples."""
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


class Search:
    def __init__(self, bench: Bench, limits: Limits, cells: int, goal: str) -> None:
        self._bench, self._limits, self._cells, self._goal = bench, limits, cells, goal
        self._failed: set[tuple[Variant, Fraction, int]] = set()
        self._frame = bench.platform.signal.frame
        self._look_below = max(1, min(_LOOK_BELOW, _LOOK_BELOW_SAMPLES // bench.source.samples))
        timing = Timing.of(bench.platform)
        top = timing.conventional_clocks
        bottom = timing.fixed_clocks + max(timing.halving_clocks, (top - timing.fixed_clocks) // 3)
        step = math.ceil((top - bottom) / _ERROR_POINTS) or 1
        self._whole_clocks = [Fraction(clocks) for clocks in range(top, min(bottom, top) - 1, -step)]
        """From a conventional SAR's down to about a third of its comparisons."""

    def best(self, variants: list[Variant], advance: Callable[[], object]) -> Trial | None:
        """The variant that costs least at its own slowest clock, with the cells that it needs there."""
        depth = self._frame if variants[0].name == CONVENTIONAL else self._cells
        choose = self._slowest_variant if self._goal == "clock" else self._cheapest_variant
        best = choose(variants, depth, advance)
        while best:
            found = self._fewest_cells(self._descend(best, _LOOK_BELOW))
            best = self._break_tie(found, variants, depth) if self._goal == "clock" else found
            if best is found:
                break
        return best

    def _break_tie(self, best: Trial, variants: list[Variant], most_cells: int) -> Trial:
        """The variant that ranks first at this clock. Of two that rank alike, the simpler."""

        def order(trial: Trial) -> tuple[float, ...]:
            return *rank(trial, "clock"), variants.index(trial.variant)

        for variant in variants:
            if variant == best.variant or (variant, best.ratio, most_cells) in self._failed:
                continue
            area = area_um2(moved(self._bench.plan(variant), best.ratio, best.depth).config)
            # Only fewer cells would make up for more hardware.
            depth = best.depth - ((variant.adapts, area) > (best.variant.adapts, best.summary["area_um2"]))
            if depth >= self._frame and (trial := self._first(variant, [best.ratio], depth)):
                best = min(best, self._fewest_cells(trial), key=order)
        return best

    def _slowest_variant(
        self, variants: list[Variant], depth: int, advance: Callable[[], object]
    ) -> Trial | None:
        """A run that fails ends early, so most variants cost little once a good one is known."""
        best: Trial | None = None
        for variant in sorted(variants, key=self._is_unlikely):
            if best is None:
                best = self._slowest(variant, depth, self._look_below)
            elif better := self._first(variant, self._slower(variant, best.ratio, self._look_below), depth):
                best = self._descend(better, self._look_below)
            advance()
        if best and best.ratio <= self._whole_clocks[0]:
            return best
        # Where waiting does harm, a design can still do as a conventional SAR does.
        hurrying = next(variant for variant in variants if variant.hurries)
        return self._first(hurrying, self._whole_clocks[:1], self._frame) or best

    def _is_unlikely(self, variant: Variant) -> bool:
        is_usual = variant.predict == "previous" and variant.nodes in (None, 31) and not variant.adapts
        return not (is_usual and variant.hurries == self._limits.allows_cuts)

    def _cheapest_variant(
        self, variants: list[Variant], depth: int, advance: Callable[[], object]
    ) -> Trial | None:
        """A memory stops growing once that has twice in a row made its variant dearer."""
        best: Trial | None = None
        last: dict[Variant, tuple[float, ...]] = {}
        worse: Counter[Variant] = Counter()
        for variant in variants:
            series = dataclasses.replace(variant, nodes=None)
            may_win = worse[series] < _WORSE_SIZES and not (best and self._costs_more(variant, best))
            if may_win and (trial := self._slowest(variant, depth, self._look_below)):
                trial = self._fewest_cells(trial) if self._goal == "energy" else trial
                price = (cost(trial, self._goal), float(trial.ratio))
                worse[series] = worse[series] + 1 if price > last.get(series, price) else 0
                last[series] = price
                if best is None or rank(trial, self._goal) < rank(best, self._goal):
                    best = trial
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

    def _slowest(
        self, variant: Variant, depth: int, look_below: int, works_at: Fraction | None = None
    ) -> Trial | None:
        known = self._first(variant, [works_at], depth) if works_at else None
        found = known or self._bisect(variant, depth, None)
        return found and self._descend(found, look_below, has_failed=not known)

    def _bisect(self, variant: Variant, depth: int, known: Trial | None) -> Trial | None:
        passed = {known.ratio: known} if known else {}

        def works(ratio: Fraction) -> bool:
            if known and ratio >= known.ratio:
                return True
            if trial := self._first(variant, [ratio], depth):
                passed[ratio] = trial
            return trial is not None

        slowest_ratio(self._bench.plan(variant), works)
        return passed[min(passed)] if passed else None

    def _descend(self, trial: Trial, look_below: int, *, has_failed: bool = False) -> Trial:
        """Go slower until `look_below` clocks in a row fail. The first of them `has_failed` already."""
        variant, depth = trial.variant, trial.depth
        while slower := self._first(
            variant, self._slower(variant, trial.ratio, look_below)[has_failed:], depth
        ):
            trial, has_failed = self._bisect(variant, depth, slower) or slower, True
        return trial

    def _slower(self, variant: Variant, ratio: Fraction, look_below: int) -> list[Fraction]:
        """The clocks to try below `ratio`. A predicting tree that is cut can err less at a far slower one."""
        near = list(slower_ratios(ratio, look_below))
        is_erratic = variant.has_memory and variant.predict != "none"
        if not (
            near
            and variant.hurries
            and self._limits.allows_cuts
            and (is_erratic or look_below == _LOOK_BELOW)
        ):
            return near
        return near + [clocks for clocks in self._whole_clocks if clocks < near[-1]]

    def _first(self, variant: Variant, ratios: list[Fraction], depth: int) -> Trial | None:
        for ratio in ratios:
            if (variant, ratio, depth) not in self._failed:
                if trial := self._bench.run(variant, ratio, depth, self._limits):
                    return trial
                self._failed.add((variant, ratio, depth))
        return None

    def _fewest_cells(self, trial: Trial) -> Trial:
        too_few, guess = self._frame - 1, max(self._frame, trial.whole["occupancy_max"])
        while trial.depth - too_few > 1:
            depth = min(guess, trial.depth - 1)
            if smaller := self._first(trial.variant, [trial.ratio], depth):
                trial = smaller
            else:
                too_few = depth
            guess = (too_few + trial.depth) // 2
        return trial

    def settled(self, best: Trial) -> tuple[Trial, list[Trial]]:
        """With its curve of clock against cells. Where waiting does harm, fewer cells may prove better."""
        curve = self._by_cells(best)
        slowest = min((trial for trial in curve if trial.depth <= self._cells), key=lambda trial: trial.ratio)
        if slowest.ratio < best.ratio and cost(slowest, self._goal) <= cost(best, self._goal):
            return self.settled(self._fewest_cells(self._descend(slowest, _LOOK_BELOW)))
        return best, curve

    def _by_cells(self, best: Trial) -> list[Trial]:
        """The slowest clock of the same settings, with fewer cells and with more."""
        if best.variant.name == CONVENTIONAL:
            return [best]
        most = min(MOST_CELLS, max(self._frame * _CURVE_CELLS, 2 * self._cells))
        doublings = (most // self._frame).bit_length()
        depths = {self._frame << power for power in range(0, doublings, -(-doublings // 6))}
        curve: list[Trial] = []
        for depth in sorted(depths | {best.depth, self._cells}):
            works_at = curve[-1].ratio if curve else None
            if trial := best if depth == best.depth else self._slowest(best.variant, depth, 1, works_at):
                curve.append(trial)
        return curve

    def by_clock(self, best: Trial) -> list[Trial]:
        """The same settings and cells, hurrying, from a conventional SAR's clock down."""
        variant = dataclasses.replace(best.variant, hurries=True)
        ratios = {best.ratio, *self._whole_clocks}
        trials = (self._bench.run(variant, ratio, best.depth, ANY_ERROR) for ratio in sorted(ratios))
        return list(filter(None, trials))
