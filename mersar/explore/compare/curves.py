"""The points of the plots about a design: its slowest clock against its cells, and its error when hurried."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from mersar.config.keys import MOST_CELLS
from mersar.explore.compare.search import Rules
from mersar.explore.compare.trials import Trial, measure
from mersar.explore.frontier import Periods
from mersar.explore.target import Target

_CURVE_CELLS, _ERROR_POINTS = 16, 8
_ANY_ERROR = Target(allows_cuts=True, has_deadlines=False)


def pace_of(rules: Rules, period: Fraction) -> dict[str, float]:
    """A period as compare.json has it."""
    return (
        {"max_rate_hz": float(10**9 / period)} if rules.self_timed else {"clocks_per_sample": float(period)}
    )


def by_cells(rules: Rules, best: Trial) -> list[dict[str, Any]]:
    """The same search with fewer cells and with more. It hurries where that allows a slower clock."""
    depths = {best.depth}
    if not best.variant.is_conventional:
        most = min(MOST_CELLS, max(rules.frame * _CURVE_CELLS, 2 * rules.cells))
        doublings = (most // rules.frame).bit_length()
        depths |= {rules.cells, *(rules.frame << power for power in range(0, doublings, -(-doublings // 6)))}
    points, period = [], None
    for depth in sorted(depths):
        for variant in dict.fromkeys([replace(best.variant, hurries=True), best.variant]):
            if point := rules.frontier(variant).slowest(depth, below=period):
                period = point.period
        if period:
            points.append({"depth": depth} | pace_of(rules, period))
    return points


def by_clock(rules: Rules, best: Trial) -> list[dict[str, Any]]:
    """The same settings and cells, hurrying, from a conventional SAR's period down to a third of it."""
    variant, timing = replace(best.variant, hurries=True), rules.timing
    if rules.self_timed:
        grid = Periods.of(best.plan)
        longest = grid[grid.conventional]
        periods = {grid[grid.number_of(longest * tenths / 10)] for tenths in range(3, 11)}
    else:
        top = timing.conventional_clocks
        bottom = timing.fixed_clocks + max(timing.halving_clocks, (top - timing.fixed_clocks) // 3)
        step = math.ceil((top - bottom) / _ERROR_POINTS) or 1
        periods = {best.period, *map(Fraction, range(top, min(bottom, top) - 1, -step))}
    trials = (measure(variant, rules.bench.plan_at(variant, each, best.depth)) for each in sorted(periods))
    return [
        pace_of(rules, trial.period) | {"error_rms_lsb": trial.whole["error_rms_lsb"]}
        for trial in trials
        if trial.meets(_ANY_ERROR)
    ]
