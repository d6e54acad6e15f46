"""Whole numbers as bit patterns: their sign, a part of their bits, and how well a reading of them fits."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar.signals.capture import Capture, FullScale
from mersar.signals.names import BUS_RANGE, find
from mersar.signals.table import Column

CLEARLY = math.sqrt(2)  # the ratio of two residuals from which the smaller one's reading is the better
FEWEST_ROWS = 16  # to judge by how codes move
_EXACT_BITS = 53
_ROUNDING = 0.3  # RMS, in codes


def residual(codes: Floats, bits: int = 0) -> float:
    """The RMS error of a short linear predictor, which a wrong reading of the bits makes larger.

    A tone is predicted at any frequency. Order 8 follows several tones, but also any reading of a short cycle
    of codes, which order 2 does not. So this is the geometric mean of the two. Given their `bits`, the codes
    are taken with a sign or without, whichever fits better.
    """
    if bits:
        return min(residual(codes), residual(as_signed(codes, bits)))
    codes = codes[np.isfinite(codes)]
    if len(np.unique(codes)) >= FEWEST_ROWS:  # an analyser may see each code for several rows
        codes = codes[np.diff(codes, prepend=np.nan) != 0]
    if len(codes) < 2 or not 0 < (spread := float(codes.std())) < math.inf:
        return _ROUNDING
    product = 1.0
    for order in (2, 8):
        windows = sliding_window_view((codes - codes.mean()) / spread, min(order, len(codes) // 4) + 1)
        past, present = np.column_stack([windows[:, :-1], np.ones(len(windows))]), windows[:, -1]
        errors = present - past @ np.linalg.lstsq(past, present, rcond=None)[0]
        product *= spread * float(errors.std()) + _ROUNDING
    return math.sqrt(product)


def noise_share(codes: Floats, bits: int) -> float:
    """The residual over the spread: near 1 for noise, and near 0 for a signal that is well predicted."""
    known = codes[np.isfinite(codes)]
    readings = (known, as_signed(known, bits))
    return min((residual(v) / float(v.std()) for v in readings if len(v) and v.std()), default=math.inf)


def as_signed(codes: Floats, bits: int) -> Floats:
    return np.where(codes >= 2.0 ** (bits - 1), codes - 2.0**bits, codes)


def with_sign(capture: Capture, column: Column, signed: bool | None) -> Capture:
    """Apply `signal.signed`, or say that the sign is a guess. An unknown width is the largest code's."""
    if signed is False or not capture.samples:
        return capture
    head = np.asarray(capture.read(0, min(capture.samples, 2**14)), np.float64)
    head, patterns = head[np.isfinite(head)], column.unsigned_bits or signed
    low, high = capture.survey[:2] if patterns else (head.min(initial=np.inf), head.max(initial=0))
    if not 0 <= low <= high or not (patterns or (high < 2**32 and not (head % 1).any())):
        return capture
    if high >= 2.0**64:
        raise InputError(
            f"{capture.name}: channel {capture.channels[capture.channel]} holds values of more than 64 bits,"
            " which are no converter's codes. Save one sample to a word, or set signal.channel."
        )
    bits = max(column.width or 1, int(high).bit_length())
    if signed:
        scale = capture.full_scale and FullScale.of_integers(bits, signed=True)
        capture.details.append(f"two's complement of {bits} bits")
        return replace(capture, read=lambda *span: as_signed(capture.read(*span), bits), full_scale=scale)
    if bits < 4 or high < 2 ** (bits - 1):
        return capture
    turned = as_signed(head, bits)
    # A square wave looks signed too, so plain numbers must also lie at levels in between.
    between = len(np.unique(head)) > 4 and 2 * np.abs(turned).min() < np.abs(turned).max()
    telling = len(head) >= FEWEST_ROWS and (patterns or between)
    seem_signed = bool(telling) and CLEARLY * residual(turned) < residual(head)
    if seem_signed or patterns:
        look = ", but look like two's complement" if seem_signed else ""
        capture.guess(
            f"the codes of channel {capture.channels[capture.channel]} were read as unsigned{look}."
            " Set signal.signed = true if they have a sign, or false if not.",
            doubtful=seem_signed and bool(patterns or column.width),
        )
    return capture


def part_of(columns: Sequence[Column], wanted: str) -> list[Column]:
    """The bits that "tdata[15:0]" names in a column "tdata[31:0]", if it names any."""
    names, part = [column.name for column in columns], BUS_RANGE.search(wanted)
    at = find(names, wanted[: part.start()]) if part and find(names, wanted) is None else None
    if not part or at is None or columns[at].bits or not (whole := BUS_RANGE.search(names[at])):
        return []
    (top, bottom), (high, low) = map(int, whole.groups()), map(int, part.groups())
    if not bottom + _EXACT_BITS > top >= high >= low >= bottom or (high, low) == (top, bottom):
        return []
    name, lowest, width = f"{names[at][: whole.start()]}[{high}:{low}]", low - bottom, high - low + 1
    column = replace(columns[at], name=name, channel="", width=width, lowest_bit=lowest, unsigned_bits=True)
    return [replace(column, head=column.head // 2.0**lowest % 2.0**width)]


def of_bits(capture: Capture, column: Column) -> Capture:
    """Finish the reading of a word, or of a part of a bus."""
    if column.bits:
        capture.full_scale = FullScale.of_integers(len(column.bits), signed=False)
        lines = (
            f"columns that are 1 above {sum(column.levels) / 2:.3g}" if column.levels else "one-bit columns"
        )
        capture.details.append(f"a word of {len(column.bits)} {lines}, the highest in {column.bits[0].label}")
    if column.guess:
        capture.guess(column.guess[0], doubtful=column.guess[1])
    if column.lowest_bit is None:
        return capture
    step, size = 2.0**column.lowest_bit, 2.0 ** (column.width or 0)
    return replace(capture, read=lambda start, stop: capture.read(start, stop) // step % size)


def doubt_halves(capture: Capture, column: Column) -> bool:
    """Warn of a bus whose lower half is a signal of its own. In one sample that moves far, it is noise."""
    codes, span, width = column.known, BUS_RANGE.search(column.name), column.width or 0
    if not (span and span[2] == "0" and 16 <= width <= _EXACT_BITS) or column.bits:
        return False
    half, name = width // 2, column.name[: span.start()]
    lower = codes % 2.0**half
    if len(np.unique(lower)) <= FEWEST_ROWS or np.mean(np.abs(np.diff(codes)) > 8 * 2.0**half) <= 0.5:
        return False
    if noise_share(lower, half) > 0.4:
        return False
    capture.warn(
        f'{column.label} seems to hold two samples side by side. Set signal.channel = "{name}[{half - 1}:0]"'
        f' for the lower, or "{name}[{width - 1}:{half}]" for the upper.'
    )
    return True
