"""The slowest clock for a given number of cells."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

from mersar.explore.size.passes import Run, Runner
from mersar.explore.size.plans import moved
from mersar.plan.plan import Plan
from mersar.run.prepare import FASTEST_CLOCK_HZ

_FINE_STEPS, _FINE_UP_TO = 10, 100
"""Ratios go in tenths of a clock up to 100, and in whole clocks from there."""
_MOST_CLOCKS = 10**6


def slowest_clock(
    plan: Plan, depth: int, passes: Callable[[Run], bool], runner: Runner | None = None
) -> Run | None:
    """The run with `depth` cells that `passes`, where a clock one step slower does not. None if none does.

    Its `plan` has that clock and depth. It takes about eight passes, by default on the fast engine.
    """
    runs: dict[Fraction, Run] = {}

    def works(ratio: Fraction) -> bool:
        runs[ratio] = (runner or Runner()).run(moved(plan, ratio, depth))
        return passes(runs[ratio])

    ratio = slowest_ratio(plan, works)
    return runs[ratio] if ratio else None


def slowest_ratio(plan: Plan, works: Callable[[Fraction], bool]) -> Fraction | None:
    """A round clock ratio that `works`, where the one below it does not."""
    timing = plan.timing
    most = _step_of(min(_MOST_CLOCKS, max(1, FASTEST_CLOCK_HZ // plan.source.rate)))
    binary = timing.conversion_clocks(plan.config.adc.bits) + timing.write_clocks
    too_slow, enough, factor = 0, min(_step_of(binary), most), 2
    while not works(_ratio_at(enough)):
        if enough == most:
            return None
        too_slow, enough, factor = enough, min(factor * enough, most), factor**2
    while enough - too_slow > 1:
        is_wide = 0 < 4 * too_slow < enough
        middle = math.isqrt(too_slow * enough) if is_wide else (too_slow + enough) // 2
        too_slow, enough = (too_slow, middle) if works(_ratio_at(middle)) else (middle, enough)
    return _ratio_at(enough)


def slower_ratios(ratio: Fraction, count: int) -> Iterator[Fraction]:
    """Up to `count` next slower clocks, in the steps of `slowest_ratio`."""
    for _ in range(count):
        ratio -= 1 if ratio > _FINE_UP_TO else Fraction(1, _FINE_STEPS)
        if ratio > 0:
            yield ratio


def _step_of(clocks: int) -> int:
    return min(clocks, _FINE_UP_TO) * (_FINE_STEPS - 1) + clocks


def _ratio_at(step: int) -> Fraction:
    return max(
        min(Fraction(step, _FINE_STEPS), Fraction(_FINE_UP_TO)),
        Fraction(step - _FINE_UP_TO * (_FINE_STEPS - 1)),
    )
