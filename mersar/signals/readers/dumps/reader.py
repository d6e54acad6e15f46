"""A real variable or a bus of a dump as a capture."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from mersar._errors import InputError
from mersar._format import counted
from mersar._text import detect_encoding, read_bytes, tidy
from mersar.signals.capture import Capture, FullScale, Spool, decoding, spooled
from mersar.signals.names import index_of, is_strobe, listed
from mersar.signals.readers.dumps.changes import Changes, Dump
from mersar.signals.readers.dumps.sampling import Grid, edges, even_grid, values_at
from mersar.signals.readers.stand_ins import read_stand_in
from mersar.signals.resolver import resolve
from mersar.signals.resolver.channel import name_rank
from mersar.signals.resolver.words import MAX_WORD_BITS
from mersar.signals.settings import SignalSettings
from mersar.signals.source import spans
from mersar.signals.table import Column, Table, named
from mersar.signals.timebase import MAX_MADE_SAMPLES, resampled, roundest_rate

_CLOCK = re.compile(r"(before\s+)?(?:(pos|neg)edge\s+)?(.*)", re.S)
_INTEGERS = ("Integer", "Int", "ShortInt", "LongInt", "Byte")
_SCALED_BITS = 24  # a wider variable is only a container
_MOST_CANDIDATES = 64
_OWN_INPUT = "adc.sample_hold.sampled_lsb"
_OWN_INDEX = "adc.sample_hold.arrived"
_OWN_CODE = "adc.controller.code"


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
    if not (columns := named(dump.names)):
        raise InputError(f"{path} has no real variable, bus or wire. Add the signal to the dump.")
    own = dump.writer.startswith("mersar") and {_OWN_INPUT, _OWN_INDEX, _OWN_CODE} <= set(dump.names)
    for column, variable in zip(columns, dump.variables, strict=True):
        column.width = None if variable.is_real else variable.bitwidth
        column.unsigned_bits = not (variable.is_real or variable.var_type in _INTEGERS or settings.signed)

    def read(column: Column) -> Capture:
        if (width := column.width or 0) > 64:
            raise InputError(
                f"{path}: {column.name} has {width} bits, and a converter's code has at most 64."
                " Set signal.channel to a bus that holds one sample."
            )
        signed = bool(width) and not column.unsigned_bits and settings.signed is not False
        changes = dump.changes(dump.variables[column.position], signed=signed)
        if not changes.ticks.size:
            raise InputError(f"{path}: {column.name} never has a known value. Set signal.channel.")
        bus = f"{'a signed' if signed else 'an unsigned'} bus of {counted(width, 'bit')}"
        capture = Capture(changes.values.size, changes.values.read, name=str(path))
        capture.details.append(bus if width else "a real variable")
        if 0 < width <= _SCALED_BITS:
            capture.full_scale = FullScale.of_integers(width, signed=signed)
        if settings.clock:
            return _on_clock(capture, dump, changes, settings.clock.strip())
        if own and column.name == _OWN_INPUT:
            return _own_input(capture, dump, changes)
        if strobes := [c.name for c in columns if c.width == 1 and c is not column and is_strobe(c.name)]:
            capture.guess(
                f"every change was read. If {listed(strobes)} rises once for each sample, name it in "
                "signal.clock."
            )
        return _in_time(capture, dump, changes, column.name, settings.rate)

    table = Table(dump.format, columns, read, name=str(path))
    if settings.channel is None:
        table.shortlist = [columns[dump.names.index(_OWN_INPUT)]] if own else _shortlist(dump, columns)
        wide = [c.name for c in columns if (c.width or 0) > MAX_WORD_BITS and c not in table.shortlist]
        if wide and not own:
            table.guess(
                f"passed over as too wide for a code: {listed(wide)}. Set signal.channel to read one."
            )
    return resolve(table, settings)


def _shortlist(dump: Dump, columns: list[Column]) -> list[Column]:
    """Each net once, with its first values. Wires, wide buses and parameters only for want of others."""

    def lesser(column: Column) -> tuple[bool, bool]:
        odd = column.width is not None and not 1 < column.width <= MAX_WORD_BITS
        return "Parameter" in dump.variables[column.position].var_type, odd

    best, nets = min(map(lesser, columns)), dict[str, Column]()
    for column in sorted(columns, key=lambda c: (name_rank(c), c.width is not None, c.name.count("."))):
        if lesser(column) == best:
            nets.setdefault(str(dump.variables[column.position].signal_id), column)
    found = list(nets.values())[:_MOST_CANDIDATES]
    if len(found) > 1:
        heads = dump.first_values([dump.variables[column.position] for column in found], 200)
        for column, head in zip(found, heads, strict=True):
            column.head = head if len(head) > 1 else np.zeros(2)  # it never moves
    return found


def _own_input(capture: Capture, dump: Dump, changes: Changes) -> Capture:
    """The trace of a run gives back the run's input, in LSB."""
    index, code = (dump.variables[dump.names.index(name)] for name in (_OWN_INDEX, _OWN_CODE))
    capture = _on_clock(capture, dump, changes, _OWN_INDEX)
    capture.full_scale = FullScale(-0.5, 2**code.bitwidth - 0.5)
    numbers = dump.changes(index).values
    arrived = int(numbers.at(numbers.size - 1) - numbers.at(0)) + 1
    if arrived > capture.samples:
        capture.warn(
            f"it holds {capture.samples:,} of {arrived:,} samples: of those that arrive in one"
            " clock, as a frame does, a trace shows only the last."
        )
    return capture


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


def _in_time(capture: Capture, dump: Dump, changes: Changes, name: str, wanted: Fraction | None) -> Capture:
    """At the variable's own even step, unless it has none or `signal.rate` is another."""
    while np.isnan(changes.values.at(changes.values.size - 1)):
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
            f"{capture.name} has no $timescale, and {name} has no even step."
            " Set signal.clock to the wire that clocks it."
        )
    seconds = float(dump.tick_seconds)
    capture = replace(capture, times=lambda start, stop: changes.ticks.read(start, stop) * seconds, held=True)
    return resampled(capture, wanted) if wanted else capture


def _on_clock(capture: Capture, dump: Dump, changes: Changes, clock: str) -> Capture:
    match = _CLOCK.fullmatch(clock)
    assert match  # its last group takes anything
    before, edge, name = match.groups()
    if name.startswith("not "):
        raise InputError(
            f'{capture.name}: signal.clock = "{clock}" asks for a level, but a dump is read at edges. '
            f'Write "negedge {name[4:]}".'
        )
    variable = dump.variables[index_of(capture.name, dump.names, name, "clock")]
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
    if not rate and ticks.size > 1:
        capture.rate_doubt = f"the {event}s of {variable.full_name} have no even step in a known unit of time"
    return _with_samples(
        capture, samples, rate, f"{'just before' if before else 'at'} each {event} of {variable.full_name}"
    )
