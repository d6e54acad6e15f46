"""A text file as a table."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from mersar._errors import InputError
from mersar._format import counted
from mersar._text import detect_encoding, read_bytes, tidy
from mersar.signals.capture import Capture
from mersar.signals.readers.text.dialect import Dialect, detect_dialect
from mersar.signals.readers.text.layout import Layout, find_layout
from mersar.signals.readers.text.preamble import state_rate, stated_count
from mersar.signals.readers.text.profiles import profile_of
from mersar.signals.readers.text.radix import RADICES, UNKNOWN_CELL, hex_as_exponent, likely_radix
from mersar.signals.readers.text.rows import Rows
from mersar.signals.resolver import resolve
from mersar.signals.resolver.axes import counts, rises
from mersar.signals.settings import SignalSettings
from mersar.signals.table import Column, Table

MAX_LINE = 2**20  # characters
_BLOCK = 2**18
_HEAD_LINES = 12_000
_MOST_COUNTED_LINES = 8


def read_table(path: Path, settings: SignalSettings) -> Capture:
    head, _ = _open(path, [])
    # The layout is judged on fewer lines, unless those may all be preamble.
    few = head[:2000]
    middle = few[len(few) // 2]
    if settings.header_lines or not re.match(r'[\s",;]*[-+.]?\d', middle) or UNKNOWN_CELL.search(middle):
        few = head
    profile = profile_of(few)
    radix = "hex" if profile.hexadecimal else settings.radix
    dialect = detect_dialect(path, few[settings.header_lines or 0 :] or few, settings.decimal, radix)
    layout = find_layout(str(path), few, dialect, settings.header_lines, profile)
    table = Table(
        ", ".join(filter(None, [profile.title, dialect.describe(len(layout.columns))])),
        layout.columns,
        partial(_read, path, layout, settings),
        lambda column: _parse(path, layout, column, "drop", [])[0],
        is_mixed=True,
        unread=layout.unread,
        iq=profile.iq,
        name=str(path),
        warnings=layout.warnings,
        notes=layout.notes,
    )
    state_rate(table, layout.settings, dialect)
    return resolve(table, settings)


def _open(path: Path, unfinished: list[str]) -> tuple[list[str], Iterator[str]]:
    """The first lines, and the blocks after them."""
    encoding = detect_encoding(read_bytes(path, 2**16))
    if encoding is None:
        raise InputError(f"{path} is not a text file. Leave signal.format out, or set it to the right one.")
    blocks = _blocks(path, encoding, unfinished)
    head: list[str] = []
    for count, block in enumerate(blocks):
        head += block.split("\n")
        if len(head) >= _HEAD_LINES or count >= 8:
            break
    if not any(line.strip() for line in head):
        raise InputError(f"{path} is empty. Save the capture again.")
    return _as_column(head), blocks


def _parse(
    path: Path, layout: Layout, column: Column, policy: str, unfinished: list[str]
) -> tuple[Capture, Rows]:
    head, blocks = _open(path, unfinished)
    rows = Rows(layout, column, head, policy)
    for block in chain(["\n".join(head[layout.header_lines :])], blocks):
        rows.add(block)
    rows.finish()
    capture = Capture(rows.values.size, rows.values.read, unit=column.unit, name=layout.name)
    capture.axis, capture.place, capture.first_invalid = rows.times.read, rows.place, rows.first_invalid
    return capture, rows


def _read(path: Path, layout: Layout, settings: SignalSettings, signal: Column) -> Capture:
    if not signal.bits:
        _settle_radix(layout, signal, settings.radix)
    unfinished: list[str] = []
    capture, rows = _parse(path, layout, signal, settings.invalid, unfinished)
    if not capture.samples:
        raise InputError(f"{path} has no samples in {signal.label}. Is it the right file?")
    lone = len(layout.columns) == 1 and not signal.name
    if lone and settings.header_lines is None:
        _refuse_counted_header(layout, signal, capture.samples)
    capture.details.append(f"from line {layout.header_lines + 1}")
    if rows.unknown_ends:
        capture.details.append(f"without {counted(rows.unknown_ends, 'unknown value')} at its ends")
    if signal.radix != 10:
        signal.unsigned_bits = True
        capture.details.append(f"{'' if settings.signed else 'unsigned '}codes in base {signal.radix}")
    if lone and len(layout.rows[-1] if layout.rows else "") > 1 and rises(signal.known):
        capture.warn("its only column of numbers only rises. Check that it is not the time.")
    if _seems_ac_analysis(layout):
        capture.warn(
            "column 1 was taken for seconds, but this looks like an AC analysis. If it is,"
            " save a transient one. If not, head that column with its unit."
        )
    if _seems_cut(unfinished, layout.dialect, signal):
        capture.warn(
            f"it ends without a line break in {unfinished[-1].strip()[-60:]!r}, which is shorter than the"
            " rows before it. If the file was cut there, delete that line: its value may set the scale."
        )
    if capture.samples + rows.unknown_ends < (count := stated_count(layout.settings, layout.dialect) or 0):
        capture.warn(f"it states {count:,} samples but holds {capture.samples:,}. It may be cut short.")
    rows.warn_of_passed_lines(capture)
    return capture


def _settle_radix(layout: Layout, signal: Column, radix: str) -> None:
    """Bare digits do not say what their base is, so the file or the key has to."""
    cells = layout.first_cells(signal)
    if radix != "auto":
        signal.radix = RADICES[radix]
    elif not layout.radix_stated and (likely := likely_radix(cells)) != 10:
        name = "hex" if likely == 16 else "binary"
        raise InputError(
            f"{layout.name}: {signal.label} seems to hold {name} codes ({', '.join(cells[:3])[:80]})."
            f' Set signal.radix = "{name}", or "decimal" if they are not.'
        )
    elif not layout.radix_stated and (cell := hex_as_exponent(cells)):
        layout.warn(
            f"{cell[:60]!r} in {signal.label} was read as a number with an exponent, but may be a hex code."
            ' Set signal.radix = "hex" if so, or "decimal" if not.'
        )


def _seems_ac_analysis(layout: Layout) -> bool:
    """Rows of a frequency, a real and an imaginary part, as ngspice writes them."""
    first = layout.columns[0]
    triples = layout.dialect.delimiter is None and len(layout.columns) % 3 == 0 and first.role == "time"
    unnamed = not (first.name or first.of_day or counts(first))
    return bool(triples and unnamed and 0 < 2 * first.head[0] <= first.head[-1] >= 100)


def _refuse_counted_header(layout: Layout, column: Column, rows: int) -> None:
    """A lone column may open with its record length, and then other settings such as the interval."""
    head, above = column.head, layout.header_lines
    header = rows - head[0] if len(head) > 2 * _MOST_COUNTED_LINES else 0
    if header not in range(1, _MOST_COUNTED_LINES + 1):
        return
    if head[0] > 2 * np.abs(np.nan_to_num(head[int(header) :])).max() or (header > 1 and 0 < head[1] < 0.01):
        raise InputError(
            f"{layout.name}: line {above + 1} holds {head[0]:.0f}, which seems to be the record length."
            f" Set signal.header_lines = {above + int(header)} if so, or {above} if it is a sample."
        )


def _seems_cut(last_lines: Sequence[str], dialect: Dialect, column: Column) -> bool:
    """Whether the last line ends in this column, with less of a number than all the lines before have."""
    rows = [dialect.split(line) for line in last_lines]
    cells = [row[column.position] for row in rows if len(row) > column.position]
    if len(cells) < 5 or len(rows[-1]) != column.position + 1:
        return False
    if dialect.number(cells[-1]) is None or not re.search(r"\d", cells[-1]):
        return False
    *before, last = (re.sub(r"^[-+]?(?:\d*(?=[.,]))?", "", cell).lower() for cell in cells)
    lost_exponent = column.radix == 10 and "e" not in last and all("e" in cell for cell in before)
    return lost_exponent or (len(set(map(len, before))) == 1 and len(last) < len(before[0]))


def _as_column(lines: list[str]) -> list[str]:
    """A file of one long row, as MATLAB and SCPI queries write a vector, turned into one column."""
    filled = [line for line in lines if line.strip()]
    if len(filled) == 1:
        delimiter = next((d for d in "\t;," if d in filled[0]), None)
        cells = Dialect(delimiter).split(filled[0].strip().rstrip(",;"))
        if len(cells) > 2 and re.match(r"[-+.]*\d", cells[0]):
            return cells
    return lines


def _blocks(path: Path, encoding: str, unfinished: list[str]) -> Iterator[str]:
    """Whole lines, some thousands at a time, without the last line feed.

    If the file does not end with one, `unfinished` gets its last few lines.
    """
    rest, last_block, lines = "", "", 0
    try:
        with path.open(encoding=encoding, errors="replace") as file:
            while text := file.read(_BLOCK):
                first_end = text.find("\n")
                if len(rest) + (len(text) if first_end < 0 else first_end) > MAX_LINE:
                    raise InputError(
                        f"{path}, line {lines + 1}: longer than the limit of {MAX_LINE:,} characters."
                        " Save one sample to a line."
                    )
                whole, found, rest = (rest + text).rpartition("\n")
                if found:
                    last_block = whole
                    lines += whole.count("\n") + 1
                    yield whole.replace("\ufeff", "")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if rest := tidy(rest):
        unfinished += [*last_block.rsplit("\n", 50)[1:], rest]
        yield rest
