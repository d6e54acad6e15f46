"""What a column of times says: an even step, an even step with gaps, or a step that varies."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar._format import counted
from mersar.signals.capture import REMEDY, Capture, Reader, Spool, spooled
from mersar.signals.settings import SignalSettings
from mersar.signals.source import CHUNK, spans

MAX_MADE_SAMPLES = 10**8  # by resampling, or by holding a value across gaps
_JITTER_STEPS = 0.1
_ONLY_STAMPS = 'If the times only say when even samples arrived, also set signal.time_column = "none".'


@dataclass(frozen=True)
class Axis:
    """A column of times or of sample numbers, with no NaN in it."""

    name: str
    read: Reader
    seconds: Fraction | None
    """The length of its unit, where that is known."""
    is_time: bool = True
    of_host: bool = False
    """Whether it may hold the times at which a host got the samples."""
    wraps_at: float = math.inf
    """The modulus of a counter whose turns `read` has added up."""


def apply_axis(capture: Capture, axis: Axis, settings: SignalSettings) -> Capture:
    """Take the rate from the axis, deal with its gaps, or mark the capture as one to be resampled."""
    if even := with_even_step(capture, axis):
        return even
    count = capture.samples
    steps = _Steps(axis, count)
    if not axis.is_time and steps.repeats == count - 1:
        capture.warn(f"{axis.name} never advances. The rows are joined, whatever time parts them.")
        return capture
    may_wrap = not axis.is_time and steps.backward and axis.wraps_at == math.inf
    if may_wrap and (turns := _unwrapped(capture, axis)):
        return apply_axis(*turns, settings)
    if not axis.is_time and steps.usual == 1 and steps.repeats > count // 5 and not steps.missing:
        return capture  # it numbers packets of several samples
    step, stray = _line(axis, count)
    rounding = _rounding(axis, count, fewest_digits=1 if steps.repeats > count // 5 else 3)
    if step > 0 and stray <= rounding and not steps.backward and (steps.repeats or not steps.on_grid):
        if not steps.repeats:
            return _with_step(capture, axis, step, 2 * stray / (count - 1))
        capture.warn("its times are rounded too far for a gap to show.")
        if not capture.rate:
            capture = _with_step(capture, axis, step, 2 * stray / (count - 1))
            capture.rate_doubt = capture.rate_doubt or "its rate is the mean of those times"
        return capture
    if steps.on_grid or not axis.is_time:
        return _bridge(capture, axis, steps, settings.invalid)
    if steps.repeats > count // 5 and (axis.of_host or (steps.repeats > count // 2 and not steps.backward)):
        return check_arrivals(capture, axis)
    if steps.backward or step <= 0:
        row = steps.first_backward or steps.first_break
        raise InputError(
            f"{capture.name}: {axis.name} does not advance at {capture.place(row)}."
            " Save one sweep to a file, in order of time. If that column holds no times, set"
            ' signal.time_column = "none", or name the column that does.'
        )
    if axis.seconds is None:
        raise InputError(
            f"{capture.name}: {axis.name} has a variable step in a unit that is not known. Name the unit in"
            ' its heading, as in "time (ms)", or set signal.time_column = "none".'
        )
    seconds = float(axis.seconds)
    if settings.rate and abs(step * seconds * settings.rate - 1) < 0.05:  # about one row for each sample
        if axis.of_host:
            return check_arrivals(capture, axis)
        capture.guess(f"{axis.name} is uneven, so the values were interpolated. {_ONLY_STAMPS}")
    return replace(capture, rate=None, times=lambda start, stop: axis.read(start, stop) * seconds)


def with_even_step(capture: Capture, axis: Axis) -> Capture | None:
    if capture.samples < 2:
        return capture
    step, stray = _line(axis, capture.samples)
    even = step > 0 and stray <= _JITTER_STEPS * step
    return _with_step(capture, axis, step, 2 * stray / (capture.samples - 1)) if even else None


def _line(axis: Axis, count: int) -> tuple[float, float]:
    """The mean step, and how far the axis strays from a straight line."""
    first, last = _at(axis, 0), _at(axis, count - 1)
    step = (last - first) / (count - 1)
    return step, max(
        float(np.abs(axis.read(start, stop) - (first + step * np.arange(start, stop))).max())
        for start, stop in spans(count)
    )


def _unwrapped(capture: Capture, axis: Axis) -> tuple[Capture, Axis] | None:
    """A counter that goes from its top back to 0 has no gap there, though it may have others."""
    count = capture.samples
    top = max(float(axis.read(*span).max()) for span in spans(count))
    bottom = min(float(axis.read(*span).min()) for span in spans(count))
    _, head = next(_differences(axis, count))
    modulus = top - bottom + max(float(np.median(head)), 1)
    if bottom > 1 and modulus > 0.75 * (size := 2 ** int(top).bit_length()):
        bottom, modulus = 0, size  # the turn of a binary counter fell into a gap
    if bottom not in (0, 1) or modulus % 1 or modulus < 4:
        return None
    turns, whole_turns, numbers = 0, 0, spooled([axis.read(0, 1)])
    for row, block in _differences(axis, count):
        wraps = turns + np.cumsum(block < -modulus / 2)
        numbers.append(axis.read(row, row + len(block)) + modulus * wraps)
        turns, whole_turns = int(wraps[-1]), whole_turns + int((block == bottom - top).sum())
    binary = int(modulus).bit_count() == 1
    if not (whole_turns or (turns and binary)):
        return None
    if "window" in axis.name.lower() or not binary:
        capture.warn(
            f"{axis.name} starts again after {top:.0f}. Its {turns + 1:,} stretches are joined, whatever time"
            " passed between them."
        )
    return capture, replace(axis, read=numbers.read, wraps_at=modulus)


def check_arrivals(capture: Capture, stamps: Axis) -> Capture:
    """Arrival stamps set no rate, but they show when the stated one does not account for the time taken."""
    taken = (_at(stamps, capture.samples - 1) - _at(stamps, 0)) * float(stamps.seconds or 0)
    capture.details.append(f"not timed by the arrivals in {stamps.name}")
    if not capture.rate:
        mean = f", though they average {(capture.samples - 1) / taken:.3g} Hz" if taken > 0 else ""
        capture.rate_doubt = f"the stamps in {stamps.name} come in bursts, and give no rate{mean}"
    elif stamps.seconds:
        needed = float((capture.samples - 1) / capture.rate)
        if abs(taken - needed) > 0.01 * needed + 0.1 + 2 / capture.rate:
            capture.warn(
                f"its samples last {needed:.4g} s at the stated rate, but {stamps.name} spans {taken:.4g} s."
                " If those are the times of sampling, name that column in signal.time_column."
            )
    return capture


def _at(axis: Axis, row: int) -> float:
    return float(axis.read(row, row + 1)[0])


def _differences(axis: Axis, count: int) -> Iterator[tuple[int, Floats]]:
    """Blocks of each row's distance from the row before it, with the number of the block's first row."""
    return ((start + 1, np.diff(axis.read(start, stop + 1))) for start, stop in spans(count - 1))


class _Steps:
    """How the steps of an uneven axis compare with its usual one."""

    def __init__(self, axis: Axis, count: int) -> None:
        _, head = next(_differences(axis, count))
        forward = np.sort(head[head > 0])
        self.usual = float(forward[(len(forward) - 1) // 2]) if len(forward) else math.inf
        self.backward = self.repeats = self.breaks = self.missing = 0
        self.first_backward = self.first_break = 0
        off_grid, regular_sum, scatter = 0, 0.0, 0.0
        for row, block in _differences(axis, count):
            ratio = block / self.usual
            regular = np.abs(ratio - 1) <= 2 * _JITTER_STEPS
            regular_sum += float(block[regular].sum())
            scatter = max(scatter, float(np.abs(ratio[regular] - 1).max(initial=0)))
            off_grid += int(((ratio > 0) & (ratio < 1.75) & ~regular).sum())
            self.missing += int((np.round(ratio[ratio >= 1.75]) - 1).sum())
            self.repeats += int((block == 0).sum())
            self.backward += int((block < 0).sum())
            self.breaks += int((~regular).sum())
            if self.backward and not self.first_backward:
                self.first_backward = row + int(np.argmax(block < 0))
            if self.breaks and not self.first_break:
                self.first_break = row + int(np.argmin(regular))
        regulars = count - 1 - self.breaks
        self.on_grid = not off_grid and 0 < self.breaks <= max(1, count // 5) and regulars > self.breaks
        self.mean = regular_sum / max(regulars, 1)
        self.doubt = scatter * self.mean * (self.breaks + 1) / max(regulars, 1)


def _rounding(axis: Axis, count: int, fewest_digits: int) -> float:
    """The largest error that printing the times, or keeping them in single precision, can have left."""
    ends = np.abs(np.r_[axis.read(0, min(count, 500)), axis.read(max(count - 500, 0), count)])
    ends = ends[ends > 1e-300]
    if not axis.is_time or not len(ends):
        return 0.0
    decades = 10.0 ** np.floor(np.log10(ends) + 1e-12)
    for digits in range(fewest_digits, 14):
        scaled = ends / decades * 10 ** (digits - 1)
        if np.abs(scaled - np.round(scaled)).max() < 10.0 ** (digits - 15):
            break
    printed = float(decades.max()) * 10.0 ** (1 - digits)
    near_zero = ends.max() < 4 * abs(_at(axis, count - 1) - _at(axis, 0))
    return 1.01 * max(printed, float(ends.max()) * 2.0**-22 if near_zero else 0.0)


def _with_step(capture: Capture, axis: Axis, step: float, doubt: float) -> Capture:
    if axis.is_time and not (axis.seconds or capture.rate):
        capture.rate_doubt = f"the unit of {axis.name} is not known, so it gives no rate"
    if axis.seconds is None or not 1e-100 < step < 1e100:
        return capture
    rate_doubt = "" if axis.is_time else capture.rate_doubt  # times take the place of a stated rate
    return replace(capture, rate=roundest_rate(step, doubt) / axis.seconds, rate_doubt=rate_doubt)


def roundest_rate(step: float, doubt: float) -> Fraction:
    """The roundest one, as a rate or as a step, that a step known to within `doubt` allows."""
    doubt = min(max(doubt / step, 1e-12), 0.01)
    for digits in range(14):
        for rate in (Fraction(f"{1 / step:.{digits}e}"), 1 / Fraction(f"{step:.{digits}e}")):
            if abs(rate * step - 1) <= doubt:
                return rate
    raise AssertionError("14 digits are always within the doubt")


def _bridge(capture: Capture, axis: Axis, steps: _Steps, policy: str) -> Capture:
    if not steps.breaks:
        return capture
    row = steps.first_break
    before, after = (math.fmod(_at(axis, at), axis.wraps_at) for at in (row - 1, row))
    digits = 16 if abs(before) > 1e9 else 10
    found = (
        f"{counted(steps.breaks, 'gap')} in {axis.name}, the first at {capture.place(row)},"
        f" where it goes from {before:.{digits}g} to {after:.{digits}g}"
    )
    if policy == "refuse":
        raise InputError(
            f"{capture.name} has {found}. {REMEDY} If that column is a signal, set"
            ' signal.time_column = "none" and name it in signal.channel.'
        )
    capture = _with_step(capture, axis, steps.mean, steps.doubt)
    if policy == "drop" or not steps.missing:
        capture.warnings.append(f"Closed up {found}.")
        return capture
    if steps.missing > MAX_MADE_SAMPLES:
        raise InputError(
            f"{capture.name} has {found}. Filling in {steps.missing:,} samples is past the limit of"
            f' {MAX_MADE_SAMPLES:,}. Set signal.invalid = "drop".'
        )
    held = Spool()
    for row, block in _differences(axis, capture.samples):
        values = capture.read(row - 1, row - 1 + len(block))
        ends = np.cumsum(np.where(block >= 1.75 * steps.usual, np.round(block / steps.usual), 1))
        for start, stop in spans(int(ends[-1])):
            held.append(values[np.searchsorted(ends, np.arange(start, stop), side="right")])
    held.append(capture.read(capture.samples - 1, capture.samples))
    note = f"Held the last good value for {counted(steps.missing, 'missing sample')} across {found}."
    return replace(capture, samples=held.size, read=held.read, warnings=[*capture.warnings, note])


def _ends(capture: Capture) -> tuple[float, float]:
    assert capture.times is not None
    return float(capture.times(0, 1)[0]), float(capture.times(capture.samples - 1, capture.samples)[0])


def needs_rate(capture: Capture) -> str:
    first, last = _ends(capture)
    if capture.held:
        return (
            f"{capture.name}: {capture.title} changes at no even step"
            f" ({counted(capture.samples, 'time')} in {last - first:.4g} s). Set signal.clock to the wire"
            " that clocks it, or signal.rate to have it sampled at that rate."
        )
    return (
        f"{capture.name} has a variable time step ({counted(capture.samples, 'point')} over"
        f" {last - first:.4g} s), so it has no rate of its own. Set signal.rate to have it resampled."
        f" {_ONLY_STAMPS}"
    )


def resampled(capture: Capture, rate: Fraction | None) -> Capture:
    """Join the points with steps or straight lines, as their simulator does, and sample with no filter."""
    assert capture.times is not None
    if rate is None:
        raise InputError(needs_rate(capture))
    count, (first, last) = capture.samples, _ends(capture)
    if (last - first) * rate >= MAX_MADE_SAMPLES:
        raise InputError(
            f"resampling the {last - first:.4g} s of {capture.name} at {float(rate):g} Hz makes more than"
            f" the limit of {MAX_MADE_SAMPLES:,} samples. Lower signal.rate."
        )
    values = Spool()
    for start, stop in spans(max(count - 1, 1)):
        stop = min(stop + 1, count)
        times, points = capture.times(start, stop) - first, capture.read(start, stop).astype(np.float64)
        due = math.floor(times[-1] * rate + 1e-6) + 1
        for begin in range(values.size, due, CHUNK):
            instants = np.arange(begin, min(begin + CHUNK, due)) / float(rate)
            if capture.held:
                values.append(points[np.searchsorted(times, instants + 1e-6 / rate, side="right") - 1])
                continue
            block = np.interp(instants, times, points)
            # Between over-range marks of opposite sign there is no line to follow: keep the earlier one.
            lost = np.isnan(block)
            block[lost] = points[np.searchsorted(times, instants[lost], side="right") - 1]
            values.append(block)
    details = [*capture.details, f"resampled from {counted(count, 'point')}"]
    return replace(capture, samples=values.size, read=values.read, rate=rate, times=None, details=details)
