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
from mersar._format import significant
from mersar.signals.capture import Capture, FullScale, Reader, as_rate, decoding
from mersar.signals.resolver import resolve
from mersar.signals.settings import SignalSettings
from mersar.signals.source import ARRAY_NAME, spans
from mersar.signals.table import HEAD_ROWS, Column, Table

MAX_CHANNELS = 64  # a matrix with more rows and more columns than this is an image
_RATE_NAME = re.compile(
    r"(?:.*\.|analog_)?(?:fs|sr|s?rate|samp(?:le|ling)?_?(?:rate|freq(?:uency)?))(?:_?hz)?"
)
_STEP_NAME = re.compile(r"(?:.*\.)?(?:dt|ts|tinterval|xinc(?:rement)?|sample_?(?:interval|period))")
_SAME_RATE = 0.01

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
    scalars = {s.name: float(s.read(0, 1)[0]) for s in series if s.view().size == 1}
    series = [s for s in series if s.view().size > 1] or series
    if not series:
        raise InputError(f"{name} holds no array of numbers. Save the samples as a numeric vector.")
    columns = []
    for position, one in enumerate(series):
        head = one.read(0, min(one.view().size, HEAD_ROWS)).astype(np.float64)
        heading = "" if one.in_matrix else one.name.rpartition(".")[2]
        column = Column(position, heading, head, "s" if heading == "tout" else "")  # Simulink's times
        column.channel = "" if one.in_matrix and one.name.isdecimal() else one.name
        if len(series) == 1 or (one.in_matrix and len(head) < 8):  # a few values may rise by chance
            column.role = "signal"
        column.length = one.view().size
        columns.append(column)

    def read(column: Column) -> Capture:
        view, bits = series[column.position].view(), [series[bit.position] for bit in column.bits]
        capture = Capture(view.size, series[column.position].read, None, integer_scale(view.dtype))
        if view.ndim > 1:
            capture.details.append(f"{' x '.join(map(str, view.shape))} in raster order")
        if bits:
            capture.read = lambda *span: column.join_bits(np.column_stack([bit.read(*span) for bit in bits]))
        if column.axis:
            capture.axis = _times(name, column.axis.label, series[column.axis.position])
        return capture

    table = Table(format, columns, read, is_mixed=True, name=name)
    _state_rate(table, scalars)
    return resolve(table, settings)


def _state_rate(table: Table, scalars: Mapping[str, float]) -> None:
    """The first number that is named like a rate or an interval gives it."""
    stated: dict[str, Fraction | None] = {}
    for key, value in scalars.items():
        if key.rpartition(".")[2] == "FS":  # it may be the full scale
            table.fs = "FS", value
        elif _RATE_NAME.fullmatch(key.lower()):
            stated[key] = as_rate(value)
        elif _STEP_NAME.fullmatch(key.lower()) and value > 0:
            stated[key] = as_rate(significant(1 / value, 7))
    if not stated:
        return
    first, table.rate = next(iter(stated.items()))
    if _STEP_NAME.fullmatch(first.lower()):
        table.rate_doubt = f"{first} = {scalars[first]:g} was taken as seconds"
    elif first.lower().rpartition(".")[2] == "fs" and table.rate:
        table.rate_doubt = f"{first} = {scalars[first]:.12g} was taken for the rate in Hz"
    for key, rate in stated.items():
        if rate and table.rate and abs(rate / table.rate - 1) > _SAME_RATE:
            table.rate_doubt = f"{first} gives the rate, though {key} = {scalars[key]:g} disagrees"


def _times(name: str, label: str, series: _Series) -> Reader:
    for start, stop in spans(series.view().size):
        if not (finite := np.isfinite(series.read(start, stop))).all():
            raise InputError(
                f"{name}: {label} has no time for sample {start + int(np.argmin(finite)):,}."
                ' Mend it, or set signal.time_column = "none".'
            )
    return lambda start, stop: np.asarray(series.read(start, stop), np.float64)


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
    return from_variables(ARRAY_NAME, "array", {"": array}, settings)


def read_npy(path: Path, settings: SignalSettings) -> Capture:
    with decoding(path, "a NumPy array"):
        first = np.lib.format.open_memmap(path, mode="r")
    dtype, offset, shape = first.dtype, first.offset, first.shape or (1,)
    fortran = not first.flags.c_contiguous

    def load() -> NDArray[Any]:
        with decoding(path, "a NumPy array"):
            return np.memmap(path, dtype, "r", offset, shape, "F" if fortran else "C")

    return _from_series(str(path), "NumPy array", _split("", load), settings)
