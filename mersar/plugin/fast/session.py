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
from mersar.plugin.fast.history import Swap
from mersar.plugin.fast.link import Link, Reply, Request, Source
from mersar.plugin.fast.replay import AUTO_TRACED_SAMPLES, fitted_tally, write_trace
from mersar.plugin.fast.run_ahead import HISTORY_BYTES, RunAhead
from mersar.plugin.results import Results, in_lsb, not_a_number
from mersar.plugin.timebase import host_timebase
from mersar.plugin.trace import check_vcd
from mersar.results.record import Record
from mersar.run.prepare import open_source, prepare
from mersar.wording.summary_text import summary_text

WriteReport = Callable[[Path, Callable[[], Record], Config], None]
"""Given a folder, what makes the record, and the platform."""
_REFUSABLE = (Request.SUMMARY, Request.SUMMARY_JSON, Request.REPORT, Request.TRACE)


class Session:
    """Each request has the method of its name."""

    def __init__(self, link: Link, write_report: WriteReport) -> None:
        self._link, self._write_report = link, write_report
        self._hosts_signal: str | None = None
        self._runs: deque[RunAhead] = deque()
        self._earlier: RunAhead | None = None
        """The last run that a reset ended and that has a result."""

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
    def _run(self) -> RunAhead:
        return self._runs[-1]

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
            host_timebase(plan.timing, exponent)
        self._runs.append(RunAhead(self._results(), 0))
        config, ratio = plan.config, plan.timing.clocks_per_sample
        platform_info = [
            config.adc.bits,
            plan.bank.nodes,
            config.memory.banks,
            loads_trees(plan),
            config.host.fifo_depth,
        ]
        platform_info += [config.buffer.depth, plan.timing.frame, plan.samples]
        platform_info += [*divmod(ratio.numerator, ratio.denominator), ratio.denominator]
        self._done(parts=(np.array(platform_info, dtype=np.int64), np.ascontiguousarray(plan.words)))

    def _start(self, exponent: int, source: int, _: int, _body: bytes) -> None:
        timebase = host_timebase(self._plan.timing, exponent)
        if source != Source.CONFIGURED:
            self._hosts_signal = f"{self._name}.{'input' if source == Source.DRIVEN else 'supply()'}"
            self._run.start(self._results(), is_hosts_signal=True)
        # Loading the compiled loops takes a moment, which belongs to the start and not to the run.
        trial = RunAhead(Results(self._plan, False, "a trial"), 0)
        trial.start(trial.results, is_hosts_signal=True)
        trial.history.add_samples(np.zeros(2))
        trial.run_until(0, 2, is_last=True)
        trial.count(2**62)
        self._done(*timebase.machine_period())

    def _results(self) -> Results:
        return Results(self._plan, self._keep_samples, self._hosts_signal)

    # The run

    def _more(self, present: int, stop: int, is_last: int, body: bytes) -> None:
        history = self._run.history
        if body:
            inputs = in_lsb(np.frombuffer(body), self._plan.config)
            if np.isnan(inputs).any():
                index = history.samples + int(np.argmax(np.isnan(inputs)))
                raise not_a_number(index, str(self._hosts_signal))
            history.add_samples(inputs)
        horizon, *events = self._run.run_until(present, stop, is_last=bool(is_last))
        self._done(horizon, *map(len, events), parts=tuple(events))

    def _pause(self, clock: int, taken: int, _: int, _body: bytes) -> None:
        self._run.pause(clock, taken)

    def _resume(self, clock: int, origin: int, _: int, _body: bytes) -> None:
        self._run.resume(clock, origin)

    def _swap(self, clock: int, _b: int, _c: int, body: bytes) -> None:
        tree = checked_tree(np.frombuffer(body, dtype=np.uint64).tolist(), self._plan.bank, self._plan.limit)
        self._done(tree is not None)
        if tree:
            self._run.swap(Swap(clock, np.frombuffer(body, dtype=np.int64).copy(), tree.depths))

    def _reset(self, clock: int, used: int, overruns: int, _body: bytes) -> None:
        old, new = self._run, RunAhead(self._results(), clock)
        old.end(clock)
        old.results.overruns = overruns
        if self._hosts_signal:
            new.start(new.results, is_hosts_signal=True)
            new.history.add_samples(old.history.inputs(used, old.history.samples))
        if old.results.tally.samples:
            self._earlier = old
        while len(self._runs) > 1 and sum(each.kept_bytes for each in self._runs) > 4 * HISTORY_BYTES:
            self._runs.popleft()
        self._runs.append(new)

    # The results

    def _counted(self, clock: int, overruns: int) -> RunAhead:
        self._run.count(clock)
        self._run.results.overruns = overruns
        return self._run if self._run.results.tally.samples else self._earlier or self._run

    def _record_of(self, run: RunAhead) -> Record:
        return run.results.record(self._name, "fast", run.words())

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
        run = self._counted(clock, overruns)
        record = self._record_of(run)
        self._write_report(
            Path(os.fsdecode(body)),
            lambda: dataclasses.replace(record, tally=fitted_tally(run)),
            record.config,
        )
        self._done()

    def _trace(self, clock: int, begin: int, end: int, body: bytes) -> None:
        path = check_vcd(os.fsdecode(body), self._name)
        self._run.count(clock)
        if end < 0:
            first = next((each for each in self._runs if each.counted), self._run)
            index = min(first.history.edits, default=0)
            end = first.history.origin_at(index, 0) + self._plan.timing.arrival(AUTO_TRACED_SAMPLES)
        if begin > min(end, clock):
            raise InputError(
                f"the trace for {path} begins after {'it ends' if begin > end else 'the present'}. "
                "Give two times that have passed, the earlier one first."
            )
        write_trace(path, self._name, self._runs, begin, min(end, clock))
        self._done()
