"""How long the comparisons of a self-timed converter take. A clock is then only the simulation's time step.

A comparison takes `fixed + tau * ln(1 / nearness)`. The nearnesses of a conversion are multiplied, so that
its running total needs one logarithm. The fast engine compiles these same functions.
"""

import math
from typing import NamedTuple

from mersar._jit import shared

_SMALLEST_PRODUCT = 1e-200
_ROUNDING = 1e-9
"""Of a step. A total that is a whole number of steps must not be rounded up by floating point."""


class Comparison(NamedTuple):
    """The delays of one comparison, in steps."""

    fixed: float
    tau: float
    resolves_lsb: float
    lsb: float
    """As a share of the full scale."""
    step_ps: float


@shared
def nearness(gap_lsb: float, comparison: Comparison) -> float:
    gap_lsb = abs(gap_lsb)  # `min` and `max` would look out for NaN, at twice the time.
    share = (gap_lsb if gap_lsb > comparison.resolves_lsb else comparison.resolves_lsb) * comparison.lsb
    return share if share < 1.0 else 1.0


@shared
def add_gap(logs: float, product: float, gap_lsb: float, comparison: Comparison) -> tuple[float, float]:
    """One more comparison. The regeneration so far is `logs - ln(product)` taus, from 0.0 and 1.0."""
    product *= nearness(gap_lsb, comparison)
    if product < _SMALLEST_PRODUCT:
        return logs - math.log(product), 1.0
    return logs, product


@shared
def running_total(made: int, logs: float, product: float, comparison: Comparison) -> float:
    return made * comparison.fixed + comparison.tau * (logs - math.log(product))


@shared
def whole_steps(total: float) -> int:
    return max(1, math.ceil(total - _ROUNDING))


@shared
def duration_ps(steps: int, rounding: float, comparison: Comparison) -> int:
    """The true length of a conversion that took `steps`, of which `rounding` came from rounding up."""
    return int((steps - rounding) * comparison.step_ps + 0.5)


class SelfTimer:
    """Times the comparisons of the conversion in progress. Its clocks count from that conversion's start."""

    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.restart()

    def restart(self) -> None:
        self.due = math.inf
        """A comparison that would end later is abandoned then."""
        self.ran_out = False
        self.decided = 0
        """When the last comparison ended."""
        self.rounding = 0.0
        self._made, self._steps, self._logs, self._product = 0, 0, 0.0, 1.0

    def end_of_comparison(self, begin: int, gap_lsb: float) -> int:
        self._made += 1
        self._logs, self._product = add_gap(self._logs, self._product, gap_lsb, self.comparison)
        total = running_total(self._made, self._logs, self._product, self.comparison)
        steps = whole_steps(total)
        self.decided, self._steps, self.rounding = begin + steps - self._steps, steps, steps - total
        if self.decided > self.due:
            self.decided, self.rounding, self.ran_out = max(begin, int(self.due)), 0.0, True
        return self.decided
