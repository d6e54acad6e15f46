"""What an engine is fed from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from mersar._arrays import Floats
from mersar.signals.settings import SignalSettings

ARRAY_NAME = "the array"
"""What samples from Python are called, in the place of a file's name."""
CHUNK = 65536
DEFAULT_RATE = Fraction(10**6)


class Source(ABC):
    """A finite signal in LSB, which can be read any number of times and from any sample.

    Code y stands for y - 0.5 <= x < y + 0.5. Values are never NaN, and are not clipped.
    """

    samples: int
    rate: Fraction
    """In Hz."""
    settings: SignalSettings
    """With the count and the rate filled in."""
    description: str
    """The choices that were made, in one line."""
    warnings: list[str]
    notes: tuple[str, ...] = ()
    """What a run should say, though nothing is wrong. A regression counts warnings, but not these."""
    step_lsb: float = 0.0
    """The distance between a capture's levels. 0 for continuous or dithered values."""
    files: tuple[Path, ...] = ()
    """Every file that the samples come from."""
    recorded: bool = False
    """A capture or an array, not a generator."""
    independent: bool = False
    """The samples are independent and identically distributed."""
    sine: bool = False
    """One pure generated sine."""

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[Floats]:
        """Samples `start` to `stop`, in contiguous arrays of at most 65536. Do not write to them."""
        stop = self.samples if stop is None else min(stop, self.samples)
        while start < stop:
            chunk = self._read(start, min(stop, start + CHUNK))
            start += len(chunk)
            yield chunk

    def distribution(self) -> Floats | None:
        """The exact probability of each code, where a formula gives it."""
        return None

    @abstractmethod
    def _read(self, start: int, stop: int) -> Floats:
        """At least one of the samples from `start` to `stop`, beginning with the first."""


def spans(count: int, size: int = CHUNK) -> Iterator[tuple[int, int]]:
    return ((start, min(start + size, count)) for start in range(0, count, size))


def random_stream(seed: int, *key: int) -> np.random.Generator:
    """Draws that depend on the seed and the key alone."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
