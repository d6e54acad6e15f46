"""Whole numbers as bit patterns: their sign, a part of their bits, and how well a reading of them fits."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar.signals.capture import Capture, FullScale
from mersar.signals.names import BUS_RANGE, bus_width, find
from mersar.signals.settings import SignalSettings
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


def with_sign(capture: Capture, column: Column, settings: SignalSettings) -> Capture:
    """Apply `signal.signed`, or say that the sign is a guess. An unknown width is the largest code's."""
    signed, head = settings.signed, np.asarray(capture.read(0, min(capture.samples, 2**14)), np.float64)
    head, surely_codes = head[np.isfinite(head)], column.unsigned_bits or signed is not None
    if (head % 1).any():
        if signed is not None:
            capture.guess("signal.signed has no effect on numbers that are not whole.")
        return capture
    low, high = capture.survey[:2]
    if low > high or not (surely_codes or high < 2**32):
        return capture
    if signed == (low < 0):  # the values are already as the key says
        return capture
    if low < 0 and not (column.width or capture.full_scale):
        if signed is False:
            capture.guess("signal.signed = false has no effect on negative numbers of no stated width.")
        return capture
    if high >= 2.0**64:
        raise InputError(
            f"{capture.name}: channel {capture.title} holds values of 64 bits or more, which are no"
            " converter's codes. Save one sample to a word, or set signal.channel."
        )
    stored = capture.full_scale.bits if capture.full_scale and low < 0 else 0
    bits = max(column.width or stored or 1, int(high).bit_length())
    if low >= 0 and 4 <= (used := int(high).bit_length()) < bits and _wraps(head, as_signed(head, used)):
        span = BUS_RANGE.search(column.name)
        stem, bottom = BUS_RANGE.sub("", column.name), int(span[2]) if span else 0
        part = "to those bits" if column.bits else f'= "{stem}[{bottom + used - 1}:{bottom}]"'
        capture.warn(
            f"the lowest {used} bits of channel {capture.title} look like two's complement. If they are, set"
            f" signal.channel {part} and signal.signed = true. If not, set signal.signed = false."
        )
    if signed is None:
        if high >= 2 ** (bits - 1) >= 8 or low < 0:
            _doubt_sign(capture, column, head, bits, own_codes=settings.scale == "codes")
        return capture

    if not (column.width or stored):
        looks_positive = _wraps(as_signed(head, bits), head)
        if looks_positive and capture.full_scale:
            capture.guess("no code seems to be negative, so they were taken to be as wide as their type.")
            return capture
        capture.guess(
            f"the codes were taken to have {bits} bits, as the largest has. A text file can state more, "
            'with a heading such as "code[11:0]".',
            doubtful=looks_positive,
        )

    def read(start: int, stop: int) -> Floats:
        codes = capture.read(start, stop)
        return as_signed(codes, bits) if signed else codes % 2.0**bits

    capture.details.append(f"two's complement of {bits} bits" if signed else "taken as unsigned")
    scale = capture.full_scale and FullScale.of_integers(bits, signed=signed)
    return replace(capture, read=read, full_scale=scale)


def _wraps(codes: Floats, other: Floats) -> bool:
    """Whether the reading with the other sign fits better, and joins the two halves of the codes.

    A square wave or a dropout to 0 may fit better too, but there the halves stay apart, or are clipped.
    """
    levels, moved = np.unique(other), len(np.unique(other[other != codes]))
    if len(codes) < FEWEST_ROWS or len(levels) <= 4 or not 1 < moved < len(levels) - 1:
        return False
    apart = 2 * np.diff(levels).max() >= np.ptp(levels)
    clipped = np.isin(codes, (codes.min(), codes.max())).mean() > 1 / 3
    return not (apart or clipped) and CLEARLY * residual(other) < residual(codes)


def _doubt_sign(capture: Capture, column: Column, codes: Floats, bits: int, *, own_codes: bool) -> None:
    """Bit patterns always get a remark. Plain numbers get none where their own reading clearly fits."""
    negative = codes.min(initial=0) < 0
    other = codes % 2.0**bits if negative else as_signed(codes, bits)
    gain = residual(codes) / residual(other) if len(codes) >= FEWEST_ROWS else 0
    wrong = gain > CLEARLY if column.unsigned_bits else _wraps(codes, other)
    undecided = gain > 1 / CLEARLY and (other == codes).any() and not (negative or own_codes)
    if wrong or undecided or column.unsigned_bits:
        taken, rival = ("signed", "offset binary") if negative else ("unsigned", "two's complement")
        capture.guess(
            f"the codes of channel {capture.title} were read as {taken}"
            f"{f', but look like {rival}' if wrong else ''}."
            " Set signal.signed = true if they have a sign, or false if not.",
            doubtful=wrong and bool(column.width or column.unsigned_bits or not own_codes),
        )


def part_of(file: str, columns: Sequence[Column], wanted: str) -> Column | None:
    """The bits that "tdata[15:0]" names in a bus "tdata[31:0]", if it names any."""
    names, part = [column.name for column in columns], BUS_RANGE.search(wanted)
    named = find(names, wanted)
    if not part or (named is not None and columns[named].width in (None, bus_width(wanted))):
        return None
    at = find(names, wanted[: part.start()])
    if at is None or (bus := columns[at]).bits or not bus.width:
        return None
    whole = BUS_RANGE.search(bus.name)
    top, bottom = map(int, whole.groups()) if whole else (bus.width - 1, 0)
    high, low = map(int, part.groups())
    if not top >= high >= low >= bottom:
        raise InputError(f'{file}: signal.channel = "{wanted}" must lie within its bus, [{top}:{bottom}].')
    if top - bottom >= _EXACT_BITS:
        raise InputError(
            f'{file}: signal.channel = "{wanted}" is part of a bus of more than {_EXACT_BITS} bits, which '
            "cannot be taken apart. Save those bits as a bus of their own."
        )
    name, lowest, width = f"{BUS_RANGE.sub('', bus.name)}[{high}:{low}]", low - bottom, high - low + 1
    head = bus.head // 2.0**lowest % 2.0**width
    return replace(bus, name=name, head=head, channel="", width=width, lowest_bit=lowest, unsigned_bits=True)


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
    """Warn if a bus seems to hold two samples. The lower half of one wide sample would look like noise."""
    codes, span, width = column.known, BUS_RANGE.search(column.name), column.width or 0
    if not (span and span[2] == "0" and 16 <= width <= _EXACT_BITS) or column.bits:
        return False
    half, name = width // 2, column.name[: span.start()]
    lower = codes % 2.0**half
    if len(np.unique(lower)) <= FEWEST_ROWS or np.mean(np.abs(np.diff(codes)) > 8 * 2.0**half) <= 0.5:
        return False
    is_sign_extended = np.isin(codes // 2.0**half, (0, 2 ** (width - half) - 1)).all()
    if is_sign_extended or noise_share(lower, half) > 0.4:
        return False
    capture.warn(
        f'{column.label} seems to hold two samples side by side. Set signal.channel = "{name}[{half - 1}:0]"'
        f' for the lower, or "{name}[{width - 1}:{half}]" for the upper.'
    )
    return True
