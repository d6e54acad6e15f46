"""Which files to check, and on which engines. The pytest plugin uses it, so it imports nothing heavy."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from mersar._errors import InputError
from mersar.config.options import ENGINES
from mersar.explore.check.recognition import is_run_record, may_be_platform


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
