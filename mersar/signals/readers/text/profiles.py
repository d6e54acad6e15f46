"""Known exports. A signature in the first lines selects one, and it adds what that kind of file states."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mersar.signals.readers.text.dialect import Dialect
from mersar.signals.readers.text.radix import RADICES
from mersar.signals.table import Column

_RADIX_ROW = r"\bRadix\s[-\u2013]\s"
_GROUP = re.compile(r'"?([^,;\t=]+?) ="?[,;\t].*[,;\t][\s"]*([A-Za-z][A-Za-z \']*)[\s,;"]*$')


class Profile(NamedTuple):
    title: str = ""
    signature: str = ""
    describe: Callable[[list[Column], Sequence[str], Dialect], None] | None = None
    """Fills in the columns from the lines above the data."""
    hexadecimal: str = ""
    """Matches if the file states that some column is."""
    not_heading: str = ""
    """Matches a line that stands where a heading would."""
    iq: bool = False
    zero_row: bool = False
    """Whether the first row may be zeros, from before the first sample."""


def _radix(name: str) -> int:
    return next((radix for word, radix in RADICES.items() if word[:3] == name[:3].lower()), 10)


def _ila(columns: list[Column], above: Sequence[str], dialect: Dialect) -> None:
    """A row gives each column's radix. The third column marks the row of the trigger."""
    radices = next((dialect.split(line) for line in above if re.search(_RADIX_ROW, line)), [])
    for before, column in zip([None, *columns], columns, strict=False):
        if column.position < len(radices):
            column.radix = _radix(re.sub(_RADIX_ROW, "", radices[column.position]))
        if before and (before.name.lower(), column.name.lower()) == ("sample in window", "trigger"):
            column.role = "other"


def _signaltap(columns: list[Column], above: Sequence[str], dialect: Dialect) -> None:
    """Each bus is listed above the table, with its bits and then its radix."""
    groups = {group[1].lower(): _radix(group[2]) for group in map(_GROUP.match, above) if group}
    for column in columns:
        column.radix = groups.get(column.name.lower(), column.radix)


def _vcsv(columns: list[Column], above: Sequence[str], dialect: Dialect) -> None:
    """The traces are named under the version. Each has a column of times and one of values."""
    lines = [line.strip().strip('"') for line in above if line.strip()]
    traces = next((lines[at + 1] for at, line in enumerate(lines[:-1]) if line.startswith(";Version")), "")
    for mark in (r",\s*;", ";", ","):
        names = [name.strip(" ,") for name in re.split(mark, traces.removeprefix(";"))]
        if traces and 2 * len(names) == len(columns):
            for column, name in zip(columns[1::2], names, strict=True):
                column.alias, column.name = column.name, name
            return


def _lvm(columns: list[Column], above: Sequence[str], dialect: Dialect) -> None:
    for column in columns:
        if column.name == "X_Value":
            column.unit = column.unit or "s"


_PROFILES = (
    Profile("Vivado ILA", rf"(?i:sample in window)|{_RADIX_ROW}", _ila, _RADIX_ROW, _RADIX_ROW),
    Profile("SignalTap", r'^"?Groups:', _signaltap, r' ="?[,;\t].*[,;\t][ \t"]*(?i:hex)'),
    Profile("Cadence VCSV", r'^[ "]*;Version', _vcsv),
    Profile("LabVIEW LVM", r'^"?LabVIEW Measurement', _lvm),
    Profile("OpenBCI layout", r'^"?%(?:OpenBCI|Sample Rate =)', zero_row=True),
    Profile(
        "interleaved IQ",
        r'(?i)^[^\w\n]*(?:IQ_\w+"?[,;\t]|(?:waveform|data|sample) (?:type|format)\W+I/?Q\b)'
        r"|interleaved I\W?Q\b",
        iq=True,
    ),
)


def profile_of(lines: Sequence[str]) -> Profile:
    """Its `hexadecimal` is left empty unless the file states so."""
    text = "\n".join(line[:4000] for line in lines[:500])
    found = next((profile for profile in _PROFILES if re.search(profile.signature, text, re.M)), Profile())
    return found if re.search(found.hexadecimal, text) else found._replace(hexadecimal="")
