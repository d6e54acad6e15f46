"""A signal kept in memory for many passes, and the same signal without its order."""

import inspect

import numpy as np

from mersar._arrays import Floats
from mersar.search.statistics import count_symbols
from mersar.signals.source import CHUNK, Source, random_stream

MOST_HELD_SAMPLES = 10**7
_SHUFFLE_STREAM = 2**32 - 2


class _StandIn(Source):
    def __init__(self, source: Source) -> None:
        self._distribution = source.distribution()
        for name in inspect.get_annotations(Source):
            setattr(self, name, getattr(source, name))

    def distribution(self) -> Floats | None:
        return self._distribution


class _Held(_StandIn):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.values, at = np.empty(source.samples), 0
        for chunk in source.chunks():
            self.values[at : at + len(chunk)] = chunk
            at += len(chunk)

    def _read(self, start: int, stop: int) -> Floats:
        return self.values[start:stop]


class _Redrawn(_StandIn):
    """Independent draws from the histogram of the signal's codes."""

    def __init__(self, source: Source, bits: int, seed: int) -> None:
        super().__init__(source)
        counts = count_symbols(source.chunks(), bits)
        self._codes = np.flatnonzero(counts).astype(np.float64)
        self._shares, self._seed = counts[counts > 0] / source.samples, seed

    def _read(self, start: int, stop: int) -> Floats:
        block, first = divmod(start, CHUNK)
        random = random_stream(self._seed, _SHUFFLE_STREAM, block)
        values = np.repeat(self._codes, random.multinomial(CHUNK, self._shares))
        random.shuffle(values)
        return values[first : first + stop - start]


def held(source: Source, *, always: bool = False) -> Source:
    """The same samples, from memory if they fit. Those can be sent to another process."""
    is_wanted = always or source.samples <= MOST_HELD_SAMPLES
    return _Held(source) if is_wanted and not isinstance(source, _Held) else source


def shuffled(source: Source, bits: int, seed: int) -> tuple[Source, str]:
    """The samples in a random order, and how: "permuted" or, when they are too many to hold, "redrawn"."""
    if source.samples > MOST_HELD_SAMPLES:
        return _Redrawn(source, bits, seed), "redrawn"
    copy = _Held(source)
    random_stream(seed, _SHUFFLE_STREAM).shuffle(copy.values)
    return copy, "permuted"
