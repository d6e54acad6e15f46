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

_GUIDED_RUNS = 6
_LEAST_FILLS = 10
"""A run at too slow a clock says little of a buffer that its samples could not fill this many times."""
_FIRST_DROP_SHARE = 0.2
"""A first guess at how many of the samples above a depth would be dropped. The runs correct it."""


@dataclass(frozen=True)
class Survey:
    """A pass with no limit on the buffer. No conversion is ever hurried in it."""

    run: Run
    same_from: float
    """Every depth from this one up gives this very run."""
    levels: Ints
    above: Ints
    """`above[i]` samples found the occupancy at `levels[i]` or more."""
    longest_clocks: int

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


class Search:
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
        """Whether a run may differ from the survey even before its first drop."""
        self._rounds = plans.whole_rounds() if runner.engine == "fast" else None
        self._sustained: dict[Fraction, Sustained] = {}
        self._surveys: dict[Fraction, Survey] = {}
        self._runs: dict[tuple[Fraction, int], Run] = {}

    def of(self, plans: Plans) -> "Search":
        """A search for the same target on another platform or signal."""
        return Search(plans, self.target, self.runner)

    def survey(self, ratio: Fraction) -> Survey:
        if ratio not in self._surveys:
            plan = _unbounded(self.plans.base_at(ratio, self._most_depth))
            tally = self.runner.fill(plan, _tally_for(plan))
            whole = not (tally.latency.dense[-1] or tally.timeline.dropped.any() or self._differs)
            levels, counts = tally.occupancy.items()
            self._surveys[ratio] = Survey(
                self.runner.run_of(plan, tally),
                same_from=int(tally.timeline.occupancy_max.max()) if whole else math.inf,
                levels=levels,
                above=np.cumsum(counts[::-1])[::-1],
                longest_clocks=plan.timing.conversion_clocks(int(tally.timeline.comparisons_max.max())),
            )
        return self._surveys[ratio]

    def run(self, ratio: Fraction, depth: int) -> Run:
        if ratio in self._surveys and depth >= self.survey(ratio).same_from:
            return self.survey(ratio).run
        if (ratio, depth) not in self._runs:
            self._runs[ratio, depth] = self.runner.run(self.plans.at(ratio, depth))
        return self._runs[ratio, depth]

    def sustained(self, ratio: Fraction) -> Sustained:
        """What each sample of an endless stream needs, if nothing is dropped or cut."""
        if not self._rounds:
            return self.survey(ratio).run.sustained
        if ratio not in self._sustained:
            plan = _unbounded(moved(self._rounds, ratio, min(self._rounds.samples, MOST_CELLS)))
            self._sustained[ratio] = sustained_clocks(plan, Runner().fill(plan, _tally_for(plan)))
        return self._sustained[ratio]

    def keeps_up(self, ratio: Fraction) -> bool:
        """Without a drop or a cut, given cells enough."""
        return keeps_up(self._with_a_spare_cell(ratio), self.sustained(ratio))

    def _always_has_time(self, ratio: Fraction) -> bool:
        return self._with_a_spare_cell(ratio).always_has_time

    def _with_a_spare_cell(self, ratio: Fraction) -> Plan:
        plan = self.plans.base_at(ratio, self.least_depth + 1)
        # Hurrying promises nothing for a user's blocks, which may be slower than the keys say.
        return _unbounded(plan) if self.runner.models else plan

    def slowest_ratio(self) -> Fraction:
        """The slowest clock that keeps up, and meets the frames' deadlines, with cells enough."""
        slowest = self._slowest_that_keeps_up()

        def works(ratio: Fraction) -> bool:
            is_on_time = self._always_has_time(ratio) or self.target.is_on_time(self.survey(ratio).run.score)
            return ratio >= slowest and is_on_time

        return slowest if works(slowest) else shortest_period(Periods.of(self.plans.base), works) or slowest

    def _slowest_that_keeps_up(self) -> Fraction:
        """Tried by a pass, because a slower clock changes what an adapting DSP gets done."""
        own = ratio = self.plans.ratio
        conventional = Fraction(self.plans.base.timing.conventional_clocks)
        while True:
            ratio = ratio_above(self.sustained(ratio).clocks, self.survey(ratio).longest_clocks)
            if self._always_has_time(ratio):
                ratio = conventional
            if ratio >= own and self.keeps_up(own):
                return own
            if self.keeps_up(ratio):
                return ratio

    def depth(self, ratio: Fraction) -> int | None:
        """A depth that meets the target in a stream that goes on, where one less does not."""

        def lasts(depth: int) -> bool:
            return self.sustaining_run(ratio, depth) is not None

        if self.least_depth > self._most_depth:
            return None
        if self.keeps_up(ratio) and not self._is_erratic(self.target):
            return self.finite_depth(ratio, self.target)
        if self.keeps_up(ratio) and self._droops:
            most = self._most_depth
        elif self.keeps_up(ratio):
            most = min(
                2 * (self.survey(ratio).run.summary["occupancy_max"] + self.least_depth), self._most_depth
            )
        elif self.target.allows_cuts:
            most = max(self.least_depth, self.samples // _LEAST_FILLS)
        else:
            most = 0 if self._must_lose_too_many(ratio) else min(self._allowed, self._most_depth)
        return fewest_cells(lasts, self.least_depth, most, is_erratic=self._is_erratic(self.target))

    def _is_erratic(self, target: Target) -> bool:
        return self._droops or depth_is_erratic(self.plans.base, target)

    def slowest_clock(self, cells: int) -> tuple[Fraction, int] | None:
        """With its depth. That is `cells`, unless only fewer reach that clock."""
        frontier = Frontier(self.plans.base, self.target, self.sustaining_run)
        point = frontier.slowest(cells)
        return (point.period, cells if frontier.at(point.period, cells) else point.depth) if point else None

    def sustaining_run(self, ratio: Fraction, depth: int) -> Run | None:
        """The run, if it meets the target as a stream would."""
        if self._is_out_of_reach(ratio, depth):
            return None
        run = self.run(ratio, depth)
        if not self.target.is_sustained_by(run.score):
            return None
        is_doubtful = self._rounds and not self.target.allows_cuts and not self.keeps_up(ratio)
        return None if is_doubtful and self._must_lose_too_many(ratio) else run

    def _is_out_of_reach(self, ratio: Fraction, depth: int) -> bool:
        if (ratio, depth) in self._runs or self.runner.engine != "fast":
            return False
        return not may_meet(self.plans.at(ratio, depth), self.target)

    def _must_lose_too_many(self, ratio: Fraction) -> bool:
        # A cut saves at most a whole conversion, as a drop does.
        excess = self.sustained(ratio).clocks - float(ratio)
        return self._allowed < self.samples * excess / self.survey(ratio).longest_clocks

    def finite_depth(self, ratio: Fraction, target: Target) -> int | None:
        """The same for these samples alone, whose end lets any backlog clear."""
        survey, plan = self.survey(ratio), self.plans.base
        peak, allowed = int(survey.run.summary["occupancy_max"]), target.allowed(self.samples)

        def meets(depth: int) -> bool:
            return target.is_met_by(self.run(ratio, depth).score)

        if self.least_depth > self._most_depth:
            return None
        is_timed = target.has_deadlines and self.least_depth > 1
        if not (allowed or plan.warmup or self._differs or is_timed):
            # A shallower buffer runs as the survey did up to its first drop, which must come.
            return None if survey.run.drops.any() else max(peak, self.least_depth)
        if target.allows_cuts or is_timed:
            # Where nothing is cut any more, the error that is left is the analog blocks'.
            most = min(2 * (peak + self.least_depth), self._most_depth)
            return fewest_cells(meets, self.least_depth, most, is_erratic=self._is_erratic(target))
        if self._droops or self._always_has_time(ratio) or (plan.warmup and 2 * survey.run.peaks[0] > peak):
            # The survey is no guide. A deep buffer droops, or carries the warm-up's backlog over, and so may
            # drop more. A shallow one that hurries has shorter searches.
            return fewest_cells(meets, self.least_depth, self._most_depth)
        return self._close_in(ratio, target)

    def _close_in(self, ratio: Fraction, target: Target) -> int | None:
        """A depth's drops are nearly in proportion to the survey's samples above it, so each run points
        to the next. Where that misleads, bisect."""
        survey, allowed = self.survey(ratio), target.allowed(self.samples)
        too_small, enough = self.least_depth - 1, self._most_depth + 1
        guess, runs = survey.depth_under(allowed / _FIRST_DROP_SHARE), 0
        while enough - too_small > 1:
            if runs >= _GUIDED_RUNS or not too_small <= guess <= enough:
                guess = 2 * too_small if enough > self._most_depth else math.isqrt(too_small * enough)
            depth = min(max(guess, too_small + 1), enough - 1)
            run = self.run(ratio, depth)
            lost = target.lost(run.score)
            too_small, enough = (too_small, depth) if lost <= allowed else (depth, enough)
            if lost:
                guess = survey.depth_under(allowed * survey.samples_above(depth) / lost)
            else:
                guess = run.summary["occupancy_max"]
            runs += 1
        return enough if enough <= self._most_depth else None
