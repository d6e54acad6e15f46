"""The fast converter from one reset to the next. It runs ahead of the host, and goes back when it must."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mersar._arrays import Ints
from mersar._jit import jit
from mersar.plugin.fast.script import HostedMachine, Pause, Resume, Script, Swap
from mersar.plugin.results import Results
from mersar.results.table import ARRIVE, CODE, COMPARISONS, CUT, FINISH, START, Table

NEVER = 2**63 - 1
HISTORY_BYTES = 32 << 20
"""Of the host's samples and trees, at least this much is kept for traces, and at most twice as much."""


class Events(NamedTuple):
    """As `conversion` and `moment` of include/mersar/future.h, on the host's clock."""

    horizon: int
    """Every event up to this clock has now been told."""
    conversions: Ints
    drops: Ints
    loads: Ints


@dataclass
class _Leg:
    before: HostedMachine
    table: Table
    loads: list[tuple[int, int]]
    origin: int
    over: int
    """When the last of its samples has arrived and the last of its conversions has finished."""

    @property
    def stop(self) -> int:
        return self.table.first + len(self.table)

    def first_open(self, clock: int) -> int:
        """The first sample that is neither dropped nor begun by the end of `clock`."""
        if self.over <= clock:
            return self.stop
        is_open = self.table.columns[ARRIVE : START + 1].max(axis=0) > clock - self.origin
        return self.table.first + int(np.argmax(is_open)) if is_open.any() else self.stop


@jit
def _pack(columns: Ints, origin: int, after: int, conversions: Ints, drops: Ints) -> tuple[int, int]:
    """Write the events later than clock `after`, and return how many there are of each kind."""
    converted = dropped = 0
    for row in range(np.uint64(0), np.uint64(columns.shape[1])):
        finish = columns[FINISH, row]
        if finish >= 0 and origin + finish > after:
            at = np.uint64(converted)
            conversions[at, 0] = origin + finish
            conversions[at, 1] = (
                columns[CODE, row] | columns[CUT, row] << 16 | columns[COMPARISONS, row] << 32
            )
            converted += 1
        elif finish < 0 and origin + columns[ARRIVE, row] > after:
            drops[dropped] = origin + columns[ARRIVE, row]
            dropped += 1
    return converted, dropped


class Course:
    """Only what the host has lived through reaches `results`. The rest is kept in legs, to be undone."""

    def __init__(self, results: Results, began: int) -> None:
        self.script = Script(results.plan)
        self.began = began
        self.ended = NEVER
        self.held: int | None = 0
        """The samples taken, while the signal is paused."""
        self._legs: deque[_Leg] = deque()
        self._untold = self._told_until = self._told_load = self.counted = 0
        self._marked_bytes = 0
        self.start(results, is_hosts_signal=False)

    def start(self, results: Results, *, is_hosts_signal: bool) -> None:
        """Say what it converts, at any time before the first sample."""
        self.results, self.script.plan, self.script.is_hosts_signal = results, results.plan, is_hosts_signal
        self.machine = HostedMachine(results.plan)
        self.oldest = self._middle = self.machine.copy()
        """The earliest state from which the script can still be run."""

    def run_until(self, present: int, stop: int, *, is_last: bool) -> Events:
        """Convert the samples before `stop`, and tell what the host has not heard."""
        self._retire(present)
        machine = self.machine
        while machine.index < stop:
            before = machine.copy()
            table, loads = self.script.convert(machine, stop)
            over = machine.origin + max(int(table.columns[ARRIVE, -1]), machine.state.last_finish)
            self._legs.append(_Leg(before, table, loads, machine.origin, over))
            self._untold += 1
        next_arrival = self.script.origin_at(stop, machine.origin) + machine.plan.timing.arrival(stop)
        return self._tell(NEVER if is_last else next_arrival - 1)

    def pause(self, clock: int, taken: int) -> None:
        self._go_back(clock, taken)
        self.script.add_edit(taken, Pause(clock))
        self.held = taken

    def resume(self, clock: int, origin: int) -> None:
        assert self.held is not None
        self._go_back(clock, self.held)
        self.script.add_edit(self.held, Resume(clock, origin))
        self.held = None

    def swap(self, swap: Swap) -> None:
        index = self._first_open(swap.clock)
        self._go_back(swap.clock, index)
        self.script.add_edit(index, swap)

    def count(self, clock: int) -> None:
        """Bring `results` up to the end of this clock."""
        stop = self._first_open(clock)
        for leg in self._legs:
            self._count(leg, min(stop, leg.stop))

    def words(self) -> Ints:
        """The tree in use, as of the last `count`."""
        machine = self._machine_at(self.counted).copy()
        for edit in self.script.edits.get(self.counted, ()):
            machine.apply(edit)
        return machine.words

    def end(self, clock: int) -> None:
        self.count(clock)
        self.ended = clock
        self._go_back(clock, self.counted)

    @property
    def kept_bytes(self) -> int:
        states = 3 + len(self._legs)
        state_bytes = self.machine.trees.nbytes + self.machine.ring.nbytes + (1 << 16)
        return min(self.script.written_bytes, 2 * HISTORY_BYTES) + states * state_bytes + (2 << 20)

    def _tell(self, horizon: int) -> Events:
        legs = [self._legs[-back] for back in range(self._untold, 0, -1)]
        rows = sum(len(leg.table) for leg in legs)
        conversions, drops = np.empty((rows, 2), dtype=np.int64), np.empty(rows, dtype=np.int64)
        converted = dropped = 0
        for leg in legs:
            more = _pack(
                leg.table.columns, leg.origin, self._told_until, conversions[converted:], drops[dropped:]
            )
            converted, dropped = converted + more[0], dropped + more[1]
        loads = [clock for leg in legs for _, clock in leg.loads]
        # A table shows a load only with the next conversion, which may be far off.
        if (clock := self.machine.end_of_load()) is not None and clock <= horizon:
            loads.append(clock)
        loads = [clock for clock in loads if clock > self._told_load]
        self._untold, self._told_load = 0, max([self._told_load, *loads])
        return Events(horizon, conversions[:converted], drops[:dropped], np.array(loads, dtype=np.int64))

    def _first_open(self, clock: int) -> int:
        stops = ((leg.first_open(clock), leg.stop) for leg in self._legs)
        return next((first for first, stop in stops if first < stop), self.machine.index)

    def _machine_at(self, index: int) -> HostedMachine:
        if index >= self.machine.index:
            return self.machine
        machine = next(leg for leg in self._legs if index < leg.stop).before.copy()
        if machine.index < index:
            self.script.convert(machine, index)
        return machine

    def _go_back(self, clock: int, index: int) -> None:
        """Undo the samples from `index` on. The host has forgotten all that lies after `clock`."""
        self.machine = self._machine_at(index)
        while self._legs and self._legs[-1].table.first >= index:
            self._legs.pop()
        if self._legs and (leg := self._legs[-1]).stop > index:
            rows = index - leg.table.first
            leg.table, leg.loads = leg.table.part(0, rows), [load for load in leg.loads if load[0] < rows]
            leg.over = leg.origin + int(leg.table.columns[ARRIVE : FINISH + 1].max())
        self._retire(clock)
        self._untold, self._told_until, self._told_load = len(self._legs), clock, clock

    def _retire(self, present: int) -> None:
        while self._legs and self._legs[0].over <= present:
            leg = self._legs.popleft()
            self._untold = min(self._untold, len(self._legs))
            self._count(leg, leg.stop)
            if self.script.written_bytes - self._marked_bytes > HISTORY_BYTES:
                self.oldest, self._middle = self._middle, leg.before
                self._marked_bytes = self.script.written_bytes
                self.script.forget_before(self.oldest.index)

    def _count(self, leg: _Leg, stop: int) -> None:
        if self.counted < stop:
            first, is_whole = leg.table.first, stop - self.counted == len(leg.table)
            self.results.add(leg.table if is_whole else leg.table.part(self.counted - first, stop - first))
            self.counted = stop
