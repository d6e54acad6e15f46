"""One point of a sweep: what its result depends on, and how a worker runs it."""

import hashlib
import json
import os
import pickle
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mersar._errors import InputError
from mersar._version import __version__
from mersar.config.keys import Config
from mersar.run.execute import Job, execute
from mersar.run.prepare import open_source

Signal = NDArray[Any] | None
Digests = dict[str, str | None]
"""The SHA-256 of each file by its path. None for one that cannot be read."""


class Answer(NamedTuple):
    summary: dict[str, Any] | None = None
    error: str | None = None


@dataclass(frozen=True)
class Point:
    index: int
    config: Config
    engine: str
    files: Digests
    signal_digest: str | None
    versions: str
    session: str
    """Tells one call of `sweep` from the next, for workers that outlive it."""
    models: bytes | None
    """The user's own, pickled."""

    def fingerprint(self) -> str | None:
        """Points with the same fingerprint have the same result.

        A point with the user's own models has none: their code may read any file, or draw random numbers.
        """
        if self.models:
            return None
        tables = self.config.model_dump(exclude={"expect"})
        parts = [tables, self.engine, self.files, self.signal_digest, self.versions]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def versions() -> str:
    """NumPy may change its random streams in a feature release."""
    return f"mersar {__version__} with NumPy {'.'.join(np.__version__.split('.')[:2])}"


class Inputs:
    """The files that platforms read, each with the content that it had when first asked about."""

    def __init__(self) -> None:
        self._captures: dict[object, list[str]] = {}
        self._seen: dict[str, tuple[object, str | None]] = {}

    def of(self, config: Config) -> Digests:
        named = (config.search.weights, config.search.image, config.process.file)
        paths = [*self._capture_files(config), *(name for name in named if isinstance(name, str))]
        for path in paths:
            if path not in self._seen:
                self._seen[path] = _stamp(path), _digest(path)
        return {path: self._seen[path][1] for path in paths}

    def has_changed(self, path: str) -> bool:
        stamp, digest = self._seen[path]
        if stamp != (now := _stamp(path)):
            if digest != _digest(path):
                return True
            self._seen[path] = now, digest
        return False

    def _capture_files(self, config: Config) -> list[str]:
        signal = config.signal
        if signal.file is None:
            return []
        which = signal.file, signal.format, signal.channel
        if which not in self._captures:
            self._captures[which] = [os.path.abspath(path) for path in open_source(config).files]
        return self._captures[which]


def _stamp(path: str) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _digest(path: str) -> str | None:
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def run_point(point: Point, signal: Signal) -> Answer:
    try:
        return Answer(_summary(point, signal))
    except InputError as error:
        return Answer(error=str(error))
    except Exception as error:  # The other points go on.
        return Answer(error=f"{type(error).__name__}: {error}")


def _summary(point: Point, signal: Signal) -> dict[str, Any]:
    if point.versions != versions():
        raise InputError(
            f"the worker has {versions()}, but the sweep has {point.versions}. Install the same."
        )
    inputs = _inputs_of(point.session)
    files = inputs.of(point.config)
    _refuse([path for path in files | point.files if files.get(path) != point.files.get(path)])
    stamps = {path: _stamp(path) for path in files}
    _refuse([path for path in files if inputs.has_changed(path)])
    models = pickle.loads(point.models) if point.models else {}
    summary = execute(Job(point.config, point.engine, signal, models)).summary
    _refuse([path for path in files if _stamp(path) != stamps[path]])
    return summary


@lru_cache(maxsize=8)
def _inputs_of(session: str) -> Inputs:
    return Inputs()


def _refuse(paths: list[str]) -> None:
    if paths:
        raise InputError(
            f"{paths[0]} differs on the worker from the file that the sweep began with. "
            "Give every worker the same file at that path, and leave it unchanged during the sweep."
        )
