"""The raw files of SPICE simulators, in ASCII or binary: ngspice, LTspice and their kin."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar._text import likely_encoding, read_bytes, tidy
from mersar.signals.capture import Capture, Spool, decoding
from mersar.signals.names import listed
from mersar.signals.resolver import resolve
from mersar.signals.settings import SignalSettings
from mersar.signals.source import spans
from mersar.signals.table import Column, Table, named
from mersar.signals.timebase import Axis, with_even_step

_BLOCK_VALUES = 2**17
_MAX_LINE = 2**20
_UNITS = {"voltage": "V", "v": "V", "current": "A", "device_current": "A", "subckt_current": "A", "a": "A"}


@dataclass
class _Plot:
    """The header of one analysis. A file may hold several, each followed by its values."""

    fields: dict[str, str]
    names: list[str]
    kinds: list[str]
    binary: bool
    more_transients: bool = False

    def __post_init__(self) -> None:
        self.points = int(self.fields["no. points"])
        self.flags = self.fields.get("flags", "").lower().split()
        self.transient = "time" in (self.names[0].lower(), self.kinds[0]) and "complex" not in self.flags
        self.ltspice = "ltspice" in self.fields.get("command", "").lower()
        # LTspice alone keeps everything but the time in single precision.
        self.word = 16 if "complex" in self.flags else 4 if self.ltspice and "double" not in self.flags else 8
        self.point_bytes = max(self.word, 8) + self.word * (len(self.names) - 1)


def read_spice(path: Path, settings: SignalSettings) -> Capture:
    with decoding(path, "a SPICE raw file"):
        plot, blocks = _transient(path)
        if not (columns := named(plot.names[1:])):
            raise InputError(f"{path} holds only the time. Save a node's voltage with it.")
        low, high = np.full(len(plot.names), np.inf), np.full(len(plot.names), -np.inf)
        for block in blocks if settings.channel is None and len(columns) > 1 else ():
            low, high = np.fmin(low, block.min(axis=0)), np.fmax(high, block.max(axis=0))
        for at, column in enumerate(columns, 1):
            column.unit = _UNITS.get(plot.kinds[at], "")
            column.penalty = 2 if high[at] - low[at] <= 1e-6 * abs(high[at]) else int(column.unit == "A")
        what = f"SPICE raw, {'binary' if plot.binary else 'ASCII'}"
        return resolve(
            Table(what, columns, partial(_read, path), shortlist=columns, name=str(path)), settings
        )


def _read(path: Path, column: Column) -> Capture:
    plot, blocks = _transient(path)
    times, values, last = Spool(), Spool(), -np.inf
    for block in blocks:
        seconds = np.abs(block[:, 0]) if plot.ltspice else block[:, 0]  # its compression borrows the sign
        if not (onward := np.diff(seconds, prepend=last) >= 0).all():
            raise InputError(
                f"{path}: time starts again at point {times.size + int(np.argmin(onward)):,}, as it does"
                " in a stepped simulation. Simulate the one step that you want, and save that."
            )
        last = seconds[-1]
        times.append(seconds)
        values.append(block[:, column.position + 1])
    if values.size < plot.points:
        raise InputError(
            f"{path} is cut short: it holds {values.size:,} of the {plot.points:,} points that its header"
            " states. Run the simulation again."
        )
    capture = Capture(values.size, values.read, unit=column.unit, name=str(path))
    if not plot.points:
        capture.warn("it states no number of points, so its simulation may not have finished.")
    if plot.more_transients:
        capture.warn("it holds more than one transient analysis. Only the first is read.")
    return with_even_step(capture, Axis("the time", times.read, Fraction(1))) or replace(
        capture, times=times.read
    )


def _transient(path: Path) -> tuple[_Plot, Iterator[Floats]]:
    """The first transient analysis, and its values in blocks with a row for each point."""
    parts = _parts(path)
    plot = next(parts)
    assert isinstance(plot, _Plot)
    return plot, (part for part in parts if not isinstance(part, _Plot))


def _parts(path: Path) -> Iterator[_Plot | Floats]:
    encoding = likely_encoding(read_bytes(path, 128))
    first, others = None, []
    with path.open("rb") as file, path.open(encoding=encoding, errors="replace") as text:
        lines = _Lines(text)
        plot = _header(lines)
        if plot and plot.binary:
            plot = _header(lines := _Lines(file, encoding))
        while plot:
            if plot.transient and first:
                first.more_transients = True
                return
            if plot.transient:
                yield (first := plot)
                yield from _binary(file, plot) if plot.binary else _ascii(lines, plot)
            elif plot.binary:
                file.seek(plot.points * plot.point_bytes, io.SEEK_CUR)
            others.append(plot.fields.get("plotname", "an unnamed one"))
            plot = _header(lines)
    if not first:
        found = f", only {listed(others)}" if others else ", or is cut short"
        raise InputError(f"{path} holds no transient analysis{found}. Run one with .tran, and save that.")


class _Lines:
    """The lines of a text file or, given their encoding, those among the bytes of a binary one."""

    def __init__(self, file: IO[Any], encoding: str = "") -> None:
        self.file, self._encoding = file, encoding
        self.put_back: list[str] = []

    def __iter__(self) -> Iterator[str]:
        while line := self.put_back.pop() if self.put_back else self.file.readline(_MAX_LINE):
            if isinstance(line, bytes):
                if self._encoding.startswith("utf-16"):
                    line += self.file.read(1)  # the rest of the line feed
                line = line.decode(self._encoding, "replace")
            yield tidy(line)


def _header(lines: _Lines) -> _Plot | None:
    """Passes over whatever stands before the next header, such as the values of another analysis."""
    fields: dict[str, str] = {}
    variables: list[list[str]] = []
    for line in lines:
        key, colon, value = (part.strip() for part in line.partition(":"))
        key = key.lower() if colon else ""
        if key in ("values", "binary") and variables:
            if len(variables) != int(fields["no. variables"]):
                raise ValueError(f"it lists {len(variables)} of its {fields['no. variables']} variables")
            kinds = [cells[2].lower() for cells in variables]
            return _Plot(fields, [cells[1] for cells in variables], kinds, key == "binary")
        if key == "variables" or "variables" in fields:
            fields["variables"] = ""
            entry = (value if key == "variables" else line).strip()
            if len(cells := re.split(r"\s*\t\s*" if entry.count("\t") > 1 else r"\s+", entry)) > 2:
                variables.append(cells)
        elif key:
            fields[key] = value
    return None


def _ascii(lines: _Lines, plot: _Plot) -> Iterator[Floats]:
    """Each point is its number, and then a value for each variable."""
    width, done, ended = len(plot.names) + 1, 0, False
    words: list[str] = []
    while not ended and (text := lines.file.read(2**18)):
        text += lines.file.readline(_MAX_LINE)
        if ":" in text:  # the next header
            start = text.rfind("\n", 0, text.index(":")) + 1
            text, lines.put_back, ended = text[:start], text[start:].splitlines(keepends=True)[::-1], True
        words += tidy(text).split()
        if whole := len(words) // width * width:
            table, words = np.array(words[:whole], np.float64).reshape(-1, width), words[whole:]
            if (astray := np.flatnonzero(table[:, 0] % 1)).size:
                raise ValueError(f"a value is missing or doubled before point {done + astray[0]:,}")
            done += len(table)
            yield table[:, 1:]


def _byte_order(times: bytes) -> str:
    """That of the writer, which for Spectre is big-endian. Only the right one gives times that rise."""

    def rise(order: str) -> bool:
        seconds = np.abs(np.frombuffer(times, f"{order}f8"))
        return bool((seconds[1:] >= seconds[:-1]).all() and (seconds[1:] > 1e-30).all())

    return ">" if rise(">") and not rise("<") else "<"


def _binary(file: IO[bytes], plot: _Plot) -> Iterator[Floats]:
    start, others = file.tell(), len(plot.names) - 1
    held = (file.seek(0, io.SEEK_END) - start) // plot.point_bytes
    points = min(plot.points or held, held)
    by_variable = "fastaccess" in plot.flags
    if by_variable and points < plot.points:
        raise EOFError("its last variables are missing")

    def read(kind: Any, offset: int, count: int) -> Any:
        file.seek(start + offset)
        return np.frombuffer(file.read(count * np.dtype(kind).itemsize), kind)

    first = min(points, 50)
    order = _byte_order(
        b"".join(
            read("V8", at * (8 if by_variable else plot.point_bytes), 1).tobytes() for at in range(first)
        )
    )
    word = f"{order}f{plot.word}"
    for begin, end in spans(points, max(_BLOCK_VALUES // (others + 1), 1)):
        if by_variable:
            offsets = (8 * points + plot.word * (at * points + begin) for at in range(others))
            columns = [read("<f8", 8 * begin, end - begin), *(read(word, at, end - begin) for at in offsets)]
        else:
            rows = read(
                [("time", f"{order}f8"), ("rest", word, (others,))], begin * plot.point_bytes, end - begin
            )
            columns = [rows["time"], rows["rest"]]
        yield np.column_stack(columns)
    file.seek(start + points * plot.point_bytes)
