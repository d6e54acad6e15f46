"""Sizing by the exact queue: independent samples and a fixed tree."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._progress import progress_bar
from mersar.config.keys import MOST_CELLS
from mersar.explore.frontier import Periods, shortest_period
from mersar.explore.size.plans import Plans, ratio_above, spread
from mersar.plan import queueing
from mersar.plan.plan import Plan
from mersar.plan.queueing import TooLargeError
from mersar.plan.tree_choice import clocks_by_symbol

LATENCY_KEYS = ("latency_mean", "latency_p99", "latency_max")


def has_independent_conversions(plan: Plan) -> bool:
    """With a fixed tree, whether the exact queue describes this platform."""
    remembers = plan.relative or plan.follows or plan.hurries
    return plan.source.independent and plan.is_ideal and not remembers and plan.timing.frame == 1


class Queue:
    """The platform's first tree, kept for ever. Any method may raise TooLargeError."""

    def __init__(self, plans: Plans) -> None:
        weights = plans.base.source.distribution()
        assert weights is not None
        self._plans, self._weights = plans, weights
        self._base = clocks, shares = self._conversions(plans.base)
        self.mean_clocks, self.longest_clocks = float(clocks @ shares), int(clocks[-1])

    def _conversions(self, plan: Plan) -> tuple[Ints, Floats]:
        clocks, places = np.unique(clocks_by_symbol(plan.config, plan.tree), return_inverse=True)
        shares = np.bincount(places, weights=self._weights).astype(np.float64)
        return clocks[shares > 0], shares[shares > 0] / shares.sum()

    def _at(self, ratio: Fraction, depth: int) -> tuple[Ints, Floats]:
        return self._conversions(self._plans.at(ratio, depth))

    def loss(self, ratio: Fraction, depth: int) -> float:
        return queueing.loss(*self._at(ratio, depth), ratio, depth)

    def latency(self, ratio: Fraction, depth: int | None) -> dict[str, Any]:
        """None for each figure where there is no depth, or only the loss can be solved."""
        if depth:
            with suppress(TooLargeError):
                solution = queueing.solve(*self._at(ratio, depth), ratio, depth)
                return {key: getattr(solution, key) for key in LATENCY_KEYS}
        return dict.fromkeys(LATENCY_KEYS)

    def depth(self, ratio: Fraction, target: float) -> int | None:
        depth = queueing.smallest_depth(*self._base, ratio, target, MOST_CELLS)
        if not depth or not self._plans.retrains:
            return depth
        # The buffer tree is at least as good as the base tree. Each one trained points to the next depth.
        while depth > 1 and self.loss(ratio, depth - 1) <= target:
            hint = queueing.smallest_depth(*self._at(ratio, depth - 1), ratio, target, depth - 1) or depth - 1
            depth = next(cells for cells in range(hint, depth) if self.loss(ratio, cells) <= target)
        return depth

    def slowest_clock(self, depth: int, target: float) -> Fraction | None:
        def works(ratio: Fraction) -> bool:
            # However large its queue, a converter loses the samples that it has no time for.
            return 1 - ratio / self.mean_clocks <= target + 1e-12 and self.loss(ratio, depth) <= target

        return shortest_period(Periods.of(self._plans.base), works)


def solved(plans: Plans, target: float, given_depth: int | None, progress: bool) -> dict[str, Any]:
    """The summary's figures, at the smallest depth unless one is given.

    Raises TooLargeError if the platform's own ratio cannot be solved.
    """
    queue, ratio = Queue(plans), plans.ratio
    slowest = ratio_above(queue.mean_clocks, queue.longest_clocks)
    if queue.mean_clocks < ratio:
        slowest = min(slowest, ratio)
    ratios = plans.table_ratios(slowest, few=plans.retrains)
    with progress_bar(len(ratios) + 1, "steps", progress) as advance:
        least = queue.depth(ratio, target)
        depth = given_depth or least
        loss = queue.loss(ratio, depth) if depth else None
        latency = queue.latency(ratio, depth)
        curve = _curve(queue, ratio, depth, 4 if plans.retrains or ratio.denominator > 10 else 16)
        advance(1)
        rows = []
        for other in ratios:
            with suppress(TooLargeError):
                cells = least if other == ratio else queue.depth(other, target)
                times = latency if (other, cells) == (ratio, depth) else queue.latency(other, cells)
                rows.append(
                    {"clocks_per_sample": float(other), "depth": cells, **times, "trained_depth": None}
                )
            advance(1)
    return {
        "depth": depth,
        "method": "exact",
        "demonstrated": depth is not None,
        **dict.fromkeys(("loss", "loss_low", "loss_high"), loss),
        **latency,
        "mean_conversion_clocks": queue.mean_clocks,
        "slowest_clocks_per_sample": float(slowest),
        "load_clocks_per_sample": 0.0,
        "shuffled_depth": least,
        "demonstrated_depth": least,
        "curve": curve,
        "ratios": rows,
        "warnings": list(plans.base.warnings),
    }


def _curve(queue: Queue, ratio: Fraction, depth: int | None, points: int) -> list[dict[str, Any]]:
    depths = spread(1, depth + 1 + depth // 8, points) | {depth - 1, depth} if depth else {1, 2, 4, 8, 16, 32}
    rows = []
    with suppress(TooLargeError):
        for cells in sorted(depths - {0}):
            rows.append({"depth": cells} | dict.fromkeys(("loss", "low", "high"), queue.loss(ratio, cells)))
    return rows


def steady_state(plans: Plans, target: float, depth: int | None) -> dict[str, Any] | None:
    """The exact figure beside a simulated one: for the target or, if that is 0, at the simulated depth.

    A ratio too fine to solve gives way to a round one just below it or, failing that, just above.
    """
    if not has_independent_conversions(plans.base) or not (target or depth):
        return None
    queue = Queue(plans.trained(adapt=False) if plans.base.adapts else plans)
    below = [Fraction(math.floor(plans.ratio * parts), parts) for parts in (100, 10, 1)]
    above = [Fraction(math.ceil(plans.ratio * parts), parts) for parts in (10, 1)]
    for ratio in dict.fromkeys([plans.ratio, *(near for near in below + above if near > queue.mean_clocks)]):
        with suppress(TooLargeError):
            cells = queue.depth(ratio, target) if target else depth
            loss = queue.loss(ratio, cells) if cells else None
            return {"clocks_per_sample": float(ratio), "depth": cells, "loss": loss}
    return None
