"""One pass over the signal, and what a search keeps of it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mersar._arrays import Ints
from mersar.explore.size.figures import LATENCY_KEYS, Figures
from mersar.explore.target import Score
from mersar.fast import engine as fast
from mersar.plan.plan import Plan
from mersar.platform import transactions
from mersar.platform.converter import Models
from mersar.results.outcome import Progress
from mersar.results.sustained import Sustained, sustained_clocks
from mersar.results.tally import Tally
from mersar.run.summary import summarise
from mersar.tlm.embedded import EmbeddedKernel
from mersar.wording.diagnosis import OVERFLOW_WARNINGS, drops_follow_loads, own_model_warnings
from mersar.wording.hurrying import CUT_WARNING


@dataclass(frozen=True)
class Run:
    """One pass. The arrays have a value for each bin of the timeline, without the warm-up."""

    plan: Plan
    summary: dict[str, Any]
    samples: Ints
    drops: Ints
    cuts: Ints
    peaks: Ints
    first_load: int | None
    drops_follow_loads: bool
    sustained: Sustained
    score: Score
    latency: Figures
    """In the unit of a period, as the next two are."""
    rounding: float
    """How far the simulation's steps lengthen the mean self-timed conversion."""
    longest_conversion: float


@dataclass(frozen=True)
class Runner:
    """Makes passes on one engine. Only "embedded" and "systemc" take `models`."""

    engine: str = "fast"
    models: Models = field(default_factory=dict)
    advance: Progress = lambda done: None

    def run(self, plan: Plan) -> Run:
        return self.run_of(plan, self.fill(plan, Tally(plan)))

    def fill(self, plan: Plan, tally: Tally) -> Tally:
        """Returns the tally or, from another process, its copy."""
        if self.engine == "fast":
            return fast.run(plan, tally, progress=self.advance).tally
        if self.engine == "embedded":
            transactions.run(plan, EmbeddedKernel(), self.models, sinks=[tally.add])
        else:
            from mersar.tlm.systemc import in_child

            # SystemC elaborates once in a process.
            tally = in_child(_fill_on_systemc, plan, tally, self.models)
        self.advance(plan.samples)
        return tally

    def run_of(self, plan: Plan, tally: Tally) -> Run:
        timeline = tally.timeline

        def measured(counts: Ints, total: int) -> Ints:
            # The first bin may begin in the warm-up.
            counts = counts[plan.warmup // timeline.bin_samples :].copy()
            counts[0] -= counts.sum() - total
            return counts

        summary = summarise(plan, tally, self.engine)
        summary["warnings"] += own_model_warnings(plan, tally, summary, list(self.models))
        peaks = timeline.occupancy_max[plan.warmup // timeline.bin_samples :]
        return Run(
            plan,
            summary,
            samples=measured(timeline.converted + timeline.dropped, tally.samples),
            drops=measured(timeline.dropped, tally.dropped),
            cuts=measured(timeline.cut, tally.cut),
            peaks=np.minimum(peaks, summary["occupancy_max"]),
            first_load=timeline.first_load,
            drops_follow_loads=drops_follow_loads(plan, tally),
            sustained=sustained_clocks(plan, tally),
            score=Score.of(plan, tally),
            **_times(plan, tally, summary),
        )


def _times(plan: Plan, tally: Tally, summary: dict[str, Any]) -> dict[str, Any]:
    timing, latency = plan.timing, {key: summary[key] for key in LATENCY_KEYS}
    rounding = 0.0
    longest: float = timing.conversion_clocks(int(tally.timeline.comparisons_max.max()))
    if tally.times and summary["converted"]:
        rounding = timing.ns(summary["mean_conversion_clocks"]) - summary["mean_conversion_ns"]
        longest, worst = tally.times.longest_ps / 1000, tally.times.latency_max_ps / 1000
        latency = {
            "latency_mean": timing.ns(summary["latency_mean"]) - rounding,
            "latency_p99": min(timing.ns(summary["latency_p99"]), worst),
            "latency_max": worst,
        }
    return {"latency": latency, "rounding": rounding, "longest_conversion": longest}


def other_warnings(summary: dict[str, Any]) -> list[str]:
    """A run's warnings, but for those of drops and cuts, which a search has settled."""
    return [text for text in summary["warnings"] if not text.startswith((*OVERFLOW_WARNINGS, CUT_WARNING))]


def _fill_on_systemc(plan: Plan, tally: Tally, models: Models) -> Tally:
    from mersar.tlm.systemc import standalone_kernel

    transactions.run(plan, standalone_kernel(plan.timebase), models, sinks=[tally.add])
    return tally
