"""Arrays as captures: one in memory, a .npy file, or the variables of a .npz or .mat file."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mersar._errors import InputError
from mersar.signals.capture import Capture, FullScale, as_rate, choose_channel, decoding, numbered
from mersar.signals.readers.choice import Choice, likeliest
from mersar.signals.readers.columns import Column, assign_roles, axis_of, mark_arrivals, signals_of
from mersar.signals.readers.words import describe_word, join_bits, words_of
from mersar.signals.settings import SignalSettings
from mersar.signals.source import spans
from mersar.signals.timebase import Axis, apply_axis, check_arrivals

MAX_CHANNELS = 64  # a matrix with more rows and more columns than this is an image
_RATE_NAME = re.compile(
    r"(?:.*\.|analog_)?(?:fs|sr|s?rate|samp(?:le|ling)?_?(?:rate|freq(?:uency)?))(?:_?hz)?"
)
_STEP_NAME = re.compile(r"(?:.*\.)?(?:dt|ts|tinterval|xinc(?:rement)?|sample_?(?:interval|period))")

Loader = Callable[[], NDArray[Any]]


@dataclass(frozen=True)
class _Series:
    """One channel's view of an array."""

    name: str
    view: Loader
    in_matrix: bool = False
    """Then its name only says where it is."""

    def read(self, start: int, stop: int) -> NDArray[Any]:
        view = self.view()
        if view.ndim == 1 or view.flags.c_contiguous:
            values = view.reshape(-1)[start:stop]
        else:
            values = view.flat[start:stop]
        # A copy lets a mapped file go, and with it the pages that were read.
        return np.array(values) if isinstance(view, np.memmap) else values


def _split(name: str, load: Loader) -> list[_Series]:
    """The channels of an array: its fields, the short side of a matrix, and I and Q."""
    array = load()

    def part(suffix: object, pick: Callable[[NDArray[Any]], NDArray[Any]]) -> list[_Series]:
        return _split(f"{name}.{suffix}" if name else str(suffix), lambda: pick(load()))

    def item(key: Any) -> Callable[[NDArray[Any]], NDArray[Any]]:
        return lambda whole: whole[key]

    if array.dtype.names:
        return [series for field in array.dtype.names for series in part(field, item(field))]
    if array.dtype.kind not in "biufc" or array.size == 0:
        return []
    if array.ndim > 1 and 1 in array.shape:
        return _split(name, lambda: load().squeeze())
    if array.ndim == 2 and min(array.shape) <= MAX_CHANNELS:
        tall = array.shape[0] >= array.shape[1]
        found = [s for i in range(min(array.shape)) for s in part(i + 1, item(np.s_[:, i] if tall else i))]
        return [_Series(s.name, s.view, in_matrix=array.dtype.kind != "c") for s in found]
    if array.dtype.kind == "c":
        return part("I", np.real) + part("Q", np.imag)
    return [_Series(name, load)]


def from_variables(
    name: str, format: str, variables: Mapping[str, NDArray[Any]], settings: SignalSettings
) -> Capture:
    series = [found for key, array in variables.items() for found in _split(key, array.view)]
    return _from_series(name, format, series, settings)


def _from_series(name: str, format: str, series: list[_Series], settings: SignalSettings) -> Capture:
    """Single numbers may state the rate, and a rising column or variable may hold the times."""
    scalars = {s.name.lower(): float(s.read(0, 1)[0]) for s in series if s.view().size == 1}
    series = [s for s in series if s.view().size > 1] or series
    if not series:
        raise InputError(f"{name} holds no array of numbers. Save the samples as a numeric vector.")
    columns = []
    for position, one in enumerate(series):
        head = one.read(0, min(one.view().size, 1000)).astype(np.float64)
        # A few values may rise by chance, so a short column with no name is a signal.
        heading = one.name.rpartition(".")[2] if not one.in_matrix else "" if len(head) >= 8 else "value"
        columns.append(Column(position, heading, head, "s" if heading == "tout" else ""))  # Simulink's times
    warnings = assign_roles(name, columns, settings.time_column, settings.channel) if len(series) > 1 else []
    rate = _stated_rate(scalars)
    if settings.time_column == "auto":
        mark_arrivals(columns, rate)
    signals = signals_of(name, columns)
    channels = [series[column.position].name for column in signals]
    if all(channel.isdecimal() or not channel for channel in channels):
        channels = numbered(len(channels))
    words = words_of(signals, settings.channel)
    words = [w for w in words if len({series[b.position].view().size for b in w.bits}) == 1]
    signals, channels = signals + words, channels + [word.name for word in words]

    def read(channel: int) -> Capture:
        signal = signals[channel]
        chosen, bits = series[signal.position], [series[bit.position] for bit in signal.bits]
        view = chosen.view()
        capture = Capture(
            name,
            format,
            channels,
            channel,
            view.size,
            chosen.read,
            rate=rate,
            full_scale=integer_scale(view.dtype),
            details=[f"{' x '.join(map(str, view.shape))} in raster order"] if view.ndim > 1 else [],
            warnings=list(warnings),
        )
        if bits:
            capture.read = lambda *span: join_bits(np.column_stack([bit.read(*span) for bit in bits]))
            describe_word(capture, signal)
        return capture

    if settings.channel is None:
        choice = likeliest(name, channels, signals, lambda: read(0))
    else:
        choice = Choice(choose_channel(name, channels, settings.channel), [], [])
    capture = read(choice.channel)
    capture.details += choice.details
    capture.warnings += choice.warnings
    beside = [column for column in columns if series[column.position].view().size == capture.samples]
    axis = axis_of(beside, signals[choice.channel])
    return _timed(capture, axis, series[axis.position], settings) if axis else capture


def _timed(capture: Capture, column: Column, series: _Series, settings: SignalSettings) -> Capture:
    def read(start: int, stop: int) -> NDArray[np.float64]:
        return np.asarray(series.read(start, stop), np.float64)

    for start, stop in spans(capture.samples):
        if not (finite := np.isfinite(read(start, stop))).all():
            raise InputError(
                f"{capture.name}: {column.label} has no time for sample {start + int(np.argmin(finite)):,}."
                ' Mend it, or set signal.time_column = "none".'
            )
    is_time = column.role != "index"
    capture.details.append(column.describe())
    axis = Axis(column.label, read, column.seconds if is_time else None, is_time, "sample {:,}".format)
    return (
        check_arrivals(capture, axis, settings.rate)
        if column.role == "arrival"
        else apply_axis(capture, axis, settings.invalid)
    )


def _stated_rate(scalars: Mapping[str, float]) -> Fraction | None:
    for name, value in scalars.items():
        if _RATE_NAME.fullmatch(name):
            return as_rate(value)
        if _STEP_NAME.fullmatch(name) and value > 0:
            return as_rate(float(f"{1 / value:.7g}"))
    return None


def integer_scale(dtype: np.dtype[Any]) -> FullScale | None:
    """Integers of 8 and 16 bits are a converter's words. Wider ones are only containers."""
    if dtype.kind in "iu" and dtype.itemsize <= 2:
        return FullScale.of_integers(8 * dtype.itemsize, signed=dtype.kind == "i")
    return None


def from_array(values: ArrayLike, settings: SignalSettings) -> Capture:
    try:
        array = np.asarray(values)
        if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
            array = np.where(values.mask, np.nan, array)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the signal must be an array of numbers: {error}") from None
    if array.ndim == 0:
        raise InputError(
            f"the signal must be an array of numbers, not {values!r}. Set signal.file for a file."
        )
    return from_variables("the array", "array", {"": array}, settings)


def read_npy(path: Path, settings: SignalSettings) -> Capture:
    with decoding(path, "a NumPy array"):
        first = np.lib.format.open_memmap(path, mode="r")
    dtype, offset, shape = first.dtype, first.offset, first.shape or (1,)
    fortran = not first.flags.c_contiguous

    def load() -> NDArray[Any]:
        with decoding(path, "a NumPy array"):
            return np.memmap(path, dtype, "r", offset, shape, "F" if fortran else "C")

    return _from_series(str(path), "NumPy array", _split("", load), settings)
