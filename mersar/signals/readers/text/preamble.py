"""The settings that an instrument states above or beside its data: the rate, the count, the unit of time."""

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from mersar.signals.names import seconds_in
from mersar.signals.readers.text.cells import is_grouped, number
from mersar.signals.readers.text.dialect import Dialect
from mersar.signals.table import Table

_INTERVAL = (
    r"sampl(?:e|ing)[ _]?(?:interval|period)|time[ _]?(?:step|interval)|(?:x[ _]?)?increment|[xt]inc"
    r"|hresolution|signalresolution|delta[ _][xt]|xdelta|dt"
)
_RATE = r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|odr|output data rate"
_COUNT = r"record[ _]?length|memory length|blocksize|points|samples"
_SETTING = re.compile(
    rf"(?:{_INTERVAL}|{_RATE}|fs|{_COUNT}|source|label|model|(?:vertical|horizontal|trigger|probe) \w+):?",
    re.I,
)
_TIME_UNIT = re.compile(r'^\W*(?:horizontal|time|[xh])[ _]?units?[ \t:=,;"]+(\w+)', re.I | re.M)

# After a label: a unit in brackets or joined to it, what parts it from the value, and a channel's name.
_LEAD = (
    r"(?:_(?P<joined>[kmg]?(?:hz|sps)|[munp]?s)\b|[^\w(\[]*?[(\[](?P<bracketed>[\w/]+)[)\]])?"
    r"(?P<gap>[^\w(\[]*?)(?:[A-Za-z]\w*:\s*)?(?=\+?\.?\d)"
)
_DIGITS = r"\+?(?:\d{{1,3}}(?:[ '\u2019\u202f]\d{{3}})+(?!\d)|\d*)(?:[{marks}]\d+)*\.?(?:[eE][-+]?\d+)?"
# After a value: a word that is not the next setting's label, or one in a cell of its own that ends the line.
_UNIT_AFTER = re.compile(r' ?[(\[]?([^\W\d][\w/]*+)(?!\s*[:=])|[\s,;"]+[(\[]?([^\W\d][\w/]*)[)\]\s.,;"]*$')
_NEXT_CELL = re.compile(r'[\s,;"]+([\w/]+)"?[,;\t]')
_PER_SECOND = re.compile(r"(|[kmg]|kilo|mega|giga)(?:hz|hertz|sps|(?:s|sa|samples?)(?:/s|/sec|/second)?)?")
_MULTIPLIERS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


class _Stated(NamedTuple):
    value: float | None
    """None if it can be read in two ways, or in none."""
    unit: str
    label: str
    line: str


def is_setting(cell: str) -> bool:
    return _SETTING.fullmatch(cell) is not None


def _stated(lines: Sequence[str], label: str, dialect: Dialect) -> _Stated | None:
    """The number after a label, and its unit."""
    pattern = re.compile(rf"(?<![a-z])(?<!display)(?P<label>{label})(?![a-z]){_LEAD}", re.I)
    lead = next(filter(None, (pattern.search(line.replace("\u00a0", " ")) for line in lines)), None)
    if lead is None:
        return None
    rest = lead.string[lead.end() :]
    in_cells = "," in lead["gap"] and not lead["gap"].endswith('"')
    digits = re.match(_DIGITS.format(marks="." if in_cells else ".,"), rest)
    assert digits  # every part of the pattern may be empty
    rest = rest[digits.end() :]
    after, cell = _UNIT_AFTER.match(rest), _NEXT_CELL.match(rest)
    unit = lead["joined"] or lead["bracketed"] or ""
    if after and (after[1] or not unit):
        unit = after[1] or after[2]
    elif cell and not unit and (seconds_in(cell[1]) or _hertz_in(cell[1])):
        unit = cell[1]
    # Arithmetic, or a number that its own commas have split into cells.
    goes_on = re.match(r" ?[/*x^\u00d7:] ?\d|,0\d\d\b", rest)
    return _Stated(
        None if goes_on else _value(digits[0], dialect), unit, lead["label"], lead.string.strip()[:60]
    )


def _value(text: str, dialect: Dialect) -> float | None:
    groups = text.split()
    text = groups[0] if len(set(groups)) == 1 else re.sub(r"[\s'\u2019]", "", text)  # or one for each channel
    usual, other = (".", ",") if dialect.decimal == "." else (",", ".")
    if usual not in text and text.count(other) == 1 and is_grouped(text, usual):
        return None
    readings = (number(text, mark, grouped=True) for mark in (usual, other))
    return next((value for value in readings if value is not None and value < 1e100), None)


def _hertz_in(unit: str) -> Fraction | None:
    match = _PER_SECOND.fullmatch(unit.lower())
    if unit == "mHz":
        return Fraction(1, 1000)
    return Fraction(_MULTIPLIERS[match[1][:1]]) if match else None


def state_rate(table: Table, lines: Sequence[str], dialect: Dialect) -> None:
    """An interval comes before a rate, which may be that of the acquisition and not of the export."""
    match = _TIME_UNIT.search("\n".join(lines))
    table.time_unit = match[1] if match else ""
    rows = [dialect.split(line.lower()) for line in lines[-3:]]
    for upper, lower in pairwise(rows):
        if "increment" in upper[: len(lower)]:  # Rigol puts it under its label
            lines = [f"Increment {lower[upper.index('increment')]}"]
    interval = _stated(lines, _INTERVAL, dialect)
    if interval and interval.value != 0:
        seconds = seconds_in(interval.unit or ("s" if seconds_in(table.time_unit or "s") else ""))
        if not (seconds and interval.value and interval.value > 1e-100):
            table.rate_doubt = f"{interval.line!r} gives no clear rate"
            return
        table.rate = 1 / (Fraction(f"{interval.value:.7g}") * seconds)
        if not (interval.unit or table.time_unit):
            table.rate_doubt = f"the interval in {interval.line!r} was taken as seconds"
        return
    rate = next(
        filter(None, (_stated(lines, label, dialect) for label in (_RATE, "(?-i:[Ff]s)", "fs"))), None
    )
    if not rate or re.fullmatch(r"[mu]?V(?:pp)?|volts?", rate.unit, re.I):  # that is a full scale
        return
    if rate.value and rate.label.lower() == "fs" and not rate.unit:
        table.fs = rate.label, rate.value
    elif rate.value and rate.value > 1e-100 and (hertz := _hertz_in(rate.unit)):
        table.rate = Fraction(f"{rate.value:.12g}") * hertz
    else:
        table.rate_doubt = f"{rate.line!r} gives no clear rate"


def stated_count(lines: Sequence[str], dialect: Dialect) -> int | None:
    found = _stated(lines, _COUNT, dialect)
    if found and found.value and found.value % 1 == 0 and found.unit.lower() in ("", "points", "samples"):
        return int(found.value)
    return None
