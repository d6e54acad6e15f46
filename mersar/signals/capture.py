"""What every reader returns: one channel of a recording, in the file's own numbers."""

import importlib
import math
import re
import tempfile
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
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

BUS_RANGE = re.compile(r" ?[\[<](\d{1,4})(?::|\.\.)(\d{1,4})[\]>]$")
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


@dataclass
class Capture:
    name: str
    format: str
    channels: list[str]
    channel: int
    samples: int
    read: Reader
    """Gives NaN for an invalid sample, and an infinity for one over range."""
    rate: Fraction | None = None
    full_scale: FullScale | None = None
    unit: str = ""
    files: tuple[Path, ...] = ()
    times: Reader | None = None
    """In seconds, and only where the step varies."""
    held: bool = False
    """Whether a value stays until the next of `times`. Otherwise a straight line joins them."""
    details: list[str] = field(default_factory=list)
    """How the file was understood, in short phrases."""
    warnings: list[str] = field(default_factory=list)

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


class Spool:
    """A growing list of floats that moves to an unnamed temporary file when it outgrows 32 MB."""

    def __init__(self) -> None:
        self.size = 0
        self._file = tempfile.SpooledTemporaryFile(max_size=32 * 2**20)  # noqa: SIM115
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
            self._file.seek(8 * start)
            self._file.readinto(values.data)
        return values


def find(names: Sequence[str], wanted: str | int) -> int | None:
    """The index of a name, or else of a position counted from 1.

    Case and a unit may be left out. So may a bus's range and the scopes above it, if one name is then meant.
    """
    text = str(wanted)
    for simplify in (str, str.casefold, lambda name: name.casefold().split(" (")[0].split(" [")[0]):
        for index, name in enumerate(names):
            if simplify(name) in (text, text.casefold()):
                return index
    if text.isdecimal():
        return int(text) - 1 if len(text) < 9 and 1 <= int(text) <= len(names) else None
    matches = _shortened(names, text)
    return matches[0] if len(matches) == 1 else None


def _shortened(names: Sequence[str], text: str) -> list[int]:
    """The names that end in this one, and of those the ones with fewest scopes."""

    def parts(name: str) -> list[str]:
        node = re.sub(r"^vt?\((.*)\)$|^v (\S+);.*", r"\1\2", BUS_RANGE.sub("", name).casefold())
        return re.findall(r'[^./|:"]+', node)

    def span(name: str) -> object:
        return (match := BUS_RANGE.search(name)) and match.groups()

    wanted = parts(text)
    levels = {
        index: len(have)
        for index, name in enumerate(names)
        if (have := parts(name))[-len(wanted) :] == wanted
        and (span(name) == span(text) or not (span(name) and span(text)))
    }
    fewest = min(levels.values(), default=0)
    return [index for index, count in levels.items() if count == fewest]


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:16]) + (f" and {len(names) - 16} more" if len(names) > 16 else "")


def choose_channel(
    name: object, channels: Sequence[str], wanted: str | int | None, key: str = "channel"
) -> int:
    index = 0 if wanted is None else find(channels, wanted)
    if index is not None:
        return index
    if len(several := [channels[index] for index in _shortened(channels, str(wanted))]) > 1:
        raise InputError(
            f"{name} has more than one {wanted!r}. Set signal.{key} to one of {listed(several)}."
        )
    raise InputError(
        f"{name} has no channel {wanted!r}. Set signal.{key} to one of {listed(channels)},"
        f" or to a position from 1 to {len(channels)}."
    )


def spooled(blocks: Iterable[NDArray[Any]]) -> Spool:
    spool = Spool()
    for block in blocks:
        spool.append(block)
    return spool


def numbered(count: int) -> list[str]:
    return [str(position + 1) for position in range(count)]


def as_rate(value: float) -> Fraction | None:
    """A rate that a file states, without the noise of a float's last digits."""
    return Fraction(f"{value:.12g}") if math.isfinite(value) and value > 0 else None


def optional_module(module: str, extra: str, path: Path) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a library's deprecations are nothing to a user of this one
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
