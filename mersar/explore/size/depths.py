"""The smallest depth on a given signal, in few passes."""

import dataclasses
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mersar._arrays import Ints
from mersar.config.keys import MOST_CELLS, changed
from mersar.explore.frontier import Frontier, Periods, depth_is_erratic, fewest_cells, moved, shortest_period
from mersar.explore.size.passes import Run, Runner
from mersar.explore.size.plans import Plans, ratio_above
from mersar.explore.target import Target, may_meet
from mersar.plan.plan import Plan
from mersar.results.histogram import Histogram
from mersar.results.sustained import Sustained, keeps_up, sustained_clocks
from mersar.results.tally import Tally
from mersar.wording.time import in_time_unit

_GUIDED_RUNS = 6
_LEAST_FILLS = 10
"""A run at too slow a clock says little of a buffer that its samples could not fill this many times."""
_FIRST_DROP_SHARE = 0.2
"""A first guess at how many of the samples above a depth would be dropped. The runs correct it."""


@dataclass(frozen=True)
class UnlimitedRun:
    """A pass with no limit on the buffer. No conversion is ever hurried in it."""

    run: Run
    same_from: float
    """Every depth from this one up gives this very run."""
    levels: Ints
    above: Ints
    """`above[i]` samples found the occupancy at `levels[i]` or more."""

    def samples_above(self, depth: int) -> int:
        index = np.searchsorted(self.levels, depth, side="right")
        return int(self.above[index]) if index < len(self.levels) else 0

    def depth_under(self, samples: float) -> int:
        """The smallest depth that at most this many samples rose above."""
        return int(self.levels[max(0, int(np.sum(self.above > samples)) - 1)])


class _Capped(Histogram):
    """An endless backlog has as many different latencies as samples. This counts the long ones as one."""

    def add(self, values: Ints) -> None:
        super().add(np.minimum(values, len(self.dense) - 1))


def _tally_for(plan: Plan) -> Tally:
    tally = Tally(plan)
    tally.latency = _Capped(len(tally.latency.dense))
    return tally


def _unbounded(plan: Plan) -> Plan:
    """Droop in an endless backlog would run away: wrong codes are slow, and slow ones wait longer."""
    keys = {"droop_lsb_per_clock": 0.0, "droop_lsb_per_second": 0.0, "when_full": "drop"}
    return dataclasses.replace(plan, config=changed(plan.config, buffer=keys))


class DepthSearch:
    """Remembers every pass that it makes."""

    def __init__(self, plans: Plans, target: Target, runner: Runner) -> None:
        self.plans, self.target, self.runner = plans, target, runner
        base = plans.base
        self.samples = base.samples - base.warmup
        self.least_depth = base.timing.frame
        self._allowed = target.allowed(self.samples)
        self._most_depth = min(max(base.samples, self.least_depth), MOST_CELLS)
        self._droops = bool(base.config.buffer.droop_lsb_per_clock or base.config.buffer.droop_lsb_per_second)
        self._differs = plans.retrains or self._droops or base.hurries or bool(base.mismatch or runner.models)
        """Whether a run may differ from the unlimited run even before its first drop."""
        self._rounds = plans.whole_rounds() if runner.engine == "fast" else None
        self._sustained: dict[Fraction, Sustained] = {}
        self._unlimited: dict[Fraction, UnlimitedRun] = {}
        self._runs: dict[tuple[Fraction, int], Run] = {}

    def of(self, plans: Plans) -> "DepthSearch":
        """A search for the same target on another platform or signal."""
        return DepthSearch(plans, self.target, self.runner)

    def unlimited(self, period: Fraction) -> UnlimitedRun:
        if period not in self._unlimited:
            plan = _unbounded(self.plans.base_at(period, self._most_depth))
            tally = self.runner.fill(plan, _tally_for(plan))
            whole = not (tally.latency.dense[-1] or tally.timeline.dropped.any() or self._differs)
            levels, counts = tally.occupancy.items()
            self._unlimited[period] = UnlimitedRun(
                self.runner.run_of(plan, tally),
                same_from=int(tally.timeline.occupancy_max.max()) if whole else math.inf,
                levels=levels,
                above=np.cumsum(counts[::-1])[::-1],
            )
        return self._unlimited[period]

    def run(self, period: Fraction, depth: int) -> Run:
        if period in self._unlimited and depth >= self.unlimited(period).same_from:
            return self.unlimited(period).run
        if (period, depth) not in self._runs:
            self._runs[period, depth] = self.runner.run(self.plans.at(period, depth))
        return self._runs[period, depth]

    def sustained(self, period: Fraction) -> Sustained:
        """What each sample of an endless stream needs, if nothing is dropped or cut."""
        if not self._rounds:
            return self.unlimited(period).run.sustained
        if period not in self._sustained:
            plan = _unbounded(moved(self._rounds, period, min(self._rounds.samples, MOST_CELLS)))
            self._sustained[period] = sustained_clocks(plan, Runner().fill(plan, _tally_for(plan)))
        return self._sustained[period]

    def keeps_up(self, period: Fraction) -> bool:
        """Without a drop or a cut, given cells enough."""
        return keeps_up(self._with_a_spare_cell(period), self.sustained(period))

    def _always_has_time(self, period: Fraction) -> bool:
        return self._with_a_spare_cell(period).always_has_time

    def _with_a_spare_cell(self, period: Fraction) -> Plan:
        plan = self.plans.base_at(period, self.least_depth + 1)
        # Hurrying promises nothing for a user's blocks, which may be slower than the keys say.
        return _unbounded(plan) if self.runner.models else plan

    def shortest_period(self) -> Fraction:
        """The shortest that keeps up, and meets the frames' deadlines, with cells enough."""
        shortest = self._shortest_that_keeps_up()

        def works(period: Fraction) -> bool:
            is_on_time = self._always_has_time(period) or self.target.is_on_time(
                self.unlimited(period).run.score
            )
            return period >= shortest and is_on_time

        return (
            shortest if works(shortest) else shortest_period(Periods.of(self.plans.base), works) or shortest
        )

    def _shortest_that_keeps_up(self) -> Fraction:
        """Tried by a pass, because a slower clock changes what an adapting DSP gets done."""
        own = period = self.plans.period
        if self.plans.base.timing.self_timed:
            period = shortest_period(Periods.of(self.plans.base), self.keeps_up) or own
            return min(period, own) if self.keeps_up(own) else period
        conventional = Fraction(self.plans.base.timing.conventional_clocks)
        while True:
            period = ratio_above(self.sustained(period).clocks, self.unlimited(period).run.longest_conversion)
            if self._always_has_time(period):
                period = conventional
            if period >= own and self.keeps_up(own):
                return own
            if self.keeps_up(period):
                return period

    def depth(self, period: Fraction) -> int | None:
        """A depth that meets the target in a stream that goes on, where one less does not."""

        def lasts(depth: int) -> bool:
            return self.sustaining_run(period, depth) is not None

        if self.least_depth > self._most_depth:
            return None
        if self.keeps_up(period) and not self._is_erratic(self.target):
            return self.finite_depth(period, self.target)
        if self.keeps_up(period):
            most = self._most_useful_depth(period)
        elif self.target.allows_cuts:
            most = max(self.least_depth, self.samples // _LEAST_FILLS)
        else:
            most = 0 if self._must_lose_too_many(period) else min(self._allowed, self._most_depth)
        return fewest_cells(lasts, self.least_depth, most, is_erratic=self._is_erratic(self.target))

    def _most_useful_depth(self, period: Fraction) -> int:
        """Well beyond the depth at which nothing is cut or late. Droop may lengthen the conversions."""
        peak = int(self.unlimited(period).run.summary["occupancy_max"])
        return self._most_depth if self._droops else min(2 * (peak + self.least_depth), self._most_depth)

    def _is_erratic(self, target: Target) -> bool:
        return self._droops or depth_is_erratic(self.plans.base, target)

    def best_for(self, cells: int) -> tuple[Fraction, int] | None:
        """The shortest period for so many cells, and its depth: `cells`, unless only fewer reach it."""
        frontier = Frontier(self.plans.base, self.target, self.sustaining_run)
        point = frontier.slowest(cells)
        return (point.period, cells if frontier.at(point.period, cells) else point.depth) if point else None

    def sustaining_run(self, period: Fraction, depth: int) -> Run | None:
        """The run, if it meets the target as a stream would."""
        if self._is_out_of_reach(period, depth):
            return None
        run = self.run(period, depth)
        if not self.target.is_sustained_by(run.score):
            return None
        is_doubtful = self._rounds and not self.target.allows_cuts and not self.keeps_up(period)
        return None if is_doubtful and self._must_lose_too_many(period) else run

    def _is_out_of_reach(self, period: Fraction, depth: int) -> bool:
        if (period, depth) in self._runs or self.runner.engine != "fast":
            return False
        return not may_meet(self.plans.at(period, depth), self.target)

    def _must_lose_too_many(self, period: Fraction) -> bool:
        # A cut saves at most a whole conversion, as a drop does.
        run = self.unlimited(period).run
        excess = in_time_unit(run.plan.timing, self.sustained(period).clocks) - float(period)
        return self._allowed < self.samples * excess / run.longest_conversion

    def finite_depth(self, period: Fraction, target: Target) -> int | None:
        """The same for these samples alone, whose end lets any backlog clear."""
        unlimited, plan = self.unlimited(period), self.plans.base
        peak, allowed = int(unlimited.run.summary["occupancy_max"]), target.allowed(self.samples)

        def meets(depth: int) -> bool:
            return target.is_met_by(self.run(period, depth).score)

        if self.least_depth > self._most_depth:
            return None
        if not (allowed or plan.warmup or self._differs or (target.has_deadlines and self.least_depth > 1)):
            # A shallower buffer runs as the unlimited one did up to its first drop, which must come.
            return None if unlimited.run.drops.any() else max(peak, self.least_depth)
        if target.has_deadlines and (self.least_depth > 1 or target.allows_cuts):
            most = self._most_useful_depth(period)
            return fewest_cells(meets, self.least_depth, most, is_erratic=self._is_erratic(target))
        if (
            self._droops
            or self._always_has_time(period)
            or (plan.warmup and 2 * unlimited.run.peaks[0] > peak)
        ):
            # The unlimited run is no guide. A deep buffer droops, or carries the warm-up's backlog over, and
            # so may drop more. A shallow one that hurries has shorter searches.
            return fewest_cells(meets, self.least_depth, self._most_depth)
        return self._close_in(period, target)

    def _close_in(self, period: Fraction, target: Target) -> int | None:
        """A depth's drops are nearly in proportion to the unlimited run's samples above it, so each run
        points to the next. Where that misleads, bisect."""
        unlimited, allowed = self.unlimited(period), target.allowed(self.samples)
        too_small, enough = self.least_depth - 1, self._most_depth + 1
        guess, runs = unlimited.depth_under(allowed / _FIRST_DROP_SHARE), 0
        while enough - too_small > 1:
            if runs >= _GUIDED_RUNS or not too_small <= guess <= enough:
                guess = 2 * too_small if enough > self._most_depth else math.isqrt(too_small * enough)
            depth = min(max(guess, too_small + 1), enough - 1)
            run = self.run(period, depth)
            lost = target.lost(run.score)
            too_small, enough = (too_small, depth) if lost <= allowed else (depth, enough)
            if lost:
                guess = unlimited.depth_under(allowed * unlimited.samples_above(depth) / lost)
            else:
                guess = run.summary["occupancy_max"]
            runs += 1
        return enough if enough <= self._most_depth else None
