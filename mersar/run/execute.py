"""One run on one engine, with its tables and its trace."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from numpy.typing import ArrayLike

from mersar._errors import InputError
from mersar._files import make_folder, replacing
from mersar._progress import progress_bar
from mersar.config.keys import Config
from mersar.config.options import check_engine
from mersar.fast import engine as fast
from mersar.fast.snapshots import Snapshots
from mersar.plan.plan import Plan
from mersar.platform import transactions
from mersar.platform.converter import Models, check_models
from mersar.platform.tracing import Window, check_trace, fixed_window, overflow_window
from mersar.results.diagnosis import own_model_warnings
from mersar.results.outcome import Outcome
from mersar.results.record import Record
from mersar.results.summary import summarise
from mersar.results.table import Sink
from mersar.results.table_files import Arrays, Csv, Rows
from mersar.results.tally import Tally
from mersar.run.limits import limit_warnings
from mersar.run.prepare import open_source, prepare
from mersar.tlm.embedded import EmbeddedKernel
from mersar.tlm.kernel import Kernel

TRACE_NAME = "trace.vcd"
_MOST_AUTO_ROWS = 1_000_000
_MOST_KEPT_ROWS = 200_000_000


@dataclass(frozen=True)
class Job:
    """With a `folder`, the run writes its trace and its CSV tables there."""

    config: Config
    engine: str = "embedded"
    signal: ArrayLike | None = None
    models: Models = field(default_factory=dict)
    keep_samples: bool = False
    folder: Path | None = None
    trace: str = "none"
    table: bool | None = False
    """None: unless the run is very long."""
    progress: bool = False

    def writes_tables(self, plan: Plan) -> bool:
        return plan.samples <= _MOST_AUTO_ROWS if self.table is None else self.table


def check_job(job: Job) -> None:
    check_engine(job.engine)
    check_trace(job.trace)
    check_models(job.models)
    if job.models and job.engine == "fast":
        raise InputError(
            f"The fast engine cannot run your own {', '.join(job.models)}: it has the built-in blocks' rules "
            'compiled in, and makes no transactions. Use engine="embedded" or "systemc".'
        )


def execute(job: Job) -> Record:
    check_job(job)
    if job.engine != "systemc":
        return _run(job)

    from mersar.tlm.systemc import in_child

    # SystemC elaborates once in a process.
    record = in_child(_run, job)
    if job.trace == "overflow" and (drop := record.tally.first_overflow) is not None:
        in_child(_trace_overflow, job, drop)
    return record


def _kernel(job: Job, plan: Plan) -> Kernel:
    if job.engine != "systemc":
        return EmbeddedKernel()

    from mersar.tlm.systemc import standalone_kernel

    return standalone_kernel(plan.timebase)


def _trace_overflow(
    job: Job, drop: int, plan: Plan | None = None, snapshots: Snapshots | None = None
) -> None:
    assert job.folder
    plan = plan or prepare(job.config, open_source(job.config, job.signal))
    _replay(job, plan, overflow_window(job.folder / TRACE_NAME, plan, drop), snapshots)


def _replay(job: Job, plan: Plan, window: Window, snapshots: Snapshots | None) -> None:
    checkpoint = snapshots.checkpoint(window.first) if snapshots else None
    transactions.run(plan, _kernel(job, plan), job.models, window=window, checkpoint=checkpoint)


def _run(job: Job) -> Record:
    plan = prepare(job.config, open_source(job.config, job.signal))
    window = fixed_window(job.trace, job.folder / TRACE_NAME, plan, job.engine) if job.folder else None
    if job.keep_samples and plan.samples > _MOST_KEPT_ROWS:
        raise InputError(
            f"{plan.samples} samples are too many to keep in memory: the limit is {_MOST_KEPT_ROWS}. "
            "Pass keep_samples=False."
        )
    if job.folder:
        make_folder(job.folder)
    tally, snapshots = Tally(plan), None
    samples, frames = Arrays(plan.samples), Arrays(-(-plan.samples // plan.timing.frame))
    with (
        _sinks(job, plan, tally, samples, frames) as sinks,
        progress_bar(plan.samples, "samples", job.progress) as advance,
    ):
        if job.engine == "fast":
            if window or job.trace == "overflow":
                snapshots = Snapshots(plan, window.first if window else None)
            outcome = fast.run(plan, tally, sinks=sinks, progress=advance, snapshots=snapshots)
        else:
            sinks += [tally.add, lambda table: advance(len(table))]
            outcome = Outcome(
                tally, transactions.run(plan, _kernel(job, plan), job.models, sinks=sinks, window=window)
            )
    if window and snapshots:
        _replay(job, plan, window, snapshots)
    if job.trace == "overflow" and tally.first_overflow is not None and job.engine != "systemc":
        _trace_overflow(job, tally.first_overflow, plan, snapshots)
    summary = summarise(plan, tally, job.engine)
    summary["warnings"] += own_model_warnings(plan, tally, summary, list(job.models))
    if "controller" not in job.models:
        summary["warnings"] += limit_warnings(plan, outcome)
    return Record(
        plan.config,
        summary,
        samples.columns,
        frames.columns,
        tally,
        outcome.words,
        plan.source.description,
        _notes(job, plan, tally, window),
    )


@contextmanager
def _sinks(job: Job, plan: Plan, tally: Tally, samples: Arrays, frames: Arrays) -> Iterator[list[Sink]]:
    with ExitStack() as stack:

        def sink(arrays: Arrays, name: str) -> Callable[[Rows], None] | None:
            places: list[Arrays | Csv] = [arrays] if job.keep_samples else []
            if job.folder and job.writes_tables(plan):
                places.append(Csv(stack.enter_context(replacing(job.folder / name))))

            def add(rows: Rows) -> None:
                for place in places:
                    place.add(rows)

            return add if places else None

        if tally.frames:
            tally.frames.sink = sink(frames, "frames.csv")
        add_samples = sink(samples, "samples.csv")
        yield [lambda table: add_samples(table.public(plan.hurries))] if add_samples else []
        if tally.frames:
            tally.frames.sink = None


def _notes(job: Job, plan: Plan, tally: Tally, window: Window | None) -> list[str]:
    notes = []
    if window and job.trace == "auto" and window.last < plan.samples - 1:
        notes.append(
            f"The trace keeps samples 0 to {window.last} of {plan.samples}. "
            "Choose others with --trace FIRST:LAST, overflow or all."
        )
    if job.trace == "overflow":
        what = "drop" if tally.first_overflow == tally.first_drop else "cut"
        notes.append(
            f"No sample was dropped{' or cut' * plan.hurries}, so there is no overflow to trace."
            if tally.first_overflow is None
            else f"The trace has its marker on the first {what}, sample {tally.first_overflow}."
        )
    if job.folder and job.table is None and not job.writes_tables(plan):
        notes.append(
            f"No samples.csv is written for more than {_MOST_AUTO_ROWS} samples. Ask for it with --table."
        )
    return notes
