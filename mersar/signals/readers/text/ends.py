"""Numbers at either end of a table that look like samples and are not."""

import re
from collections.abc import Sequence

import numpy as np

from mersar._errors import InputError
from mersar.signals.readers.columns import Column
from mersar.signals.readers.text.dialect import Dialect

_MOST_HEADER_LINES = 8


def refuse_counted_header(file: object, column: Column, rows: int, lines_above: int) -> None:
    """A lone column may open with its record length, and then other settings such as the interval."""
    head = column.head
    header = rows - head[0] if len(head) > 2 * _MOST_HEADER_LINES else 0
    if header not in range(1, _MOST_HEADER_LINES + 1):
        return
    stands_out = head[0] > 2 * np.abs(np.nan_to_num(head[int(header) :])).max()
    if stands_out or (header > 1 and 0 < head[1] < 0.01):
        raise InputError(
            f"{file}: line {lines_above + 1} holds {head[0]:.0f}, which seems to be the record length and not"
            f" a sample. Set signal.header_lines = {lines_above + int(header)} if so, or {lines_above} if"
            " every line is a sample."
        )


def seems_cut(last_lines: Sequence[str], dialect: Dialect, column: Column) -> bool:
    """Whether the last line ends in this column, with less of a number than all the lines before have."""
    rows = [dialect.split(line) for line in last_lines]
    cells = [row[column.position] for row in rows if len(row) > column.position]
    if len(cells) < 5 or len(rows[-1]) != column.position + 1 or dialect.number(cells[-1]) is None:
        return False
    if not re.search(r"\d", cells[-1]):
        return False
    *before, last = (re.sub(r"^[-+]?(?:\d*(?=[.,]))?", "", cell).lower() for cell in cells)
    lost_exponent = column.radix == 10 and "e" not in last and all("e" in cell for cell in before)
    return lost_exponent or (len(set(map(len, before))) == 1 and len(last) < len(before[0]))
