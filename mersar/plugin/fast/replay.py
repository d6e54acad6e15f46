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
from mersar.plugin.fast.course import HISTORY_BYTES, Course
from mersar.plugin.fast.script import HostedMachine, Resume, Swap
from mersar.plugin.trace import HostTrace
from mersar.results.table import FINISH
from mersar.results.tally import Tally
from mersar.tlm.kernel import Process
from mersar.tlm.stepped import SteppedKernel

MOST_TRACED_SAMPLES = 1_000_000
AUTO_TRACED_SAMPLES = 100_000
_BLOCK = 4096


def fitted_tally(course: Course) -> Tally:
    """One whose plots over time span the samples so far, if they can still be run again."""
    live = course.results.tally
    if course.counted == course.script.plan.samples or course.oldest.index:
        return live
    tally = Tally(dataclasses.replace(course.script.plan, samples=course.counted))
    machine = course.oldest.copy()
    while machine.index < course.counted:
        tally.add(course.script.convert(machine, course.counted)[0])
    return tally


def write_trace(path: Path, name: str, courses: Sequence[Course], begin: int, end: int) -> None:
    """The clocks from `begin` through `end`. The FIFO and the interrupt are the C++ module's: not in it."""
    lived = [course for course in courses if course.began <= end and course.ended > begin]
    first = _start_of(lived[0], begin) if lived and lived[0].began <= begin else None
    if not first:
        raise InputError(
            f"the trace for {path} begins too long ago. Of the samples and trees that the host gave, only "
            f"the last {HISTORY_BYTES >> 20} MB are sure to be kept. Ask sooner, or for a later stretch."
        )
    plan = first.plan
    in_time = (end - begin) // plan.timing.clocks_per_sample
    samples = min(in_time, sum(each.counted for each in lived) - first.index)
    if samples > MOST_TRACED_SAMPLES:
        raise InputError(
            f"the trace for {path} would hold {samples:,} samples, and the limit is {MOST_TRACED_SAMPLES:,}. "
            "Ask for a shorter stretch."
        )
    with ExitStack() as stack:
        trace = None
        for course in lived:
            machine = first if course is lived[0] else course.oldest
            replay = _Replay(course, machine)
            if not trace:
                trace = HostTrace(path, name, plan, replay.modules, begin)
                stack.callback(trace.close, end + 1)
            trace.follow(replay.kernel, replay.modules, course.began)
            replay.run_through(min(end, course.ended))


def _start_of(course: Course, clock: int) -> HostedMachine | None:
    """For every wire to be right at `clock`, a replay begins with the last conversion to finish by then."""
    machine, script, found = course.oldest.copy(), course.script, None
    while machine.index < course.counted:
        before = machine.copy()
        finish = script.convert(machine, course.counted)[0].columns[FINISH]
        if len(rows := np.flatnonzero((finish >= 0) & (finish <= clock - machine.origin))):
            found = before, before.index + int(rows[-1])
        if finish.max() >= 0 and finish.max() > clock - machine.origin:
            break
    if not found:
        return None if course.oldest.index else course.oldest
    machine, index = found
    if machine.index < index:
        script.convert(machine, index)
    for edit in script.edits.get(index, ()) if index else ():
        machine.apply(edit)
    return machine


class _Replay:
    """The models with their own port, from a machine's state, under the edits that came after it."""

    def __init__(self, course: Course, machine: HostedMachine) -> None:
        self._course, self._first, self._origin = course, machine.index, machine.origin
        self.kernel = SteppedKernel(0)
        checkpoint = machine.host_checkpoint() if machine.index else None
        self._assembly = Assembly(machine.plan, self.kernel, {}, OwnPort, checkpoint=checkpoint)
        self._host = host = self._assembly.host
        host.wires[:] = [host.enable]
        host.enable.value = int(machine.index > 0)
        self.modules = self._assembly.converter.modules

    def run_through(self, last: int) -> None:
        host, edits = self._host, self._course.script.edits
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
        script, origin, held = self._course.script, self._origin, self._course.held
        stop = script.samples if held is None else held
        for first in range(self._first, stop, _BLOCK):
            for input_lsb in script.inputs(first, min(stop, first + _BLOCK)).tolist():
                origin = script.origin_at(hold.taken, origin)
                if wait := origin + script.plan.timing.arrival(hold.taken) - self.kernel.now:
                    yield wait
                hold.take(input_lsb)
