"""A comparison's tables and facts, as text. The terminal, a notebook and the report only frame them."""

import os

from mersar._format import (
    against,
    columns,
    counted,
    format_area,
    format_energy,
    format_rate,
    format_seconds,
    labelled,
    listed,
    paragraphs,
    percent,
)
from mersar.explore.compare.answer import (
    TIMING_MARK,
    Summary,
    timing_mark,
    title_of,
    verdict_lines,
    verdicts_of,
    whose_delays,
)
from mersar.explore.compare.designs import CONVENTIONAL
from mersar.explore.compare.evidence import least_loss_shown
from mersar.explore.compare.goals import RATE, Goal, is_clear
from mersar.explore.compare.trials import FLAW_MARGIN


def overview(summary: Summary, mark: str) -> list[list[str]]:
    """A row for each design, with its best figure for each goal. The first row holds the headings."""
    rows = [["Design"], *([title_of(design)] for design in summary["designs"])]
    for goal, verdict in verdicts_of(summary):
        rows[0] += [goal.title, ""]
        for row, design in zip(rows[1:], verdict["designs"], strict=True):
            if not design["depth"]:
                row += ["none works", ""]
                continue
            figure = goal.format(design[goal.key]) + timing_mark(design)
            row += [mark + figure if design["name"] == verdict["best"] else figure, _gain(goal, design)]
    return rows


def table_of(summary: Summary, goal: Goal, mark: str) -> list[list[str]]:
    """For one goal: a column for each design, after one of labels. The first row holds the headings."""
    verdict = summary["goals"][goal.name]
    filled = [_column(summary, goal, design) for design in verdict["designs"]]
    titles = [
        (mark if each["name"] == verdict["best"] else "") + title_of(each) for each in verdict["designs"]
    ]
    labels = max(filled, key=len)
    return [["", *titles], *([label, *(column.get(label, "-") for column in filled)] for label in labels)]


def _gain(goal: Goal, design: Summary) -> str:
    if design["gain"] is None or design["name"] == CONVENTIONAL:
        return ""
    if goal.wants_more:
        text = against(1 + design["gain"], goal.worse, goal.better, "no gain", "high")
    else:
        text = against(1 - design["gain"], goal.better, goal.worse, "no gain").removesuffix(" as much")
    if design["is_binary"]:
        return f"no gain: {text}" if is_clear(-design["gain"]) else "no gain"
    return text


def _column(summary: Summary, goal: Goal, design: Summary) -> dict[str, str]:
    gain_label = f"Gain in {goal.name}"
    if not design["depth"]:
        return {gain_label: "none works"}

    def both(key: str, form: str) -> str:
        scored, whole = format(design[key], form), format(design["whole"][key], form)
        return scored if scored == whole else f"{scored} [{whole}]"

    column = {gain_label: _gain(goal, design) or "-", "Energy a sample": format_energy(design["energy_fj"])}
    if design["max_rate_hz"]:
        column["Highest rate"] = RATE.format(design["max_rate_hz"]) + timing_mark(design)
    if not summary["self_timed"]:
        if goal is RATE:
            column["Energy at that rate"] = format_energy(design["energy_at_max_rate_fj"])
        column["Clocks per sample"] = f"{design['clocks_per_sample']:.10g}"
        column["Clock"] = format_rate(design["clock_hz"])
    column |= {"Cells": f"{design['depth']:,}", "Mean comparisons": f"{design['mean_comparisons']:.2f}"}
    if not summary["self_timed"]:
        column["Worst latency, clocks"] = both("latency_max", ",")
    column["Longest hold"] = format_seconds(design["hold_seconds"])
    if summary["error_target_lsb"] or summary["flaws_error_lsb"]:
        column["RMS error, LSB"] = both("error_rms_lsb", ".3g")
        column["Worst error, LSB"] = both("error_max_lsb", ",")
    return column | {
        "Memory, bits": f"{design['memory_bits']:,}",
        "Digital area": format_area(design["area_um2"]),
    }


def footnotes(summary: Summary, rows: list[list[str]]) -> list[str]:
    """For the marks that a table has."""
    cells, notes = [cell for row in rows for cell in row], []
    if any(cell.endswith(TIMING_MARK) for cell in cells):
        notes.append(
            f"{TIMING_MARK} Misses timing: too slow for this sample rate, with {whose_delays(summary)}."
        )
    if any(cell.endswith("]") for cell in cells):
        notes.append("[ ] The whole recording, with the half that trained the tree.")
    return notes


def settings_by_design(verdict: Summary) -> list[tuple[str, str]]:
    return [
        (title_of(each), each["settings"] or "no setting meets the limits") for each in verdict["designs"]
    ]


def _limits(summary: Summary) -> str:
    limits = [f"at most {counted(summary['cells'], 'cell')}", "no drop"]
    if summary["error_target_lsb"]:
        limits.append(f"an error of at most {summary['error_target_lsb']:g} LSB RMS")
    elif summary["flaws_error_lsb"]:
        most = (1 + FLAW_MARGIN) * summary["flaws_error_lsb"]
        limits.append(
            f"no cut, at most {most:.3g} LSB RMS from the analog flaws (a conventional SAR's, plus "
            f"{percent(FLAW_MARGIN)})"
        )
    else:
        limits.append("no wrong code")
    if any(design["frames"] for design in summary["designs"]):
        limits.append("no missed deadline")
    if summary["timing_is_stated"]:
        limits.append("your [timing]")
    return listed(limits)


def facts_of(summary: Summary) -> list[tuple[str, str]]:
    return [
        ("Signal", summary["signal"]),
        *(("Note", note) for note in summary["notes"]),
        ("Resolution", f"{counted(summary['bits'], 'bit')}, {summary['bits_from']}"),
        ("Limits", _limits(summary)),
    ]


def _replaced(summary: Summary) -> list[tuple[str, str]]:
    keys = summary["replaced_keys"]
    return [("Replaced", f"each design has its own {', '.join(keys)}")] if keys else []


def brief_basis(summary: Summary) -> list[tuple[str, str]]:
    """Method, evidence and costs, in a line each."""
    costs = [summary["process"], "self-timed" if summary["self_timed"] else ""]
    if summary["scaled_keys"]:
        costs.append(f"your {listed(summary['scaled_keys'])} for the conventional SAR, scaled for the others")
    else:
        costs.append("analog costs and delays are illustrative unless you state them")
    loss = least_loss_shown(summary["samples"])
    return [
        ("Method", "trees are trained on the first half and scored on the second, the others on the whole"),
        ("Evidence", f"no margin: this recording shows at best a loss under {loss}. See `mersar size`"),
        ("Costs", "; ".join(filter(None, costs))),
        *_replaced(summary),
    ]


def full_basis(summary: Summary) -> list[tuple[str, str]]:
    method = (
        f"Trees are trained on the first {counted(summary['samples'] // 2, 'sample')} and scored on the "
        "rest. The other designs are scored on the whole recording, and the limits hold over all of it for "
        "every design. `mersar run` on a platform file gives that design's figures again."
    )
    basis = [("Method", method), ("Evidence", summary["evidence"])]
    if summary["costs"]:
        basis.append(("Costs", summary["costs"]))
    return basis + _replaced(summary)


def verdict_facts(summary: Summary, folder: str | None) -> list[list[tuple[str, str]]]:
    """For each goal, labelled lines. They name the platform file if a `folder` has it."""
    blocks = []
    for goal, verdict in verdicts_of(summary):
        first, *rest = verdict_lines(summary, goal)
        if folder is not None and verdict["file"]:
            rest.append(f"File: {os.path.join(folder, verdict['file'])}")
        blocks.append([(goal.name.capitalize().ljust(len("Energy")), first), *(("", line) for line in rest)])
    return blocks


def main_table(summary: Summary, mark: str) -> list[list[str]]:
    (goal, _), *others = verdicts_of(summary)
    return overview(summary, mark) if others else table_of(summary, goal, mark)


def comparison_text(summary: Summary, folder: str | None = None) -> str:
    rows = main_table(summary, "> ")
    blocks = [
        [summary["answer"]],
        *(labelled(facts, wrap=True) for facts in verdict_facts(summary, folder)),
        columns(rows, left=1) + footnotes(summary, rows),
    ]
    if len(summary["goals"]) == 1:
        blocks.append(labelled(settings_by_design(summary), wrap=True))
    blocks.append(labelled(facts_of(summary) + brief_basis(summary), wrap=True))
    blocks.append([f"Warning: {warning}" for warning in summary["warnings"]])
    return paragraphs(blocks)
