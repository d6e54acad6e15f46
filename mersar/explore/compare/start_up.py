"""Whether a design's clock is set by its first samples, in which a search has yet to find the signal."""

from dataclasses import replace
from fractions import Fraction

from mersar.explore.compare.trials import Limits, Trial
from mersar.explore.size.clock import slower_ratios, slowest_ratio
from mersar.explore.size.passes import Run, Runner
from mersar.explore.size.plans import moved
from mersar.explore.size.target import Target

START_SAMPLES = 50


def ratio_after_start(trial: Trial, limits: Limits) -> Fraction | None:
    """The slower clock that the same settings and cells would reach but for the first samples, if any."""
    target = Target(error_lsb=limits.error_lsb if limits.allows_cuts else None)

    def run(ratio: Fraction, warmup: int) -> Run:
        return Runner().run(replace(moved(trial.plan, ratio, trial.depth), warmup=warmup))

    def is_within(run: Run) -> bool:
        return target.is_met_by(run) and run.summary["error_rms_lsb"] <= limits.error_lsb

    def works(ratio: Fraction) -> bool:
        runs = (run(ratio, warmup) for warmup in (START_SAMPLES, trial.plan.warmup))
        return all(is_within(each) and target.lasts_in(each) for each in runs)

    slower = next(slower_ratios(trial.ratio, 1), None)
    if not slower or trial.plan.warmup <= START_SAMPLES or not works(slower) or is_within(run(slower, 0)):
        return None
    return slowest_ratio(trial.plan, lambda ratio: ratio >= slower or works(ratio))
