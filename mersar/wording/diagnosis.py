"""What went wrong in a run, and what would help, in plain words."""

from typing import Any

import numpy as np

from mersar._format import counted
from mersar.config.keys import builds_trees
from mersar.plan.plan import Plan
from mersar.results.sustained import sustained_clocks
from mersar.results.tally import Tally
from mersar.wording.hurrying import hurry_warnings
from mersar.wording.time import duration, more_time, speed_warnings

_TOO_SLOW = "The converter cannot keep up"
_OVERFLOW = "The buffer overflowed"
_BACKLOG = "The buffer held a backlog"
OVERFLOW_WARNINGS = (_TOO_SLOW, _OVERFLOW, _BACKLOG)
"""How each warning about too few clocks or cells begins."""
LOAD_REMEDY = "A load takes bus time from the conversions; a trained tree with dsp.adapt = false needs none."
_GENERATOR_CLIPPING = 0.01
"""The paper's signals have tails beyond the rails by design. They earn a warning above this share."""


def warnings_of(plan: Plan, tally: Tally, summary: dict[str, Any]) -> list[str]:
    return [
        *plan.warnings,
        *_overload(plan, tally, summary),
        *_deadlines(summary),
        *speed_warnings(plan.config),
        *hurry_warnings(plan, summary),
        *_clipping(plan, tally),
        *_loading(plan, tally),
    ]


def own_model_warnings(plan: Plan, tally: Tally, summary: dict[str, Any], blocks: list[str]) -> list[str]:
    """Where a user's blocks did something that the platform's keys do not describe."""
    if not blocks or not summary["converted"]:
        return []
    own, warnings = f"your own {', '.join(blocks)}", []
    extra = summary["mean_conversion_clocks"] - plan.timing.conversion_clocks(
        summary["mean_comparisons"], tally.reads / summary["converted"]
    )
    if abs(extra) > 1e-9 and not plan.timing.self_timed:
        warnings.append(
            f"With {own}, a conversion takes {extra:+.3g} clocks against the platform's keys. The "
            "conventional SAR and clock_savings know only the keys: for a like baseline, run with "
            'search.tree = "binary" and search.nodes = 0.'
        )
    if summary["code_errors"] > summary["cut"] and plan.is_ideal:
        warnings.append(f"With {own}, {summary['code_errors']:,} codes differ from the ideal quantiser's.")
    if plan.hurries and summary["dropped"] and "controller" in blocks:
        warnings.append(f"With {own}, only the built-in `search` hurries: an override of it takes its time.")
    return warnings


def drops_follow_loads(plan: Plan, tally: Tally) -> bool:
    """Whether most drops fell about tree loads, though loads took little of the run."""
    timeline, timing, nodes = tally.timeline, plan.timing, plan.bank.nodes
    stalled = float(nodes * timing.write_clocks / timing.clocks_per_sample)
    reach = (
        int(max(stalled, nodes / plan.config.dsp.burst * (plan.config.memory.banks - 1)))
        // timeline.bin_samples
        + 1
    )
    near = np.zeros(len(timeline.loads), dtype=bool)
    for place in np.flatnonzero(timeline.loads):
        near[max(0, place - reach) : place + reach + 1] = True
    measured = slice(-(-plan.warmup // timeline.bin_samples), None)
    near, drops = near[measured], timeline.dropped[measured]
    return bool(2 * drops[near].sum() > tally.dropped and 4 * near.sum() < len(near))


def _drops_at_start_up(plan: Plan, tally: Tally) -> bool:
    """Whether most drops came before the first load."""
    timeline = tally.timeline
    if not (plan.starts_on_binary and timeline.first_load):
        return False
    return bool(2 * timeline.dropped[timeline.first_load // timeline.bin_samples + 1 :].sum() < tally.dropped)


def _grants(plan: Plan, tally: Tally) -> int:
    return tally.loads if plan.config.memory.banks == 1 else tally.all_writes // plan.config.dsp.burst


def _is_starved(plan: Plan, tally: Tally) -> bool:
    # Round-robin would have given the DSP a grant for each conversion that it waited through.
    waited = tally.ends_loading or tally.contended > plan.config.dsp.window
    return (
        plan.config.bus.arbiter == "controller-first"
        and waited
        and tally.contended > 2 * _grants(plan, tally)
    )


def _blame_on_adapting(plan: Plan, tally: Tally, mean_clocks: float) -> str:
    """What to say if the converter would do better without its DSP."""
    bits, timing, depth = plan.config.adc.bits, plan.timing, plan.config.buffer.depth
    binary = timing.conversion_clocks(bits, 1 if plan.bank.is_compact else bits)
    is_enough = binary <= timing.least_budget(depth) and timing.frame <= depth
    if timing.self_timed or not (tally.all_writes and plan.adapts and (is_enough or binary < mean_clocks)):
        return ""
    return (
        f"The adapting DSP is {'the' if is_enough else 'one'} cause: a binary search takes {binary} clocks"
        f"{', and would drop nothing' if is_enough else ''}. "
        'Set search.tree = "binary", or "tracking" for a level that moves.'
    )


def _overload(plan: Plan, tally: Tally, summary: dict[str, Any]) -> list[str]:
    timing, ratio, depth = plan.timing, float(plan.timing.clocks_per_sample), plan.config.buffer.depth
    mean, settled, for_loads = sustained_clocks(plan, tally)
    frame, blame = min(plan.timing.frame, plan.samples), _blame_on_adapting(plan, tally, mean)
    lost = (
        f", and it dropped {tally.dropped:,} of {counted(tally.samples, 'sample')}" if tally.dropped else ""
    )
    start_up = 'Set search.start = "trained"'
    start_up += ", or set warmup to leave the start-up out." if tally.loads else "."
    if not summary["keeps_up"]:
        loads = f" and tree loads {duration(timing, for_loads)} more" if for_loads >= 0.005 else ""
        slow = f"a conversion takes {duration(timing, mean - for_loads)} on average{loads}, "
        slow += (
            f"a sample arrives every {duration(timing, ratio) if timing.self_timed else f'{ratio:g}'}{lost}"
        )
        if plan.hurries and not tally.dropped:
            cuts = f"{_TOO_SLOW} without cuts: {slow}. A longer stream would fill the buffer, and be cut."
            return [] if tally.cut else [cuts]
        if not settled:
            return [f"{_TOO_SLOW} on the binary tree that it starts with: {slow}. {start_up}"]
        remedy = blame or f"No depth helps a continuous stream: {more_time(timing)}."
        return [f"{_TOO_SLOW}: {slow}. {remedy}"]
    if tally.dropped and frame > depth:
        return [
            f"{_OVERFLOW}: a frame of {frame} samples arrives at once, the buffer has "
            f"{counted(depth, 'cell')}{lost}. Raise buffer.depth to at least {frame}."
        ]
    if tally.first_drop is not None:
        text = f"{_OVERFLOW} from sample {tally.first_drop:,}{lost}. "
        text += f"{blame} Or raise" if blame else "Raise"
        text += f" buffer.depth, or {more_time(timing)}; `mersar size` says how far."
        if timing.track_clocks and depth == 1:
            text += " A second cell would acquire while the first is converted."
        if _drops_at_start_up(plan, tally):
            text += f" Most fell before the first tree had loaded. {start_up}"
        elif drops_follow_loads(plan, tally):
            text += f" Most fell during tree loads. {LOAD_REMEDY}"
        return [text]
    if not plan.hurries and summary["converted"] and summary["mean_conversion_clocks"] > ratio:
        return [f"{_BACKLOG} while the converter was on the binary tree that it starts with. {start_up}"]
    return []


def _deadlines(summary: dict[str, Any]) -> list[str]:
    if not summary["missed_deadlines"]:
        return []
    return [f"{summary['missed_deadlines']:,} of {summary['frames']:,} frames missed their deadline."]


def _clipping(plan: Plan, tally: Tally) -> list[str]:
    if tally.clipped <= (0 if plan.source.recorded else _GENERATOR_CLIPPING * tally.samples):
        return []
    return [
        f"The input clips: {tally.clipped} of {tally.samples} samples lie outside the converter's range and "
        f"got an end code. {'Widen signal.scale.' if plan.source.recorded else 'Lower its level.'}"
    ]


def _loading(plan: Plan, tally: Tally) -> list[str]:
    config, warnings = plan.config, []
    if starved := _is_starved(plan, tally):
        warnings.append(
            f"The DSP starved: it waited through {tally.contended} conversions, and got the bus "
            f'{_grants(plan, tally)} times. Set bus.arbiter = "round-robin", or {more_time(plan.timing)}.'
        )
    walks_the_tree = tally.reads or tally.dropped == tally.samples
    if tally.loads or not (builds_trees(config) and plan.starts_on_binary and walks_the_tree):
        return warnings
    if not config.dsp.adapt:
        reason = 'dsp.adapt is false. Set it to true, or search.start = "trained"'
    elif starved:
        reason = "the DSP starved"
    elif tally.ends_loading:
        reason = (
            f"the run ended with {tally.all_writes} of {plan.bank.nodes} nodes written. Give more samples"
        )
    elif tally.timeline.converted.sum() <= 2 * config.dsp.window:
        reason = f"it takes over two windows of {config.dsp.window} codes. Add samples, or lower dsp.window"
    else:
        reason = "none would have repaid its load on these samples"
        reason += ", or dsp.compute_clocks outlasted the run" if config.dsp.compute_clocks else ""
    return [*warnings, f"The tree never loaded, so every search was binary: {reason}."]
