"""What a signal gains from each search: every rival at its best for each goal, within the user's limits."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from mersar._display import html_table, pandas
from mersar._errors import InputError
from mersar._format import counted
from mersar.config.file import load_config
from mersar.config.keys import MOST_CELLS, Config
from mersar.costs.hardware import process_notes, process_title
from mersar.explore.compare import curves
from mersar.explore.compare.answer import headline, verdict_lines, verdicts_of
from mersar.explore.compare.designs import CHOSEN_KEYS, CONVENTIONAL, DESIGNS, Variant, variants_of
from mersar.explore.compare.entries import verdict_entry
from mersar.explore.compare.evidence import costs, evidence, warnings_of
from mersar.explore.compare.goals import goals_for
from mersar.explore.compare.louder import Louder
from mersar.explore.compare.progress import ticking_bar
from mersar.explore.compare.resolution import open_at_resolution
from mersar.explore.compare.search import Rules
from mersar.explore.compare.stated_costs import scaled_keys
from mersar.explore.compare.text import brief_basis, comparison_text, facts_of, footnotes, main_table
from mersar.explore.compare.trials import FLAW_MARGIN, Bench, Trial, measure
from mersar.explore.compare.verdicts import judge
from mersar.explore.frontier import Periods
from mersar.explore.size.sources import held
from mersar.explore.target import Target, checked_target

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT_VERSION = 1
_CURVE_STEPS = 40
"""A design's curves take about as long as this many of its variants."""


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """Rival converters on one signal. `print(comparison)` gives the text that `mersar compare` prints."""

    configs: dict[str, Config]
    """By name, the platform of each design in `summary["designs"]` that meets the limits."""
    summary: dict[str, Any]
    """The content of compare.json."""
    winners: dict[str, Config] = field(default_factory=dict)
    """By goal, the platform of each verdict's winner. If `signal` was an array, run it with that again."""

    def to_pandas(self, goal: str | None = None) -> "DataFrame":
        """A row for each design, at its best for a goal that was judged. By default `summary["goal"]`."""
        goals = self.summary["goals"]
        if goal is not None and goal not in goals:
            raise InputError(f"goal {goal!r} was not judged here. Choose one of {', '.join(goals)}.")
        rows = [
            {key: value for key, value in design.items() if not isinstance(value, list | dict)}
            for design in goals[goal or self.summary["goal"]]["designs"]
        ]
        frame: DataFrame = pandas().DataFrame(rows)
        return frame

    def __repr__(self) -> str:
        return f"<Comparison on {counted(self.summary['samples'], 'sample')}: {self.summary['answer']}>"

    def __str__(self) -> str:
        return comparison_text(self.summary)

    def _repr_html_(self) -> str:
        summary, rows = self.summary, main_table(self.summary, "★ ")
        verdicts = [
            f"{goal.name.capitalize()}: {' '.join(verdict_lines(summary, goal))}"
            for goal, _ in verdicts_of(summary)
        ]
        facts = facts_of(summary) + brief_basis(summary) + [("Warning", text) for text in summary["warnings"]]
        remarks = footnotes(summary, rows) + [f"{label}: {text}" for label, text in facts]
        return html_table([summary["answer"], *verdicts], rows, remarks)


@dataclass(frozen=True)
class Question:
    """Making one checks it."""

    config: Config
    cells: int
    error: float | str
    goal: str | None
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
        goals_for(self.goal, self.config)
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
    bench, goals = Bench(platform, held(source)), goals_for(question.goal, platform)
    rivals = {name: variants_of(name, platform, source.samples) for name in DESIGNS}
    steps = len(goals) * sum(map(len, rivals.values())) + len(DESIGNS) * _CURVE_STEPS
    with ticking_bar(steps, question.progress) as advance:
        flawed = _flawed_run(bench, rivals[CONVENTIONAL][0])
        flaws_lsb = flawed.scores[0].error_lsb if flawed else None
        error_lsb = question.error_lsb or (1 + FLAW_MARGIN) * (flaws_lsb or 0)
        target = Target(error_lsb=error_lsb, allows_cuts=bool(question.error_lsb))
        rules, louder = Rules(bench, target, int(question.cells)), Louder(bench.source, platform.adc.bits)
        verdicts = [judge(rules, goal, rivals, advance) for goal in goals]
        entries = {verdict.goal.name: verdict_entry(rules, verdict, louder) for verdict in verdicts}
        main, main_entry = verdicts[-1], entries[goals[-1].name]
        for design in main_entry["designs"]:
            if trial := main.trials.get(design["name"]):
                design |= {
                    "by_cells": curves.by_cells(rules, trial),
                    "by_clock": curves.by_clock(rules, trial),
                }
            advance(_CURVE_STEPS)
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "answer": None,
        "verdicts": {name: entry["best"] for name, entry in entries.items()},
        "best": main_entry["best"],
        "clocks_after_start": main_entry.get("clocks_after_start"),
        "goal": main.goal.name,
        "cells": rules.cells,
        "error_target_lsb": question.error_lsb,
        "flaws_error_lsb": flaws_lsb,
        "signal": source.description,
        "samples": source.samples,
        "rate_hz": rules.rate_hz,
        "bits": platform.adc.bits,
        "bits_from": bits_from,
        "process": process_title(platform),
        "self_timed": rules.self_timed,
        "timing_is_stated": rules.timing_is_stated,
        "replaced_keys": [key for key in CHOSEN_KEYS if _is_stated(question.config, key)],
        "scaled_keys": [key for _, key in scaled_keys(platform)],
        "evidence": evidence(source.samples, rules.rate_hz),
        "costs": costs(platform, main),
        "designs": main_entry["designs"],
        "goals": entries,
        "notes": [*source.notes, *process_notes(platform)],
        "warnings": warnings_of(verdicts, bench.plan(rivals[CONVENTIONAL][0]), flawed),
    }
    summary["answer"] = headline(summary)
    configs = {name: _config(rules, trial) for name, trial in main.trials.items()}
    winners = {verdict.goal.name: _config(rules, verdict.best) for verdict in verdicts if verdict.best}
    return Comparison(configs, summary, winners)


def _flawed_run(bench: Bench, conventional: Variant) -> Trial | None:
    """Of a conventional SAR with time for every bit. None without analog flaws."""
    plan = bench.plan(conventional)
    if plan.is_ideal:
        return None
    periods = Periods.of(plan)
    return measure(
        conventional, bench.plan_at(conventional, periods[periods.conventional], plan.timing.frame)
    )


def _config(rules: Rules, trial: Trial) -> Config:
    """Only the keys that the user or the comparison stated count as stated."""
    config = load_config(rules.bench.config_at(trial.variant, trial.period, trial.depth))
    if rules.self_timed and trial.period == rules.own_period:
        return load_config(config, {"signal.rate": rules.bench.platform.signal.rate})
    return config


def _is_stated(config: Config, key: str) -> bool:
    table, _, name = key.rpartition(".")
    return name in (getattr(config, table) if table else config).model_fields_set
