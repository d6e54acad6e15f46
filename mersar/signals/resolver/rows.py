"""Which rows are samples: all of them, those that a strobe marks, or every other one for I and Q."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar.signals.capture import Capture, Reader, Spool
from mersar.signals.names import find, is_control, is_name, is_strobe
from mersar.signals.resolver.codes import FEWEST_ROWS, noise_share
from mersar.signals.source import spans
from mersar.signals.table import Column, Table
from mersar.signals.timebase import Axis, with_even_step

_MODES = ("", "posedge", "negedge", "not")


def split_clock(clock: str) -> tuple[str, str]:
    """One of `_MODES`, and the line's name."""
    if match := re.fullmatch(r"(posedge|negedge|not)\s+(.*)", clock.strip()):
        return match[1], match[2]
    return "posedge" if re.search("clk|clock", re.split("[./|]", clock)[-1], re.I) else "", clock.strip()


def _marks(line: Floats, before: float, mode: str) -> NDArray[np.bool_]:
    active: NDArray[np.bool_] = line == (mode in ("", "posedge"))
    return active & (np.diff(line, prepend=before) != 0) if mode.endswith("edge") else active


def marked(capture: Capture, line: Capture, mode: str, label: str) -> Capture:
    """The samples in the rows that `line` marks."""
    if line.samples != capture.samples or not all(np.isin(block, (0, 1)).all() for block in line.blocks()):
        raise InputError(
            f"{capture.name}: {label} is not 0 or 1 beside every sample. Set signal.clock to a line that is."
        )
    values, instants = Spool(), Spool()
    for start, stop in spans(capture.samples):
        high = _marks(line.read(start, stop), float(line.read(max(start - 1, 0), stop)[0]), mode)
        values.append(capture.read(start, stop)[high])
        instants.append((capture.times(start, stop) if capture.times else np.arange(start, stop))[high])
    if not values.size:
        raise InputError(f"{capture.name}: {label} marks no row. Set signal.clock to another line.")
    seconds = Fraction(1) if capture.times else 1 / capture.rate if capture.rate else None
    picked = replace(capture, samples=values.size, read=values.read, times=None)
    picked.details.append(f"the rows that {label} marks")
    if even := with_even_step(picked, Axis(label, instants.read, seconds, is_time=False)):
        return even
    if seconds:
        picked.warn(f"{label} marks rows at no even step. They are joined, and give no rate.")
    return replace(picked, rate=None, rate_doubt="" if seconds else picked.rate_doubt)


def doubt_rows(capture: Capture, signal: Column, columns: Sequence[Column]) -> bool:
    """Say if not every row may be a sample. True if the values show that."""
    head, found = signal.head, []
    if len(signal.known) < FEWEST_ROWS or np.isin(head, (0, 1)).all() or np.isinf(head).any():
        return False
    for place, line in enumerate(columns, 1):
        if line in signal.bits or line.length != signal.length or not np.isin(line.head, (0, 1)).all():
            continue
        if np.sum(np.diff(line.head) > 0) >= 2:
            for mode in _MODES if signal.width or is_strobe(line.name) else [""]:
                if weight := _evidence(signal, line, mode):
                    found.append((weight, f"{mode} {line.name or place}".strip()))
    weight, key = max(found, key=lambda pair: pair[0], default=(0, ""))
    changes = np.flatnonzero(np.diff(head))
    if weight > 1:
        capture.warn(
            f"every row was read, but {signal.label} seems to hold samples only where a line marks them."
            f' Set signal.clock = "{key}" to read those rows.'
        )
    elif weight:
        capture.guess(
            f'every row was read. If a line marks the samples, set signal.clock = "{key}", or "not {key}" for'
            " the rows where it is 0."
        )
    elif signal.width and len(changes) >= FEWEST_ROWS and (held := np.gcd.reduce(np.diff(changes))) > 1:
        capture.guess(
            f"every row was read, though {signal.label} changes only every {held} rows. If those are one"
            " sample, capture the converter's strobe too, and name it in signal.clock."
        )
    return weight > 1


def _evidence(signal: Column, line: Column, mode: str) -> int:
    """What speaks for the rows that a line marks in this mode: 0 nothing, 1 its name, 2 to 4 the values."""
    head, marks = signal.head, _marks(line.head, line.head[0], mode)
    if marks.mean() > 0.9:
        return 0
    steps, inner = np.diff(head), np.flatnonzero(marks[1:-1])
    codes = head[inner + 1]
    # A shift register or a trial code moves in most rows, and is finished in a few.
    few = signal.whole and len(np.unique(codes)) >= 8 and 3 * len(codes) <= len(steps)
    if serial := few and min(np.mean(steps != 0), np.mean(np.diff(codes) != 0)) > 0.5:
        bits = signal.width or int(signal.known.max()).bit_length()
        if max(3 * noise_share(codes, bits), 0.5) < noise_share(head, bits):
            return 4  # the marked codes make sense, and the others do not
    idle = ~(np.abs(steps) > 0) | (head[1:] == 0)
    if is_control(line.name) and mode in ("", "not") and idle[~marks[1:]].all() and not idle.all():
        return 3  # the signal rests between the marks
    if serial and ((steps[inner] == 0) | (steps[inner + 1] == 0)).all():
        return 2  # it holds still at each mark
    return int(is_strobe(line.name) and not mode)


def are_iq(table: Table, name: str, wanted: str | int | None) -> bool:
    """Whether a lone column is read as I and Q in turn. Asked for by its own name, it is not."""
    if table.iq is None or (is_name(wanted) and find([name], wanted) == 0):
        return False
    return table.iq or str(wanted).upper() in ("I", "Q")


def one_of_two(capture: Capture, *, rate_of_rows: bool) -> Capture:
    """Every other row, from the first for I. A rate that is not that of the rows is that of the pairs."""
    if capture.samples < 2:
        raise InputError(f"{capture.name} has one row, and a sample of I and Q takes two. Save it again.")

    def halved(read: Reader) -> Reader:
        return lambda start, stop: read(2 * start, 2 * stop)[capture.channel :: 2]

    capture.details.append("I and Q on alternate rows")
    return replace(
        capture,
        samples=capture.samples // 2,
        read=halved(capture.read),
        times=halved(capture.times) if capture.times else None,
        rate=capture.rate / 2 if capture.rate and rate_of_rows else capture.rate,
    )


def doubt_alternation(capture: Capture, column: Column) -> None:
    """Each row of I and Q is far closer to the next but one than to the next.

    That also holds for a tone near half the rate, but there neighbours cancel, and here they do not.
    """
    head = column.head
    if len(head) < 32:
        return
    skipping = np.mean((head[2:] - head[:-2]) ** 2)
    if 20 * skipping < np.mean(np.diff(head) ** 2) and 4 * skipping < np.var(head[1:] + head[:-1]):
        capture.warn(
            'its rows seem to alternate between two signals. If they are I and Q, set signal.channel = "I"'
            f' or "Q". If they are one signal, set it to "{capture.channels[0]}".'
        )
