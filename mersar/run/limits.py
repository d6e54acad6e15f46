"""Finding out whether a limit on the search costs most of its saving."""

import dataclasses
from fractions import Fraction

import numpy as np

from mersar.config.keys import builds_trees, changed, window_bits
from mersar.fast import engine as fast
from mersar.plan.plan import Plan
from mersar.plan.tree_choice import fitted
from mersar.plan.window_tree import window_tree
from mersar.results.outcome import Outcome
from mersar.results.tally import Tally
from mersar.search.build import build_tree
from mersar.search.image import unpack
from mersar.search.statistics import estimate

_LEAST_SAVING = 0.5
"""Comparisons. A smaller saving is not worth a warning."""
_TRIAL_SAMPLES = 1 << 16


def limit_warnings(plan: Plan, outcome: Outcome) -> list[str]:
    tally, bits = outcome.tally, plan.config.adc.bits
    if tally.dropped == tally.samples:
        return []
    mean = tally.comparisons.total() / (tally.samples - tally.dropped)
    causes = _limits_of_the_tree(plan, tally) if builds_trees(plan.config) and tally.reads else []
    # No search takes less than one comparison.
    if _costs_most(bits, mean, 1) and not plan.timing.self_timed:
        causes += _limits_of_the_conversion(plan, outcome)
    return [
        f"{limit} costs most of the saving: a conversion takes {mean:.2f} comparisons, and would take about "
        f"{free:.2f} without it. {remedy}"
        for limit, free, remedy in causes
        if _costs_most(bits, mean, free)
    ]


def _costs_most(bits: int, limited: float, free: float) -> bool:
    return bits - free >= _LEAST_SAVING and limited - free > (bits - free) / 2


def _limits_of_the_tree(plan: Plan, tally: Tally) -> list[tuple[str, float, str]]:
    """Trees for the run's own symbols, with each limit and without."""
    config, bits, counts = plan.config, plan.config.adc.bits, tally.symbols.dense
    if config.search.image or not (plan.limit < 2 * bits or plan.bank.is_compact):
        return []
    weights = estimate(counts)
    limited = build_tree(weights, "mer", plan.limit)
    free, within_levels, within_nodes = (
        tree.mean_depth(counts)
        for tree in (build_tree(weights, "mer", 2 * bits), limited, fitted(config, limited, weights))
    )
    if _costs_most(bits, within_levels, free):
        leaves = f"The tree must reach {plan.symbols:,} {'differences' if plan.relative else 'codes'}"
        remedy = (
            f"{leaves} within that limit, which leaves no room for short paths. The default is {2 * bits}."
        )
        return [(f"search.max_depth = {plan.limit}", free, remedy)]
    if _costs_most(bits, within_nodes, within_levels):
        return [(f"search.nodes = {plan.bank.nodes}", within_levels, "Allow more nodes.")]
    return []


def _limits_of_the_conversion(plan: Plan, outcome: Outcome) -> list[tuple[str, float, str]]:
    """The start of the signal again, with other limits and at other clocks."""
    bits, timing = plan.config.adc.bits, plan.timing
    is_limited = plan.follows and plan.limit < 2 * bits
    is_hurried = plan.always_has_time
    if not (is_limited or (is_hurried and (plan.follows or builds_trees(plan.config)))):
        return []
    ratio = timing.clocks_per_sample
    ample = ratio + timing.conversion_clocks(max(plan.limit, 2 * bits))
    unhurried = _trial(plan, outcome, ample, plan.limit)
    if is_limited and _costs_most(bits, unhurried, free := _trial(plan, outcome, ample, 2 * bits)):
        remedy = f"The search may lead only while halving would still fit. The default is {2 * bits}."
        return [(f"search.max_depth = {plan.limit}", free, remedy)]
    spare = 0
    while is_hurried and ratio + spare < ample:
        if not _costs_most(bits, _trial(plan, outcome, ratio + spare, plan.limit), unhurried):
            break
        spare = 2 * spare or timing.comparison_clocks
    if not spare:
        return []
    remedy = (
        "With no clock to spare for a wrong guess, it falls back on binary search. "
        f"adc.clocks_per_sample = {float(ratio + spare):g} leaves enough."
    )
    return [("Hurrying", unhurried, remedy)]


def _trial(plan: Plan, outcome: Outcome, ratio: Fraction, limit: int) -> float:
    """The mean comparisons with the run's last tree, fixed."""
    bits = plan.config.adc.bits
    config = changed(
        plan.config,
        adc={"clocks_per_sample": ratio},
        buffer={"droop_lsb_per_clock": 0.0, "droop_lsb_per_second": 0.0},
        search={"max_depth": limit},
        dsp={"adapt": False},
    )
    tree = unpack(outcome.words.view(np.uint64).tolist(), bits) if outcome.tally.loads else plan.tree
    if plan.is_fixed_window:
        tree = window_tree(bits, window_bits(config), limit)
    samples = min(plan.samples, _TRIAL_SAMPLES)
    trial = dataclasses.replace(
        plan, config=config, samples=samples, warmup=0, tree=tree, words=outcome.words
    )
    tally = fast.run(trial).tally
    return tally.comparisons.total() / (tally.samples - tally.dropped)
