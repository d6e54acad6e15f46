"""Sizing by simulation: the answer, how far to trust it, and what sets it."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from mersar._progress import progress_bar
from mersar.explore.size.by_queue import LATENCY_KEYS, steady_state
from mersar.explore.size.interval import UNSEEN_BURSTS, burst_drops, loss_interval
from mersar.explore.size.plans import Plans, spread
from mersar.explore.size.search import Search
from mersar.explore.size.sources import MOST_HELD_SAMPLES, held, shuffled
from mersar.results.diagnosis import LOAD_REMEDY, OVERFLOW_WARNING
from mersar.results.outcome import Progress
from mersar.signals.source import counted


def simulated(plans: Plans, target: Fraction, progress: bool) -> dict[str, Any]:
    """The summary's figures."""
    plans.read_from(held(plans.base.source))
    samples = plans.base.samples - plans.base.warmup
    # A handful of drops would say no more about the target than none.
    allowed = math.floor(target * samples) if target * samples >= UNSEEN_BURSTS else 0
    # An estimate: the curve, and a search for each row of the table.
    rows, points = (4, 2) if _is_costly(plans) else (7, 10)
    rows *= 2 if plans.base.adapts and plans.base.starts_on_binary else 1
    passes = points + (rows + 1) * (5 if allowed or plans.base.warmup or plans.retrains else 1)
    with progress_bar(passes * plans.base.samples, "samples", progress) as advance:
        search = Search(plans, advance)
        depth = search.depth(plans.ratio, allowed)
        figures = _answer(search, depth, float(target))
        figures |= _shuffle(plans, depth, allowed, advance)
        trained = None
        if plans.base.adapts and plans.base.starts_on_binary:
            trained = Search(plans.trained(adapt=True), advance)
        figures |= _clock_ratios(search, trained, allowed)
        if cells := _trained_depth(search, trained, plans.ratio, allowed):
            figures["trained_depth"] = cells
            figures["warnings"].append(_start_up_warning(search, depth, cells))
        elif depth and depth > search.least_depth and search.run(plans.ratio, depth - 1).drops_follow_loads:
            figures["warnings"].append(f"Tree loads set the depth. {LOAD_REMEDY}")
    return figures | {"steady_state": steady_state(plans, float(target), depth)}


def _is_costly(plans: Plans) -> bool:
    return plans.retrains or plans.base.samples > MOST_HELD_SAMPLES


def _answer(search: Search, depth: int | None, target: float) -> dict[str, Any]:
    ratio = search.plans.ratio
    survey = search.survey(ratio)
    no_drop_depth = search.finite_depth(ratio, 0)
    # No peak is cut off at that depth, and unlike the survey it carries no endless backlog out of a warm-up.
    burst = burst_drops((search.run(ratio, no_drop_depth) if no_drop_depth else survey.run).peaks)
    run = search.run(ratio, depth) if depth else survey.run
    figures: dict[str, Any] = {
        "depth": depth,
        "method": "simulated",
        "demonstrated": False,
        "mean_conversion_clocks": survey.mean_clocks,
        "samples": search.samples,
        "no_drop_depth": no_drop_depth,
        "supported_loss": min(1.0, UNSEEN_BURSTS * burst / search.samples),
        "curve": [_point(search, cells, burst) for cells in _curve_depths(search, depth, no_drop_depth)],
        # A run's advice on its overflows is to size the buffer.
        "warnings": [text for text in run.summary["warnings"] if not text.startswith(OVERFLOW_WARNING)],
    }
    if depth is None:
        return figures
    low, high = loss_interval(run.drops, run.samples, burst)
    figures |= {key: run.summary[key] for key in ("dropped", "loss", *LATENCY_KEYS)}
    figures |= {"loss_low": low, "loss_high": high, "demonstrated": high <= target}
    if 0 < target < UNSEEN_BURSTS * burst / search.samples:
        figures["samples_needed"] = math.ceil(UNSEEN_BURSTS * burst / target)
    if errors := run.summary["code_errors"]:
        figures["warnings"].append(
            f"At this depth {errors / run.summary['converted']:.1%} of the codes are wrong, by "
            f"{run.summary['error_rms_lsb']:.3g} LSB RMS over all."
        )
    peaks = survey.run.peaks
    if search.keeps_up(ratio) and len(peaks) > 1 and peaks[-1] > max(*peaks[:-1], search.least_depth + 1):
        figures["warnings"].append(
            "The buffer was still filling when the signal ended, so a longer one may need more cells."
        )
    return figures


def _curve_depths(search: Search, depth: int | None, no_drop_depth: int | None) -> list[int]:
    plans, least = search.plans, search.least_depth
    if no_drop_depth is None:
        return [depth] if depth else []
    costly = _is_costly(plans)
    if search.keeps_up(plans.ratio):
        depths = spread(least, no_drop_depth, 3 if costly else 10)
    else:
        # Deeper buffers would only show how much of the backlog the end of the signal hides.
        depths = {
            least << power for power in range(0, 6, 2 if costly else 1) if least << power < no_drop_depth
        }
    if depth:
        depths |= {max(least, depth - 1), depth}
    return sorted(depths)


def _point(search: Search, depth: int, burst: float) -> dict[str, Any]:
    run = search.run(search.plans.ratio, depth)
    low, high = loss_interval(run.drops, run.samples, burst)
    return {"depth": depth, "loss": run.summary["loss"], "low": low, "high": high}


def _clock_ratios(search: Search, trained: Search | None, allowed: int) -> dict[str, Any]:
    plans, slowest, rows = search.plans, search.slowest_ratio(), []
    for ratio in plans.table_ratios(slowest, few=_is_costly(plans)):
        depth = search.depth(ratio, allowed)
        latency = {key: search.run(ratio, depth).summary[key] if depth else None for key in LATENCY_KEYS}
        cells = _trained_depth(search, trained, ratio, allowed)
        rows.append({"clocks_per_sample": float(ratio), "depth": depth, **latency, "trained_depth": cells})
    return {"slowest_clocks_per_sample": float(slowest), "ratios": rows}


def _shuffle(plans: Plans, depth: int | None, allowed: int, advance: Progress) -> dict[str, Any]:
    if plans.base.source.independent:
        return {"shuffled_depth": depth}
    source, how = shuffled(plans.base.source, plans.config.adc.bits, plans.config.seed)
    search = Search(Plans(plans.config, source), advance)
    return {"shuffled_depth": search.depth(plans.ratio, allowed), "shuffle": how}


def _trained_depth(search: Search, trained: Search | None, ratio: Fraction, allowed: int) -> int | None:
    """The depth with a trained first tree, if it is the start on the binary tree that asks for more."""
    depth = search.depth(ratio, allowed)
    if trained is None or depth == search.least_depth:
        return None
    if depth is None:
        return None if search.survey(ratio).settled else trained.depth(ratio, allowed)
    # One cell less shows where the depth is needed.
    run = search.run(ratio, depth - 1)
    starts = search.plans.base.warmup + np.cumsum(run.samples) - run.samples
    early = len(starts) if run.first_load is None else max(1, int(np.sum(starts <= run.first_load + depth)))
    if 2 * run.peaks[:early].max() < depth:
        return None
    cells = trained.depth(ratio, allowed)
    if cells is None or cells >= depth:
        return None
    # The start-up lasts until its backlog has cleared.
    early += int(np.argmax(np.append(run.peaks[early:] <= cells, True)))
    return cells if 2 * run.drops[:early].sum() > run.dropped else None


def _start_up_warning(search: Search, depth: int | None, trained: int) -> str:
    cause = "sets the depth" if depth else "lasts for all or most of this signal"
    text = (
        f'The start-up on the binary tree {cause}. With search.start = "trained" the answer is '
        f"{counted(trained, 'cell')}."
    )
    if search.plans.config.memory.banks == 1:
        text += " But with one bank, any later tree load stops the conversions as the first one does."
    if first_load := search.run(search.plans.ratio, trained).first_load:
        text += (
            " If drops at start-up do no harm, set warmup well past the first tree load instead: with "
            f"{counted(trained, 'cell')} that is at sample {first_load:,}."
        )
    return text
