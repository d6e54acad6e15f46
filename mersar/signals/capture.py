"""One channel of a recording, in the file's own numbers, and what readers share."""

import importlib
import math
import os
import tempfile
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar.signals.source import spans

Reader = Callable[[int, int], NDArray[Any]]
"""Takes `start` and `stop`, both within the data, and returns those values."""

REMEDY = 'Set signal.invalid = "hold" to repeat the last good sample, or "drop" to close up.'


class FullScale(NamedTuple):
    """The input range that a format implies. Whole numbers run from `low` to `high - 1`."""

    low: float
    high: float
    bits: int | None = None

    @classmethod
    def of_integers(cls, bits: int, *, signed: bool, zero: int = 0) -> "FullScale":
        low = zero - 2 ** (bits - 1) if signed else 0
        return cls(low, low + 2**bits, bits)


class Survey(NamedTuple):
    """The range of the finite values, and how many of the others there are."""

    low: float
    high: float
    over_range: int
    invalid: int
    first_invalid: int | None


@dataclass(kw_only=True)
class Remarks:
    """What there is to say about a file."""

    name: str = ""
    details: list[str] = field(default_factory=list)
    """How it was understood, in short phrases."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Guesses that nothing speaks against. A regression counts warnings, but not these."""

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.name}: {text}")

    def guess(self, text: str, *, doubtful: bool = False) -> None:
        """`text` says what was taken, what else it may be, and which key settles it."""
        (self.warnings if doubtful else self.notes).append(f"{self.name}: {text}")


@dataclass
class Capture(Remarks):
    samples: int
    read: Reader
    """Gives NaN for an invalid sample, and an infinity for one over range."""
    rate: Fraction | None = None
    full_scale: FullScale | None = None
    unit: str = ""
    _: KW_ONLY
    rate_doubt: str = ""
    """What was assumed to get the rate, or why there is none."""
    format: str = ""
    channels: list[str] = field(default_factory=list)
    channel: int = 0
    files: tuple[Path, ...] = ()
    axis: Reader | None = None
    """The values of the time or index column beside the samples, as the file has them."""
    times: Reader | None = None
    """In seconds, and only where the step varies."""
    held: bool = False
    """Whether a value stays until the next of `times`. Otherwise a straight line joins them."""
    place: Callable[[int], str] = "sample {:,}".format
    """Where a row is in the file."""
    first_invalid: str | None = None
    """Where the first invalid sample is, if the file has a better way to say so than its number."""

    @property
    def title(self) -> str:
        """Of the channel that was read."""
        return self.channels[self.channel]

    def blocks(self) -> Iterator[NDArray[Any]]:
        return (self.read(start, stop) for start, stop in spans(self.samples))

    def all_finite(self) -> bool:
        """A quicker test than the survey. It may say no to finite values whose sum overflows."""
        if self.read(0, 1).dtype.kind != "f":
            return True
        with np.errstate(all="ignore"):
            return all(math.isfinite(self.read(*span).sum()) for span in spans(self.samples, 2**19))

    @cached_property
    def survey(self) -> Survey:
        low, high, over_range, invalid, first_invalid = math.inf, -math.inf, 0, 0, None
        for start, stop in spans(self.samples):
            block = self.read(start, stop)
            least, most = float(block.min()), float(block.max())
            if not (math.isfinite(least) and math.isfinite(most)):
                missing = np.flatnonzero(np.isnan(block))
                if len(missing) and first_invalid is None:
                    first_invalid = start + int(missing[0])
                invalid += len(missing)
                over_range += int(np.isinf(block).sum())
                finite = block[np.isfinite(block)]
                least, most = float(finite.min(initial=math.inf)), float(finite.max(initial=-math.inf))
            low, high = min(low, least), max(high, most)
        return Survey(low, high, over_range, invalid, first_invalid)


def no_room(error: OSError) -> InputError:
    return InputError(
        f"cannot keep the samples in {tempfile.gettempdir()}: {error.strerror}."
        " Point TMPDIR at a folder with more room."
    )


_MOST_IN_MEMORY = 32 * 2**20


class Spool:
    """A growing list of floats that moves to an unnamed temporary file when it outgrows 32 MB."""

    def __init__(self) -> None:
        self.size = 0
        self._file = tempfile.SpooledTemporaryFile(max_size=_MOST_IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, values: NDArray[Any]) -> None:
        try:
            self._file.seek(8 * self.size)
            self._file.write(np.ascontiguousarray(values, np.float64).data)
        except OSError as error:
            raise no_room(error) from None
        self.size += len(values)

    def read(self, start: int, stop: int) -> Floats:
        values = np.empty(stop - start)
        with self._lock:
            if 8 * self.size > _MOST_IN_MEMORY:  # a fork shares the file's offset, so leave that alone
                self._file.flush()
                os.preadv(self._file.fileno(), [values.data], 8 * start)
            else:
                self._file.seek(8 * start)
                self._file.readinto(values.data)
        return values

    def at(self, index: int) -> float:
        return float(self.read(index, index + 1)[0])


def spooled(blocks: Iterable[NDArray[Any]]) -> Spool:
    spool = Spool()
    for block in blocks:
        spool.append(block)
    return spool


def as_rate(value: float) -> Fraction | None:
    """A rate that a file states, without the noise of a float's last digits."""
    return Fraction(f"{value:.12g}") if math.isfinite(value) and value > 0 else None


def quietly() -> AbstractContextManager[object]:
    """Libraries warn of tags, styles and deprecations, which have no bearing on the samples."""
    return warnings.catch_warnings(action="ignore")


def check_size(path: Path, size: int, limit: int, what: str, remedy: str) -> None:
    if size > limit:
        raise InputError(f"{path} unpacks to {size:,} {what} or more, past the limit of {limit:,}. {remedy}")


def optional_module(module: str, extra: str, path: Path) -> Any:
    try:
        with quietly():
            return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'reading {path} needs the {module} package. Install it with: pip install "mersar[{extra}]"'
        ) from None


@contextmanager
def decoding(path: Path, what: str) -> Iterator[None]:
    """Report whatever a format's library raises on a damaged file, which may be any exception at all."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        raise InputError(
            f"cannot read {path} as {what}: {reason}. It may be cut short, damaged or of another format;"
            " save it again, or name its format with signal.format."
        ) from None
