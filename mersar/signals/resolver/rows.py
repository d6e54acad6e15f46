"""Which rows are samples: all of them, those that a strobe marks, or every other one for I and Q."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mersar._errors import InputError
from mersar.signals.capture import Capture, Reader, Spool
from mersar.signals.names import find, is_control, is_strobe
from mersar.signals.resolver.codes import FEWEST_ROWS, noise_share
from mersar.signals.source import spans
from mersar.signals.table import Column, Table
from mersar.signals.timebase import Axis, with_even_step


def split_clock(clock: str) -> tuple[str, str]:
    """The edge, which is empty for a strobe's level, and the name."""
    if match := re.fullmatch(r"(pos|neg)edge\s+(.*)", clock.strip()):
        return match[1], match[2]
    return "pos" if re.search("clk|clock", re.split("[./|]", clock)[-1], re.I) else "", clock.strip()


def marked(capture: Capture, line: Capture, edge: str, label: str) -> Capture:
    """The samples in the rows where `line` is 1, or has that edge."""
    if line.samples != capture.samples or not all(np.isin(block, (0, 1)).all() for block in line.blocks()):
        raise InputError(
            f"{capture.name}: {label} is not 0 or 1 beside every sample. Set signal.clock to a line that is."
        )
    values, instants = Spool(), Spool()
    for start, stop in spans(capture.samples):
        high = line.read(start, stop) == (edge != "neg")
        if edge:
            high &= np.diff(np.r_[line.read(max(start - 1, 0), max(start, 1)), line.read(start, stop)]) != 0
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
    return replace(picked, rate=None)


def doubt_rows(capture: Capture, signal: Column, columns: Sequence[Column]) -> bool:
    """Say that every row was read though a line pulses beside it. True if the values speak against that."""
    head, found = signal.head, []
    if len(signal.known) < FEWEST_ROWS or np.isin(head, (0, 1)).all() or np.isinf(head).any():
        return False
    for line in columns:
        if line in signal.bits or line.length != signal.length or not np.isin(line.head, (0, 1)).all():
            continue
        low = line.head == 0
        if np.sum(np.diff(line.head) > 0) < 2 or low.mean() < 0.1:
            continue
        idle = ~(np.abs(np.diff(head)) > 0) | (head[1:] == 0)
        if is_control(line.name) and idle[low[1:]].all() and not idle[~low[1:]].all():
            found.append((line, f", though {signal.label} rests while {line.label} is 0"))
        elif _is_finished_at(signal, line):
            found.append((line, f", though {signal.label} seems unfinished while {line.label} is 0"))
        elif is_strobe(line.name):
            found.append((line, ""))
    if not found:
        return False
    line, evidence = min(found, key=lambda pair: not pair[1])
    name = line.name or columns.index(line) + 1
    capture.guess(
        f'every row was read{evidence}. Set signal.clock = "{name}" to read only the rows that it marks.',
        doubtful=bool(evidence),
    )
    return bool(evidence)


def _is_finished_at(signal: Column, line: Column) -> bool:
    """A shift register or a trial code holds still at its strobe, and makes more sense there."""
    marks, steps = np.flatnonzero(line.head[1:-1]), np.diff(signal.head)
    codes = signal.head[marks + 1]
    if not signal.whole or len(np.unique(codes)) < 8 or 3 * len(marks) > len(steps):
        return False
    bits = signal.width or int(signal.known.max()).bit_length()
    clearer = max(3 * noise_share(codes, bits), 0.5) < noise_share(signal.head, bits)
    held = ((steps[marks] == 0) | (steps[marks + 1] == 0)).all()
    return bool(np.mean(steps != 0) > 0.5 and (held or clearer))


def are_iq(table: Table, name: str, wanted: str | int | None) -> bool:
    """Whether a lone column is read as I and Q in turn. Asked for by its own name, it is not."""
    if table.iq is None or (isinstance(wanted, str) and not wanted.isdecimal() and find([name], wanted) == 0):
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
