"""What the whole signal needs, where an answer leaves out a warm-up."""

from fractions import Fraction
from typing import Any

from mersar._format import counted
from mersar.explore.size.clock import slowest_ratio
from mersar.explore.size.passes import Run
from mersar.explore.size.search import Search


def whole_signal(
    search: Search, depth: int | None, *, seeks_clock: bool
) -> tuple[dict[str, Any] | None, list[str]]:
    """The answer with the same trees and no warm-up, and a warning. None if `depth` serves there too."""
    plans, ratio = search.plans, search.plans.ratio
    if not plans.base.warmup:
        return None, []
    whole = search.of(plans.part(0, plans.base.samples))

    def run_at(other: Fraction, cells: int) -> Run:
        return whole.runner.run(whole.plans.at(other, cells))

    def needs(clocks: Fraction | None, cells: int | None) -> dict[str, Any]:
        return {"clocks_per_sample": clocks and float(clocks), "depth": cells}

    if depth is None:
        slowest = whole.slowest_ratio()
        return needs(slowest, None) if slowest > max(ratio, search.slowest_ratio()) else None, []
    if whole.lasts_in(run := run_at(ratio, depth)):
        return None, []
    if not seeks_clock:
        return needs(ratio, whole.depth(ratio)), [_warning(run)]
    faster = slowest_ratio(plans.base, lambda other: other > ratio and whole.lasts_in(run_at(other, depth)))
    return needs(faster, depth), [_warning(run)]


def _warning(run: Run) -> str:
    summary = run.summary
    faults = [f"drops {counted(summary['dropped'], 'sample')}"] * bool(summary["dropped"])
    faults += [f"cuts {counted(summary['cut'], 'conversion')}"] * bool(summary["cut"])
    if summary["error_rms_lsb"]:
        faults.append(f"has an error of {summary['error_rms_lsb']:.3g} LSB RMS")
    return (
        f"Over the whole signal, with its warm-up, a depth of {run.plan.config.buffer.depth:,} at this clock "
        f"misses the target: it {' and '.join(faults) or 'does not keep up'}."
    )
