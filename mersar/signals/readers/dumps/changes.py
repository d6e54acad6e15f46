"""The changes of a dump's variables, as pywellen streams them."""

import math
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar._text import read_bytes
from mersar.signals.capture import Spool, decoding, optional_module
from mersar.signals.source import CHUNK

_WHAT = "a VCD or FST file"
_TRIAL = """
import sys, pywellen
waves = pywellen.Waveform(sys.argv[1], stream_only=True)
if names := set(sys.stdin.buffer.read().decode().splitlines()):
    waves.stream_changes(lambda *_: None, [v for v in waves.all_vars() if v.full_name in names])
"""
_WEAK_LEVELS = str.maketrans("lhLH", "0101")


class Changes:
    """The times, in ticks, at which a variable is given a value. Of several at one time, the last counts."""

    def __init__(self, *, signed_bits: int = 0) -> None:
        self.ticks, self.values = Spool(), Spool()
        self._signed_bits = signed_bits
        self._ticks: list[int] = []
        self._values: list[float] = []

    def add(self, tick: int, _: object, value: Any) -> None:
        """Unknown values, such as x and z, become NaN. Those before the first known one are left out."""
        if isinstance(value, str):
            value = value.translate(_WEAK_LEVELS)
            value = int(value, 2) if value and not value.strip("01") else math.nan
        if self._signed_bits and value >= 1 << (self._signed_bits - 1):
            value -= 1 << self._signed_bits
        if self._ticks and self._ticks[-1] == tick:
            self._values[-1] = value
            return
        if len(self._ticks) >= CHUNK:
            self.flush()
        self._ticks.append(tick)
        self._values.append(value)

    def flush(self) -> None:
        ticks, values = np.array(self._ticks, float), np.array(self._values, float)
        kept = np.logical_or.accumulate(~np.isnan(values)) | (self.ticks.size > 0)
        self.ticks.append(ticks[kept])
        self.values.append(values[kept])
        self._ticks, self._values = [], []


class Dump:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._pywellen = optional_module("pywellen", "vcd", path)
        with self._guarded():
            waves, self.variables = self._open([])
            scale, self.format, self.writer = waves.timescale, str(waves.file_format), str(waves.version)
        self.names: list[str] = [variable.full_name for variable in self.variables]
        exponent = scale and scale.unit.to_exponent()
        self.tick_seconds = None if exponent is None else scale.factor * Fraction(10) ** exponent

    def _open(self, to_stream: Sequence[Any]) -> tuple[Any, list[Any]]:
        """Also gives the variables that hold numbers.

        A damaged length in an FST file makes pywellen abort its process, so another process tries first.
        """
        if not read_bytes(self.path, 2**16).lstrip().startswith(b"$"):
            names = "\n".join(variable.full_name for variable in to_stream).encode()
            trial = subprocess.run(
                [sys.executable, "-P", "-c", _TRIAL, self.path], input=names, capture_output=True
            )
            if trial.returncode not in (0, 1):
                raise ValueError("its contents make no sense")
        waves = self._pywellen.Waveform(str(self.path), stream_only=True)
        return waves, [v for v in waves.all_vars() if v.is_real or (not v.is_string and v.bitwidth)]

    def changes(self, variable: Any, *, signed: bool = False) -> Changes:
        changes = Changes(signed_bits=variable.bitwidth if signed else 0)
        self._stream(changes.add, [variable])
        changes.flush()
        return changes

    def first_values(self, variables: Sequence[Any], count: int) -> list[Floats]:
        """The first known values of each."""
        found: dict[str, list[float]] = {str(variable.signal_id): [] for variable in variables}

        def add(_: int, signal: object, value: Any) -> None:
            values = found.get(str(signal))
            if values is not None and len(values) < count and not isinstance(value, str):
                values.append(value)

        self._stream(add, variables)
        return [np.array(found[str(variable.signal_id)], float) for variable in variables]

    def _stream(self, callback: Callable[[int, object, Any], None], variables: Sequence[Any]) -> None:
        with self._guarded():
            waves, again = self._open(variables)  # an open file streams each variable only once
            wanted = set(map(id, variables))
            pairs = zip(self.variables, again, strict=True)
            waves.stream_changes(callback, [new for old, new in pairs if id(old) in wanted])

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """pywellen prints some faults and goes on, and reports others with a panic of its Rust code."""
        with decoding(self.path, _WHAT), tempfile.TemporaryFile() as log:
            try:
                with _output_to(log.fileno()):
                    yield
            except BaseException as error:
                if type(error).__name__ == "PanicException":
                    raise ValueError(str(error)) from None
                raise
            log.seek(0)
            if back := re.search(rb"time decreased from (\d+) to (\d+)", log.read(2**16)):
                raise InputError(
                    f"{self.path}: time goes back from #{int(back[1])} to #{int(back[2])}. If the file was"
                    " cut short there, delete its last line. Otherwise save one simulation to a file."
                )


@contextmanager
def _output_to(descriptor: int) -> Iterator[None]:
    if sys.stdout:
        sys.stdout.flush()
    # Python has None for a stream that was closed at its start. That descriptor may be another file's now.
    saved = {stream: os.dup(stream) for stream, file in ((1, sys.__stdout__), (2, sys.__stderr__)) if file}
    try:
        for stream in saved:
            os.dup2(descriptor, stream)
        yield
    finally:
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)
