"""Which converter to build for a signal: each rival at its best, within the user's limits."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import Any

from numpy.typing import ArrayLike

from mersar._errors import InputError
from mersar.config.file import load_config
from mersar.config.keys import MOST_CELLS, Config
from mersar.config.options import GOALS
from mersar.config.summary_keys import SUMMARY_KEYS
from mersar.explore.compare.answer import FLAW_MARGIN, answer, costs, evidence, warnings_of
from mersar.explore.compare.designs import CHOSEN_KEYS, CONVENTIONAL, TITLES, Variant, variants_of
from mersar.explore.compare.progress import ticking_bar
from mersar.explore.compare.resolution import open_at_resolution
from mersar.explore.compare.search import DesignSearch, cost, rank
from mersar.explore.compare.start_up import ratio_after_start
from mersar.explore.compare.text import comparison_text
from mersar.explore.compare.trials import ANY_ERROR, Bench, Trial
from mersar.explore.size.sources import held
from mersar.explore.target import Target, checked_target
from mersar.run.limits import limit_warnings

FORMAT_VERSION = 1
_CURVE_STEPS = 20
"""A design's curves take about as long as this many of its variants."""


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """Rival converters on one signal. `print(comparison)` gives the text that `mersar compare` prints."""

    configs: dict[str, Config]
    """The platform of each design that meets the limits, by its name."""
    summary: dict[str, Any]
    """The content of compare.json."""

    def __repr__(self) -> str:
        return comparison_text(self.summary)


@dataclass(frozen=True)
class Question:
    """Making one checks it."""

    config: Config
    cells: int
    error: float | str
    goal: str
    signal: ArrayLike | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        cells, frame = self.cells, self.config.signal.frame
        if isinstance(cells, bool) or not isinstance(cells, Integral) or not 1 <= cells <= MOST_CELLS:
            raise InputError(f"cells = {cells!r}: must be a whole number from 1 to {MOST_CELLS}.")
        if cells < frame:
            raise InputError(
                f"cells = {cells}: no design works, because signal.frame = {frame} samples arrive at once "
                f"and each needs a cell. Give at least {frame}."
            )
        if self.goal not in GOALS:
            raise InputError(f"goal {self.goal!r} is unknown. Choose clock, energy or area.")
        checked_target(0, self.error)

    @property
    def error_lsb(self) -> float:
        return checked_target(0, self.error).error_lsb or 0.0


def find_best(question: Question) -> Comparison:
    platform = load_config(question.config, dict.fromkeys([*CHOSEN_KEYS, "expect"]))
    platform, source, bits_from = open_at_resolution(platform, question.signal)
    if source.samples < 2:
        raise InputError(
            f"{source.description}: a comparison trains on one half of the signal and scores on the other, "
            "so it needs at least 2 samples."
        )
    bench, cells, goal = Bench(platform, held(source)), int(question.cells), question.goal
    rivals = {name: variants_of(name, platform, source.samples, limited=goal == "clock") for name in TITLES}
    steps = sum(len(variants) + _CURVE_STEPS for variants in rivals.values())
    with ticking_bar(steps, question.progress) as advance:
        flaws_lsb = _error_of_the_flaws(bench, rivals[CONVENTIONAL][0])
        error_lsb = question.error_lsb or (1 + FLAW_MARGIN) * (flaws_lsb or 0)
        target = Target(error_lsb=error_lsb, allows_cuts=bool(question.error_lsb))
        search = DesignSearch(bench, target, cells, goal)
        found = {name: _design(search, variants, advance) for name, variants in rivals.items()}
    trials = {name: trial for name, (trial, _) in found.items() if trial}
    designs = [design for _, design in found.values()]
    base = cost(trials[CONVENTIONAL], goal) if CONVENTIONAL in trials else None
    for design in designs:
        if base and design["name"] in trials:
            design["gain"] = 1 - cost(trials[design["name"]], goal) / base
    best = min(trials, key=lambda name: rank(trials[name], goal), default=None)
    after_start = ratio_after_start(trials[best], target) if best and best != CONVENTIONAL else None
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "answer": None,
        "best": best,
        "clocks_after_start": after_start and float(after_start),
        "goal": goal,
        "cells": cells,
        "error_target_lsb": question.error_lsb,
        "flaws_error_lsb": flaws_lsb,
        "signal": source.description,
        "samples": source.samples,
        "rate_hz": float(source.rate),
        "bits": platform.adc.bits,
        "bits_from": bits_from,
        "replaced_keys": [key for key in CHOSEN_KEYS if _is_stated(question.config, key)],
        "evidence": None,
        "costs": None,
        "designs": designs,
    }
    resolved = {name: trial.plan.config for name, trial in trials.items()}
    summary |= {"answer": answer(summary), "evidence": evidence(summary), "costs": costs(summary, resolved)}
    summary["warnings"] = warnings_of(summary, resolved, source.warnings)
    return Comparison({name: _config(bench, trial) for name, trial in trials.items()}, summary)


def _error_of_the_flaws(bench: Bench, conventional: Variant) -> float | None:
    """A conventional SAR's RMS error with time for every bit. None without analog flaws."""
    plan = bench.plan(conventional)
    if plan.is_ideal:
        return None
    trial = bench.run(conventional, Fraction(plan.timing.conventional_ratio), plan.timing.frame, ANY_ERROR)
    assert trial
    return trial.error_lsb


def _design(
    search: DesignSearch, variants: list[Variant], advance: Callable[[], object]
) -> tuple[Trial | None, dict[str, Any]]:
    """The design at its best, and its entry in the summary."""
    best = search.best(variants, advance)
    design: dict[str, Any] = dict.fromkeys(
        ("name", "settings", "clocks_per_sample", "depth", "clock_hz", "hold_seconds", "gain", *SUMMARY_KEYS)
    )
    design |= {"name": variants[0].name, "warnings": [], "whole": None, "by_cells": [], "by_clock": []}
    if best:
        clock_hz = float(best.ratio * best.plan.source.rate)
        design |= best.summary | {
            "settings": best.settings,
            "clocks_per_sample": float(best.ratio),
            "depth": best.depth,
            "clock_hz": clock_hz,
            "hold_seconds": best.whole["latency_max"] / clock_hz,
            "warnings": best.summary["warnings"] + limit_warnings(best.plan, best.outcome),
            "whole": best.whole,
            "by_cells": [
                {"depth": depth, "clocks_per_sample": float(ratio)}
                for depth, ratio in search.by_cells(best).items()
            ],
            "by_clock": [
                {"clocks_per_sample": float(each.ratio), "error_rms_lsb": each.whole["error_rms_lsb"]}
                for each in search.by_clock(best)
            ],
        }
    for _ in range(_CURVE_STEPS):
        advance()
    return best, design


def _config(bench: Bench, trial: Trial) -> Config:
    config = bench.config(trial.variant)
    return load_config(config, {"adc.clocks_per_sample": trial.ratio, "buffer.depth": trial.depth})


def _is_stated(config: Config, key: str) -> bool:
    table, _, name = key.rpartition(".")
    return name in (getattr(config, table) if table else config).model_fields_set
