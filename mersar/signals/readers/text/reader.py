"""A text file as a capture."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from mersar._errors import InputError
from mersar._format import counted
from mersar._text import detect_encoding, read_bytes, tidy
from mersar.signals.capture import Capture, choose_channel, find
from mersar.signals.readers.choice import Choice, bus_width, likeliest
from mersar.signals.readers.columns import (
    Column,
    assign_roles,
    axis_of,
    join_split_times,
    mark_arrivals,
    seconds_in,
    signals_of,
)
from mersar.signals.readers.signs import with_sign
from mersar.signals.readers.text.alternate import IQ, one_of_two, warn_if_alternating
from mersar.signals.readers.text.buses import doubt_of, marked_rows, only_part, part_of, split_clock
from mersar.signals.readers.text.dialect import Dialect, detect_dialect
from mersar.signals.readers.text.ends import refuse_counted_header, seems_cut
from mersar.signals.readers.text.layout import Layout, find_layout
from mersar.signals.readers.text.radix import RADICES, UNKNOWN_CELL, hex_as_exponent, likely_radix
from mersar.signals.readers.text.rows import Rows
from mersar.signals.readers.text.unread import refuse_unread_signal, unread_warnings
from mersar.signals.readers.words import describe_word, words_of
from mersar.signals.repair import without_invalid
from mersar.signals.settings import SignalSettings
from mersar.signals.timebase import Axis, apply_axis, check_arrivals

MAX_LINE = 2**20  # characters
_BLOCK = 2**18
_HEAD_LINES = 12_000


class _Text(NamedTuple):
    """An open file: its first lines, and the blocks after them."""

    head: list[str]
    blocks: Iterator[str]
    unfinished: list[str]

    def rows(self, path: Path, layout: Layout, signal: Column, axis: Column | None, policy: str) -> Rows:
        rows = Rows(path, layout, signal, axis, self.head, policy)
        for block in chain(["\n".join(self.head[layout.header_lines :])], self.blocks):
            rows.add(block)
        rows.finish()
        return rows


def _open(path: Path) -> _Text:
    encoding = detect_encoding(read_bytes(path, 2**16))
    if encoding is None:
        raise InputError(f"{path} is not a text file. Leave signal.format out, or set it to the right one.")
    unfinished: list[str] = []
    blocks = _blocks(path, encoding, unfinished)
    head: list[str] = []
    for count, block in enumerate(blocks):
        head += block.split("\n")
        if len(head) >= _HEAD_LINES or count >= 8:
            break
    if not any(line.strip() for line in head):
        raise InputError(f"{path} is empty. Save the capture again.")
    return _Text(_as_column(head), blocks, unfinished)


def _layout(path: Path, head: list[str], settings: SignalSettings) -> Layout:
    """With the role of each column."""
    # The layout is judged on fewer lines, unless those may all be preamble.
    few = head[:2000]
    middle = few[len(few) // 2]
    if settings.header_lines or not re.match(r'[\s",;]*[-+.]?\d', middle) or UNKNOWN_CELL.search(middle):
        few = head
    dialect = detect_dialect(path, few[settings.header_lines or 0 :] or few, settings.decimal, settings.radix)
    layout = find_layout(path, few, dialect, settings.header_lines)

    if settings.time_column == "auto":
        join_split_times(layout.columns)
    layout.warnings += assign_roles(path, layout.columns, settings.time_column, settings.channel)
    if settings.time_column == "auto":
        mark_arrivals(layout.columns, layout.rate)
    refuse_unread_signal(path, layout.unread, [c for c in layout.columns if c.role == "signal"], settings)
    return layout


def _choose(path: Path, layout: Layout, settings: SignalSettings) -> tuple[list[str], Choice, Column]:
    """The channels, the chosen one and its column. A lone column may hold I and Q on alternate rows."""
    signals, wanted = signals_of(path, layout.columns), settings.channel
    names = _channel_names([column.name for column in signals])
    clock = find(names, split_clock(settings.clock)[1]) if settings.clock else None
    signals += words_of(signals, wanted, None if clock is None else signals[clock])
    if find([column.name for column in signals], str(wanted)) is None and (
        part := part_of(signals, str(wanted))
    ):
        signals.append(part)
    channels = _channel_names([column.name for column in signals])
    own = wanted is None or find(channels, wanted) is not None
    by_its_name = own and isinstance(wanted, str) and not wanted.isdecimal()
    if len(signals) == 1 and (
        layout.iq and not by_its_name if own else str(wanted).upper() in IQ or layout.iq
    ):
        return IQ, Choice(choose_channel(path, IQ, wanted), ["I and Q on alternate rows"], []), signals[0]

    def read_first() -> Capture:
        values = _open(path).rows(path, layout, signals[0], None, "drop").values
        return Capture(str(path), "", channels, 0, values.size, values.read)

    if wanted is None:
        choice = likeliest(path, channels, signals, read_first)
    elif not own and (at := find(_channel_names([c.heading or c.name for c in signals]), wanted)) is not None:
        choice = Choice(at, [], [])
    else:
        choice = Choice(choose_channel(path, channels, wanted), [], [])
    return channels, choice, signals[choice.channel]


def read_table(path: Path, settings: SignalSettings) -> Capture:
    text = _open(path)
    layout = _layout(path, text.head, settings)
    channels, choice, signal = _choose(path, layout, settings)
    axis = None if settings.time_column == "none" else axis_of(layout.columns, signal)
    if not signal.bits:
        _settle_radix(path, layout, signal, settings.radix)
    rows = text.rows(path, layout, signal, axis, settings.invalid)
    if not rows.values.size:
        raise InputError(f"{path} has no samples in {signal.label}. Is it the right file?")
    if len(layout.columns) == 1 and not signal.name and settings.header_lines is None:
        refuse_counted_header(path, signal, rows.values.size, layout.header_lines)
    capture = Capture(
        str(path),
        layout.dialect.describe(len(layout.columns)),
        channels,
        choice.channel,
        rows.values.size,
        rows.values.read,
        rate=layout.rate,
        unit=signal.unit,
        details=[f"from line {layout.header_lines + 1}", *choice.details],
        warnings=layout.warnings + choice.warnings + unread_warnings(path, layout.unread, signal, settings),
    )
    capture.warnings += _doubts(path, layout, signal, rows, text.unfinished) + rows.warnings()
    if rows.unknown_ends:
        capture.details.append(f"without {counted(rows.unknown_ends, 'unknown value')} at its ends")
    if signal.bits:
        describe_word(capture, signal)
    if signal.radix != 10:
        capture.details.append(f"{'' if settings.signed else 'unsigned '}codes in base {signal.radix}")
    width = len(signal.bits) or bus_width(signal.name)
    if signal.lowest_bit is not None and width:
        capture = only_part(capture, signal.lowest_bit, width)
    if axis:
        capture = _timed(capture, layout, axis, rows, settings)
    if settings.clock:
        capture = _clocked(path, capture, layout, axis, settings)
    if doubt := doubt_of(signal, layout.columns, clocked=bool(settings.clock)):
        capture.warnings.append(f"{path}: {doubt}")
    # Such rows say nothing about the sign.
    if settings.signed or (
        not doubt and (signal.radix != 10 or signal.bits or signal.lowest_bit is not None)
    ):
        capture = with_sign(capture, width, settings.signed)
    if layout.unclear_rate and not (capture.rate or capture.times or settings.rate):
        capture.warnings.append(f"{path}: {layout.unclear_rate!r} gives no clear rate. Set signal.rate.")
    if channels is IQ:
        capture = one_of_two(capture, rate_of_rows=(axis is not None and axis.role == "time") or layout.iq)
    elif len(channels) == 1 and settings.channel is None and signal.radix == 10:
        warn_if_alternating(capture, signal.head)
    return without_invalid(capture, settings.invalid, rows.first_invalid) if rows.first_invalid else capture


def _clocked(
    path: Path, capture: Capture, layout: Layout, axis: Column | None, settings: SignalSettings
) -> Capture:
    edge, name = split_clock(settings.clock or "")
    signals = signals_of(path, layout.columns)
    column = signals[choose_channel(path, _channel_names([c.name for c in signals]), name, "clock")]
    rows = _open(path).rows(path, layout, column, axis, settings.invalid)
    line = Capture(str(path), "", [column.name], 0, rows.values.size, rows.values.read, layout.rate)
    if axis and line.samples:
        line = _timed(line, layout, axis, rows, settings)  # so that its gaps are filled alike
    return marked_rows(capture, line, edge, column.label)


def _doubts(path: Path, layout: Layout, signal: Column, rows: Rows, unfinished: list[str]) -> list[str]:
    warnings = []
    if len(layout.columns) == 1 < layout.cells and not signal.name and signal.rises():
        warnings.append(f"{path}: its only column of numbers only rises. Check that it is not the time.")
    first = layout.columns[0]
    triples = layout.dialect.delimiter is None and len(layout.columns) % 3 == 0 and first.role == "time"
    if (
        triples
        and not (first.name or first.of_day or first.counts())
        and 0 < 2 * first.head[0] <= first.head[-1] >= 100
    ):
        warnings.append(
            f"{path}: column 1 was taken for seconds, but the rows look like an AC analysis: a frequency, a"
            " real and an imaginary part. If so, save a transient analysis. If not, head that column with its"
            ' unit, as in "time(ms)".'
        )
    if seems_cut(unfinished, layout.dialect, signal):
        warnings.append(
            f"{path} ends without a line break in {unfinished[-1].strip()[-60:]!r}, which is shorter than the"
            " rows before it. If the file was cut there, delete that line: its value may set the scale."
        )
    if layout.count and rows.values.size + rows.unknown_ends < layout.count:
        warnings.append(
            f"{path} states {layout.count:,} samples but holds {rows.values.size:,}. It may be cut short."
        )
    return warnings


def _settle_radix(path: Path, layout: Layout, signal: Column, radix: str) -> None:
    """Bare digits do not say what their base is, so the file or the key has to."""
    cells = layout.first_cells(signal)
    if radix != "auto":
        signal.radix = RADICES[radix]
    elif not layout.radix_stated and (likely := likely_radix(cells)) != 10:
        name = "hex" if likely == 16 else "binary"
        raise InputError(
            f"{path}: {signal.label} seems to hold {name} codes ({', '.join(cells[:3])[:80]})."
            f' Set signal.radix = "{name}", or "decimal" if they are not.'
        )
    elif not layout.radix_stated and (cell := hex_as_exponent(cells)):
        layout.warnings.append(
            f"{path}: {cell[:60]!r} in {signal.label} was read as a number with an exponent, but may be a hex"
            ' code. Set signal.radix = "hex" if so, or "decimal" if not.'
        )


def _timed(capture: Capture, layout: Layout, column: Column, rows: Rows, settings: SignalSettings) -> Capture:
    if column.role == "arrival":
        capture.details.append(column.describe())
        return check_arrivals(
            capture, Axis(column.label, rows.times.read, column.seconds, True, rows.place), settings.rate
        )
    is_time = column.role == "time"
    # Beside a stated interval, the settings' unit may be only that of the screen.
    if is_time and not layout.rate and not seconds_in(column.stated_unit):
        column.unit = column.unit or layout.time_unit
    if is_time and layout.rate and column.counts() and not seconds_in(column.stated_unit):
        is_time = False  # headed "time", but it counts samples, and the settings give their interval
    seconds = column.seconds if is_time else 1 / layout.rate if layout.rate and column.counts() else None
    capture.details.append(column.describe() if is_time else f"index in {column.label}")
    capture = apply_axis(
        capture, Axis(column.label, rows.times.read, seconds, is_time, rows.place), settings.invalid
    )
    if is_time and seconds is None and not capture.rate:
        capture.warnings.append(
            f"{capture.name}: the unit of {column.label} is not known, so it gives no rate. Set signal.rate."
        )
    if layout.rate and capture.rate and not seconds_in(column.stated_unit):
        # Times with no unit are taken as seconds, unless the stated interval shows that they are not.
        ratio = layout.rate / capture.rate
        if any(abs(ratio / 1000**power - 1) < 1e-3 for power in range(1, 5)):
            return replace(capture, rate=layout.rate)
    return capture


def _channel_names(headings: list[str]) -> list[str]:
    names = [heading.removesuffix(" Y") or str(order + 1) for order, heading in enumerate(headings)]
    return [name if names.count(name) == 1 else f"{name} {order + 1}" for order, name in enumerate(names)]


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
