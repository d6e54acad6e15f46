"""Sizing by the exact queue: independent samples and a fixed search."""

import math
from contextlib import suppress
from fractions import Fraction

from mersar._arrays import Floats, Ints
from mersar._progress import progress_bar
from mersar.config.keys import MOST_CELLS
from mersar.explore.frontier import Periods, clock_is_erratic, shortest_period
from mersar.explore.size.figures import LATENCY_KEYS, Figures
from mersar.explore.size.lengths import ClockedLengths, SelfTimedLengths
from mersar.explore.size.plans import Plans, ratio_above, spread
from mersar.explore.target import Target
from mersar.plan import queueing
from mersar.plan.plan import Plan
from mersar.plan.queueing import Cells, TooLargeError
from mersar.results.sustained import Sustained, keeps_up
from mersar.wording.time import in_time_unit


def obstacle(plan: Plan) -> str | None:
    """Why the exact queue does not describe this platform, even with a fixed tree. None if it does."""
    timing = plan.timing
    if not plan.source.independent:
        return "the samples may depend on each other"
    if plan.relative or (plan.follows and not plan.is_fixed_window):
        return "a conversion's length depends on the codes before it"
    if not plan.is_ideal:
        return "the analog blocks have flaws"
    if timing.frame > 1:
        return "the samples arrive in frames"
    if not timing.self_timed:
        return "the converter hurries" if plan.hurries else None
    if timing.read_clocks or plan.config.bus.latency_clocks:
        return "the bus or the memory adds a delay"
    if timing.clocks_per_sample.denominator > 1 or timing.least_budget(1) <= timing.fixed_clocks:
        return "the simulation is too coarse"
    return None


class Queue:
    """The platform's first tree, kept for ever. Any method may raise TooLargeError."""

    def __init__(self, plans: Plans) -> None:
        self.plans, base = plans, plans.base
        self._lengths = SelfTimedLengths(base) if base.timing.self_timed else ClockedLengths(base)

    def _problem(self, plan: Plan) -> tuple[Ints, Floats, Fraction]:
        return *self._lengths.in_clocks(plan), plan.timing.clocks_per_sample

    def loss(self, period: Fraction, depth: int) -> float:
        plan = self.plans.at(period, depth)
        return queueing.loss(*self._problem(plan), depth, _cells(plan))

    def latency(self, period: Fraction, depth: int | None) -> Figures:
        """None for each figure where there is no depth, or only the loss can be solved."""
        if depth:
            with suppress(TooLargeError):
                return dict(zip(LATENCY_KEYS, self._latency(self.plans.at(period, depth)), strict=True))
        return dict.fromkeys(LATENCY_KEYS)

    def _latency(self, plan: Plan) -> tuple[float, ...]:
        clocks, shares, ratio = self._problem(plan)
        found = queueing.solve(clocks, shares, ratio, plan.config.buffer.depth, _cells(plan))
        if not plan.timing.self_timed:
            return found.latency_mean, found.latency_p99, found.latency_max
        # A conversion was rounded up to a step. Take that back, unless it was cut.
        mean, longest = self._lengths.mean_and_longest(plan)
        worst = found.latency_max - (0 if plan.hurries and found.loss else int(clocks[-1]) - longest)
        mean += found.latency_mean - float(clocks @ shares)
        return tuple(plan.timing.ns(min(time, worst)) for time in (mean, found.latency_p99, worst))

    def mean_conversion(self, period: Fraction) -> float:
        plan = self.plans.base_at(period, 1)
        return in_time_unit(plan.timing, self._lengths.mean_and_longest(plan)[0])

    def keeps_up(self, period: Fraction) -> bool:
        plan = self.plans.base_at(period, 1)
        clocks, shares = self._lengths.in_clocks(plan)
        return keeps_up(plan, Sustained(min(float(clocks @ shares), clocks[-1]), True, 0.0))

    def depth(self, period: Fraction, target: float) -> int | None:
        def smallest(plan: Plan, most: int) -> int | None:
            return queueing.smallest_depth(*self._problem(plan), target, most, _cells(plan))

        depth = smallest(self.plans.base_at(period, 1), MOST_CELLS)
        if not depth or not self.plans.retrains:
            return depth
        # The buffer tree is at least as good as the base tree. Each one trained points to the next depth.
        while depth > 1 and self.loss(period, depth - 1) <= target:
            hint = smallest(self.plans.at(period, depth - 1), depth - 1) or depth - 1
            depth = next(cells for cells in range(hint, depth) if self.loss(period, cells) <= target)
        return depth

    def shortest_period(self, depth: int, target: float) -> Fraction | None:
        def works(period: Fraction) -> bool:
            # However large its queue, a converter loses the samples that it has no time for.
            clocks, shares, ratio = self._problem(self.plans.base_at(period, depth))
            mean = float(clocks @ shares)
            least_loss = (mean - ratio) / (clocks[-1] if self.plans.base.hurries else mean)
            return least_loss <= target + 1e-12 and self.loss(period, depth) <= target

        base = self.plans.base
        return shortest_period(Periods.of(base), works, is_erratic=clock_is_erratic(base, Target()))

    def shortest_with_cells_enough(self, own: Fraction) -> Fraction:
        base = self.plans.base
        if base.timing.self_timed:
            shortest = shortest_period(Periods.of(base), self.keeps_up) or own
        else:
            shortest = ratio_above(*self._lengths.mean_and_longest(base))
        return min(shortest, own) if self.mean_conversion(own) < own and self.keeps_up(own) else shortest


def _cells(plan: Plan) -> Cells:
    return Cells(plan.timing.track_clocks, cuts=plan.hurries)


def solved(queue: Queue, period: Fraction, target: float, given_depth: int | None, progress: bool) -> Figures:
    """The figures at the smallest depth, unless one is given. It may raise TooLargeError."""
    plans, shortest = queue.plans.at_period(period), queue.shortest_with_cells_enough(period)
    periods = plans.table_periods(shortest, few=plans.retrains)
    with progress_bar(len(periods) + 1, "steps", progress) as advance:
        least = queue.depth(period, target)
        depth = given_depth or least
        loss = queue.loss(period, depth) if depth else None
        latency = queue.latency(period, depth)
        is_costly = plans.retrains or plans.base.timing.self_timed or period.denominator > 10
        curve = _curve(queue, period, depth, 4 if is_costly else 16)
        advance(1)
        rows = []
        for other in periods:
            with suppress(TooLargeError):
                cells = least if other == period else queue.depth(other, target)
                times = latency if (other, cells) == (period, depth) else queue.latency(other, cells)
                rows.append({"period": float(other), "depth": cells, **times, "trained_depth": None})
            advance(1)
    return {
        "depth": depth,
        "method": "exact",
        "demonstrated": depth is not None,
        **dict.fromkeys(("loss", "loss_low", "loss_high"), loss),
        **latency,
        "keeps_up": queue.keeps_up(period),
        "mean_conversion": queue.mean_conversion(period),
        "shortest_period": float(shortest),
        "load_time": 0.0,
        "shuffled_depth": least,
        "demonstrated_depth": least,
        "curve": curve,
        "ratios": rows,
        "warnings": list(plans.base.warnings),
    }


def _curve(queue: Queue, period: Fraction, depth: int | None, points: int) -> list[Figures]:
    depths = spread(1, depth + 1 + depth // 8, points) | {depth - 1, depth} if depth else {1, 2, 4, 8, 16, 32}
    rows = []
    with suppress(TooLargeError):
        for cells in sorted(depths - {0}):
            rows.append({"depth": cells} | dict.fromkeys(("loss", "low", "high"), queue.loss(period, cells)))
    return rows


def steady_state(plans: Plans, target: float, depth: int | None) -> Figures | None:
    """The exact figure beside a simulated one: for the target or, if that is 0, at the simulated depth.

    A clock ratio too fine to solve gives way to a round one just below it or, failing that, just above.
    """
    if obstacle(plans.base) or not (target or depth):
        return None
    queue, own, near = Queue(plans.trained(adapt=False) if plans.base.adapts else plans), plans.period, []
    if not plans.base.timing.self_timed:
        near = [Fraction(math.floor(own * parts), parts) for parts in (100, 10, 1)]
        near += [Fraction(math.ceil(own * parts), parts) for parts in (10, 1)]
    for period in dict.fromkeys([own, *(other for other in near if other > queue.mean_conversion(own))]):
        with suppress(TooLargeError):
            cells = queue.depth(period, target) if target else depth
            return {
                "period": float(period),
                "depth": cells,
                "loss": queue.loss(period, cells) if cells else None,
            }
    return None
