"""Whether a design's clock is set by its first samples, in which a search has yet to find the signal."""

from dataclasses import replace
from fractions import Fraction

from mersar.explore.compare.trials import Trial
from mersar.explore.frontier import Periods, clock_is_erratic, moved, shortest_period
from mersar.explore.size.passes import Runner
from mersar.explore.target import Target, may_meet
from mersar.plan.plan import Plan

START_SAMPLES = 50


def ratio_after_start(trial: Trial, target: Target) -> Fraction | None:
    """The slower clock that the same settings and cells would reach but for the first samples, if any."""

    def plan(ratio: Fraction, warmup: int) -> Plan:
        return replace(moved(trial.plan, ratio, trial.depth), warmup=warmup)

    def works(ratio: Fraction) -> bool:
        plans = (plan(ratio, warmup) for warmup in {START_SAMPLES, max(START_SAMPLES, trial.plan.warmup)})
        return all(
            may_meet(each, target) and target.is_sustained_by(Runner().run(each).score) for each in plans
        )

    if trial.plan.samples <= 2 * START_SAMPLES:
        return None
    periods, is_erratic = Periods.of(trial.plan, drops=False), clock_is_erratic(trial.plan, target)
    slower = shortest_period(periods, works, is_erratic=is_erratic, below=trial.period)
    return None if not slower or may_meet(plan(slower, 0), target) else slower
