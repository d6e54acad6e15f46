"""The lines above the data: the columns' names and units."""

import re
from collections.abc import Sequence

from mersar.signals.names import is_axis, seconds_in
from mersar.signals.readers.text.dialect import Dialect
from mersar.signals.readers.text.preamble import is_setting
from mersar.signals.table import Column

_UNIT = re.compile(
    r"[(\[]?(?:[munpk\u00b5\u03bc]?(?:[VAW]|volts?)|amps?|amperes?|dB\w*|Hz|LSB|%|-)[)\]]?", re.I
)
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_COMMENT = re.compile(r"^\s*(?:[#%;*!]+|//)\s*(?=[^\s,;])")
_RULE = re.compile(r"[-=_*#\s,;|+]*")

_NAME_LABELS = ("tracename", "channel name", "source", "channel")
_UNIT_LABELS = ("vunit", "vertical units", "yunits")


def is_rule(line: str) -> bool:
    """A blank line, or one drawn under a heading."""
    return _RULE.fullmatch(line) is not None


def is_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and all(
        _UNIT.fullmatch(cell) or _BRACKETED.fullmatch(cell) or seconds_in(cell) or cell.lower() == "sequence"
        for cell in filled
    )


def heading_cells(line: str, dialect: Dialect, columns: Sequence[int]) -> list[str] | None:
    """The cells of a line that stand above these columns, or None if it does not line up with them."""
    line = _COMMENT.sub("", line) if not line.startswith(dialect.delimiter or "\n") else line
    cells = [cell.removeprefix(";") for cell in dialect.split(line)]
    if dialect.delimiter is not None and len(cells) > columns[-1]:
        if dialect.delimiter != "\t" or all(cells[column] for column in columns[1:]):
            return [cells[column] for column in columns]
    elif dialect.delimiter is None and len(cells) == columns[-1] + 1:
        return [cells[column] for column in columns]
    # Headings are often spaced or separated differently from the numbers under them.
    words = re.findall(r"[^\s(\[]\S*(?:\s[(\[][^()\[\]]*[)\]])?", line)
    for pieces in (re.split(r"\t|\s{2,}", line), re.split("[,;]", line), words):
        cells = [piece.strip().strip('"') for piece in pieces if piece.strip()]
        if len(cells) == len(columns):
            return cells
    return None


def read_headings(
    above: Sequence[str], beside: Sequence[str], dialect: Dialect, columns: Sequence[int]
) -> list[Column]:
    """The columns at these positions, with their names and units."""
    lines = [line for line in above if not is_rule(line)]
    blank = [""] * len(columns)
    names, units = None, None
    if not (columns[0] == 1 and _labelled(lines, dialect, ("tracename",))):
        names, units = _heading_rows(lines, dialect, columns)
        # A remark may stand between the headings and the data.
        for end in range(len(lines) - 1, max(len(lines) - 4, 0), -1):
            if len(columns) > 1 and not (names and (not names[0] or any(map(is_axis, names)))):
                higher = _heading_rows(lines[:end], dialect, columns)
                if higher[0] and is_axis(higher[0][0]):
                    names, units = higher
    if names is None or names == units:
        # Names and units may be among the settings instead, a cell for each signal.
        stated = _labelled([*lines, *beside], dialect, _NAME_LABELS)
        if stated and len(stated) <= len(columns) <= len(stated) + 1:
            names = (names or blank)[: len(columns) - len(stated)] + stated
    stated = _labelled([*lines, *beside], dialect, _UNIT_LABELS)
    if units is None and stated and len(stated) <= len(columns):
        units = blank[len(stated) :] + stated
        units[0] = "" if names and is_axis(names[0]) and not seconds_in(units[0]) else units[0]
    headings = zip(columns, names or blank, units or blank, strict=True)
    return [Column(position, name, unit=unit.strip("()[] "), radix=0) for position, name, unit in headings]


def _heading_rows(
    lines: Sequence[str], dialect: Dialect, columns: Sequence[int]
) -> tuple[list[str] | None, list[str] | None]:
    """The names and the units in the last of these lines. A row of units alone serves as both."""
    rows = [heading_cells(line, dialect, columns) for line in lines[-3:]]
    if not rows:
        return None, None
    under_time = len(rows) > 1 and rows[-2] and is_axis(rows[-2][0])
    if rows[-1] and (
        is_units(rows[-1]) or (under_time and (seconds_in(rows[-1][0]) or "mm:ss" in rows[-1][0]))
    ):
        names = _names(lines[-2], rows[:-1], dialect, len(columns)) if len(rows) > 1 else None
        return names or rows[-1], rows[-1]
    return _names(lines[-1], rows, dialect, len(columns)), None


def _are_names(cells: Sequence[str], dialect: Dialect) -> bool:
    """Channels may be named by small whole numbers, but then they stand beside an axis."""
    numeric = [cell for cell in cells if dialect.holds_data(cell)]
    if numeric and not (all(c.isdecimal() for c in numeric) and (not cells[0] or is_axis(cells[0]))):
        return False
    return any(cells[1:] or cells) and not (len(cells) > 2 and not all(cells[1:3]))


def _names(line: str, rows: Sequence[list[str] | None], dialect: Dialect, count: int) -> list[str] | None:
    nearest, upper = rows[-1], rows[-2] if len(rows) > 1 else None
    upper_names = upper is not None and is_axis(upper[0]) and _are_names(upper, dialect)
    if nearest is None:
        # HSPICE prints its nodes under "time voltage voltage", and R has no heading over its row numbers.
        short = dialect.split(line)
        if len(short) == count - 1 and (upper_names or '"' in line):
            return [upper[0] if upper and upper_names else "", *short]
        return None
    if is_setting(nearest[0]) and count > 1 and not is_axis(nearest[0]):
        return None
    if not _are_names(nearest, dialect) or (count == 1 and re.search(r":[\s,]|:$|=", nearest[0])):
        return None
    if upper and upper_names and (not nearest[0] or nearest[0].replace(" ", "") == upper[0].replace(" ", "")):
        return upper
    return nearest


def _labelled(lines: Sequence[str], dialect: Dialect, labels: Sequence[str]) -> list[str] | None:
    rows = [dialect.split(line) for line in lines[:200]]
    for label in labels:
        for cells in rows:
            if cells and cells[0].lower().rstrip(":") == label and any(cells[1:]):
                return [cell for cell in cells[1:] if cell]
    return None
