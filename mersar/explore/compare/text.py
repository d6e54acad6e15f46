"""A comparison's table and facts, as text. The terminal and the report only frame them."""

import textwrap
from fractions import Fraction

from mersar._format import counted, format_rate, format_seconds
from mersar.explore.compare.answer import FLAW_MARGIN, accuracy, area, energy, percent
from mersar.explore.compare.designs import TITLES
from mersar.explore.size.answer import Summary

_WIDTH, _LABEL_WIDTH = 110, 12


def table_of(summary: Summary) -> list[list[str]]:
    """A column for each design, after one of labels. The first row holds the headings."""
    columns = [_column(design, summary) for design in summary["designs"]]
    labels = max(columns, key=len)
    return [[label, *(column.get(label, "-") for column in columns)] for label in labels]


def _column(design: Summary, summary: Summary) -> dict[str, str]:
    column = {"Design": TITLES[design["name"]]}
    if design["depth"] is None:
        return column | {"Clocks per sample": "none works"}

    def both(key: str, form: str) -> str:
        scored, whole = format(design[key], form), format(design["whole"][key], form)
        return scored if scored == whole else f"{scored} [{whole}]"

    column |= {
        "Clocks per sample": f"{design['clocks_per_sample']:.10g}",
        "Clock": format_rate(Fraction(design["clock_hz"])),
        "Cells": f"{design['depth']:,}",
        "Mean comparisons": f"{design['mean_comparisons']:.2f}",
        "Worst latency, clocks": both("latency_max", ","),
        "Longest hold": format_seconds(design["hold_seconds"]),
    }
    if summary["error_target_lsb"] or summary["flaws_error_lsb"]:
        column["RMS error, LSB"] = both("error_rms_lsb", ".3g")
        column["Worst error, LSB"] = both("error_max_lsb", ",")
    return column | {
        "Memory, bits": f"{design['memory_bits']:,}",
        "Digital area": area(design["area_um2"]),
        "Energy a sample": energy(design["energy_fj"]),
        f"{summary['goal'].capitalize()} saved": "-" if design["gain"] is None else percent(design["gain"]),
    }


def settings_of(summary: Summary) -> list[tuple[str, str]]:
    return [
        (TITLES[design["name"]], design["settings"] or "no setting meets the limits")
        for design in summary["designs"]
    ]


def facts_of(summary: Summary) -> list[tuple[str, str]]:
    limits = f"at most {counted(summary['cells'], 'cell')}; {accuracy(summary)}, over the whole recording"
    if summary["flaws_error_lsb"] and not summary["error_target_lsb"]:
        limits += f". That is a conventional SAR's own error with these flaws, plus {percent(FLAW_MARGIN)}"
    return [
        ("Signal", summary["signal"]),
        ("Resolution", f"{counted(summary['bits'], 'bit')}, {summary['bits_from']}"),
        ("Limits", limits),
    ]


def notes_of(summary: Summary) -> list[tuple[str, str]]:
    half = summary["samples"] // 2
    method = (
        f"Trees are trained on the first {counted(half, 'sample')}, and every design is scored on the other "
        f"{summary['samples'] - half:,}. The clock, the cells and the longest hold are for the whole "
        "recording, as is a figure in [brackets]. To check one, use `mersar run` on the design's file: "
        "its Warm-up line has the whole recording's error, and with `--out` samples.csv has every sample."
    )
    notes = [("Method", method), ("Evidence", summary["evidence"])]
    if summary["costs"]:
        notes.append(("Costs", summary["costs"]))
    if summary["replaced_keys"]:
        notes.append(("Replaced", f"Each design has its own {', '.join(summary['replaced_keys'])}."))
    return notes


def _labelled(facts: list[tuple[str, str]], width: int) -> list[str]:
    return [
        textwrap.fill(
            fact,
            _WIDTH,
            initial_indent=name.ljust(width),
            subsequent_indent=" " * width,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for name, fact in facts
    ]


def comparison_text(summary: Summary) -> str:
    rows = table_of(summary)
    rows[0] = ["", *("> " * (name == summary["best"]) + title for name, title in TITLES.items())]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    blocks = [
        [summary["answer"]],
        ["   ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in rows],
        _labelled(settings_of(summary), max(map(len, TITLES.values())) + 2),
        _labelled(facts_of(summary) + notes_of(summary), _LABEL_WIDTH),
        [f"Warning: {warning}" for warning in summary["warnings"]],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)
