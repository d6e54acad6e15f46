"""How numbers, units and tables are written, in the terminal and in the reports alike."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import SupportsFloat

_PREFIXES = {12: "T", 9: "G", 6: "M", 3: "k", 0: "", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f"}
_WIDTH = 110


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def paragraphs(blocks: Iterable[Sequence[str]]) -> str:
    """Blocks of lines, with an empty line between those that have any."""
    return "\n\n".join("\n".join(block) for block in blocks if block)


def significant(value: float, digits: int) -> float:
    """Rounded to so many digits."""
    return float(f"{value:.{digits}g}")


def compact(value: float, digits: int) -> str:
    """Such as 0.25 or 3.7e-5."""
    return f"{value:.{digits}g}".replace("e-0", "e-")


def _with_prefix(value: float, unit: str, digits: int, exponents: range) -> str:
    rounded = significant(value, digits)
    exponent = max((each for each in exponents if abs(rounded) >= float(f"1e{each}")), default=exponents[0])
    return f"{rounded / 10.0**exponent:.{max(3, digits)}g} {_PREFIXES[exponent]}{unit}"


def format_rate(hz: SupportsFloat, digits: int = 7) -> str:
    """A frequency."""
    return _with_prefix(float(hz), "Hz", digits, range(0, 13, 3))


def format_sample_rate(hz: SupportsFloat, digits: int = 3) -> str:
    return _with_prefix(float(hz), "S/s", digits, range(0, 13, 3))


def format_seconds(seconds: SupportsFloat, digits: int = 4) -> str:
    return _with_prefix(float(seconds), "s", digits, range(-12, 1, 3))


def format_energy(energy_fj: float, digits: int = 4) -> str:
    return _with_prefix(energy_fj * 1e-15, "J", digits, range(-15, 1, 3))


def format_area(area_um2: float) -> str:
    return f"{area_um2:,.0f} µm²"


def percent(part: float) -> str:
    """With one decimal, or two digits if it is small."""
    return f"{100 * part:,.1f} %" if abs(part) >= 0.01 else f"{100 * part:.2g} %"


def multiple(ratio: float) -> str:
    return f"{significant(ratio, 2):,.12g} times"


def saving(part: float) -> str:
    """For a column of savings. A loss of as much again, or more, is written as a multiple."""
    return percent(part) if part > -1 else f"none: {multiple(1 - part)}"


def against(
    ratio: float, less: str = "less", more: str = "more", same: str = "the same", times: str = "much"
) -> str:
    """Ours over theirs in words: "12.5 % less", "40.0 % more" or, from twice on, "9.2 times as much"."""
    if ratio >= 2:
        return f"{multiple(ratio)} as {times}"
    return same if abs(ratio - 1) < 0.0005 else f"{percent(abs(ratio - 1))} {less if ratio < 1 else more}"


def columns(rows: Sequence[Sequence[str]], left: int = 0) -> list[str]:
    """The lines of a table. The first `left` columns are aligned left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join(
            cell.ljust(width) if place < left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def labelled(facts: Sequence[tuple[str, str]], *, wrap: bool = False) -> list[str]:
    """A label and its text on each line. With `wrap`, a long text goes on under itself."""
    indent = max((len(label) for label, _ in facts), default=0) + 2
    if not wrap:
        return [label.ljust(indent) + text for label, text in facts]
    return [
        textwrap.fill(
            text,
            _WIDTH,
            initial_indent=label.ljust(indent),
            subsequent_indent=" " * indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, text in facts
    ]
