"""What the whole signal needs, where an answer leaves out a warm-up."""

from fractions import Fraction

from mersar._format import counted, listed
from mersar.explore.size.depths import DepthSearch
from mersar.explore.size.figures import Figures
from mersar.explore.size.passes import Run
from mersar.explore.size.terms import Terms


def whole_signal(
    search: DepthSearch, depth: int | None, given_depth: int | None
) -> tuple[Figures | None, list[str]]:
    """The answer with the same trees and no warm-up, and a warning. None if `depth` serves there too."""
    plans, period = search.plans, search.plans.period
    if not plans.base.warmup:
        return None, []
    whole = search.of(plans.part(0, plans.base.samples))

    def needs(other: Fraction | None, cells: int | None) -> Figures:
        return {"period": other and float(other), "depth": cells}

    if depth is None:
        shortest = whole.shortest_period()
        return needs(shortest, None) if shortest > max(period, search.shortest_period()) else None, []
    if whole.sustaining_run(period, depth):
        return None, []
    warnings = [_warning(whole.runner.run(whole.plans.at(period, depth)))]
    if not given_depth:
        return needs(period, whole.depth(period)), warnings
    return needs(*whole.best_for(given_depth) or (None, given_depth)), warnings


def _warning(run: Run) -> str:
    summary, config = run.summary, run.plan.config
    counts = (
        ("drops", "dropped", "sample"),
        ("cuts", "cut", "conversion"),
        ("misses", "missed_deadlines", "deadline"),
    )
    faults = [f"{verb} {counted(summary[key], noun)}" for verb, key, noun in counts if summary[key]]
    if summary["error_rms_lsb"]:
        faults.append(f"has an error of {summary['error_rms_lsb']:.3g} LSB RMS")
    return (
        f"Over the whole signal, with its warm-up, a depth of {config.buffer.depth:,} at this "
        f"{Terms(config).noun} misses the target: it {listed(faults) or 'does not keep up'}."
    )
