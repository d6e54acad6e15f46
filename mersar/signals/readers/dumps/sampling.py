"""From a variable's changes to evenly spaced samples."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mersar._arrays import Floats
from mersar.signals.capture import Spool
from mersar.signals.readers.dumps.changes import Changes
from mersar.signals.source import spans

_JITTER_STEPS = 0.3  # times are rounded to a tick, or to the clock of whatever makes the samples


@dataclass(frozen=True)
class Grid:
    """`count` instants, `step` ticks apart. Every change lies within `stray` ticks of one of them."""

    first: float
    step: float
    count: int
    stray: float

    def instants(self) -> Iterator[Floats]:
        """Half a step after each, when its change has surely been made."""
        for start, stop in spans(self.count):
            yield self.first + self.step * (np.arange(start, stop) + 0.5)


def even_grid(ticks: Spool) -> Grid | None:
    """The step of which the gaps between changes are multiples: a dump leaves out a value that repeats.

    The first change is a variable's initial value, and is left out if it lies off the grid of the others.
    """
    if ticks.size < 2:
        return None
    skip = int(ticks.size > 2)

    def gaps() -> Iterator[Floats]:
        return (np.diff(ticks.read(skip + a, skip + b + 1)) for a, b in spans(ticks.size - skip - 1))

    least = min(block.min() for block in gaps())
    total, singles = np.sum([(s.sum(), len(s)) for s in (b[b <= 1.5 * least] for b in gaps())], axis=0)
    if 5 * singles < ticks.size - skip - 1:
        return None
    usual, first = total / singles, ticks.at(skip)
    steps = int(sum(np.round(block / usual).sum() for block in gaps()))
    step = (ticks.at(ticks.size - 1) - first) / steps
    stray = behind = 0.0
    for block in gaps():
        drift = behind + np.cumsum(block - np.round(block / usual) * step)
        stray, behind = max(stray, float(np.abs(drift).max())), drift[-1]
    # A few changes fit some grid by chance, so their jitter may be no more than rounding.
    if stray > (_JITTER_STEPS * step if singles >= 8 else min(1, _JITTER_STEPS * step)):
        return None
    lead = first - ticks.at(0)
    before = round(lead / step) if abs(lead - round(lead / step) * step) <= max(2 * stray, 1e-6 * step) else 0
    return Grid(first - before * step, step, before + steps + 1, stray)


def values_at(changes: Changes, instants: Iterable[Floats], *, before: bool = False) -> Iterator[Floats]:
    """The value at each of these rising times, or just before it. NaN where there is none yet."""
    blocks = spans(changes.ticks.size)
    ticks, values = np.array([-np.inf]), np.array([np.nan])
    for block in instants:
        while len(block):
            count = int(np.searchsorted(block, ticks[-1], side="right"))
            if not count and (span := next(blocks, None)):
                ticks = np.r_[ticks[-1], changes.ticks.read(*span)]
                values = np.r_[values[-1], changes.values.read(*span)]
                continue
            now, block = np.split(block, [count or len(block)])
            yield values[np.searchsorted(ticks, now, side="left" if before else "right") - 1]


def edges(clock: Changes, level: int | None) -> Spool:
    """The times at which a wire goes to this level from the other or, with none, a bus takes a new value."""
    found, last = Spool(), np.nan
    for span in spans(clock.ticks.size):
        values = clock.values.read(*span)
        earlier, last = np.r_[last, values[:-1]], values[-1]
        moved = (
            (values != earlier) & ~np.isnan(values)
            if level is None
            else (values == level) & (earlier == 1 - level)
        )
        found.append(clock.ticks.read(*span)[moved])
    return found
