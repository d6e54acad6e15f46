"""Answers the requests of one C++ module."""

import dataclasses
import json
import os
import pickle
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mersar._errors import InputError
from mersar.config.file import load_config, parse_settings
from mersar.config.keys import Config
from mersar.models.host_interface import checked_tree
from mersar.plugin.assembly import loads_trees
from mersar.plugin.fast.course import HISTORY_BYTES, Course
from mersar.plugin.fast.link import Link, Reply, Request, Source
from mersar.plugin.fast.replay import AUTO_TRACED_SAMPLES, fitted_tally, write_trace
from mersar.plugin.fast.script import Swap
from mersar.plugin.results import Results, in_lsb
from mersar.plugin.trace import check_vcd
from mersar.results.record import Record
from mersar.run.prepare import open_source, prepare
from mersar.tlm.timebase import Timebase
from mersar.wording.summary_text import summary_text

WriteReport = Callable[[Path, Callable[[], Record], Config], None]
"""Given a folder, what makes the record, and the platform."""
_REFUSABLE = (Request.SUMMARY, Request.SUMMARY_JSON, Request.REPORT, Request.TRACE)


class Session:
    """Each request has the method of its name."""

    def __init__(self, link: Link, write_report: WriteReport) -> None:
        self._link, self._write_report = link, write_report
        self._hosts_signal: str | None = None
        self._courses: deque[Course] = deque()
        self._earlier: Course | None = None
        """The last course before a reset that has a result."""

    def serve(self) -> None:
        """Until the converter fails. Raises EOFError when the host has gone."""
        while True:
            kind, numbers, body = self._link.receive()
            try:
                getattr(self, f"_{kind.name.lower()}")(*numbers[:3], body)
            except InputError as error:
                reply = Reply.REFUSED if kind in _REFUSABLE else Reply.FAILED
                self._link.send(reply, parts=(str(error).encode(errors="replace"),))
                if reply is Reply.FAILED:
                    return

    @property
    def _course(self) -> Course:
        return self._courses[-1]

    def _done(self, *numbers: int, parts: tuple[Any, ...] = ()) -> None:
        self._link.send(Reply.DONE, *numbers, parts=parts)

    # Elaboration

    def _open(self, _a: int, _b: int, _c: int, body: bytes) -> None:
        name, path, *settings = os.fsdecode(body).split("\0")
        overrides = parse_settings(settings, "the setting {!r}".format)
        self._prepare(name, load_config(path or None, overrides), None, False)

    def _open_job(self, _a: int, _b: int, _c: int, body: bytes) -> None:
        self._prepare(*pickle.loads(body))

    def _prepare(
        self,
        name: str,
        config: Config,
        signal: ArrayLike | None,
        keep_samples: bool,
        exponent: int | None = None,
    ) -> None:
        self._name, self._keep_samples = name, keep_samples
        self._plan = plan = prepare(config, open_source(config, signal))
        if exponent is not None:
            self._timebase(exponent)
        self._courses.append(Course(self._results(), 0))
        config, ratio = plan.config, plan.timing.clocks_per_sample
        shape = [
            config.adc.bits,
            plan.bank.nodes,
            config.memory.banks,
            loads_trees(plan),
            config.host.fifo_depth,
        ]
        shape += [config.buffer.depth, plan.timing.frame, plan.samples]
        shape += [*divmod(ratio.numerator, ratio.denominator), ratio.denominator]
        self._done(parts=(np.array(shape, dtype=np.int64), np.ascontiguousarray(plan.words)))

    def _start(self, exponent: int, source: int, _: int, _body: bytes) -> None:
        timebase = self._timebase(exponent)
        if source != Source.CONFIGURED:
            self._hosts_signal = f"{self._name}.{'input' if source == Source.DRIVEN else 'supply()'}"
            self._course.start(self._results(), is_hosts_signal=True)
        # Loading the compiled loops takes a moment, which belongs to the start and not to the run.
        trial = Course(Results(self._plan, False, "a trial"), 0)
        trial.start(trial.results, is_hosts_signal=True)
        trial.script.add_samples(np.zeros(2))
        trial.run_until(0, 2, is_last=True)
        trial.count(2**62)
        self._done(*timebase)

    def _timebase(self, exponent: int) -> tuple[int, int]:
        clock_hz = self._plan.source.rate * self._plan.timing.clocks_per_sample
        return Timebase.in_host(clock_hz, exponent).machine_period()

    def _results(self) -> Results:
        return Results(self._plan, self._keep_samples, self._hosts_signal)

    # The run

    def _more(self, present: int, stop: int, is_last: int, body: bytes) -> None:
        script = self._course.script
        if body:
            inputs = in_lsb(np.frombuffer(body).copy(), self._plan.config)
            if np.isnan(inputs).any():
                index = script.samples + int(np.argmax(np.isnan(inputs)))
                raise InputError(f"sample {index:,} of {self._hosts_signal} is NaN. Give a number.")
            script.add_samples(inputs)
        horizon, *events = self._course.run_until(present, stop, is_last=bool(is_last))
        self._done(horizon, *map(len, events), parts=tuple(events))

    def _pause(self, clock: int, taken: int, _: int, _body: bytes) -> None:
        self._course.pause(clock, taken)

    def _resume(self, clock: int, origin: int, _: int, _body: bytes) -> None:
        self._course.resume(clock, origin)

    def _swap(self, clock: int, _b: int, _c: int, body: bytes) -> None:
        tree = checked_tree(np.frombuffer(body, dtype=np.uint64).tolist(), self._plan.bank, self._plan.limit)
        self._done(tree is not None)
        if tree:
            self._course.swap(Swap(clock, np.frombuffer(body, dtype=np.int64).copy(), tree.depths))

    def _reset(self, clock: int, used: int, overruns: int, _body: bytes) -> None:
        old, new = self._course, Course(self._results(), clock)
        old.end(clock)
        old.results.overruns = overruns
        if self._hosts_signal:
            new.start(new.results, is_hosts_signal=True)
            new.script.add_samples(old.script.inputs(used, old.script.samples))
        if old.results.tally.samples:
            self._earlier = old
        while len(self._courses) > 1 and sum(each.kept_bytes for each in self._courses) > 4 * HISTORY_BYTES:
            self._courses.popleft()
        self._courses.append(new)

    # The results

    def _counted(self, clock: int, overruns: int) -> Course:
        self._course.count(clock)
        self._course.results.overruns = overruns
        return self._course if self._course.results.tally.samples else self._earlier or self._course

    def _record_of(self, course: Course) -> Record:
        return course.results.record(self._name, "fast", course.words())

    def _summary(self, clock: int, overruns: int, _c: int, _body: bytes) -> None:
        text = summary_text(self._record_of(self._counted(clock, overruns)))
        self._done(parts=(f"{text}\n".encode(errors="replace"),))

    def _summary_json(self, clock: int, overruns: int, _c: int, _body: bytes) -> None:
        summary = self._record_of(self._counted(clock, overruns)).summary
        self._done(parts=(f"{json.dumps(summary, indent=2)}\n".encode(),))

    def _record(self, clock: int, overruns: int, _c: int, _body: bytes) -> None:
        try:
            answer: Record | InputError = self._record_of(self._counted(clock, overruns))
        except InputError as error:
            answer = error
        self._done(parts=(pickle.dumps(answer),))

    def _report(self, clock: int, overruns: int, _c: int, body: bytes) -> None:
        if not body:
            raise InputError('write_report needs a folder, such as "out".')
        course = self._counted(clock, overruns)
        record = self._record_of(course)
        self._write_report(
            Path(os.fsdecode(body)),
            lambda: dataclasses.replace(record, tally=fitted_tally(course)),
            record.config,
        )
        self._done()

    def _trace(self, clock: int, begin: int, end: int, body: bytes) -> None:
        path = check_vcd(os.fsdecode(body), self._name)
        self._course.count(clock)
        if end < 0:
            first = next((each for each in self._courses if each.counted), self._course)
            index = min(first.script.edits, default=0)
            end = first.script.origin_at(index, 0) + self._plan.timing.arrival(AUTO_TRACED_SAMPLES)
        if begin > min(end, clock):
            raise InputError(
                f"the trace for {path} begins after {'it ends' if begin > end else 'the present'}. "
                "Give two times that have passed, the earlier one first."
            )
        write_trace(path, self._name, self._courses, begin, min(end, clock))
        self._done()
