"""Each frame's time, and whether it met its deadline."""

from collections.abc import Callable

import numpy as np

from mersar._arrays import Ints
from mersar._jit import jit
from mersar.plan.timing import Timing
from mersar.results.pace import Pace, advance, pace_of, position

_COLUMNS = ("frame", "arrive", "finish", "deadline", "clocks", "dropped", "missed")


class FrameLog:
    """A frame misses its deadline if it finishes after the next one arrives, or loses a sample."""

    def __init__(self, timing: Timing, samples: int, warmup: int) -> None:
        self._timing = timing
        self._samples = samples
        self._warmup = warmup
        self._pace = pace_of(timing.clocks_per_sample, timing.frame)[:]
        self._carry = (-1, 0)
        """The last finish and the drops of a frame that is still arriving."""
        self.count = self.missed = self.timed = self.clocks_sum = self.clocks_max = 0
        """Of the frames that begin after the warm-up. Those that lost every sample have no time."""
        self.sink: Callable[[dict[str, Ints]], None] | None = None

    def add(self, first: int, finishes: Ints) -> None:
        """Take the finish of each sample from `first` on, or -1 for a dropped one."""
        size, end = self._timing.frame, first + len(finishes)
        arrival = position(self._timing.clocks_per_sample, first - first % size)
        rows = np.empty((len(_COLUMNS), len(finishes) // size + 2), dtype=np.int64)
        span = (first, size, self._warmup, int(end == self._samples))
        ended, self._carry, totals = _close(finishes, span, arrival, self._pace, self._carry, rows)
        count, missed, timed, clocks_sum, clocks_max = totals
        self.count += count
        self.missed += missed
        self.timed += timed
        self.clocks_sum += clocks_sum
        self.clocks_max = max(self.clocks_max, clocks_max)
        if self.sink:
            self.sink(dict(zip(_COLUMNS, rows[:, :ended], strict=True)))


@jit
def _close(
    finishes: Ints,
    span: tuple[int, int, int, int],
    arrival: tuple[int, int],
    pace: tuple[int, int, int],
    carry: tuple[int, int],
    rows: Ints,
) -> tuple[int, tuple[int, int], tuple[int, int, int, int, int]]:
    """Write a row for each frame that ends. Returns their number, the next `carry`, and their totals."""
    (first, size, warmup, is_last), (arrive, slack), (finish, dropped) = span, arrival, carry
    frame, begin, ended = first // size, 0, 0
    count, missed, timed, clocks_sum, clocks_max = 0, 0, 0, 0, 0
    while begin < len(finishes):
        end = (frame + 1) * size - first
        for i in range(np.uint64(begin), np.uint64(min(end, len(finishes)))):
            finish = max(finish, finishes[i])
            dropped += finishes[i] < 0
        if end > len(finishes) and not is_last:
            break
        deadline, slack = advance(arrive, slack, Pace(*pace))
        clocks, is_missed = finish - arrive if finish >= 0 else -1, int(finish > deadline or dropped > 0)
        for column, value in enumerate((frame, arrive, finish, deadline, clocks, dropped, is_missed)):
            rows[column, ended] = value
        if frame * size >= warmup:
            count, missed, timed = count + 1, missed + is_missed, timed + (finish >= 0)
            clocks_sum, clocks_max = clocks_sum + max(clocks, 0), max(clocks_max, clocks)
        frame, arrive, finish, dropped, begin, ended = frame + 1, deadline, -1, 0, end, ended + 1
    return ended, (finish, dropped), (count, missed, timed, clocks_sum, clocks_max)
