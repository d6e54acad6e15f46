"""Runs a past stretch of the fast converter again: on the models for a trace, or whole for a report."""

import dataclasses
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from mersar._errors import InputError
from mersar.models.host_ports import OwnPort
from mersar.models.sample_hold import SampleHold
from mersar.plugin.assembly import Assembly
from mersar.plugin.fast.history import HostedMachine, Resume, Swap
from mersar.plugin.fast.run_ahead import HISTORY_BYTES, RunAhead
from mersar.plugin.trace import HostTrace
from mersar.results.table import FINISH
from mersar.results.tally import Tally
from mersar.tlm.kernel import Process
from mersar.tlm.stepped import SteppedKernel

MOST_TRACED_SAMPLES = 1_000_000
AUTO_TRACED_SAMPLES = 100_000
_BLOCK = 4096


def fitted_tally(run: RunAhead) -> Tally:
    """A tally whose timeline ends at the last sample so far. The live one if the start is forgotten."""
    live = run.results.tally
    if run.counted == run.history.plan.samples or run.oldest.index:
        return live
    tally = Tally(dataclasses.replace(run.history.plan, samples=run.counted))
    machine = run.oldest.copy()
    while machine.index < run.counted:
        tally.add(run.history.convert(machine, run.counted)[0])
    return tally


def write_trace(path: Path, name: str, runs: Sequence[RunAhead], begin: int, end: int) -> None:
    """The clocks from `begin` through `end`. It lacks the FIFO and the interrupt, which are in C++."""
    covered = [run for run in runs if run.began <= end and run.ended > begin]
    first = _start_of(covered[0], begin) if covered and covered[0].began <= begin else None
    if not first:
        raise InputError(
            f"the trace for {path} begins too long ago. Of the samples and trees that the host gave, only "
            f"the last {HISTORY_BYTES >> 20} MB are sure to be kept. Ask sooner, or for a later stretch."
        )
    plan = first.plan
    in_time = (end - begin) // plan.timing.clocks_per_sample
    samples = min(in_time, sum(each.counted for each in covered) - first.index)
    if samples > MOST_TRACED_SAMPLES:
        raise InputError(
            f"the trace for {path} would hold {samples:,} samples, and the limit is {MOST_TRACED_SAMPLES:,}. "
            "Ask for a shorter stretch."
        )
    with ExitStack() as stack:
        trace = None
        for run in covered:
            machine = first if run is covered[0] else run.oldest
            replay = _Replay(run, machine)
            if not trace:
                trace = HostTrace(path, name, plan, replay.modules, begin)
                stack.callback(trace.close, end + 1)
            trace.follow(replay.kernel, replay.modules, run.began)
            replay.run_through(min(end, run.ended))


def _start_of(run: RunAhead, clock: int) -> HostedMachine | None:
    """For every wire to be right at `clock`, a replay begins with the last conversion to finish by then."""
    machine, history, found = run.oldest.copy(), run.history, None
    while machine.index < run.counted:
        before = machine.copy()
        finish = history.convert(machine, run.counted)[0].columns[FINISH]
        if len(rows := np.flatnonzero((finish >= 0) & (finish <= clock - machine.origin))):
            found = before, before.index + int(rows[-1])
        if finish.max() >= 0 and finish.max() > clock - machine.origin:
            break
    if not found:
        return None if run.oldest.index else run.oldest
    machine, index = found
    if machine.index < index:
        history.convert(machine, index)
    for edit in history.edits.get(index, ()) if index else ():
        machine.apply(edit)
    return machine


class _Replay:
    """The models with their own port. They start from a machine's state, and get the later edits."""

    def __init__(self, run: RunAhead, machine: HostedMachine) -> None:
        self._run, self._first, self._origin = run, machine.index, machine.origin
        self.kernel = SteppedKernel(0)
        checkpoint = machine.host_checkpoint() if machine.index else None
        self._assembly = Assembly(machine.plan, self.kernel, {}, OwnPort, checkpoint=checkpoint)
        self._host = host = self._assembly.host
        host.wires[:] = [host.enable]
        host.enable.value = int(machine.index > 0)
        self.modules = self._assembly.converter.modules

    def run_through(self, last: int) -> None:
        host, edits = self._host, self._run.history.edits
        self._assembly.start(self._sample(self._assembly.converter.sample_hold))
        later = [
            edit for index in sorted(edits) if index > self._first or not self._first for edit in edits[index]
        ]
        for edit in sorted(later, key=lambda edit: edit.clock):
            if edit.clock > last:
                break
            self.kernel.run_through(edit.clock)
            if isinstance(edit, Swap):
                host.staged[:] = edit.words.tolist()
                host.write(host.SWAP.offset, 1)
            else:
                host.enable.drive(int(isinstance(edit, Resume)))
        self.kernel.run_through(last)

    def _sample(self, hold: SampleHold) -> Process:
        history, origin, held = self._run.history, self._origin, self._run.held
        stop = history.samples if held is None else held
        for first in range(self._first, stop, _BLOCK):
            for input_lsb in history.inputs(first, min(stop, first + _BLOCK)).tolist():
                origin = history.origin_at(hold.taken, origin)
                if wait := origin + history.plan.timing.arrival(hold.taken) - self.kernel.now:
                    yield wait
                hold.take(input_lsb)
