"""Sizing by simulation: the answer, how far to trust it, and what sets it."""

import dataclasses
import math
from fractions import Fraction

from mersar._format import percent
from mersar._progress import progress_bar
from mersar.config.keys import longest_window
from mersar.costs.hardware import built_search
from mersar.explore.frontier import fewest_cells
from mersar.explore.size.by_queue import steady_state
from mersar.explore.size.causes import causes, start_up_costs_time, trained_depth, trained_search
from mersar.explore.size.depths import DepthSearch
from mersar.explore.size.figures import LATENCY_KEYS, Figures
from mersar.explore.size.interval import HIGHEST_PEAKS, Bursts, loss_interval
from mersar.explore.size.passes import Run, Runner, other_warnings
from mersar.explore.size.plans import Plans, spread
from mersar.explore.size.sources import MOST_HELD_SAMPLES
from mersar.explore.size.whole_signal import whole_signal
from mersar.explore.target import UNSEEN_BURSTS, Target
from mersar.wording.time import in_time_unit

_RUN_KEYS = ("dropped", "cut", "error_rms_lsb", "error_max_lsb")


def simulated(
    plans: Plans,
    target: Target,
    runner: Runner,
    progress: bool,
    depth: int | None = None,
    given_depth: int | None = None,
) -> Figures:
    """The figures, at the smallest depth unless one is given."""
    base = plans.base
    # An estimate: the curve, and a search for each row of the table.
    rows, points = (4, 2) if _is_costly(plans, runner) else (7, 10)
    rows *= 2 if base.adapts and base.starts_on_binary else 1
    searches = target.allowed(base.samples) or base.warmup or plans.retrains or base.hurries or runner.models
    passes = points + (rows + 1) * (1 + bool(base.warmup)) * (5 if searches else 1)
    with progress_bar(passes * base.samples, "samples", progress) as advance:
        search = DepthSearch(plans, target, dataclasses.replace(runner, advance=advance))
        trained, depth = trained_search(search), depth or search.depth(plans.period)
        figures = _answer(search, depth) | _other_periods(search, trained)
        found, warnings = causes(search, trained, depth)
        figures["whole_signal"], misses = whole_signal(search, depth, given_depth)
        figures |= found | {"warnings": figures["warnings"] + warnings + misses}
    if given_depth:
        figures["warnings"] += start_up_costs_time(figures["ratios"], plans, given_depth)
    if not runner.models:
        figures["steady_state"] = steady_state(plans, float(target.loss), depth)
    return figures


def _is_costly(plans: Plans, runner: Runner) -> bool:
    return plans.retrains or plans.base.samples > MOST_HELD_SAMPLES or runner.engine != "fast"


class _Confidence:
    """What the runs at the platform's own period show about more of the same signal."""

    def __init__(self, search: DepthSearch) -> None:
        self._search, self._target, self._period = search, search.target, search.plans.period
        self.no_drop_depth = depth = search.finite_depth(self._period, Target(has_deadlines=False))
        # That depth cuts off no peak, and unlike no limit it carries no endless backlog out of a warm-up.
        bursts = Bursts.of((self._run(depth) if depth else search.unlimited(self._period).run).peaks)
        # Independent samples have no rare bursts. A lone peak there is the start-up or a tree load.
        self._bursts = bursts._replace(seen=HIGHEST_PEAKS) if search.plans.base.source.independent else bursts
        self._can_be_certain = self._is_certain(search.least_depth + 1)
        self.has_few_bursts = self._bursts.are_too_few and not self._can_be_certain
        unseen = 0.0 if self._can_be_certain else UNSEEN_BURSTS * self._bursts.unseen_size
        self.supported_loss = min(1.0, unseen / search.samples)

    def _run(self, depth: int) -> Run:
        return self._search.run(self._period, depth)

    def _is_certain(self, depth: int) -> bool:
        """Whether no signal can cause a drop or a cut."""
        plan = self._search.plans.base_at(self._period, depth)
        if plan.adapts or self._search.runner.models:
            return False
        timing = plan.timing
        is_bounded = plan.kind.has_window or built_search(plan.config) == "binary"
        if is_bounded and not (plan.hurries or timing.self_timed) and timing.frame == 1:
            longest = longest_window(plan.config) if plan.kind.has_window else plan.config.adc.bits
            return timing.conversion_clocks(longest) <= timing.least_budget(depth)
        return plan.always_has_time

    def samples_needed(self) -> int | None:
        """To demonstrate the target, if these cannot. More samples hold more bursts, which are surer."""
        loss, bursts = float(self._target.loss), self._bursts
        if not loss or self._target.allows_cuts or not (self.has_few_bursts or loss < self.supported_loss):
            return None
        is_widened = bursts.unseen_size > bursts.size
        for_bursts = self._search.samples * HIGHEST_PEAKS / bursts.seen if is_widened else 0
        return math.ceil(max(UNSEEN_BURSTS * bursts.size / loss, for_bursts))

    def interval(self, depth: int) -> tuple[float, float]:
        run = self._run(depth)
        losses = run.drops if self._target.allows_cuts else run.drops + run.cuts
        if self._is_certain(depth) and not losses.any():
            return 0.0, 0.0
        return loss_interval(losses, run.samples, self._bursts.unseen_size)

    def demonstrates(self, depth: int) -> bool:
        run, is_certain = self._run(depth), self._is_certain(depth)
        # An unseen burst has no bound on its error.
        if self.has_few_bursts or (self._target.allows_cuts and not (is_certain and run.plan.is_ideal)):
            return False
        return self.interval(depth)[1] <= float(self._target.loss) and self._target.is_sustained_by(run.score)

    def demonstrated_depth(self) -> int | None:
        search, least = self._search, self._search.depth(self._period)
        if least is None or self.demonstrates(least):
            return least
        if self.has_few_bursts or self._target.allows_cuts or self.supported_loss > self._target.loss:
            return None
        most = self._target.allowed(search.samples)
        if search.keeps_up(self._period):
            most = max(self.no_drop_depth or 0, search.least_depth + 1)
        return fewest_cells(self.demonstrates, least + 1, most)

    def point(self, depth: int) -> Figures:
        run, (low, high) = self._run(depth), self.interval(depth)
        point = {"depth": depth, "loss": self._target.lost(run.score) / self._search.samples}
        hurried = {key: run.summary[key] for key in ("cut", "error_rms_lsb") if run.plan.hurries}
        return point | {"low": low, "high": high} | hurried


def _answer(search: DepthSearch, depth: int | None) -> Figures:
    period, confidence = search.plans.period, _Confidence(search)
    unlimited, sure_depth = search.unlimited(period).run, confidence.demonstrated_depth()
    run, sustained = search.run(period, depth) if depth else unlimited, search.sustained(period)
    depths = _curve_depths(search, depth, confidence.no_drop_depth) | {sure_depth or 0}
    timing, mean = unlimited.plan.timing, sustained.clocks - sustained.load_clocks
    figures: Figures = {
        "depth": depth,
        "method": "simulated",
        "demonstrated": False,
        "demonstrated_depth": sure_depth,
        "keeps_up": search.keeps_up(period),
        "mean_conversion": in_time_unit(timing, mean) - unlimited.rounding,
        "load_time": in_time_unit(timing, sustained.load_clocks),
        "samples": search.samples,
        "missed_deadlines": run.summary["missed_deadlines"],
        "no_drop_depth": confidence.no_drop_depth,
        "supported_loss": confidence.supported_loss,
        "has_few_bursts": confidence.has_few_bursts,
        "curve": [confidence.point(cells) for cells in sorted(depths - {0})],
        "warnings": other_warnings(run.summary),
    }
    if depth is None:
        return figures
    point = confidence.point(depth)
    figures |= {key: run.summary[key] for key in _RUN_KEYS} | run.latency
    figures |= {"loss": point["loss"], "loss_low": point["low"], "loss_high": point["high"]}
    figures |= {"demonstrated": confidence.demonstrates(depth), "samples_needed": confidence.samples_needed()}
    if (errors := run.summary["code_errors"]) and not search.target.allows_cuts:
        figures["warnings"].append(
            f"At this depth {percent(errors / run.summary['converted'])} of the codes are wrong, by "
            f"{run.summary['error_rms_lsb']:.3g} LSB RMS over all."
        )
    peaks = unlimited.peaks
    is_filling = len(peaks) > 1 and peaks[-1] > max(*peaks[:-1], search.least_depth + 1)
    if is_filling and search.keeps_up(period) and not search.plans.base_at(period, depth).always_has_time:
        figures["warnings"].append(
            "The buffer was still filling when the signal ended, so a longer one may need more cells."
        )
    return figures


def _curve_depths(search: DepthSearch, depth: int | None, no_drop_depth: int | None) -> set[int]:
    least = search.least_depth
    if no_drop_depth is None:
        return {depth} if depth else set()
    costly = _is_costly(search.plans, search.runner)
    if search.keeps_up(search.plans.period):
        depths = spread(least, no_drop_depth, 3 if costly else 10)
    else:
        # Deeper buffers would only show how much of the backlog the end of the signal hides.
        depths = {
            least << power for power in range(0, 6, 2 if costly else 1) if least << power < no_drop_depth
        }
    return depths | {max(least, depth - 1), depth} if depth else depths


def _other_periods(search: DepthSearch, trained: DepthSearch | None) -> Figures:
    plans, shortest = search.plans, search.shortest_period()
    whole = search.of(plans.part(0, plans.base.samples)) if plans.base.warmup else None

    def row(period: Fraction) -> Figures:
        depth = search.depth(period)
        latency = search.run(period, depth).latency if depth else dict.fromkeys(LATENCY_KEYS)
        cells = trained_depth(search, trained, period)
        figures = {"period": float(period), "depth": depth, **latency, "trained_depth": cells}
        return figures | ({"whole_signal_depth": whole.depth(period)} if whole else {})

    # With a target for the error, a period too short to keep up can still serve.
    lowest = shortest if search.target.error_lsb is None else min(shortest, plans.period)
    periods = {shortest, *plans.table_periods(lowest, few=_is_costly(plans, search.runner))}
    return {"shortest_period": float(shortest), "ratios": [row(period) for period in sorted(periods)]}
