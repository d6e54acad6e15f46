"""A verdict and its designs, as compare.json has them."""

import math

from mersar.config.summary_keys import SUMMARY_KEYS
from mersar.costs.energy import leakages_nw, leaked_fj
from mersar.explore.compare.answer import Summary, energy_key
from mersar.explore.compare.designs import CONVENTIONAL, DESIGNS
from mersar.explore.compare.goals import AREA, CLOCK, ENERGY, RATE, Goal, is_clear
from mersar.explore.compare.louder import Louder, on_louder
from mersar.explore.compare.search import Rules
from mersar.explore.compare.start_up import ratio_after_start
from mersar.explore.compare.trials import Trial
from mersar.explore.compare.verdicts import Verdict, crossover
from mersar.fast import engine as fast
from mersar.run.limits import limit_warnings

_MUCH_CHEAPER = 2 / 3
_OWN_KEYS = ("name", "settings", "clocks_per_sample", "depth", "clock_hz", "hold_seconds", "gain")
_FURTHER_KEYS = ("energy_at_max_rate_fj", "energy_parts_fj", "meets_timing", "is_binary", "whole")


def winner_file(goal_name: str) -> str:
    return f"best-{goal_name}.toml"


def verdict_entry(rules: Rules, verdict: Verdict, louder: Louder) -> Summary:
    goal, best, base = verdict.goal, verdict.best, verdict.trials.get(CONVENTIONAL)
    designs = {name: _design_entry(rules, name, verdict.trials.get(name)) for name in DESIGNS}
    for name, trial in verdict.trials.items():
        designs[name]["may_win"] = any(trial is each for each in verdict.contenders)
        designs[name]["gain"] = goal.gain(designs[name][goal.key], designs[CONVENTIONAL][goal.key])
    entry: Summary = dict.fromkeys(("best", "file", "louder", "near_tie"))
    if best:
        energy_rival = base if goal is ENERGY and best is not base else None
        entry = {
            "best": best.variant.name,
            "file": winner_file(goal.name),
            "louder": on_louder(rules, louder, best, energy_rival),
            "near_tie": _near_tie(goal, [designs[trial.variant.name] for trial in verdict.contenders]),
        }
    if goal is ENERGY:
        change = crossover(rules, verdict)
        entry["crossover"] = change and {"rate_hz": change[0], "design": change[1].variant.name}
    if goal is RATE:
        entry["interleaved_rate_hz"] = base and 2 * base.rate_hz
    if goal is CLOCK:
        later = ratio_after_start(best, rules.target) if best and best is not base else None
        entry["clocks_after_start"] = later and float(later)
    return entry | {"designs": list(designs.values())}


def _near_tie(goal: Goal, contenders: list[Summary]) -> str | None:
    """The rival within 5 % of the winner that is much cheaper in energy or area, and dearer in neither."""
    best, *others = contenders
    if not is_clear(best["gain"]):
        return None

    def costs(design: Summary) -> list[float]:
        return [design[key] / best[key] for key in (energy_key(goal), AREA.key) if best[key]] or [1.0]

    ties = [
        design
        for design in others
        if not is_clear(goal.gain(best[goal.key], design[goal.key]))
        and min(costs(design)) <= _MUCH_CHEAPER
        and not is_clear(max(costs(design)) - 1)
    ]
    return min(ties, key=costs)["name"] if ties else None


def _design_entry(rules: Rules, name: str, trial: Trial | None) -> Summary:
    design: Summary = dict.fromkeys((*_OWN_KEYS, *SUMMARY_KEYS, *_FURTHER_KEYS))
    design |= {"name": name, "warnings": [], "may_win": False, "by_cells": [], "by_clock": []}
    if not trial:
        return design
    rate_hz = trial.rate_hz
    if rules.self_timed:
        fastest = rules.frontier(trial.variant).slowest(trial.depth, below=trial.period)
        rate_hz = fastest.result.rate_hz if fastest else rate_hz
    else:
        design |= {"clocks_per_sample": float(trial.period), "clock_hz": float(trial.plan.timing.clock_hz)}
    return (
        design
        | trial.summary
        | {
            "settings": f"{trial.variant}: a binary search in effect"
            if trial.is_binary
            else str(trial.variant),
            "depth": trial.depth,
            "hold_seconds": trial.hold_seconds,
            "max_rate_hz": rate_hz if math.isfinite(rate_hz) else None,
            "energy_at_max_rate_fj": trial.energy_at(rate_hz),
            "energy_parts_fj": _energy_parts(trial),
            "meets_timing": rules.meets_timing(trial),
            "is_binary": trial.is_binary,
            "warnings": trial.summary["warnings"] + limit_warnings(trial.plan, fast.run(trial.plan)),
            "whole": trial.whole,
        }
    )


def _energy_parts(trial: Trial) -> dict[str, float]:
    """The summary's parts, with the leakage apart."""
    summary, rate = trial.summary, trial.plan.timing.rate
    logic, memory = (leaked_fj(power_nw, rate) for power_nw in leakages_nw(trial.plan.config))
    return {
        "comparator": summary["energy_comparator_fj"],
        "dac": summary["energy_dac_fj"],
        "cells": summary["energy_buffer_fj"],
        "logic": max(0.0, summary["energy_logic_fj"] - logic),
        "memory": max(0.0, summary["energy_tree_read_fj"] + summary["energy_tree_write_fj"] - memory),
        "leakage": logic + memory,
    }
