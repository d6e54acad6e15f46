"""A real variable or a bus of a dump as a capture."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from mersar._errors import InputError
from mersar._format import counted
from mersar._text import detect_encoding, read_bytes, tidy
from mersar.signals.capture import Capture, FullScale, Spool, choose_channel, decoding, spooled
from mersar.signals.readers.choice import bus_rank, choices, kind_of
from mersar.signals.readers.columns import names_control
from mersar.signals.readers.dumps.changes import Changes, Dump
from mersar.signals.readers.dumps.sampling import Grid, edges, even_grid, values_at
from mersar.signals.readers.signs import with_sign
from mersar.signals.readers.stand_ins import read_stand_in
from mersar.signals.readers.words import MAX_WORD_BITS
from mersar.signals.settings import SignalSettings
from mersar.signals.source import spans
from mersar.signals.timebase import MAX_MADE_SAMPLES, resampled, roundest_rate

_CLOCK = re.compile(r"(before\s+)?(?:(pos|neg)edge\s+)?(.*)", re.S)
_INTEGERS = ("Integer", "Int", "ShortInt", "LongInt", "Byte")
_SCALED_BITS = 24  # a wider variable is only a container
_MOST_CANDIDATES = 64
_OWN_INPUT, _OWN_INDEX, _OWN_CODE = (
    "adc.sample_hold.sampled_lsb",
    "adc.sample_hold.arrived",
    "adc.controller.code",
)


def read_dump(path: Path, settings: SignalSettings) -> Capture:
    head = read_bytes(path, 2**16)
    encoding = detect_encoding(head)
    plain = head.lstrip().startswith(b"$") and not re.search(rb"\r(?!\n|\Z)|\x00", head)
    if encoding is None or (plain and encoding == "utf-8-sig"):
        return _read(path, settings)
    return read_stand_in(path, "plain.vcd", _as_plain(path, encoding), lambda copy: _read(copy, settings))


def _as_plain(path: Path, encoding: str) -> Iterator[bytes]:
    """pywellen wants UTF-8, line feeds, and nothing before the first keyword."""
    with decoding(path, "a VCD file"), path.open(encoding=encoding, errors="replace") as file:
        yield ("$" + tidy(file.read(2**16)).partition("$")[2]).encode()
        while text := file.read(2**20):
            yield tidy(text).encode()


def _read(path: Path, settings: SignalSettings) -> Capture:
    dump = Dump(path)
    channels = [variable.full_name for variable in dump.variables]
    if not channels:
        raise InputError(f"{path} has no real variable, bus or wire. Add the signal to the dump.")
    warnings: list[str] = []
    own = dump.writer.startswith("mersar") and {_OWN_INPUT, _OWN_INDEX, _OWN_CODE} <= set(channels)
    if settings.channel is None and not own:
        channel, warnings = _likeliest(dump)
    else:
        channel = choose_channel(path, channels, _OWN_INPUT if settings.channel is None else settings.channel)
    variable = dump.variables[channel]
    width = 0 if variable.is_real else variable.bitwidth
    if width > 64:
        raise InputError(
            f"{path}: {channels[channel]} has {width} bits, and a converter's code has at most 64."
            " Set signal.channel to a bus that holds one sample."
        )
    signed = bool(width) and (variable.var_type in _INTEGERS if settings.signed is None else settings.signed)
    changes = dump.changes(variable, signed=signed)
    if not changes.ticks.size:
        raise InputError(f"{path}: {channels[channel]} never has a known value. Set signal.channel.")
    kind = (
        f"{'a signed' if signed else 'an unsigned'} bus of {counted(width, 'bit')}"
        if width
        else "a real variable"
    )
    capture = Capture(
        str(path),
        dump.format,
        channels,
        channel,
        changes.values.size,
        changes.values.read,
        details=[kind],
        warnings=warnings,
    )
    if 0 < width <= _SCALED_BITS:
        capture.full_scale = FullScale.of_integers(width, signed=signed)
    if own and channels[channel] == _OWN_INPUT and not settings.clock:
        capture = _own_input(capture, dump, changes, settings.rate)
    elif settings.clock:
        capture = _on_clock(capture, dump, changes, settings.clock.strip(), settings.rate)
    else:
        capture = _in_time(capture, dump, changes, settings.rate)
    return with_sign(capture, width, settings.signed) if width and not signed and capture.samples else capture


def _own_input(capture: Capture, dump: Dump, changes: Changes, wanted: Fraction | None) -> Capture:
    """The trace of a run gives back the run's input, in LSB."""
    index, code = (dump.variables[capture.channels.index(name)] for name in (_OWN_INDEX, _OWN_CODE))
    capture = _on_clock(capture, dump, changes, _OWN_INDEX, wanted)
    capture.full_scale = FullScale(-0.5, 2**code.bitwidth - 0.5)
    numbers = dump.changes(index).values
    arrived = int(numbers.read(numbers.size - 1, numbers.size)[0] - numbers.read(0, 1)[0]) + 1
    if arrived > capture.samples:
        capture.warnings.append(
            f"{capture.name} holds {capture.samples:,} of {arrived:,} samples: of those that arrive in one"
            " clock, as a frame does, a trace shows only the last."
        )
    return capture


def _likeliest(dump: Dump) -> tuple[int, list[str]]:
    """By name and type, and then by the first values of those that are left."""

    def rank(variable: Any) -> tuple[bool, ...]:
        odd = not variable.is_real and not 1 < variable.bitwidth <= MAX_WORD_BITS
        fixed = "Parameter" in variable.var_type
        by_name = bus_rank(variable.name, variable.bitwidth or MAX_WORD_BITS)
        return fixed, odd, names_control(variable.name), *by_name, not variable.is_real

    ranked = sorted(enumerate(dump.variables), key=lambda pair: (rank(pair[1]), pair[1].full_name.count(".")))
    distinct: dict[str, tuple[int, Any]] = {}  # a net is listed in every scope that it passes through
    for at, variable in ranked:
        distinct.setdefault(str(variable.signal_id), (at, variable))
    best = rank(ranked[0][1])[:2]
    left = [(at, variable) for at, variable in distinct.values() if rank(variable)[:2] == best][
        :_MOST_CANDIDATES
    ]
    if len(left) > 1:
        heads = dump.first_values([variable for _, variable in left], 200)
        moving = [(pair, head) for pair, head in zip(left, heads, strict=True) if len(set(head)) > 1]
        left = (
            [pair for pair, head in moving if not kind_of(pair[1].name, head)]
            or [pair for pair, _ in moving]
            or left
        )
    names = [variable.full_name for _, variable in left]
    return left[0][0], [choices(dump.path, names, 0)] if len(left) > 1 else []


def _rate(dump: Dump, grid: Grid) -> Fraction | None:
    per_tick = roundest_rate(grid.step, 2 * grid.stray / (grid.count - 1))
    return per_tick / dump.tick_seconds if dump.tick_seconds else None


def _with_samples(capture: Capture, samples: Spool, rate: Fraction | None, detail: str) -> Capture:
    """Unknown values at either end are those of a simulation that has not begun, or is over."""
    first, last = samples.size, 0
    for start, stop in spans(samples.size):
        if len(known := np.flatnonzero(~np.isnan(samples.read(start, stop)))):
            first, last = min(first, start + int(known[0])), start + int(known[-1]) + 1
    return replace(
        capture,
        samples=max(last - first, 0),
        read=lambda start, stop: samples.read(first + start, first + stop),
        rate=rate,
        details=[*capture.details, detail],
    )


def _in_time(capture: Capture, dump: Dump, changes: Changes, wanted: Fraction | None) -> Capture:
    """At the variable's own even step, unless it has none or `signal.rate` is another."""
    while np.isnan(changes.values.read(changes.values.size - 1, changes.values.size)[0]):
        capture.samples = changes.values.size = changes.ticks.size = changes.ticks.size - 1
    if capture.samples == 1:
        return capture
    grid = even_grid(changes.ticks)
    if grid and grid.count <= MAX_MADE_SAMPLES:
        own = _rate(dump, grid)
        if not (own and wanted) or abs(wanted / own - 1) < 1e-6 + 4 * grid.stray / (grid.step * grid.count):
            samples = spooled(values_at(changes, grid.instants()))
            return _with_samples(capture, samples, own and (wanted or own), "at the step of its changes")
    if dump.tick_seconds is None:
        raise InputError(
            f"{capture.name} has no $timescale, and {capture.channels[capture.channel]} has no even step."
            " Set signal.clock to the wire that clocks it."
        )
    seconds = float(dump.tick_seconds)
    capture = replace(capture, times=lambda start, stop: changes.ticks.read(start, stop) * seconds, held=True)
    return resampled(capture, wanted) if wanted else capture


def _on_clock(capture: Capture, dump: Dump, changes: Changes, clock: str, wanted: Fraction | None) -> Capture:
    match = _CLOCK.fullmatch(clock)
    assert match  # its last group takes anything
    before, edge, name = match.groups()
    variable = dump.variables[choose_channel(capture.name, capture.channels, name, "clock")]
    level = None if variable.bitwidth != 1 else int(edge != "neg")
    ticks = edges(dump.changes(variable), level)
    event = {None: "change", 0: "falling edge", 1: "rising edge"}[level]
    if not ticks.size or (edge and level is None):
        raise InputError(
            f"{capture.name}: {variable.full_name} has no {'edges' if edge else event}."
            " Set signal.clock to a one-bit wire that runs."
        )
    samples = spooled(
        values_at(changes, (ticks.read(*span) for span in spans(ticks.size)), before=bool(before))
    )
    grid = even_grid(ticks)
    rate = _rate(dump, grid) if grid and grid.count <= ticks.size + 1 else None
    if not rate and not wanted and ticks.size > 1:
        capture.warnings.append(
            f"{capture.name}: the {event}s of {variable.full_name} are not evenly spaced in a known unit of"
            " time, so they give no rate. Set signal.rate."
        )
    return _with_samples(
        capture, samples, rate, f"{'just before' if before else 'at'} each {event} of {variable.full_name}"
    )
