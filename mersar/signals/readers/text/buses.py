"""A bus in a logic analyser's table: the rows in which it is valid, and the part of it that is a sample."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mersar._errors import InputError
from mersar.signals.capture import BUS_RANGE, Capture, Spool, find
from mersar.signals.readers.choice import bus_width
from mersar.signals.readers.columns import Column, names_control
from mersar.signals.readers.words import roughness
from mersar.signals.source import spans
from mersar.signals.timebase import Axis, with_even_step

_EXACT_BITS = 53


def part_of(columns: Sequence[Column], wanted: str) -> Column | None:
    """The bits that "tdata[15:0]" names in a column "tdata[31:0]"."""
    part = BUS_RANGE.search(wanted)
    at = find([column.name for column in columns], wanted[: part.start()]) if part else None
    if not part or at is None or columns[at].bits or not (whole := BUS_RANGE.search(columns[at].name)):
        return None
    (top, bottom), (high, low) = map(int, whole.groups()), map(int, part.groups())
    if not bottom + _EXACT_BITS > top >= high >= low >= bottom or (high, low) == (top, bottom):
        return None
    name = f"{columns[at].name[: whole.start()]}[{high}:{low}]"
    head = columns[at].head // 2.0 ** (low - bottom) % 2.0 ** (high - low + 1)
    return replace(columns[at], name=name, head=head, lowest_bit=low - bottom)


def only_part(capture: Capture, lowest: int, width: int) -> Capture:
    return replace(capture, read=lambda start, stop: capture.read(start, stop) // 2.0**lowest % 2.0**width)


def doubt_of(signal: Column, columns: Sequence[Column], *, clocked: bool) -> str | None:
    """Why the rows of this column may not be one sample each."""
    head, width = signal.head, bus_width(signal.name) or 0
    if len(head) < 16 or not np.isfinite(head).any() or np.isin(head, (0, 1)).all() or np.isinf(head).any():
        return None
    for line in () if clocked else columns:
        if (
            names_control(line.name)
            and np.isin(line.head, (0, 1)).all()
            and np.sum(np.diff(line.head) > 0) > 1
        ):
            low = line.head[1:] == 0
            idle = ~(np.abs(np.diff(head)) > 0) | (head[1:] == 0)
            if low.mean() >= 0.1 and idle[low].all() and not idle[~low].all():
                return (
                    f"{signal.label} rests while {line.label} is 0, as in {low.mean():.0%} of the first rows,"
                    f' but every row was read. Set signal.clock = "{line.name}" to read only the valid ones.'
                )
    # The lower half of one sample that moves this far is noise.
    span, size = BUS_RANGE.search(signal.name), 2.0 ** (width // 2)
    if span and span[2] == "0" and 16 <= width <= _EXACT_BITS and not signal.bits:
        smooth = min(roughness(head % size), roughness((head + size / 2) % size)) < 0.25
        if smooth and np.mean(np.abs(np.diff(head)) > 8 * size) > 0.5:
            name = signal.name[: span.start()]
            return (
                f'{signal.label} seems to hold two samples side by side. Set signal.channel = "{name}'
                f'[{width // 2 - 1}:0]" for the lower, or "{name}[{width - 1}:{width // 2}]" for the upper.'
            )
    return None


def split_clock(clock: str) -> tuple[str, str]:
    """The edge, which is empty for a strobe's level, and the name."""
    if match := re.fullmatch(r"(pos|neg)edge\s+(.*)", clock.strip()):
        return match[1], match[2]
    return "pos" if re.search("clk|clock", re.split("[./|]", clock)[-1], re.I) else "", clock.strip()


def marked_rows(capture: Capture, line: Capture, edge: str, label: str) -> Capture:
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
    details = [*capture.details, f"the rows that {label} marks"]
    picked = replace(capture, samples=values.size, read=values.read, times=None, details=details)
    if even := with_even_step(picked, Axis(label, instants.read, seconds, True, str)):
        return even
    note = f"{capture.name}: {label} marks rows at no even step. They are joined, and give no rate."
    return replace(picked, rate=None, warnings=[*picked.warnings, note] if seconds else picked.warnings)
