"""Finding, from the first lines of a file, where its data starts and which columns hold it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import dropwhile, islice
from statistics import mode

import numpy as np

from mersar._errors import InputError
from mersar._format import counted
from mersar.signals.capture import Remarks
from mersar.signals.names import bus_width, is_axis, is_signal
from mersar.signals.readers.text.cells import clock
from mersar.signals.readers.text.dialect import Dialect, later_lines
from mersar.signals.readers.text.header import heading_cells, is_rule, is_units, read_headings
from mersar.signals.readers.text.preamble import is_setting
from mersar.signals.readers.text.profiles import Profile
from mersar.signals.readers.text.radix import HEX_REMEDY, UNKNOWN_CELL, is_unknown, likely_radix
from mersar.signals.table import HEAD_ROWS, Column

MAX_COLUMNS = 1024
_NUMERIC_PREAMBLE_LINES = 12
_REAL = re.compile(r"\d[.,]\d|\d[eE][-+]\d|\d ?[mu]?V$")
_DATE = re.compile(r"\d+[-./]\w+[-./]\d+")
_WITH_SECONDS = re.compile(r"\d\s?\w?s$")


@dataclass
class Layout(Remarks):
    dialect: Dialect
    header_lines: int
    columns: list[Column]
    unread: list[Column]
    rows: list[list[str]]
    """The cells of the first rows of data."""
    settings: list[str]
    """The lines above the data, and any settings beside it as further lines."""
    settings_beside: bool
    radix_stated: bool

    def first_cells(self, column: Column) -> list[str]:
        return _cells(self.rows, column.position)


def find_layout(
    file: str, lines: Sequence[str], dialect: Dialect, header_lines: int | None, profile: Profile
) -> Layout:
    table = _FirstLines(file, lines, dialect, header_lines or 0)
    start = table.first_data_line() if header_lines is None else header_lines
    wanted = max(16, min(HEAD_ROWS, 20_000 // len(table.core)))
    known = dropwhile(lambda line: table.is_unknown(dialect.split(line)), lines[start:])
    rows = [row for line in islice(known, 2 * wanted) if any(row := dialect.split(line))][:wanted]
    stated = [line.replace("\x00", "") for line in lines[:start]]
    above = [line for line in stated if not (profile.not_heading and re.search(profile.not_heading, line))]
    positions = table.data_columns(rows, above)
    only_settings = len(rows) < 100 and positions[0] and any(is_setting(row[0]) for row in rows[:8])
    if only_settings and not table.settings:
        raise InputError(f"{file} has an instrument's settings but no samples after them. Save it again.")
    if not dialect.words:
        _refuse_split_fractions(file, rows, above, dialect)

    beside = [(dialect.delimiter or " ").join(row[:2]) for row in rows[:40] if 0 in table.settings and row[0]]
    columns = read_headings(above, beside, dialect, positions)
    names = {column.position: column.name for column in columns}
    numeric = [row for row in rows if any(map(dialect.holds_data, row))]
    worded = all(any(cell and not dialect.holds_data(cell) for cell in row) for row in numeric)
    if header_lines is None and len(numeric) <= 2 and worded and not any(names.values()):
        raise InputError(f"{file} has headings but no rows of numbers under them. Save the capture again.")
    if profile.describe:
        profile.describe(columns, stated, dialect)
    radix_stated = any(column.radix for column in columns)
    layout = Layout(dialect, start, columns, [], rows, above + beside, bool(table.settings), radix_stated)
    layout.name, layout.unread = file, _unread(layout, above, names, table.settings)
    for column in columns:
        _fill(column, [cell_at(row, column.position) for row in rows], dialect)
    if header_lines is None:
        _doubt_start(layout, lines[start], above, profile)
    return layout


def _fill(column: Column, cells: list[str], dialect: Dialect) -> None:
    """With its first values, and what their notation says."""
    column.width = bus_width(column.name)
    column.radix = column.radix or (16 if dialect.words and likely_radix(cells) == 16 else 10)
    column.head = np.array([dialect.number(cell, column.radix) for cell in cells], float)
    column.written_as_real = column.radix == 10 and any(map(_REAL.search, cells[:16]))
    if column.stated_seconds and all(_WITH_SECONDS.search(cell) for cell in cells[:8]):
        column.unit = "s"  # "5 ms" is read as seconds, whatever the heading says
    clocks = [clock(cell) for cell in cells]
    if 2 * len(known := list(filter(None, clocks))) > len(cells):
        column.head = np.array(
            [86400 * (now[0] - known[0][0]) + now[1] if now else math.nan for now in clocks]
        )
        column.role, column.unit, column.of_day = "time", "s", True


def _doubt_start(layout: Layout, first: str, above: list[str], profile: Profile) -> None:
    dialect, skipped = layout.dialect, [line.strip() for line in above if not is_rule(line)][-1:]
    remedy = "If it is not, set signal.header_lines."
    if skipped and all(map(dialect.holds_data, dialect.split(skipped[0]))):
        layout.warn(f"the line {skipped[0][:60]!r} was taken for a heading. {remedy}")
    if dialect.words and not above and not re.search(r"\d", first):
        layout.warn(f"the line {first.strip()[:60]!r} was taken for data. {remedy}")
    _doubt_zeros(layout, profile)


@np.errstate(all="ignore")
def _doubt_zeros(layout: Layout, profile: Profile) -> None:
    """Skip opening rows of zeros if a counter restarts after them. Warn if the values leap after them."""
    heads = np.array([c.head for c in layout.columns if not (c.of_day or c.head[:1] > 1e9)])
    if not heads.size or heads.shape[1] < 10 or not np.isfinite(heads[:, :10]).all():
        return
    count, above = int(heads.any(axis=0).argmax()), layout.header_lines
    if count > 1 and heads[0, count] == 1:
        count -= 1  # the last of them is sample 0
    if not 0 < count <= 4:
        return
    start, sizes = heads[:, count:10], np.abs(heads[:, count:])
    leaps = np.abs(start[:, 0]) > 10 * np.abs(np.diff(start)).max(axis=1)
    counted_anew = start[0, 0] != 1 and (np.diff(start[0]) == 1).all()
    spreads = np.ptp(sizes, axis=1)
    zeros = f"the data starts with {counted(count, 'row')} of zeros"
    if len(heads) > 1 and (counted_anew or (profile.zero_row and leaps[1:].any())):
        layout.guess(
            f"{zeros}, passed over as no sample. If that is wrong, set signal.header_lines = {above}."
        )
        layout.header_lines += count
        for column in layout.columns:
            column.head = column.head[count:]
    elif ((spreads > 0) & (sizes.min(axis=1) > 4 * spreads)).any():
        layout.warn(
            f"{zeros}, far from the values that follow. Set signal.header_lines = {above + count} to pass"
            f" over the zeros, or {above} to keep them."
        )


def cell_at(row: Sequence[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def _cells(rows: Sequence[Sequence[str]], position: int) -> list[str]:
    return [cell for row in rows if (cell := cell_at(row, position))]


def _unread(layout: Layout, above: list[str], names: dict[int, str], settings: set[int]) -> list[Column]:
    """Of the columns that hold no numbers, those that may be a signal. Most are labels, or units."""
    dialect = layout.dialect
    rows = [row for row in layout.rows if any(dialect.holds_data(cell_at(row, at)) for at in names)]
    width = mode(map(len, rows or [[]]))
    lines = [line for line in above if not is_rule(line)][-4:] if any(names.values()) else []
    headings = (heading_cells(line, dialect, range(width)) or dialect.split(line) for line in lines if width)
    heading = next((h for h in headings if all(cell_at(h, p) == name for p, name in names.items())), [])
    found = []
    for position in sorted(set(range(min(width, MAX_COLUMNS))) - names.keys() - settings):
        name, cells = cell_at(heading, position), _cells(rows, position)
        if len(set(cells)) == 1 and re.fullmatch("[munpf]?s", cells[0]):  # as in "10 ns"
            for before in (column for column in layout.columns if column.position == position - 1):
                before.unit = before.unit or cells[0]
        digits = sum(bool(re.search(r"\d", cell)) and not _DATE.fullmatch(cell) for cell in cells)
        is_label = 2 * digits <= len(cells) and not is_signal(name) if cells else is_axis(name)
        if is_label or re.fullmatch(r"comments?|remarks?|notes?", name, re.I):
            continue
        column = Column(position, name, np.full(len(cells), np.nan), radix=likely_radix(cells))
        fault = f"holds {cells[0][:60]!r}, which is no number" if cells else "is empty in its first rows"
        remedy = HEX_REMEDY if column.radix == 16 else "If it is needed, save it with one number to a cell."
        column.fault = f"{column.label} {fault}. {remedy}"
        found.append(column)
    return found


class _FirstLines:
    """The first lines of a file, and `core`: the columns in which most of its later rows have numbers."""

    def __init__(self, file: object, lines: Sequence[str], dialect: Dialect, skip: int) -> None:
        self.lines, self.dialect = lines, dialect
        self.row = cache(lambda index: dialect.split(lines[index]))
        self.settings = self._settings_columns()
        known = [line for line in lines[skip:] if not UNKNOWN_CELL.search(line)]
        enough = sum(line.lstrip()[:1].isdecimal() for line in known) >= 16
        sample = [dialect.split(line) for line in later_lines(known if enough else lines[skip:])]
        votes: Counter[tuple[int, ...]] = Counter()
        for rank, row in enumerate(sample):
            if filled := self._filled(row):
                votes[filled] += len(sample) + rank
        if not votes:
            where = f"in lines {skip + 1} to {max(len(lines), skip + 1)}"
            is_hex = likely_radix([row[-1] for row in sample if row]) == 16
            remedy = HEX_REMEDY if is_hex else "Is it the right file?"
            raise InputError(f"{file} has no rows of numbers {where}. {remedy}")
        self.core = votes.most_common(1)[0][0]
        too_wide = len(self.core) > MAX_COLUMNS
        if too_wide or (len(self.core) > 16 and len(sample) <= 2):
            fault = f", past the limit of {MAX_COLUMNS}" if too_wide else " and hardly any rows"
            raise InputError(
                f"{file} has {len(self.core):,} columns{fault}. A signal must run down a column."
                " Transpose the table, or save it as .npy."
            )
        # Some instruments label each line of settings in a first column that the data leaves empty.
        self.labelled = self.core[0] == 1 and not sample[-1][0]

    def _settings_columns(self) -> set[int]:
        """Columns of label, value and unit, which Tektronix and Siglent put to the left of the data."""
        found: set[int] = set()
        for row in map(self.row, range(min(len(self.lines), 20))):
            for at, label in enumerate(row[:-4]):
                data = [self.dialect.holds_data(cell) for cell in row[at + 2 : at + 5]]
                if is_setting(label) and data == [False, True, True]:
                    found |= {at, at + 1, at + 2}
        return found

    def _filled(self, row: Sequence[str]) -> tuple[int, ...]:
        return tuple(
            p for p, cell in enumerate(row) if p not in self.settings and self.dialect.holds_data(cell)
        )

    def _numbers(self, index: int) -> list[bool]:
        row = self.row(index)
        if not row or (self.labelled and row[0]) or (is_rule(self.lines[index]) and len(self.core) > 1):
            return [False]
        return [self.dialect.holds_data(cell_at(row, position)) for position in self.core]

    def _is_heading(self, index: int) -> bool:
        cells = heading_cells(self.lines[index], self.dialect, self.core)
        return cells is not None and (is_axis(cells[0]) or (len(cells) > 1 and is_units(cells)))

    def first_data_line(self) -> int:
        filled = [index for index, line in enumerate(self.lines) if line.strip(' \t\f,;|"')]
        at = next((n for n, index in enumerate(filled) if self._is_data(index)), 0)
        if not any(self._is_heading(index) for index in filled[max(at - 2, 0) : at]):
            # Numbers that come before the columns' names are settings.
            ahead = range(at, min(at + _NUMERIC_PREAMBLE_LINES, len(filled)))
            heading = next((n for n in ahead if self._is_heading(filled[n])), None)
            if heading is not None:
                at = next((n for n in range(heading, len(filled)) if self._is_data(filled[n])), at)
        if self._numbers_the_columns(filled[at : at + 9]):
            return filled[at + 1]

        # The first rows may lack a value or a time, and are data all the same.
        top = at
        while top and any(self._numbers(filled[top - 1])) and not self._is_heading(filled[top - 1]):
            top -= 1
        if not (top and self._is_heading(filled[top - 1])):
            top = at
            while (
                top and self._numbers(filled[top - 1])[0] and len(self.row(filled[top - 1])) > self.core[-1]
            ):
                top -= 1
        if top == 1 and self._is_damaged_bits(filled[0]):
            top = 0
        start = filled[top]
        while len(self.core) == 1 and start and self.lines[start - 1].strip() == '""':
            start -= 1
        return start

    def _is_damaged_bits(self, index: int) -> bool:
        """No heading is nearly all zeros and ones."""
        row = self.row(index)
        return sum(cell in ("0", "1") for cell in row) >= max(3, len(row) - 2)

    def is_unknown(self, row: Sequence[str]) -> bool:
        """Whether this is a row from before a logic analyser or a simulator had any value."""
        return (
            len(row) > self.core[-1]
            and is_unknown(row[self.core[-1]])
            and any(map(self.dialect.holds_data, row[:1]))
        )

    def _is_data(self, index: int) -> bool:
        return all(self._numbers(index)) and not is_rule(self.lines[index])

    def _numbers_the_columns(self, indices: Sequence[int]) -> bool:
        """Whether the first of these lines is the 0, 1, 2 that pandas writes over unnamed columns."""
        rows = [self.row(index) for index in indices]
        if len(self.core) < 2 or len(rows) < 3 or rows[0] != [str(n) for n in range(len(self.core))]:
            return False
        fractions = [all(self.dialect.decimal in cell_at(row, p) for row in rows[1:]) for p in self.core]
        firsts = np.array([self.dialect.number(row[0]) for row in rows], float)
        steps = np.diff(firsts)
        return all(fractions) and not (steps[0] > 0 and math.isclose(steps[0], steps[1], rel_tol=0.1))

    def data_columns(self, rows: Sequence[list[str]], above: Sequence[str]) -> list[int]:
        """The core, and the columns that are often empty: a channel that starts late, or ends early."""
        seen = Counter(position for row in rows for position in self._filled(row))
        headings = [self.dialect.split(line) for line in above if not is_rule(line)][-1:]

        def is_channel(position: int) -> bool:
            beside_text = [
                bool(position and row[position - 1] and not self.dialect.holds_data(row[position - 1]))
                for row in rows
                if self.dialect.holds_data(cell_at(row, position))
            ]
            named = any(cell_at(heading, position) for heading in headings)
            return not all(beside_text) and (named or 4 * seen[position] >= len(rows))

        return sorted({*self.core, *(p for p in seen if p not in self.core and is_channel(p))})


def _refuse_split_fractions(file: object, rows: list[list[str]], above: list[str], dialect: Dialect) -> None:
    """Rows such as `0,5,1,25` under two headings use the comma in both of its senses."""
    headings = [dialect.split(line) for line in above if not is_rule(line)]
    if dialect.delimiter != "," or dialect.decimal != "." or any("." in cell for row in rows for cell in row):
        return
    widest = max((sum(map(bool, row)) for row in rows), default=0)
    named = sum(map(bool, headings[-1])) if headings else 0
    padded = any(len(c) > 1 and c[0] == "0" and c.isdecimal() for row in rows for c in row[1:])
    if (named > 1 and len(headings[-1]) < widest <= 2 * named and '"' not in above[-1]) or (
        padded and not named
    ):
        raise InputError(
            f"{file}: line {len(above) + 1} seems to use commas both between cells and within numbers."
            " Save it again with semicolons between the cells, or with decimal points."
        )
