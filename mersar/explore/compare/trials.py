"""One run of a design, held to the user's limits over the whole recording."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from mersar._arrays import Floats
from mersar.config.keys import Config, changed
from mersar.explore.compare.designs import CONVENTIONAL, Variant
from mersar.explore.frontier import moved
from mersar.explore.target import Score, Target, may_meet
from mersar.fast import engine as fast
from mersar.plan.plan import Plan
from mersar.plan.tree_choice import bank_of, fitted
from mersar.results.outcome import Outcome
from mersar.results.tally import Tally
from mersar.run.prepare import prepare, training_weights
from mersar.run.summary import summarise
from mersar.signals.source import Source

ANY_ERROR = Target(allows_cuts=True, has_deadlines=False)


@dataclass(frozen=True)
class Trial:
    """A run that dropped nothing."""

    variant: Variant
    plan: Plan
    outcome: Outcome
    whole_tally: Tally
    """With the half that `outcome` leaves out."""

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
        tally = self.whole_tally
        return {
            "samples": tally.samples,
            "dropped": tally.dropped,
            "cut": tally.cut,
            "error_rms_lsb": math.sqrt(tally.squared_error / tally.samples),
            "error_max_lsb": tally.largest_error,
            "occupancy_max": tally.occupancy.max(),
            "latency_max": tally.latency.max(),
        }

    @property
    def scores(self) -> tuple[Score, Score]:
        """Of the whole recording and of the scored half. The limits hold for each."""
        return Score.of(replace(self.plan, warmup=0), self.whole_tally), Score.of(
            self.plan, self.outcome.tally
        )

    @property
    def error_lsb(self) -> float:
        return max(score.error_lsb for score in self.scores)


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

    def run(self, variant: Variant, ratio: Fraction, depth: int, target: Target) -> Trial | None:
        """None if it misses the target, or meets it only because the recording ends."""
        plan = moved(self.plan(variant), ratio, depth)
        whole = replace(plan, warmup=0)
        if not may_meet(whole, target):
            return None
        whole_tally = Tally(whole)
        trial = Trial(variant, plan, fast.run(plan, sinks=[whole_tally.add]), whole_tally)
        return trial if all(map(target.is_sustained_by, trial.scores)) else None
