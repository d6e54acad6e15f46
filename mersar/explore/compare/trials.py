"""One run of a design, held to the user's limits over the whole recording."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from mersar._arrays import Floats
from mersar.config.keys import Config, changed
from mersar.explore.compare.designs import CONVENTIONAL, Variant
from mersar.explore.size.plans import moved
from mersar.explore.size.target import CUTS_PER_CELL, always_has_time
from mersar.fast import engine as fast
from mersar.plan.plan import Plan
from mersar.plan.tree_choice import bank_of, fitted
from mersar.results.outcome import Outcome
from mersar.results.sustained import sustained_clocks
from mersar.results.table import ARRIVE, FINISH, START, Table
from mersar.results.tally import Tally
from mersar.run.prepare import prepare, training_weights
from mersar.run.summary import summarise
from mersar.signals.source import Source


@dataclass(frozen=True)
class Limits:
    """A drop is never allowed."""

    error_lsb: float
    """RMS."""
    allows_cuts: bool


ANY_ERROR = Limits(math.inf, allows_cuts=True)


@dataclass(frozen=True)
class Trial:
    """A run that dropped nothing."""

    variant: Variant
    plan: Plan
    outcome: Outcome
    latency_max: int
    """Of the whole recording."""

    @property
    def ratio(self) -> Fraction:
        return self.plan.timing.clocks_per_sample

    @property
    def depth(self) -> int:
        return self.plan.config.buffer.depth

    @property
    def settings(self) -> str:
        timing, summary, bits = self.plan.timing, self.summary, self.plan.config.adc.bits
        if self.variant.name == CONVENTIONAL or self.depth > timing.frame:
            return str(self.variant)
        is_pressed = self.variant.hurries and self.ratio <= timing.conventional_clocks
        if is_pressed and summary["mean_conversion_clocks"] >= math.floor(self.ratio):
            return f"{self.variant} from the first comparison: a binary search in effect"
        if summary["mean_comparisons"] == summary["max_comparisons"] == bits:
            return f"{self.variant}: a binary search in effect"
        return str(self.variant)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Of the scored half."""
        return summarise(self.plan, self.outcome.tally, "fast")

    @cached_property
    def whole(self) -> dict[str, Any]:
        """The summary's worst cases, over the whole recording."""
        timeline = self.outcome.tally.timeline
        return {
            "samples": self.plan.samples,
            "dropped": int(timeline.dropped.sum()),
            "cut": int(timeline.cut.sum()),
            "error_rms_lsb": math.sqrt(int(timeline.squared_error.sum()) / self.plan.samples),
            "error_max_lsb": int(timeline.error_max.max()),
            "occupancy_max": int(timeline.occupancy_max.max()),
            "latency_max": self.latency_max,
        }

    @property
    def error_lsb(self) -> float:
        """RMS, of the whole recording or of the scored half, whichever is worse."""
        tally = self.outcome.tally
        return max(float(self.whole["error_rms_lsb"]), math.sqrt(tally.squared_error / tally.samples))


class _BrokenError(Exception):
    """Ends a run as soon as it is past its limits."""


class _Watch:
    """A sink that sees the warm-up too."""

    def __init__(self, tally: Tally, limits: Limits) -> None:
        self._timeline, self._limits = tally.timeline, limits
        self.latency_max = self.conversion_clocks = 0

    def __call__(self, table: Table) -> None:
        timeline, limits, columns = self._timeline, self._limits, table.columns
        if (
            timeline.dropped.any()
            or (not limits.allows_cuts and timeline.cut.any())
            or math.sqrt(timeline.squared_error.sum() / timeline.samples) > limits.error_lsb
        ):
            raise _BrokenError
        if len(table):
            self.latency_max = max(self.latency_max, int((columns[FINISH] - columns[ARRIVE]).max()))
            self.conversion_clocks += int((columns[FINISH] - columns[START]).sum())


class Bench:
    """Runs every design on one signal."""

    def __init__(self, platform: Config, source: Source) -> None:
        self.platform, self.source = platform, source
        self._latest: tuple[Variant, Plan] | None = None
        self._full_trees: dict[Variant, tuple[Plan, Floats]] = {}

    def config(self, variant: Variant) -> Config:
        return variant.config(self.platform, self.source.samples)

    def plan(self, variant: Variant) -> Plan:
        """With its tree trained, at any clock and depth."""
        if not self._latest or self._latest[0] != variant:
            plan = self._pruned(variant) if variant.has_memory else prepare(self.config(variant), self.source)
            self._latest = variant, plan
        return self._latest[1]

    def _pruned(self, variant: Variant) -> Plan:
        """What `prepare` gives, but every size of memory shares one training."""
        full = replace(variant, nodes=None, adapts=False, hurries=False)
        if full not in self._full_trees:
            plan = prepare(self.config(full), self.source)
            self._full_trees[full] = plan, training_weights(plan, plan.warmup)
        plan, weights = self._full_trees[full]
        config = changed(self.config(variant), search={"max_depth": plan.limit})
        config = config.model_copy(update={"signal": plan.config.signal, "adc": plan.config.adc})
        tree = fitted(config, plan.tree, weights)
        return replace(plan, config=config, tree=tree, words=bank_of(config).image(tree))

    def run(self, variant: Variant, ratio: Fraction, depth: int, limits: Limits) -> Trial | None:
        """None if it breaks the limits, or meets them only because the recording ends."""
        plan = moved(self.plan(variant), ratio, depth)
        tally = Tally(plan)
        watch = _Watch(tally, limits)
        try:
            outcome = fast.run(plan, tally, sinks=[watch])
        except _BrokenError:
            return None
        trial = Trial(variant, plan, outcome, watch.latency_max)
        return trial if trial.error_lsb <= limits.error_lsb and _lasts(trial, watch) else None


def _lasts(trial: Trial, watch: _Watch) -> bool:
    """Whether a stream could go on like this, and the buffer did not merely store the excess."""
    plan, tally = trial.plan, trial.outcome.tally
    busy_clocks = watch.conversion_clocks + tally.all_writes * plan.timing.write_clocks
    keeps_up = sustained_clocks(plan, tally).clocks <= float(trial.ratio)
    if keeps_up and busy_clocks <= trial.ratio * plan.samples:
        return True
    # A converter that hurries has the error of a full buffer if filling it was a small part of the run.
    has_settled = tally.cut > CUTS_PER_CELL * (trial.depth - plan.timing.frame)
    return has_settled or always_has_time(plan)
