"""A host's samples and edits since a reset, so that any stretch can be run again."""

import dataclasses
from bisect import bisect_left, bisect_right, insort
from typing import NamedTuple

import numpy as np

from mersar._arrays import Floats, Ints
from mersar.fast.machine import Machine
from mersar.plan.plan import Plan
from mersar.results.outcome import Checkpoint
from mersar.results.table import FINISH, LOADS, WRITES, Table

_MOST_ROWS = 32800
"""As `most_block` of run_ahead.h. A power of two would make the table's columns compete for the cache."""
_ITEM_BYTES = 200
"""About what Python takes to keep an edit or an array, beside its content."""


class Pause(NamedTuple):
    clock: int


class Resume(NamedTuple):
    clock: int
    origin: int


class Swap(NamedTuple):
    clock: int
    words: Ints
    depths: Ints


Edit = Pause | Resume | Swap


class HostedMachine(Machine):
    """Its clocks leave out pauses, as a stand-alone run's do. Add `origin` to get the host's."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.origin = 0
        self._ready: tuple[int, ...] = ()
        """For each load of the DSP that no table has shown yet, the host's clock from which it may write."""
        self._uncounted = 0
        """The host's loads since the last conversion."""

    def end_dsp_window(self) -> None:
        was_loading = self.state.unwritten
        super().end_dsp_window()
        if self.state.unwritten and not was_loading:
            self._ready += (self.origin + self.state.ready,)

    def apply(self, edit: Edit) -> None:
        state = self.state
        if isinstance(edit, Resume):
            # The machine's clocks leave the pause out, so what happened before it moves back by its length.
            paused, self.origin = edit.origin - self.origin, edit.origin
            self.ring -= paused
            self.state = state._replace(last_finish=state.last_finish - paused, ready=state.ready - paused)
        elif isinstance(edit, Swap):
            self.stage(~state.loaded & 1, edit.words, edit.depths)
            free = state.last_finish
            if self.plan.config.memory.banks == 1:
                free = max(free, edit.clock + 1 - self.origin) + self.rules.nodes * self.rules.write_clocks
            self.state = state._replace(loaded=state.loaded + 1, last_finish=free)
            self._uncounted += 1

    def convert_with_loads(self, inputs_lsb: Floats) -> tuple[Table, list[tuple[int, int]]]:
        """Also gives each load that the DSP finished: the row that first used it, and the host's clock."""
        free, loaded, loads = self.state.last_finish, self.state.loaded, []
        table = self.convert(inputs_lsb)
        columns = table.columns
        for row in np.flatnonzero(columns[LOADS]).tolist() if self.state.loaded > loaded else ():
            finishes = columns[FINISH, :row]
            before = self.origin + int(finishes.max() if (finishes >= 0).any() else free)
            begin, self._ready = max(before, self._ready[0]), self._ready[1:]
            loads.append((row, begin + int(columns[WRITES, row]) * self.rules.write_clocks))
        if self._uncounted and columns[FINISH, row := int(np.argmax(columns[FINISH] >= 0))] >= 0:
            columns[LOADS, row] += self._uncounted
            columns[WRITES, row] += self._uncounted * self.rules.nodes
            self._uncounted = 0
        return table, loads

    def end_of_load(self) -> int | None:
        """The host's clock at which the DSP's load would end, if no sample came before."""
        state = self.state
        writing = state.unwritten * self.rules.write_clocks
        return self.origin + max(state.last_finish, state.ready) + writing if state.unwritten else None

    def host_checkpoint(self) -> Checkpoint:
        ours = self.checkpoint()
        return dataclasses.replace(
            ours,
            finishes=[self.origin + finish for finish in ours.finishes],
            last_finish=self.origin + ours.last_finish,
            ready=self.origin + ours.ready,
        )


class History:
    """An edit belongs to the first sample that it can affect, and is applied just before that sample."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.is_hosts_signal = False
        self.edits: dict[int, list[Edit]] = {}
        self.written_bytes = 0
        """The size of all that was ever added, forgotten or not."""
        self._places: list[int] = []
        self._blocks: list[Floats] = []
        self._bounds = [0]
        """The first sample of each of the host's blocks, and the end of the last."""

    def add_edit(self, index: int, edit: Edit) -> None:
        if index not in self.edits:
            insort(self._places, index)
        self.edits.setdefault(index, []).append(edit)
        self.written_bytes += _ITEM_BYTES + (2 * edit.words.nbytes if isinstance(edit, Swap) else 0)

    def add_samples(self, inputs_lsb: Floats) -> None:
        if len(inputs_lsb):
            self._blocks.append(inputs_lsb)
            self._bounds.append(self._bounds[-1] + len(inputs_lsb))
            self.written_bytes += _ITEM_BYTES + inputs_lsb.nbytes

    def forget_before(self, index: int) -> None:
        places, blocks = bisect_left(self._places, index), max(0, bisect_right(self._bounds, index) - 1)
        for place in self._places[:places]:
            del self.edits[place]
        del self._places[:places], self._blocks[:blocks], self._bounds[:blocks]

    @property
    def samples(self) -> int:
        """How many there are so far."""
        return self._bounds[-1] if self.is_hosts_signal else self.plan.samples

    def inputs(self, first: int, stop: int) -> Floats:
        if not self.is_hosts_signal:
            parts = list(self.plan.source.chunks(first, stop))
        else:
            bounds = self._bounds
            places = range(bisect_right(bounds, first) - 1, bisect_left(bounds, stop))
            parts = [self._blocks[i][max(0, first - bounds[i]) : stop - bounds[i]] for i in places]
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0), *parts])

    def origin_at(self, index: int, before: int) -> int:
        """The machine's `origin` at this sample, given the one at the sample before."""
        origins = [edit.origin for edit in self.edits.get(index, ()) if isinstance(edit, Resume)]
        return origins[-1] if origins else before

    def convert(self, machine: HostedMachine, stop: int) -> tuple[Table, list[tuple[int, int]]]:
        """Convert at least one sample, and stop at `stop` or at the next edit, whichever comes first."""
        first = machine.index
        for edit in self.edits.get(first, ()):
            machine.apply(edit)
        later = bisect_right(self._places, first)
        stop = min(stop, first + _MOST_ROWS, *self._places[later : later + 1])
        return machine.convert_with_loads(self.inputs(first, stop))
