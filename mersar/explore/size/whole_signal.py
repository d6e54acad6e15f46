"""What the whole signal needs, where an answer leaves out a warm-up."""

from fractions import Fraction
from typing import Any

from mersar._format import counted
from mersar.explore.size.passes import Run
from mersar.explore.size.search import Search


def whole_signal(
    search: Search, depth: int | None, given_depth: int | None
) -> tuple[dict[str, Any] | None, list[str]]:
    """The answer with the same trees and no warm-up, and a warning. None if `depth` serves there too."""
    plans, ratio = search.plans, search.plans.ratio
    if not plans.base.warmup:
        return None, []
    whole = search.of(plans.part(0, plans.base.samples))

    def needs(clocks: Fraction | None, cells: int | None) -> dict[str, Any]:
        return {"clocks_per_sample": clocks and float(clocks), "depth": cells}

    if depth is None:
        slowest = whole.slowest_ratio()
        return needs(slowest, None) if slowest > max(ratio, search.slowest_ratio()) else None, []
    if whole.sustaining_run(ratio, depth):
        return None, []
    warnings = [_warning(whole.run(ratio, depth))]
    if not given_depth:
        return needs(ratio, whole.depth(ratio)), warnings
    return needs(*whole.slowest_clock(given_depth) or (None, given_depth)), warnings


def _warning(run: Run) -> str:
    summary = run.summary
    faults = [f"drops {counted(summary['dropped'], 'sample')}"] * bool(summary["dropped"])
    faults += [f"cuts {counted(summary['cut'], 'conversion')}"] * bool(summary["cut"])
    if summary["missed_deadlines"]:
        faults.append(f"misses {counted(summary['missed_deadlines'], 'deadline')}")
    if summary["error_rms_lsb"]:
        faults.append(f"has an error of {summary['error_rms_lsb']:.3g} LSB RMS")
    return (
        f"Over the whole signal, with its warm-up, a depth of {run.plan.config.buffer.depth:,} at this clock "
        f"misses the target: it {' and '.join(faults) or 'does not keep up'}."
    )
