"""Which columns hold times or sample numbers, and what rate they give."""

import re
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar.signals import names
from mersar.signals.capture import Capture, as_rate
from mersar.signals.settings import SignalSettings
from mersar.signals.table import Column, Table
from mersar.signals.timebase import Axis, apply_axis, check_arrivals

_NUMBERING = re.compile(r"(?:n|no|nr|i|k|#|num|number|count|row|frame)$|sample", re.I)
_CHANNEL = re.compile(r"(?<![a-z])ch(?:an(?:nel)?)?[ _]?\d", re.I)
_MOST_VOLTS = 50


def settle_fs(table: Table, settings: SignalSettings) -> None:
    """A bare "fs" is the rate. In capitals and under 50, it is a converter's full scale in volts."""
    if table.fs and not table.rate:
        label, value = table.fs
        table.rate = None if value < _MOST_VOLTS and label == "FS" else as_rate(value)
        if table.rate:
            table.rate_doubt = f"{label} = {value:.12g} was taken for the rate in Hz"
        elif not settings.rate:
            table.guess(
                f"{label} = {value:.12g} was taken for the full scale. If it is the rate, set signal.rate."
            )


def rises(values: Floats) -> bool:
    """Allows for the odd restart, and for rounded times, which repeat about equally often."""
    steps = np.diff(values)
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    if not up or (down and (up < 8 * down or abs(steps.min()) < 4 * np.median(steps))):
        return False
    runs = np.diff(np.flatnonzero(steps > 0))
    return up >= 0.8 * len(steps) or (up >= 4 and bool(np.mean(np.abs(np.diff(runs)) <= 1) >= 0.9))


def counts(column: Column) -> bool:
    return bool(len(column.known) > 1 and column.whole and np.median(np.diff(column.known)) == 1)


def _is_dated(column: Column) -> bool:
    return column.of_day or bool((column.head[:1] > 1e9).any())


def _may_be_arrival_stamps(column: Column) -> bool:
    return _is_dated(column) or bool(re.search("stamp|host|arriv", column.name, re.I))


def assign_roles(table: Table, settings: SignalSettings) -> list[Column]:
    """Returns the axes that only their values show."""
    columns, key, wanted = table.columns, settings.time_column, settings.channel
    if key == "none":
        for column in columns:
            column.role = "other" if column.of_day else "signal"
        return []
    timing = None if key == "auto" else _named_column(table, key)
    if timing:
        timing.role = "time"
    else:
        _join_split_times(columns)
    _mark_axis_for_each(columns)
    inferred = [column for column in columns if not column.role]
    for order, column in enumerate(columns):
        column.role = column.role or _role(column, columns[:order], columns[order + 1 :])
        if column.role == "time" and column is not timing:
            column.role = "index" if timing else "arrival" if _are_arrivals(column, table) else "time"
    if names.is_name(wanted):
        offered = sorted((c for c in columns if not c.of_day), key=lambda c: c.role != "signal")
        if (at := names.find([column.name.removesuffix(" Y") for column in offered], wanted)) is not None:
            offered[at].role = "signal"
    return [
        c for c in inferred if c.role in ("time", "index") and not (names.is_axis(c.name) or c.stated_seconds)
    ]


def _named_column(table: Table, key: str | int) -> Column:
    placed = {column.position: column for column in table.columns}
    at = names.find([placed[at].name if at in placed else "" for at in range(max(placed) + 1)], key)
    if at is None or at not in placed:
        raise InputError(
            f"{table.name} has no column {key!r} of numbers. Set signal.time_column to one of"
            f' {names.listed([c.name or str(c.position + 1) for c in table.columns])}, or to "none".'
        )
    return placed[at]


def _role(column: Column, before: list[Column], after: list[Column]) -> str:
    """An axis is named as one, or rises and has a time's unit, or rises and stands before the signals."""
    name, values, roles = column.name, column.known, {other.role for other in before}
    if role := "index" if column.unit.lower() == "sequence" else names.axis_named(name):
        return role
    steps, times = np.diff(values), [other for other in before if other.role in ("time", "arrival")]
    if not (name or before) and after and len(steps) >= 8 and (abs(steps - steps[0]) < -steps[0] / 100).all():
        return "time"  # a sweep that falls, which is refused as one
    if not (rises(values) or (names.is_axis(name) and not times and rises(-values))):
        return "signal"
    if not (before or after):
        timed = name in ("t", "ts", "times") or (names.is_axis(name) and column.stated_seconds)
        return "time" if timed else "signal"
    if column.stated_seconds:
        return "time"
    measured = names.is_signal(name) or re.fullmatch(r"[munk]?[va]|volts?", column.unit, re.I)
    if measured or not (after or "signal" in roles):
        return "signal"
    if names.is_axis(name) or any(names.is_elapsed(name) or _keeps_pace(column, time) for time in times):
        return "index" if name.lower() == "x" and counts(column) else "time"
    of_data = names.is_data(re.sub("(?i)sample", "", name))  # "sample_no" may well count them
    if not after or "signal" in roles or (of_data and column.width):
        return "signal"
    wraps = column.whole and steps.min() < 0 == values.min()
    if counts(column) or (wraps and not (name or times) and any(map(_is_dated, after))):
        return "index"
    if times or ("index" in roles and (of_data or _CHANNEL.search(name))):
        return "signal"
    return "index" if names.is_name(name or None) and (column.whole or not _is_dated(column)) else "time"


def _keeps_pace(column: Column, time: Column) -> bool:
    """Whether it repeats a time column, or gives the time since the start beside dates."""
    if not _is_dated(time) or len(column.known) != len(time.known):
        return np.array_equal(time.head, column.head)
    mine, theirs = column.known - column.known[0], time.known - time.known[0]
    units = (1000.0**power for power in range(-3, 4))
    return not counts(column) and any(np.abs(mine * unit - theirs).max() < theirs[-1] / 100 for unit in units)


def say_guess(table: Table, column: Column, settings: SignalSettings) -> None:
    """Say that a rising column was taken for an axis, since it may be a ramp signal."""
    order, name = table.columns.index(column), column.name
    told = names.is_control(name) or names.is_elapsed(name) or _NUMBERING.match(name) or _is_dated(column)
    second = order and not any(c.role == "signal" or _keeps_pace(column, c) for c in table.columns[:order])
    sweep = column.role == "index" and name and not counts(column) and settings.time_column == "auto"
    by_place = f'signal.time_column = "none" and signal.channel = {order + 1}'
    remedy = f'signal.channel = "{name}"' if name and not name.isdecimal() else by_place
    if sweep:
        table.warn(
            f"{column.label} rises, but is not known to be a time. If it is, name it in signal.time_column."
            f" If it is the signal, set {remedy}."
        )
    elif settings.channel is None and not told:
        text = (
            f"{column.label} rises, so it was taken for the {column.role}. If it is the signal, set {remedy}."
        )
        table.guess(f"{text} If not, name the signal in signal.channel.", doubtful=bool(second))


def _mark_axis_for_each(columns: list[Column]) -> None:
    """Every other column may be the same sweep. One that falls, or starts again, says nothing of time."""
    first, repeats, steps = columns[0], columns[2::2], np.diff(columns[0].known)
    if not repeats or len(columns) % 2 or len(steps) < 2:
        return
    if not all(c.name == first.name and np.array_equal(c.head, first.head) for c in repeats):
        return
    if rises(first.known) or names.axis_named(first.name) or first.name in ("t", "ts"):
        role = first.role or _role(first, [], columns).replace("signal", "index")
    elif np.median(steps) and np.mean(np.isclose(steps, np.median(steps), 1e-3, 0)) >= 0.75:
        role = first.role or "other"
    else:
        return
    for order, column in enumerate(columns):
        column.role = column.role or ("signal" if order % 2 else role)


def _join_split_times(columns: list[Column]) -> None:
    """Mark a time that is kept in two columns: whole seconds, and then a part that rolls over."""
    for whole, part in pairwise(columns):
        whole_unit, unit = ((c.unit or names.unit_in(c.name)).rpartition(".")[2] for c in (whole, part))
        seconds = float(names.seconds_in(unit) or 1)
        if seconds >= 1 or names.seconds_in(whole_unit) != 1 or len(whole.known) < 2 or not whole.whole:
            continue
        rolls_over = (np.diff(part.known) < 0).any() or not np.ptp(whole.known)
        if rolls_over and ((part.known >= 0) & (part.known * seconds < 1)).all():
            whole.role, part.role, part.whole_seconds, part.unit = "other", "time", whole, unit


def _are_arrivals(column: Column, table: Table) -> bool:
    """Stamps in bursts, or uneven ones beside a stated rate, say only when a host got each sample."""
    if column.whole_seconds or len(steps := np.diff(column.known)) < 3:
        return False
    usual, mean = np.median(steps), steps.mean()
    if table.rate is None:
        pauses = np.sum(steps > 10 * usual)
        return bool(
            _may_be_arrival_stamps(column) and 0 < usual < 0.2 * mean and pauses >= max(4, len(steps) / 200)
        )
    strays = np.abs(steps - usual * np.maximum(np.round(steps / (usual or 1)), 1))
    if usual > 0 and np.mean(strays[steps >= 0] > 1e-3 * usual) < 0.02:
        return False  # an instrument's own clock, with gaps or without
    units = [column.seconds] if column.seconds else [Fraction(1, 1000**power) for power in range(1, 4)]
    miss = min(abs(mean * unit * table.rate - 1) for unit in units) - 2 / len(steps)
    if _may_be_arrival_stamps(column):
        numbered = any("index" in (other.role, names.axis_named(other.name)) for other in table.columns)
        return bool(miss < 0.05 or numbered or np.mean(steps == 0) > 0.1)
    # Under any other name they must scatter about the stated step. A simulator opens with tiny steps.
    simulated = steps[:2].min() > 0 and steps[:2].max() < 0.2 * usual
    scattered = len(steps) >= 16 and np.mean(np.abs(steps - mean) > 0.2 * mean) > 0.2
    return bool(scattered and miss < 0.02 and not simulated)


def axis_of(table: Table, signal: Column) -> Column | None:
    """The nearest time column to the left, since some exports give each signal its own."""
    for role in ("time", "index", "arrival"):
        axes = [column for column in table.columns if column.role == role and column.length == signal.length]
        axes = [axis for axis in axes if not axis.width] or axes  # an analyser's own count before a probe's
        if axes:
            return next((axis for axis in reversed(axes) if axis.position < signal.position), axes[0])
    return None


def timed(capture: Capture, table: Table, column: Column | None, settings: SignalSettings) -> Capture:
    """With the rate that its axis gives, or else the stated one."""
    if not (column and capture.axis and capture.samples):
        return capture
    # Beside a stated interval, the settings' unit may be only the screen's, and "time" may count samples.
    if not (table.rate or column.stated_seconds):
        column.unit = column.unit or table.time_unit
    is_time = column.role != "index" and not (table.rate and counts(column) and not column.stated_seconds)
    seconds = column.seconds if is_time else None
    axis = Axis(
        column.label,
        capture.axis,
        seconds,
        is_time,
        settings.time_column == "auto" and _may_be_arrival_stamps(column),
    )
    if column.role == "arrival":
        return check_arrivals(capture, axis)
    capture.details.append(f"{'time' if is_time else 'index'} in {column.label}")
    capture = apply_axis(capture, axis, settings)
    if not seconds or column.stated_seconds:
        return capture
    # Times with no unit are seconds, unless the stated interval shows that they are not.
    ratio = table.rate / capture.rate if table.rate and capture.rate else 0
    if any(abs(ratio / 1000**power - 1) < 1e-3 for power in range(5)):
        return replace(capture, rate=table.rate if ratio > 2 else capture.rate, rate_doubt="")
    guess = f"{column.label} has no unit, and was taken as seconds"
    if capture.times:
        capture.guess(f'{guess}. If it has another, head it with its unit, as in "time (ms)".')
    return replace(capture, rate_doubt=guess) if capture.rate else capture
