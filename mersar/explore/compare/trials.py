"""One run of a design, held to the user's limits over the whole recording."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from mersar._arrays import Floats
from mersar.config.keys import Config, changed
from mersar.costs.energy import leakages_nw, leaked_fj
from mersar.explore.compare.designs import Variant
from mersar.explore.compare.stated_costs import with_scaled_costs
from mersar.explore.frontier import Frontier, moved, moved_config, period_of
from mersar.explore.target import Score, Target, may_meet
from mersar.fast import engine as fast
from mersar.plan.plan import Plan
from mersar.plan.tree_choice import bank_of, fitted
from mersar.results.tally import Tally
from mersar.run.prepare import prepare, training_weights
from mersar.run.summary import summarise
from mersar.signals.source import Source

FLAW_MARGIN = 0.1
"""With analog flaws and no error allowed, how far a design's RMS error may exceed a conventional SAR's."""


@dataclass(frozen=True)
class Trial:
    """What is kept of a run."""

    variant: Variant
    plan: Plan
    summary: dict[str, Any]
    """As `mersar run` gives it: for a tree, of the half that did not train it."""
    whole: dict[str, Any]
    """The worst cases of the whole recording."""
    scores: tuple[Score, Score]
    """Of the whole recording, and of the summary's part. The limits hold for each."""
    hold_seconds: float
    least_comparisons: float
    """The mean if no conversion were as long as a binary search. No depth limit could do better."""

    @property
    def period(self) -> Fraction:
        """In clocks, or if self-timed in nanoseconds."""
        return period_of(self.plan.timing)

    @property
    def depth(self) -> int:
        return self.plan.config.buffer.depth

    @property
    def rate_hz(self) -> float:
        """The highest sample rate that this run vouches for."""
        if self.plan.timing.self_timed:
            return float(self.plan.timing.rate)
        return float(self.summary["max_rate_hz"] or math.inf)

    @property
    def is_binary(self) -> bool:
        """Whether a rival only repeats the conventional SAR's search."""
        bits, summary = self.plan.config.adc.bits, self.summary
        if self.plan.is_fixed_window and (self.plan.tree.depths == bits).all():
            return True
        return (
            not self.variant.is_conventional
            and summary["mean_comparisons"] == bits == summary["max_comparisons"]
        )

    @property
    def leakage_nw(self) -> float:
        return sum(leakages_nw(self.plan.config))

    @property
    def leakage_fj(self) -> float:
        return leaked_fj(self.leakage_nw, self.plan.timing.rate)

    def energy_at(self, rate_hz: float | Fraction) -> float:
        """For a sample, at another sample rate. Only the leakage depends on it."""
        return float(self.summary["energy_fj"] + leaked_fj(self.leakage_nw, rate_hz) - self.leakage_fj)

    def meets(self, target: Target) -> bool:
        return all(map(target.is_sustained_by, self.scores))


def measure(variant: Variant, plan: Plan) -> Trial:
    whole_plan, bits = replace(plan, warmup=0), plan.config.adc.bits
    whole = Tally(whole_plan)
    scored = fast.run(plan, sinks=[whole.add]).tally if plan.warmup else fast.run(plan, whole).tally
    scores, counts = (Score.of(whole_plan, whole), Score.of(plan, scored)), scored.comparisons.dense
    hold_ns = whole.times.latency_max_ps / 1000 if whole.times else plan.timing.ns(whole.latency.max())
    worst = {
        "samples": whole.samples,
        "dropped": whole.dropped,
        "cut": whole.cut,
        "error_rms_lsb": scores[0].error_lsb,
        "error_max_lsb": whole.largest_error,
        "occupancy_max": whole.occupancy.max(),
        "latency_max": whole.latency.max(),
    }
    least = float(counts @ np.minimum(np.arange(len(counts)), bits - 1)) / scored.samples
    return Trial(variant, plan, summarise(plan, scored, "fast"), worst, scores, 1e-9 * hold_ns, least)


class Bench:
    """Runs every design on one signal."""

    def __init__(self, platform: Config, source: Source) -> None:
        self.platform, self.source = platform, source
        self.config = cache(self._config)
        self._latest: tuple[Variant, Plan] | None = None
        self._full_trees: dict[Variant, tuple[Plan, Floats]] = {}

    def _config(self, variant: Variant) -> Config:
        return variant.config(self.platform)

    def config_at(self, variant: Variant, period: Fraction, depth: int) -> Config:
        return with_scaled_costs(self.platform, moved_config(self.config(variant), period, depth))

    def plan(self, variant: Variant) -> Plan:
        """With its tree trained, at any clock and depth."""
        if not self._latest or self._latest[0] != variant:
            plan = self._pruned(variant) if variant.is_trained else prepare(self.config(variant), self.source)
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

    def plan_at(self, variant: Variant, period: Fraction, depth: int, source: Source | None = None) -> Plan:
        """On another `source` a tree stays as it was trained."""
        plan = self.plan(variant)
        plan = moved(replace(plan, source=source) if source else plan, period, depth)
        return replace(plan, config=with_scaled_costs(self.platform, plan.config))

    def frontier(self, variant: Variant, target: Target, source: Source | None = None) -> Frontier[Trial]:
        def attempt(period: Fraction, depth: int) -> Trial | None:
            plan = self.plan_at(variant, period, depth, source)
            if not may_meet(replace(plan, warmup=0), target):
                return None
            trial = measure(variant, plan)
            return trial if trial.meets(target) else None

        return Frontier(self.plan(variant), target, attempt)
