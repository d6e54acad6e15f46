"""Which TOML files are platforms. The pytest plugin asks in every project, so it imports nothing heavy."""

import difflib
import os
import re
import tomllib
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from mersar._errors import InputError
from mersar._text import read_text
from mersar.config.options import ENGINES
from mersar.config.summary_keys import SUMMARY_KEYS

TOP_KEYS = (
    "format_version", "seed", "warmup", "signal", "adc", "search", "sample_hold", "buffer", "bus", "memory",
    "dac", "comparator", "controller", "dsp", "host", "energy", "expect",
)  # fmt: skip
"""The fields of Config."""

_MOST_BYTES = 8 << 20


def choose_engines(names: Iterable[str]) -> list[str]:
    """Each engine once. A name may be `all`, or several names with commas."""
    chosen: list[str] = []
    for name in (part.strip() for given in names for part in given.split(",")):
        if name not in (*ENGINES, "all"):
            raise InputError(f"engine {name!r} is unknown. Choose embedded, systemc, fast or all.")
        chosen += ENGINES if name == "all" else [name]
    if not chosen:
        raise InputError("no engine was chosen. Choose embedded, systemc, fast or all.")
    return list(dict.fromkeys(chosen))


def find_platforms(paths: Iterable[Path]) -> tuple[list[Path], list[Path]]:
    """The files to check, each once, and the TOML files in the folders that were passed over."""
    found: dict[str, Path] = {}
    others: list[Path] = []
    for path in paths:
        platforms = [path]
        if os.path.isdir(path):
            platforms = []
            for file in _toml_files(path):
                is_ours = may_be_platform(file) and (file.parent == path or not is_run_record(file))
                (platforms if is_ours else others).append(file)
            if not platforms:
                raise InputError(f"{path} holds no platform file. Name a folder with .toml files to check.")
        for file in platforms:
            found.setdefault(os.path.abspath(file), file)
    if not found:
        raise InputError("there is nothing to check. Name a platform file, or a folder of them.")
    return list(found.values()), [file for file in others if os.path.abspath(file) not in found]


def may_be_platform(path: Path) -> bool:
    """Yes when in doubt, so that a broken platform is reported. No if every key is some other tool's."""
    top, _ = _names(path)
    return path.name != "pyproject.toml" and (not top or any(_near(name, TOP_KEYS) for name in top))


def is_regression(path: Path) -> bool:
    """No when in doubt. It takes an `[expect]` table and one more key that mersar knows."""
    top, expected = _names(path)
    ours = [name for name in top if _near(name, TOP_KEYS)]
    if not any(_near(name, ["expect"]) for name in ours) or 2 * len(ours) < len(top):
        return False
    if any(_near(name, SUMMARY_KEYS) for name in expected):
        return True
    return len(ours) == len(top) and (len(ours) > 1 or "trace" in expected)


def is_run_record(path: Path) -> bool:
    """Whether this is the copy of a platform that `mersar run --out` leaves."""
    return path.name == "platform.toml" and os.path.exists(path.with_name("summary.json"))


def _toml_files(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read the folder {error.filename}: {error.strerror}.")

    seen = set()
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        if os.path.realpath(parent) in seen or "pyvenv.cfg" in files:
            folders.clear()
            continue
        seen.add(os.path.realpath(parent))
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        names = sorted(name for name in files if name.lower().endswith(".toml") and not name.startswith("."))
        yield from (Path(parent, name) for name in names)


def _names(path: Path) -> tuple[Collection[str], Collection[str]]:
    """The keys at the top and those of `[expect]`, or a guess at them if the file is not valid TOML."""
    try:
        text = read_text(path, _MOST_BYTES)
    except InputError:
        return (), ()
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError):
        return set(re.findall(r"(?m)^[ \t]*\[+ *([\w-]+)", text)), re.findall(r"(?m)^[ \t]*(\w+) *=", text)
    expect = [table for name, table in tables.items() if _near(name, ["expect"]) and isinstance(table, dict)]
    return tables, expect[0] if expect else ()


def _near(name: str, known: Iterable[str]) -> bool:
    """A misspelling counts."""
    return bool(difflib.get_close_matches(name.lower(), list(known), n=1, cutoff=0.8))
