"""The one search for the slowest clock and the fewest cells. `size` and `compare` both use it.

It chooses a depth and a period. A period is in clocks per sample, so the shortest is the slowest clock. For a
self-timed converter it is in nanoseconds, so the shortest is the highest sample rate.

Where conversions may be cut, the error rises and falls erratically with both, so each value is tried in turn.
Elsewhere the search bisects. The order of the tries never depends on the limits, and so a looser limit never
gives a worse answer.
"""

import copy
import dataclasses
import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Generic, NamedTuple, Self, TypeVar

from mersar.config.keys import MOST_CELLS, Config, changed, kind_of
from mersar.costs.delays import cycle_ns
from mersar.explore.target import Target
from mersar.plan.plan import Plan
from mersar.plan.timing import Timing
from mersar.run.prepare import FASTEST_CLOCK_HZ, prepare

_Result = TypeVar("_Result")

_SCANNED_DEPTHS, _SCANNED_PERIODS = 16, 400
"""The most that are tried one by one. Beyond that the search strides, and bisects the stride that works."""
_TENTHS_UP_TO, _MOST_CLOCKS = 100, 10**6
_RATES_PER_DECADE = 900
_RATES = 15 * _RATES_PER_DECADE


def period_of(timing: Timing) -> Fraction:
    return 10**9 / timing.rate if timing.self_timed else timing.clocks_per_sample


def moved_config(config: Config, period: Fraction, depth: int) -> Config:
    if config.timing.self_timed:
        return changed(config, signal={"rate": 10**9 / period}, buffer={"depth": depth})
    return changed(config, adc={"clocks_per_sample": period}, buffer={"depth": depth})


def moved(plan: Plan, period: Fraction, depth: int) -> Plan:
    """The plan that `mersar run` would use at another period and depth."""
    config, source = moved_config(plan.config, period, depth), plan.source
    if config.timing.self_timed:
        source = copy.copy(source)
        source.rate, source.settings = 10**9 / period, config.signal
    if kind_of(config).fits_buffer:
        return dataclasses.replace(prepare(config, source), samples=plan.samples, warmup=plan.warmup)
    return dataclasses.replace(plan, config=config, source=source)


@dataclass(frozen=True)
class Periods:
    """The round periods, numbered from 1 for the shortest.

    Clocks go in tenths up to 100, and then in whole clocks. Sample rates have three digits.
    """

    self_timed: bool
    first: int = 1
    conventional: int = 1
    """At this one a conventional SAR always has time."""
    last: int = _RATES

    @classmethod
    def of(cls, plan: Plan, *, drops: bool = True) -> Self:
        """Without `drops`, a period has time for at least one comparison."""
        timing, config = plan.timing, plan.config
        if timing.self_timed:
            cycle, every = cycle_ns(config), cls(True)
            least = max(cycle / 100, float(10**9 * timing.clocks_per_sample / FASTEST_CLOCK_HZ))
            least = least if drops else max(least, config.timing.settle_ns + config.timing.decide_ns)
            conventional, most = config.adc.bits * cycle / (1 - config.sample_hold.track_fraction), 1e9
        else:
            every = cls(False, last=10 * _MOST_CLOCKS)
            least = 0 if drops else timing.fixed_clocks + timing.halving_clocks
            conventional = timing.conventional_ratio
            most = min(_MOST_CLOCKS, max(1, FASTEST_CLOCK_HZ // timing.rate))
        numbers = (every.number_of(min(max(period, least), most)) for period in (least, conventional, most))
        return cls(timing.self_timed, *numbers)

    def __getitem__(self, number: int) -> Fraction:
        if self.self_timed:
            decade, digits = divmod(_RATES - number, _RATES_PER_DECADE)
            return Fraction(10**11, (100 + digits) * 10**decade)
        return Fraction(number, 10) if number <= 10 * _TENTHS_UP_TO else Fraction(number - 9 * _TENTHS_UP_TO)

    def number_of(self, period: float | Fraction) -> int:
        """Of the first that is at least so long."""
        return 1 + bisect_left(range(1, self.last + 1), period, key=self.__getitem__)


def shortest_period(
    periods: Periods,
    works: Callable[[Fraction], bool],
    *,
    is_erratic: bool = False,
    below: Fraction | None = None,
) -> Fraction | None:
    """The shortest period that `works`. None if there is none, or none shorter than `below`."""
    first, usual = periods.first, periods.conventional
    last = periods.last if below is None else periods.number_of(below) - 1
    if is_erratic:
        longest = min(periods.number_of(2 * periods[usual]), periods.last)
        stride = math.ceil((longest - first + 1) / _SCANNED_PERIODS)
        tries = chain(range(first, longest, stride), _doubling(longest, periods.last))
        found = _first_that(lambda number: works(periods[number]), first, last, tries)
        return periods[found] if found else None
    # Arrivals are rounded to clocks, so 5.1 clocks may work where 5.2 fail. But if 5 fail, all below do.
    whole = 1 if periods.self_timed else 10
    wholes = _doubling(math.ceil(usual / whole), last // whole)
    found = _first_that(lambda count: works(periods[count * whole]), math.ceil(first / whole), last, wholes)
    top = (found or last // whole + 1) * whole
    between = (periods[number] for number in range(max(first, top - whole + 1), min(top - 1, last) + 1))
    return next(filter(works, between), periods[top] if found else None)


def fewest_cells(
    works: Callable[[int], bool], least: int, most: int, *, is_erratic: bool = False
) -> int | None:
    """The smallest depth from `least` to `most` that `works`, or None."""
    if not is_erratic:
        return _first_that(works, least, most, _doubling(least, most))
    scanned = least + _SCANNED_DEPTHS - 1
    return _first_that(works, least, most, chain(range(least, scanned), _doubling(scanned, MOST_CELLS)))


def _first_that(works: Callable[[int], bool], least: int, most: int, tries: Iterable[int]) -> int | None:
    """Go up through `tries` until one works, and then bisect between it and the one before."""
    too_small = least - 1
    for enough in tries:
        if too_small >= most:
            break
        if enough > too_small and works(enough):
            found = too_small + 1 + bisect_left(range(too_small + 1, enough), True, key=works)
            return found if found <= most else None
        too_small = max(too_small, enough)
    return None


def _doubling(start: int, stop: int) -> Iterator[int]:
    while start < stop:
        yield start
        start *= 2
    yield stop


def clock_is_erratic(plan: Plan, target: Target) -> bool:
    """Whether a faster clock may miss a target that a slower one meets.

    A cut misleads the next search, and acquisition grows by a whole clock at a time.
    """
    return _may_cut(plan, target) or bool(plan.timing.track_clocks and not plan.timing.self_timed)


def _may_cut(plan: Plan, target: Target) -> bool:
    return plan.hurries and (target.allows_cuts or target.allowed(plan.samples) > 0)


def depth_is_erratic(plan: Plan, target: Target) -> bool:
    """Whether more cells may miss a target that fewer meet.

    Unequal cells change the codes. More cells also let a sample wait longer, and so droop or be late.
    """
    may_wait_longer = plan.hurries or target.allowed(plan.samples) > 0
    waiting_harms = not plan.is_ideal or plan.timing.frame > 1
    return _may_cut(plan, target) or bool(plan.mismatch) or (may_wait_longer and waiting_harms)


class Point(NamedTuple, Generic[_Result]):
    period: Fraction
    depth: int
    result: _Result


class Frontier(Generic[_Result]):
    """The periods and depths at which one converter meets a target. It tries no pair twice.

    `attempt(period, depth)` returns None for a pair that misses the target, and otherwise what is to be kept.
    """

    def __init__(
        self, plan: Plan, target: Target, attempt: Callable[[Fraction, int], _Result | None]
    ) -> None:
        self._attempt, self._least_depth = attempt, plan.timing.frame
        self._periods = Periods.of(plan, drops=target.allowed(plan.samples) > 0)
        self._clock_is_erratic = clock_is_erratic(plan, target)
        self._depth_is_erratic = depth_is_erratic(plan, target)
        self._results: dict[tuple[Fraction, int], _Result | None] = {}

    def at(self, period: Fraction, depth: int) -> Point[_Result] | None:
        if (period, depth) not in self._results:
            self._results[period, depth] = self._attempt(period, depth)
        result = self._results[period, depth]
        return None if result is None else Point(period, depth, result)

    def smallest(self, period: Fraction, most_cells: int) -> Point[_Result] | None:
        """The fewest cells at this period."""

        def works(depth: int) -> bool:
            return self.at(period, depth) is not None

        if most_cells < self._least_depth or not (self._depth_is_erratic or works(most_cells)):
            return None
        depth = fewest_cells(works, self._least_depth, most_cells, is_erratic=self._depth_is_erratic)
        return self.at(period, depth) if depth else None

    def slowest(self, most_cells: int, *, below: Fraction | None = None) -> Point[_Result] | None:
        """The shortest period with up to `most_cells`, and the fewest cells there.

        With `below`, only a shorter period counts. That makes a converter that cannot win quick to rule out.
        """

        def works(period: Fraction) -> bool:
            find = self.smallest if self._depth_is_erratic else self.at
            return find(period, most_cells) is not None

        period = shortest_period(self._periods, works, is_erratic=self._clock_is_erratic, below=below)
        return self.smallest(period, most_cells) if period else None

    def trade_offs(self, most_cells: int) -> Iterator[Point[_Result]]:
        """`slowest` for one frame of cells, two, four and so on, wherever more cells buy a shorter period."""
        period = None
        for cells in _doubling(self._least_depth, most_cells):
            if point := self.slowest(cells, below=period):
                period = point.period
                yield point
