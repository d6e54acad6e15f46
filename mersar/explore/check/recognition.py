"""Which TOML files are platforms. The pytest plugin asks in every project, so it imports nothing heavy."""

import difflib
import json
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from mersar._errors import InputError
from mersar._text import read_text
from mersar.config.options import ENGINES
from mersar.config.summary_keys import FLAG_KEYS, NAME_KEYS, SUMMARY_KEYS

TABLES: dict[str, list[str]] = json.loads(Path(__file__).with_name("tables.json").read_bytes())
"""The tables of Config, with their keys. `python tests/reference_tables.py` writes the file."""
_SINGLE_KEYS = ("format_version", "seed", "warmup")
TOP_KEYS = (*_SINGLE_KEYS, *TABLES, "expect")
_OTHER_NAMES = {"converter": "adc"}
_MOST_BYTES = 8 << 20


def may_be_platform(path: Path) -> bool:
    """Yes when in doubt, so that a broken platform is reported. No if every key is some other tool's."""
    top = _tables(path)
    return path.name != "pyproject.toml" and (not top or any(_nearest(name, TOP_KEYS) for name in top))


def is_platform(path: Path) -> bool:
    """No when in doubt. Most of its keys must be mersar's."""
    count = _count(path)
    ours = count.settings + count.expectations
    if not count.settings and (count.other_settings or count.expect_name != "expect"):
        return False
    return ours > count.other_settings + count.other_expectations


def is_regression(path: Path) -> bool:
    """Whether it is a platform with an `[expect]` table."""
    return _count(path).expect_name is not None and is_platform(path)


def is_run_record(path: Path) -> bool:
    """Whether this is the copy of a platform that `mersar run --out` leaves."""
    return path.name == "platform.toml" and os.path.exists(path.with_name("summary.json"))


class _Count(NamedTuple):
    """The keys that mersar knows and the others, outside `[expect]` and in it. Any project has a seed."""

    settings: int
    other_settings: int
    expectations: int
    other_expectations: int
    expect_name: str | None


def _count(path: Path) -> _Count:
    settings: list[bool] = []
    expectations: list[bool] = []
    expect_name = None
    for name, table in _tables(path).items():
        ours = _OTHER_NAMES.get(name) or _nearest(name, TOP_KEYS)
        if ours == "expect" and isinstance(table, dict):
            expect_name = name
            expectations += [_is_expectation(key, value) for key, value in table.items()]
        elif ours in TABLES and isinstance(table, dict):
            settings += [bool(_nearest(key, TABLES[ours])) for key in table]
        elif ours not in _SINGLE_KEYS:
            settings += [False] * (len(table) or 1 if isinstance(table, dict) else 1)
    return _Count(
        sum(settings), settings.count(False), sum(expectations), expectations.count(False), expect_name
    )


def _is_expectation(key: str, value: Any) -> bool:
    ours = _nearest(key, [*SUMMARY_KEYS, "trace", "trace_samples"])
    if ours is None or value is None or ours == "trace_samples":
        return ours is not None
    if ours == "engine":
        return value in ENGINES
    if ours in (*FLAG_KEYS, *NAME_KEYS):
        return isinstance(value, bool if ours in FLAG_KEYS else str)
    if ours == "trace":
        return str(value).lower().endswith(".vcd")
    if isinstance(value, dict):
        return not value.keys().isdisjoint(("min", "max"))
    return bool(re.match(r"\s*[-+]?([.\d]|inf)", str(value)))


def _tables(path: Path) -> dict[str, Any]:
    """The file's content. If it is not valid TOML, a guess at its tables and keys, with None for values."""
    try:
        text = read_text(path, _MOST_BYTES)
    except InputError:
        return {}
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        tables: dict[str, Any] = {}
        _, *parts = re.split(r"(?m)^[ \t]*\[+ *([\w-]+)", text)
        for name, body in zip(parts[::2], parts[1::2], strict=True):
            tables.setdefault(name, {}).update(dict.fromkeys(re.findall(r"(?m)^[ \t]*(\w+) *=", body)))
        return tables


def _nearest(name: str, known: Iterable[str]) -> str | None:
    """A misspelling counts."""
    return next(iter(difflib.get_close_matches(name.lower(), list(known), n=1, cutoff=0.8)), None)
