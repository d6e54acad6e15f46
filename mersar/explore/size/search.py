"""The smallest depth on a given signal, in few passes of the fast engine."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from mersar._arrays import Ints
from mersar.config.keys import MOST_CELLS, changed
from mersar.explore.size.plans import Plans, ratio_above
from mersar.fast import engine as fast
from mersar.plan.plan import Plan
from mersar.results.diagnosis import drops_follow_loads, sustained_clocks
from mersar.results.histogram import Histogram
from mersar.results.outcome import Progress
from mersar.results.summary import summarise
from mersar.results.tally import Tally

_GUIDED_RUNS = 6
_FIRST_DROP_SHARE = 0.2
"""A first guess at how many of the samples above a depth would be dropped. The runs correct it."""


@dataclass(frozen=True)
class Run:
    """One pass. The arrays have a value for each bin of the timeline, without the warm-up."""

    summary: dict[str, Any]
    samples: Ints
    drops: Ints
    peaks: Ints
    first_load: int | None
    drops_follow_loads: bool
    mean_clocks: float

    @property
    def dropped(self) -> int:
        return int(self.drops.sum())


@dataclass(frozen=True)
class Survey:
    """A pass with no limit on the buffer."""

    run: Run
    same_from: float
    """Every depth from this one up gives this very run."""
    levels: Ints
    above: Ints
    """`above[i]` samples found the occupancy at `levels[i]` or more."""
    mean_clocks: float
    """Of a conversion, without the start-up if `settled`."""
    longest_clocks: int
    settled: bool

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


class Search:
    """Remembers every pass that it makes."""

    def __init__(self, plans: Plans, advance: Progress) -> None:
        self.plans, self._advance = plans, advance
        base = plans.base
        self.samples = base.samples - base.warmup
        self.least_depth = base.timing.frame
        self._most_depth = min(max(base.samples, self.least_depth), MOST_CELLS)
        self._differs = plans.retrains or bool(base.config.buffer.droop_lsb_per_clock)
        """Whether a run differs from the survey even before its first drop."""
        self._surveys: dict[Fraction, Survey] = {}
        self._runs: dict[tuple[Fraction, int], Run] = {}

    def survey(self, ratio: Fraction) -> Survey:
        if ratio not in self._surveys:
            plan = self.plans.base_at(ratio, self._most_depth)
            # Droop in an endless backlog would run away: wrong codes are slow, and slow ones wait longer.
            plan = dataclasses.replace(plan, config=changed(plan.config, buffer={"droop_lsb_per_clock": 0.0}))
            tally = Tally(plan)
            tally.latency = _Capped(len(tally.latency.dense))
            run = self._pass(plan, tally)
            whole = not (tally.latency.dense[-1] or tally.timeline.dropped.any() or self._differs)
            levels, counts = tally.occupancy.items()
            mean, settled = sustained_clocks(plan, tally)
            self._surveys[ratio] = Survey(
                run,
                same_from=int(tally.timeline.occupancy_max.max()) if whole else math.inf,
                levels=levels,
                above=np.cumsum(counts[::-1])[::-1],
                mean_clocks=mean,
                longest_clocks=plan.timing.conversion_clocks(int(tally.timeline.comparisons_max.max())),
                settled=settled,
            )
        return self._surveys[ratio]

    def run(self, ratio: Fraction, depth: int) -> Run:
        if depth >= self.survey(ratio).same_from:
            return self.survey(ratio).run
        if (ratio, depth) not in self._runs:
            plan = self.plans.at(ratio, depth)
            self._runs[ratio, depth] = self._pass(plan, Tally(plan))
        return self._runs[ratio, depth]

    def _pass(self, plan: Plan, tally: Tally) -> Run:
        fast.run(plan, tally, progress=self._advance)
        timeline = tally.timeline
        first = plan.warmup // timeline.bin_samples
        samples = (timeline.converted + timeline.dropped)[first:]
        drops, peaks = timeline.dropped[first:].copy(), timeline.occupancy_max[first:]
        # The first bin may begin in the warm-up.
        samples[0] -= samples.sum() - tally.samples
        drops[0] -= drops.sum() - tally.dropped
        summary = summarise(plan, tally, "fast")
        peaks = np.minimum(peaks, summary["occupancy_max"])
        return Run(
            summary,
            samples,
            drops,
            peaks,
            timeline.first_load,
            drops_follow_loads(plan, tally),
            sustained_clocks(plan, tally)[0],
        )

    def keeps_up(self, ratio: Fraction) -> bool:
        return self.survey(ratio).mean_clocks <= float(ratio)

    def slowest_ratio(self) -> Fraction:
        """Tried by a pass, because a slower clock changes what an adapting DSP gets done."""
        own = ratio = self.plans.ratio
        while True:
            survey = self.survey(ratio)
            ratio = ratio_above(survey.mean_clocks, survey.longest_clocks)
            if ratio >= own and self.keeps_up(own):
                return own
            if self.keeps_up(ratio):
                return ratio

    def depth(self, ratio: Fraction, allowed: int) -> int | None:
        """A depth that drops at most `allowed` samples of a stream that goes on, where one less does not."""
        if self.keeps_up(ratio):
            depth = self.finite_depth(ratio, allowed)
            droops = self.plans.config.buffer.droop_lsb_per_clock
            return None if depth and droops and self.run(ratio, depth).mean_clocks > ratio else depth
        survey = self.survey(ratio)
        unavoidable = self.samples * (survey.mean_clocks - ratio) / survey.longest_clocks
        if allowed < unavoidable or self.least_depth > self._most_depth:
            return None

        def meets(depth: int) -> bool:
            # The backlog never clears, so what is left in the buffer is as good as lost.
            run = self.run(ratio, depth)
            return run.dropped + int(run.peaks[-1]) <= allowed

        return _climb(meets, self.least_depth, min(allowed, self._most_depth))

    def finite_depth(self, ratio: Fraction, allowed: int) -> int | None:
        """The same for these samples alone, whose end lets any backlog clear."""
        survey, plan = self.survey(ratio), self.plans.base
        peak = survey.run.summary["occupancy_max"]
        if self.least_depth > self._most_depth:
            return None
        if not (allowed or plan.warmup or self._differs):
            # A shallower buffer runs as the survey did up to its first drop, which must come.
            return None if survey.run.dropped else max(int(peak), self.least_depth)
        if plan.config.buffer.droop_lsb_per_clock or (plan.warmup and 2 * survey.run.peaks[0] > peak):
            # A deep buffer droops, or carries the warm-up's backlog over, and so may drop more.
            return _climb(
                lambda depth: self.run(ratio, depth).dropped <= allowed, self.least_depth, self._most_depth
            )
        return self._close_in(ratio, allowed)

    def _close_in(self, ratio: Fraction, allowed: int) -> int | None:
        """A depth's drops are nearly in proportion to the survey's samples above it, so each run points
        to the next. Where that misleads, bisect."""
        survey = self.survey(ratio)
        too_small, enough = self.least_depth - 1, self._most_depth + 1
        guess, runs = survey.depth_under(allowed / _FIRST_DROP_SHARE), 0
        while enough - too_small > 1:
            if runs >= _GUIDED_RUNS or not too_small <= guess <= enough:
                guess = 2 * too_small if enough > self._most_depth else math.isqrt(too_small * enough)
            depth = min(max(guess, too_small + 1), enough - 1)
            run = self.run(ratio, depth)
            too_small, enough = (too_small, depth) if run.dropped <= allowed else (depth, enough)
            if run.dropped:
                guess = survey.depth_under(allowed * survey.samples_above(depth) / run.dropped)
            else:
                guess = run.summary["occupancy_max"]
            runs += 1
        return enough if enough <= self._most_depth else None


def _climb(meets: Callable[[int], bool], least: int, most: int) -> int | None:
    """Double the depth until it is enough, then bisect."""
    too_small, enough = least - 1, least
    while not meets(enough):
        if enough >= most:
            return None
        too_small, enough = enough, min(2 * enough, most)
    while enough - too_small > 1:
        middle = (too_small + enough) // 2
        too_small, enough = (too_small, middle) if meets(middle) else (middle, enough)
    return enough
