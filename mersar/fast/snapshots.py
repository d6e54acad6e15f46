"""Getting back to a stretch of a long run, to trace it."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from mersar.fast.machine import Machine
from mersar.plan.plan import Plan
from mersar.results.outcome import Checkpoint
from mersar.results.table import FINISH, Table
from mersar.results.tally import Tally

_SNAPSHOT_SAMPLES = 1 << 21


def _tables(machine: Machine, stop: int) -> Iterator[Table]:
    for chunk in machine.plan.source.chunks(machine.index, stop):
        yield machine.convert(chunk)


class Snapshots:
    """Copies of the machine from shortly before sample `target` or, if that is None, the first overflow."""

    def __init__(self, plan: Plan, target: int | None) -> None:
        self._target = target
        self._start = Machine(plan)
        self._recent = deque([self._start], maxlen=3)

    def offer(self, machine: Machine, tally: Tally) -> None:
        passed = tally.first_overflow is not None if self._target is None else machine.index > self._target
        if not passed:
            self._keep(machine)

    def rerun(self) -> Iterator[Table]:
        """The run's tables once more, for a caller that stops near the stretch that it will trace."""
        machine = self._start.copy()
        for table in _tables(machine, machine.plan.samples):
            yield table
            self._keep(machine)

    def _keep(self, machine: Machine) -> None:
        if machine.index >= self._recent[-1].index + _SNAPSHOT_SAMPLES:
            self._recent.append(machine.copy())

    def checkpoint(self, first: int) -> Checkpoint:
        """Where a replay must begin for every wire to be right when sample `first` arrives.

        That is before the last conversion to have finished by then.
        """
        clock = self._start.plan.timing.arrival(first)
        for snapshot in reversed([self._start, *self._recent]):
            found = None
            machine = snapshot.copy()
            for table in _tables(machine, first):
                finish = table.columns[FINISH]
                if len(rows := np.flatnonzero((finish >= 0) & (finish <= clock))):
                    found = table.first + int(rows[-1])
            if found is not None:
                machine = snapshot.copy()
                deque(_tables(machine, found), maxlen=0)
                return machine.checkpoint()
        return self._start.checkpoint()
