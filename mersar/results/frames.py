"""Each frame's time, and whether it met its deadline."""

from collections.abc import Callable

import numpy as np

from mersar._arrays import Ints
from mersar.plan.plan import Plan
from mersar.results.table import ARRIVE, CODE, FINISH, Table


class FrameLog:
    """A frame misses its deadline if it finishes after the next one arrives, or loses a sample."""

    def __init__(self, plan: Plan) -> None:
        self._timing = plan.timing
        self._samples = plan.samples
        self._warmup = plan.warmup
        self._carry = (-1, 0)
        self.count = self.missed = self.timed = self.clocks_sum = self.clocks_max = 0
        """Of the frames that begin after the warm-up. Those that lost every sample have no time."""
        self.sink: Callable[[dict[str, Ints]], None] | None = None

    def add(self, table: Table) -> None:
        size, end = self._timing.frame, table.first + len(table)
        index = np.arange(table.first // size, (end - 1) // size + 1)
        starts = np.maximum(index * size - table.first, 0)
        arrive = table.columns[ARRIVE, starts]
        deadline = np.append(arrive[1:], self._timing.arrival((int(index[-1]) + 1) * size))
        finish = np.maximum.reduceat(table.columns[FINISH], starts)
        dropped = np.add.reduceat((table.columns[CODE] < 0).astype(np.int64), starts)
        finish[0] = max(finish[0], self._carry[0])
        dropped[0] += self._carry[1]
        rows = {
            "frame": index,
            "arrive": arrive,
            "finish": finish,
            "deadline": deadline,
            "clocks": np.where(finish < 0, -1, finish - arrive),
            "dropped": dropped,
            "missed": ((finish > deadline) | (dropped > 0)).astype(np.int64),
        }
        self._carry = (-1, 0)
        if end % size and end < self._samples:
            self._carry = (int(finish[-1]), int(dropped[-1]))
            rows = {name: column[:-1] for name, column in rows.items()}
        measured = rows["frame"] * size >= self._warmup
        clocks = rows["clocks"][measured & (rows["finish"] >= 0)]
        self.count += int(measured.sum())
        self.missed += int(rows["missed"][measured].sum())
        self.timed += len(clocks)
        self.clocks_sum += int(clocks.sum())
        self.clocks_max = int(clocks.max(initial=self.clocks_max))
        if self.sink:
            self.sink(rows)
