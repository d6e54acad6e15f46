"""Sizing by simulation: the answer, how far to trust it, and what sets it."""

import dataclasses
import math
from fractions import Fraction
from typing import Any

from mersar._progress import progress_bar
from mersar.explore.frontier import fewest_cells
from mersar.explore.size.by_queue import LATENCY_KEYS, steady_state
from mersar.explore.size.causes import causes, start_up_costs_clock, trained_depth, trained_search
from mersar.explore.size.interval import burst_drops, loss_interval
from mersar.explore.size.passes import Run, Runner, other_warnings
from mersar.explore.size.plans import Plans, spread
from mersar.explore.size.search import Search
from mersar.explore.size.sources import MOST_HELD_SAMPLES
from mersar.explore.size.whole_signal import whole_signal
from mersar.explore.target import UNSEEN_BURSTS, Target

_RUN_KEYS = ("dropped", "cut", "error_rms_lsb", "error_max_lsb", *LATENCY_KEYS)


def simulated(
    plans: Plans,
    target: Target,
    runner: Runner,
    progress: bool,
    depth: int | None = None,
    given_depth: int | None = None,
) -> dict[str, Any]:
    """The summary's figures, at the smallest depth unless one is given."""
    base = plans.base
    # An estimate: the curve, and a search for each row of the table.
    rows, points = (4, 2) if _is_costly(plans, runner) else (7, 10)
    rows *= 2 if base.adapts and base.starts_on_binary else 1
    searches = target.allowed(base.samples) or base.warmup or plans.retrains or base.hurries or runner.models
    passes = points + (rows + 1) * (1 + bool(base.warmup)) * (5 if searches else 1)
    with progress_bar(passes * base.samples, "samples", progress) as advance:
        search = Search(plans, target, dataclasses.replace(runner, advance=advance))
        trained, depth = trained_search(search), depth or search.depth(plans.ratio)
        figures = _answer(search, depth) | _clock_ratios(search, trained)
        found, warnings = causes(search, trained, depth)
        figures["whole_signal"], misses = whole_signal(search, depth, given_depth)
        figures |= found | {"warnings": figures["warnings"] + warnings + misses}
    if given_depth:
        figures["warnings"] += start_up_costs_clock(figures["ratios"], plans.ratio, given_depth)
    if not runner.models:
        figures["steady_state"] = steady_state(plans, float(target.loss), depth)
    return figures


def _is_costly(plans: Plans, runner: Runner) -> bool:
    return plans.retrains or plans.base.samples > MOST_HELD_SAMPLES or runner.engine != "fast"


class _Trust:
    """What the runs at the platform's own clock show about more of the same signal."""

    def __init__(self, search: Search) -> None:
        self._search, self._ratio = search, search.plans.ratio
        self.no_drop_depth = depth = search.finite_depth(self._ratio, Target(has_deadlines=False))
        # That depth cuts off no peak, and unlike the survey it carries no endless backlog out of a warm-up.
        self._burst = burst_drops((self._run(depth) if depth else search.survey(self._ratio).run).peaks)
        base = search.plans.base
        self._is_certain = base.always_has_time and not (base.adapts or search.runner.models)
        self.unseen_losses = 0.0 if self._is_certain else UNSEEN_BURSTS * self._burst

    def _run(self, depth: int) -> Run:
        return self._search.run(self._ratio, depth)

    def interval(self, depth: int) -> tuple[float, float]:
        run = self._run(depth)
        losses = run.drops if self._search.target.allows_cuts else run.drops + run.cuts
        if self._is_certain and not losses.any():
            return 0.0, 0.0
        return loss_interval(losses, run.samples, self._burst)

    def demonstrates(self, depth: int) -> bool:
        target = self._search.target
        if target.error_lsb is not None and not (self._is_certain and self._run(depth).plan.is_ideal):
            # An unseen burst has no bound on its error.
            return False
        return self.interval(depth)[1] <= float(target.loss) and target.is_sustained_by(
            self._run(depth).score
        )

    def demonstrated_depth(self) -> int | None:
        search = self._search
        least = search.depth(self._ratio)
        if least is None or self.demonstrates(least):
            return least
        if search.target.error_lsb is not None or self.unseen_losses > search.target.loss * search.samples:
            return None
        most = self.no_drop_depth if search.keeps_up(self._ratio) else search.target.allowed(search.samples)
        return fewest_cells(self.demonstrates, least + 1, most) if most and most > least else None

    def point(self, depth: int) -> dict[str, Any]:
        run, (low, high) = self._run(depth), self.interval(depth)
        point = {"depth": depth, "loss": self._search.target.lost(run.score) / self._search.samples}
        hurried = {key: run.summary[key] for key in ("cut", "error_rms_lsb") if run.plan.hurries}
        return point | {"low": low, "high": high} | hurried


def _answer(search: Search, depth: int | None) -> dict[str, Any]:
    ratio, target, trust = search.plans.ratio, float(search.target.loss), _Trust(search)
    survey, sure_depth = search.survey(ratio).run, trust.demonstrated_depth()
    run, sustained = search.run(ratio, depth) if depth else survey, search.sustained(ratio)
    depths = _curve_depths(search, depth, trust.no_drop_depth) | {sure_depth or 0}
    figures: dict[str, Any] = {
        "depth": depth,
        "method": "simulated",
        "demonstrated": False,
        "demonstrated_depth": sure_depth,
        "mean_conversion_clocks": sustained.clocks - sustained.load_clocks,
        "load_clocks_per_sample": sustained.load_clocks,
        "samples": search.samples,
        "missed_deadlines": run.summary["missed_deadlines"],
        "no_drop_depth": trust.no_drop_depth,
        "supported_loss": min(1.0, trust.unseen_losses / search.samples),
        "curve": [trust.point(cells) for cells in sorted(depths - {0})],
        "warnings": other_warnings(run.summary),
    }
    if depth is None:
        return figures
    point = trust.point(depth)
    figures |= {key: run.summary[key] for key in _RUN_KEYS}
    figures |= {"loss": point["loss"], "loss_low": point["low"], "loss_high": point["high"]}
    figures["demonstrated"] = trust.demonstrates(depth)
    if 0 < target < trust.unseen_losses / search.samples and search.target.error_lsb is None:
        figures["samples_needed"] = math.ceil(trust.unseen_losses / target)
    if (errors := run.summary["code_errors"]) and search.target.error_lsb is None:
        figures["warnings"].append(
            f"At this depth {errors / run.summary['converted']:.1%} of the codes are wrong, by "
            f"{run.summary['error_rms_lsb']:.3g} LSB RMS over all."
        )
    peaks = survey.peaks
    is_filling = len(peaks) > 1 and peaks[-1] > max(*peaks[:-1], search.least_depth + 1)
    if is_filling and search.keeps_up(ratio) and not search.plans.base.always_has_time:
        figures["warnings"].append(
            "The buffer was still filling when the signal ended, so a longer one may need more cells."
        )
    return figures


def _curve_depths(search: Search, depth: int | None, no_drop_depth: int | None) -> set[int]:
    least = search.least_depth
    if no_drop_depth is None:
        return {depth} if depth else set()
    costly = _is_costly(search.plans, search.runner)
    if search.keeps_up(search.plans.ratio):
        depths = spread(least, no_drop_depth, 3 if costly else 10)
    else:
        # Deeper buffers would only show how much of the backlog the end of the signal hides.
        depths = {
            least << power for power in range(0, 6, 2 if costly else 1) if least << power < no_drop_depth
        }
    return depths | {max(least, depth - 1), depth} if depth else depths


def _clock_ratios(search: Search, trained: Search | None) -> dict[str, Any]:
    plans, slowest = search.plans, search.slowest_ratio()
    whole = search.of(plans.part(0, plans.base.samples)) if plans.base.warmup else None

    def row(ratio: Fraction) -> dict[str, Any]:
        depth = search.depth(ratio)
        latency = {key: search.run(ratio, depth).summary[key] if depth else None for key in LATENCY_KEYS}
        cells = trained_depth(search, trained, ratio)
        figures = {"clocks_per_sample": float(ratio), "depth": depth, **latency, "trained_depth": cells}
        return figures | ({"whole_signal_depth": whole.depth(ratio)} if whole else {})

    # With a target for the error, a clock too slow to keep up can still serve.
    lowest = slowest if search.target.error_lsb is None else min(slowest, plans.ratio)
    ratios = {slowest, *plans.table_ratios(lowest, few=_is_costly(plans, search.runner))}
    return {"slowest_clocks_per_sample": float(slowest), "ratios": [row(ratio) for ratio in sorted(ratios)]}
