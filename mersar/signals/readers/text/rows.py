"""Reading one channel, and its times, from the rows of a table.

NumPy parses each block of lines. Only a stretch that it refuses is gone through line by line.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Sequence
from statistics import mode

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar._format import counted
from mersar.signals.capture import REMEDY, Remarks, Spool
from mersar.signals.readers.text.cells import INFINITY, SUFFIXES, clock
from mersar.signals.readers.text.header import is_rule
from mersar.signals.readers.text.layout import Layout, cell_at
from mersar.signals.readers.text.radix import HEX_REMEDY, ends_in_hex, is_unknown, is_word
from mersar.signals.table import Column

_STRETCH = 128
_NUMBER_START = re.compile(r"[-+.,]*\d*(?:[.,]\d*)?(?:[eE][-+]?)?")
_COMMENT = re.compile(r"\s*(?:#|//|%)(?:\s|$)")
_BANNER = re.compile(r"\s*\*+ +[A-Za-z]")
_TYPED = {INFINITY: "inf", "\u2212": "-"}


class Rows:
    """`values` gets NaN for an invalid sample. A row with no valid time is left out, and counted.

    So are the rows at either end in which a logic analyser or a simulator had no value.
    """

    def __init__(self, layout: Layout, signal: Column, head: Sequence[str], policy: str) -> None:
        axis = signal.axis
        self.values, self.times = Spool(), Spool()
        self.first_invalid: str | None = None
        self._layout, self._dialect, self._policy = layout, layout.dialect, policy
        self._signal, self._axis = signal, axis
        self._positions = [bit.position for bit in signal.bits] or [signal.position]
        digits = "".join(layout.first_cells(signal))
        self._whole = signal.radix == 10 and digits.isdecimal() and bool(digits.strip("0"))
        self.unknown_ends = 0
        self._begun = False
        self._unknown: tuple[int, str, int] | None = None  # since the last value: a line, its fault, a count
        self._width = layout.columns[-1].position + 1
        self._cells = mode(map(len, layout.rows or [[]]))  # of a usual row, empty ones included
        self._headings = {line.strip() for line in head[: layout.header_lines]}
        self._line = layout.header_lines + 1
        self._breaks = Spool()  # pairs of a row and its line, wherever lines were passed over
        self._last_line = -1
        self._first_clock: tuple[int, float] | None = None
        self._first_second: float | None = None
        plain_axis = axis is None or (axis.radix == 10 and axis.whole_seconds is None)
        self._plain = signal.radix == 10 and plain_axis and not any(c.of_day for c in layout.columns)
        self._text: list[tuple[int, str]] = []  # the first line of the text since the last row of data
        self._text_lines = 0
        self._blank: int | None = None
        self._passed: dict[str, tuple[int, int]] = {}  # what was passed over: the first line, and how many
        self._rewrites = dict(_TYPED)
        if self._dialect.decimal == ",":
            self._rewrites |= {".": "", ",": "."} if self._dialect.grouped else {",": "."}
        data = "\n".join(head[layout.header_lines : layout.header_lines + 100])
        if len(re.findall(r"\d[fpnumk\u00b5]\b", data)) > 2:
            # The space makes NumPy refuse a letter in the middle of a cell.
            self._rewrites |= {suffix: f"E{power} " for suffix, power in SUFFIXES.items()}

    def add(self, text: str) -> None:
        """Take the next whole lines, without the last line feed."""
        if not self._add_at_once(text):
            lines = text.split("\n")
            for start in range(0, len(lines), _STRETCH):
                stretch = lines[start : start + _STRETCH]
                if len(lines) <= _STRETCH or not self._add_at_once("\n".join(stretch)):
                    self._add_one_by_one(stretch)

    def finish(self) -> None:
        if self._unknown:
            count = self._unknown[2]
            self.unknown_ends += count
            self.values.size -= count
            self.times.size = min(self.times.size, self.values.size)

    def place(self, row: int) -> str:
        breaks = range(self._breaks.size // 2)
        index = bisect_right(breaks, float(row), key=lambda n: self._breaks.at(2 * n)) - 1
        first_row, line = self._breaks.read(2 * index, 2 * index + 2)
        return f"line {int(line + row - first_row)}"

    def warn_of_passed_lines(self, remarks: Remarks) -> None:
        for what, (line, count) in self._passed.items():
            remarks.warn(f"passed over {counted(count, what)}, the first at line {line}.")
        for line, text in self._text:
            lines = counted(self._text_lines, "line")
            remarks.warn(f"passed over {lines} of text after the data, from line {line}: {text!r}.")

    def _add_at_once(self, text: str) -> bool:
        """Take all of the lines, or none if any of them is not a plain row of numbers."""
        delimiter = self._dialect.delimiter
        if not self._plain or delimiter == self._dialect.decimal or not text.strip():
            return False
        for old, new in self._rewrites.items():
            text = text.replace(old, new)
        lines = text.split("\n")
        wanted = [*self._positions, *([self._axis.position] if self._axis else [])]
        # White space gives no count of cells to check, so there NumPy reads and checks them all.
        used = wanted if delimiter else None
        try:
            table = np.loadtxt(
                lines, delimiter=delimiter, usecols=used, comments=None, quotechar='"', ndmin=2
            )
        except ValueError:
            return False
        if delimiter is None:
            if table.shape[1] != self._width:
                return False
            table = table[:, wanted]
        elif self._cells < self._width or text.count(delimiter) != len(table) * (self._cells - 1):
            return False
        if self._signal.bits:
            count = len(self._positions)
            table = np.column_stack([self._signal.join_bits(table[:, :count]), table[:, count:]])
        _read_scpi_marks(table[:, 0])
        if np.isnan(table[:, 0]).any() or not np.isfinite(table[:, 1:]).all():
            return False
        numbers = self._line + np.arange(len(lines), dtype=np.float64)
        if len(table) != len(lines):
            numbers = numbers[[bool(line.strip()) for line in lines]]
            if self._width == 1 or len(numbers) != len(table):
                return False
        self._meet_value()
        self._store(np.full(self._meet_data(), np.nan), None, None)
        self._store(table[:, 0], table[:, -1], numbers)
        self._line += len(lines)
        return True

    def _add_one_by_one(self, lines: Sequence[str]) -> None:
        rows: list[tuple[float, float, int]] = []
        for line in lines:
            if row := self._parse(line):
                rows += [(math.nan, math.nan, self._line)] * self._meet_data()
                value, time, fault = row
                if fault:
                    self._invalid(self._line, fault)
                if math.isfinite(time):
                    rows.append((value, time, self._line))
                else:
                    self._pass("row without a time", self._line)
            self._line += 1
        if rows:
            self._store(*np.array(rows).T)

    def _parse(self, line: str) -> tuple[float, float, str | None] | None:
        """A row's value, its time and what is wrong with it. None for a line that is no row of data."""
        cells = self._dialect.split(line)
        cell, value = self._value(cells)
        time, time_cell = None, cell
        if self._axis:
            time_cell = cell_at(cells, self._axis.position)
            time = self._time(self._axis, cells)
        lead = time if self._axis else value
        unknown = value is None and is_unknown(cell) and line.strip() not in self._headings
        if unknown and (time is not None or not self._axis):
            return self._unknown_row(cell, time or 0.0)
        if (lead is None or math.isnan(lead)) and not self._is_row(line, cells, cell, time_cell, lead):
            return None

        self._meet_value()
        time = 0.0 if self._axis is None else math.nan if time is None else time
        extra = not self._layout.settings_beside and any(map(self._dialect.holds_data, cells[self._width :]))
        if len(cells) < self._width or extra:
            fault = f"the row {_quoted(line)} has {counted(len(cells), 'cell')}, not {self._width}"
            return math.nan, time, fault
        if value is not None and abs(value) > 9e37:
            value = float(_read_scpi_marks(np.array([value]))[0])
        if value is None or math.isnan(value):
            return math.nan, time, f"{self._signal.label} {f'holds {_quoted(cell)}' if cell else 'is empty'}"
        if self._axis and not math.isfinite(time):
            return value, time, f"{self._axis.label} holds {_quoted(time_cell)}, not a time"
        return value, time, None

    def _value(self, cells: list[str]) -> tuple[str, float | None]:
        """The signal's cell and its value. Of a word with a fault, the cell that is no bit."""
        if not self._signal.bits:
            cell = cell_at(cells, self._signal.position)
            if self._whole and ends_in_hex(cell):
                return cell, None
            return cell, self._dialect.number(cell, self._signal.radix)
        word = 0.0
        for position in self._positions:
            cell = cell_at(cells, position)
            bit, levels = self._dialect.number(cell), self._signal.levels
            if bit is None or (math.isnan(bit) if levels else bit not in (0, 1)):
                return cell, None
            word = 2 * word + (bit > sum(levels) / 2 if levels else bit)
        return cell, word

    def _unknown_row(self, cell: str, time: float) -> tuple[float, float, None] | None:
        if not self._begun:
            self.unknown_ends += 1
            return None
        line, fault, count = self._unknown or (self._line, f"{self._signal.label} holds {_quoted(cell)}", 0)
        self._unknown = line, fault, count + math.isfinite(time)
        return math.nan, time, None

    def _meet_value(self) -> None:
        self._begun = True
        if self._unknown:
            self._invalid(*self._unknown[:2])
            self._unknown = None

    def _is_row(self, line: str, cells: list[str], cell: str, lead_cell: str, lead: float | None) -> bool:
        """Sort out a line whose first number is missing. Text is noted, and is judged by what follows it."""
        stripped = line.strip()
        if not any(cells) and not (self._width == 1 and stripped == '""'):
            if self._width == 1 and not self._blank:
                self._blank = self._line
            return False
        if self._axis and not lead_cell and not cell and any(map(self._dialect.holds_data, cells)):
            return False  # this signal has ended, and another goes on
        if (stripped in self._headings and lead is None) or (is_rule(line) and len(stripped) > 4):
            if self._axis is None:
                self._pass("repeated heading", self._line)
            return False
        if _COMMENT.match(line):
            self._pass("comment", self._line)
            return False
        numbered = self._axis is None and any(map(self._dialect.holds_data, cells))
        if (lead is not None or _NUMBER_START.fullmatch(lead_cell) or numbered) and not _BANNER.match(line):
            return True
        self._text = self._text or [(self._line, stripped[:60])]
        self._text_lines += 1
        return False

    def _time(self, column: Column, cells: Sequence[str]) -> float | None:
        cell = cell_at(cells, column.position)
        if column.of_day:
            return self._clock(cell)
        time = self._dialect.number(cell, column.radix)
        if time is None or column.whole_seconds is None:
            return time
        second = self._time(column.whole_seconds, cells)
        if second is None or not math.isfinite(second):
            return math.nan
        if self._first_second is None:
            self._first_second = second
        return time + (second - self._first_second) * float(1 / (column.seconds or 1))

    def _clock(self, cell: str) -> float | None:
        now = clock(cell)
        if now is None:
            return None
        first = self._first_clock = self._first_clock or now
        return round((now[0] - first[0]) * 86400 + now[1] - first[1], 10)

    def _meet_data(self) -> int:
        """More data has come, so text and blank lines before it were among the data.

        Returns how many samples that text stands in for.
        """
        if self._blank:
            self._pass("blank stretch", self._blank)
            self._blank = None
        if not self._text:
            return 0
        (line, text), count = self._text.pop(), self._text_lines
        self._text_lines = 0
        self._invalid(line, f"the text {text!r} is among the data")
        if self._axis:
            self._pass("line of text", line, count)
        return 0 if self._axis else count

    def _invalid(self, line: int, fault: str) -> None:
        if self._policy == "refuse":
            early = line < self._layout.header_lines + 30 and "text" in fault
            hint = " If the data starts below it, set signal.header_lines." if early else ""
            quoted = re.search(r"'(\w*\d\w*)'", fault)
            if quoted and is_word(quoted[1]) and self._signal.radix == 10 and not quoted[1].isdecimal():
                hint += f" {HEX_REMEDY}"
            raise InputError(f"{self._layout.name}, line {line}: {fault}. {REMEDY}{hint}")
        if self._axis is None or not ("text" in fault or "not a time" in fault):
            self.first_invalid = self.first_invalid or f"line {line}"

    def _pass(self, what: str, line: int, count: int = 1) -> None:
        first, before = self._passed.get(what, (line, 0))
        self._passed[what] = first, before + count

    def _store(self, values: Floats, times: Floats | None, lines: Floats | None) -> None:
        if lines is not None:
            jumps = np.flatnonzero(np.diff(lines, prepend=self._last_line) != 1)
            self._breaks.append(np.column_stack([self.values.size + jumps, lines[jumps]]).ravel())
            self._last_line = int(lines[-1])
        if self._axis and times is not None:
            self.times.append(times)
        self.values.append(values)


def _read_scpi_marks(values: Floats) -> Floats:
    """SCPI instruments write 9.9e37 for an infinity, and 9.91e37 or 9.9999e37 for no value."""
    marked = np.flatnonzero((np.abs(values) > 9.89e37) & (np.abs(values) <= 1e38))
    values[marked] *= np.where(np.abs(values[marked]) < 9.905e37, np.inf, np.nan)
    return values


def _quoted(text: str) -> str:
    return repr(text.strip()[:60])
