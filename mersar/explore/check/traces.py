"""Compares two traces by meaning, and leaves them ready to open."""

import hashlib
import heapq
import math
import re
from contextlib import closing
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from mersar._errors import InputError
from mersar._files import make_folder, replacing, write_text
from mersar.explore.check.vcd_reading import UNITS_FS, UNKNOWN, Trace, Value

_ROUNDING = 1e-9
"""Of a real value. The last digits of a generated level depend on the machine's maths library."""
_MOST_NAMED = 4


@dataclass(frozen=True)
class Difference:
    time_fs: int | None
    """None if the traces differ in which signals they have."""
    text: str


def first_difference(golden: Path, actual: Path) -> Difference | None:
    with closing(Trace(golden)) as expected, closing(Trace(actual)) as found:
        if _sha256(golden) == _sha256(actual):
            return None
        if lost := expected.signals.keys() - found.signals:
            return Difference(None, f"only the golden trace has {_listed(sorted(lost))}")
        if added := found.signals.keys() - expected.signals:
            return Difference(None, f"the golden trace lacks {_listed(sorted(added))}")
        return _first_change(expected, found)


def _sha256(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _first_change(expected: Trace, found: Trace) -> Difference | None:
    old: dict[str, Value] = dict.fromkeys(expected.signals, UNKNOWN)
    new = dict(old)
    steps = heapq.merge(
        ((time_fs, old, changes) for time_fs, changes in expected.steps()),
        ((time_fs, new, changes) for time_fs, changes in found.steps()),
        key=itemgetter(0),
    )
    for time_fs, together in groupby(steps, itemgetter(0)):
        changed: set[str] = set()
        for _, values, changes in together:
            values.update(changes)
            changed.update(changes)
        if names := sorted(name for name in changed if not _same(old[name], new[name])):
            time = format((Decimal(time_fs) / UNITS_FS[found.unit]).normalize(), "f")
            text = f"at {time} {found.unit}, {names[0]} is {new[names[0]]}, not {old[names[0]]}"
            return Difference(time_fs, text + (f" (also {_listed(names[1:])})" if names[1:] else ""))
    return None


def _same(one: Value, other: Value) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
    return one == other


def _listed(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def copy_trace(source: Path, target: Path, *, layout: Path, marker_fs: int | None = None) -> Path:
    """Copy a trace, give it the save file of the run's trace `layout`, and return that file."""
    if not target.name.isprintable() or '"' in target.name:
        raise InputError(f"a save file cannot name {target.name!r}. Choose a plainer name.")
    with closing(Trace(source)) as trace, closing(Trace(layout)) as model:
        unit_fs, scale = UNITS_FS[trace.unit], UNITS_FS[model.unit] / UNITS_FS[trace.unit]
    save = target.with_suffix(".gtkw")
    text = layout.with_suffix(".gtkw").read_text(encoding="utf-8")
    text = _with_setting(text, "dumpfile", f'"{target.name}"')
    text = _with_setting(text, "savefile", f'"{save.name}"')
    for name, bits in trace.signals.items():
        # GTKWave finds a vector by its name and its range, and the ranges follow the platform's sizes.
        if bits != model.signals.get(name, bits):
            vector = f"{name}[{bits - 1}:0]" if bits > 1 else name
            text = re.sub(rf"(?m){re.escape(name)}(\[\d+:0\])?$", vector, text)
    view = re.search(r"(?m)^\*(\S+) \S+", text)
    if view and marker_fs is not None:
        # GTKWave counts in the timescale's unit, whatever its magnitude. A screen is 5 x 2^-zoom wide.
        zoom, marker = float(view[1]) - math.log2(scale), marker_fs // unit_fs
        text = f"{text[: view.start()]}*{zoom:.6f} {marker}{text[view.end() :]}"
        text = _with_setting(text, "timestart", str(max(0, marker - int(2 * 2**-zoom))))
    make_folder(target.parent)
    with closing(Trace(source)) as trace, replacing(target) as copy:
        copy.writelines(trace.text())
    write_text(save, text)
    return save


def _with_setting(text: str, name: str, value: str) -> str:
    return re.sub(rf"(?m)^\[{name}\] .*$", lambda _: f"[{name}] {value}", text)
