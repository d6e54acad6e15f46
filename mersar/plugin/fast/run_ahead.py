"""The fast converter from one reset to the next. It runs ahead of the host, and rolls back on an edit."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mersar._arrays import Ints
from mersar._jit import jit
from mersar.plugin.fast.history import History, HostedMachine, Pause, Resume, Swap
from mersar.plugin.results import Results
from mersar.results.table import ARRIVE, CODE, COMPARISONS, CUT, FINISH, START, Table

NEVER = 2**63 - 1
HISTORY_BYTES = 32 << 20
"""Of the host's samples and trees, at least this much is kept for traces, and at most twice as much."""


class Events(NamedTuple):
    """As `conversion` and `timestamp` of include/mersar/run_ahead.h, on the host's clock."""

    horizon: int
    """Every event up to this clock has now been sent."""
    conversions: Ints
    drops: Ints
    loads: Ints


@dataclass
class _Block:
    """Samples that are converted and may still be rolled back, with the state before them."""

    before: HostedMachine
    table: Table
    loads: list[tuple[int, int]]
    origin: int
    end_clock: int
    """When the last of its samples has arrived and the last of its conversions has finished."""

    @property
    def stop(self) -> int:
        return self.table.first + len(self.table)

    def first_pending(self, clock: int) -> int:
        """The first sample that is neither dropped nor begun by the end of `clock`."""
        if self.end_clock <= clock:
            return self.stop
        is_pending = self.table.columns[ARRIVE : START + 1].max(axis=0) > clock - self.origin
        return self.table.first + int(np.argmax(is_pending)) if is_pending.any() else self.stop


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


class RunAhead:
    """A sample reaches `results` once the host's time has passed it. Until then it can be rolled back."""

    def __init__(self, results: Results, began: int) -> None:
        self.history = History(results.plan)
        self.began = began
        self.ended = NEVER
        self.held: int | None = 0
        """The samples taken, while the signal is paused."""
        self._blocks: deque[_Block] = deque()
        self._unsent = self._sent_until = self._sent_load = self.counted = 0
        self._marked_bytes = 0
        self.start(results, is_hosts_signal=False)

    def start(self, results: Results, *, is_hosts_signal: bool) -> None:
        """Choose the signal. It may be called again until the first sample."""
        self.results, self.history.plan, self.history.is_hosts_signal = results, results.plan, is_hosts_signal
        self.machine = HostedMachine(results.plan)
        self.oldest = self._middle = self.machine.copy()
        """The earliest state from which the history can still be replayed."""

    def run_until(self, present: int, stop: int, *, is_last: bool) -> Events:
        """Convert the samples before `stop`, and return the events that the host has yet to get."""
        self._retire(present)
        machine = self.machine
        while machine.index < stop:
            before = machine.copy()
            table, loads = self.history.convert(machine, stop)
            end_clock = machine.origin + max(int(table.columns[ARRIVE, -1]), machine.state.last_finish)
            self._blocks.append(_Block(before, table, loads, machine.origin, end_clock))
            self._unsent += 1
        next_arrival = self.history.origin_at(stop, machine.origin) + machine.plan.timing.arrival(stop)
        return self._unsent_events(NEVER if is_last else next_arrival - 1)

    def pause(self, clock: int, taken: int) -> None:
        self._roll_back(clock, taken)
        self.history.add_edit(taken, Pause(clock))
        self.held = taken

    def resume(self, clock: int, origin: int) -> None:
        assert self.held is not None
        self._roll_back(clock, self.held)
        self.history.add_edit(self.held, Resume(clock, origin))
        self.held = None

    def swap(self, swap: Swap) -> None:
        index = self._first_pending(swap.clock)
        self._roll_back(swap.clock, index)
        self.history.add_edit(index, swap)

    def count(self, clock: int) -> None:
        """Bring `results` up to the end of this clock."""
        stop = self._first_pending(clock)
        for block in self._blocks:
            self._count(block, min(stop, block.stop))

    def words(self) -> Ints:
        """The tree in use, as of the last `count`."""
        machine = self._machine_at(self.counted).copy()
        for edit in self.history.edits.get(self.counted, ()):
            machine.apply(edit)
        return machine.words

    def end(self, clock: int) -> None:
        self.count(clock)
        self.ended = clock
        self._roll_back(clock, self.counted)

    @property
    def kept_bytes(self) -> int:
        states = 3 + len(self._blocks)
        state_bytes = self.machine.trees.nbytes + self.machine.ring.nbytes + (1 << 16)
        return min(self.history.written_bytes, 2 * HISTORY_BYTES) + states * state_bytes + (2 << 20)

    def _unsent_events(self, horizon: int) -> Events:
        blocks = [self._blocks[-back] for back in range(self._unsent, 0, -1)]
        rows = sum(len(block.table) for block in blocks)
        conversions, drops = np.empty((rows, 2), dtype=np.int64), np.empty(rows, dtype=np.int64)
        converted = dropped = 0
        for block in blocks:
            more = _pack(
                block.table.columns, block.origin, self._sent_until, conversions[converted:], drops[dropped:]
            )
            converted, dropped = converted + more[0], dropped + more[1]
        loads = [clock for block in blocks for _, clock in block.loads]
        # A table shows a load only with the next conversion, which may be far off.
        if (clock := self.machine.end_of_load()) is not None and clock <= horizon:
            loads.append(clock)
        loads = [clock for clock in loads if clock > self._sent_load]
        self._unsent, self._sent_load = 0, max([self._sent_load, *loads])
        return Events(horizon, conversions[:converted], drops[:dropped], np.array(loads, dtype=np.int64))

    def _first_pending(self, clock: int) -> int:
        stops = ((block.first_pending(clock), block.stop) for block in self._blocks)
        return next((first for first, stop in stops if first < stop), self.machine.index)

    def _machine_at(self, index: int) -> HostedMachine:
        if index >= self.machine.index:
            return self.machine
        machine = next(block for block in self._blocks if index < block.stop).before.copy()
        if machine.index < index:
            self.history.convert(machine, index)
        return machine

    def _roll_back(self, clock: int, index: int) -> None:
        """Undo the samples from `index` on. The host has discarded the events after `clock`."""
        self.machine = self._machine_at(index)
        while self._blocks and self._blocks[-1].table.first >= index:
            self._blocks.pop()
        if self._blocks and (block := self._blocks[-1]).stop > index:
            rows = index - block.table.first
            block.table, block.loads = (
                block.table.part(0, rows),
                [load for load in block.loads if load[0] < rows],
            )
            block.end_clock = block.origin + int(block.table.columns[ARRIVE : FINISH + 1].max())
        self._retire(clock)
        self._unsent, self._sent_until, self._sent_load = len(self._blocks), clock, clock

    def _retire(self, present: int) -> None:
        while self._blocks and self._blocks[0].end_clock <= present:
            block = self._blocks.popleft()
            self._unsent = min(self._unsent, len(self._blocks))
            self._count(block, block.stop)
            if self.history.written_bytes - self._marked_bytes > HISTORY_BYTES:
                self.oldest, self._middle = self._middle, block.before
                self._marked_bytes = self.history.written_bytes
                self.history.forget_before(self.oldest.index)

    def _count(self, block: _Block, stop: int) -> None:
        if self.counted < stop:
            first, is_whole = block.table.first, stop - self.counted == len(block.table)
            self.results.add(
                block.table if is_whole else block.table.part(self.counted - first, stop - first)
            )
            self.counted = stop
