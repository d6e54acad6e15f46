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
from mersar.platform.tracing import Window, check_trace, fixed_window, moved_window, overflow_window
from mersar.platform.view import Opening, awaits_load
from mersar.results.outcome import Outcome
from mersar.results.record import Record
from mersar.results.table import Sink
from mersar.results.table_files import Arrays, Csv, Rows
from mersar.results.tally import Tally
from mersar.run.limits import limit_warnings
from mersar.run.prepare import open_source, prepare
from mersar.run.summary import summarise
from mersar.tlm.embedded import EmbeddedKernel
from mersar.tlm.kernel import Kernel
from mersar.wording.diagnosis import own_model_warnings
from mersar.wording.time import speed_notes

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
        return _run(job)[0]

    from mersar.tlm.systemc import in_child

    # SystemC elaborates once in a process.
    record, untraced = in_child(_run, job)
    if untraced:
        in_child(_replay, job, untraced)
    return record


def _kernel(job: Job, plan: Plan) -> Kernel:
    if job.engine != "systemc":
        return EmbeddedKernel()

    from mersar.tlm.systemc import standalone_kernel

    return standalone_kernel(plan.timebase)


def _replay(job: Job, window: Window, plan: Plan | None = None, snapshots: Snapshots | None = None) -> None:
    plan = plan or prepare(job.config, open_source(job.config, job.signal))
    checkpoint = snapshots.checkpoint(window.first) if snapshots else None
    transactions.run(plan, _kernel(job, plan), job.models, window=window, checkpoint=checkpoint)


def _opening(plan: Plan, *, loads: bool = True) -> Opening:
    return Opening(plan, 0, plan.samples - 1, awaits_load=awaits_load(plan) and loads)


def _find_opening(plan: Plan, tally: Tally, snapshots: Snapshots) -> Opening:
    """In a pass of its own: a sink would keep the whole run off the fast engine's quickest path."""
    opening = _opening(plan, loads=tally.loads > 0)
    for table in snapshots.rerun():
        opening.add(table)
        if opening.is_final:
            break
    return opening


def _run(job: Job) -> tuple[Record, Window | None]:
    """Also returns the window that is still to be traced, if that takes another process."""
    plan = prepare(job.config, open_source(job.config, job.signal))
    window = fixed_window(job.trace, job.folder / TRACE_NAME, plan, job.engine) if job.folder else None
    if job.keep_samples and plan.samples > _MOST_KEPT_ROWS:
        raise InputError(
            f"{plan.samples} samples are too many to keep in memory: the limit is {_MOST_KEPT_ROWS}. "
            "Pass keep_samples=False."
        )
    if job.folder:
        make_folder(job.folder)
    tally, snapshots, opening = Tally(plan), None, None
    may_move = window is not None and job.trace == "auto" and window.last < plan.samples - 1
    samples, frames = Arrays(plan.samples), Arrays(-(-plan.samples // plan.timing.frame))
    with (
        _sinks(job, plan, tally, samples, frames) as sinks,
        progress_bar(plan.samples, "samples", job.progress) as advance,
    ):
        if job.engine == "fast":
            if window or job.trace == "overflow":
                snapshots = Snapshots(plan, window.first if window else None)
            outcome = fast.run(plan, tally, sinks=sinks, progress=advance, snapshots=snapshots)
            if may_move and snapshots:
                opening = _find_opening(plan, tally, snapshots)
        else:
            if may_move:
                opening = _opening(plan)
                sinks.append(opening.add)
            sinks += [tally.add, lambda table: advance(len(table))]
            outcome = Outcome(
                tally, transactions.run(plan, _kernel(job, plan), job.models, sinks=sinks, window=window)
            )
    traced = None if job.engine == "fast" else window
    if window and opening:
        window = moved_window(window, plan, opening.sample)
    if job.folder and job.trace == "overflow" and tally.first_overflow is not None:
        window = overflow_window(job.folder / TRACE_NAME, plan, tally.first_overflow)
    untraced = None if window == traced else window
    if untraced and job.engine != "systemc":
        _replay(job, untraced, plan, snapshots)
    summary = summarise(plan, tally, job.engine)
    summary["warnings"] += own_model_warnings(plan, tally, summary, list(job.models))
    if "controller" not in job.models:
        summary["warnings"] += limit_warnings(plan, outcome)
    record = Record(
        plan.config,
        summary,
        samples.columns,
        frames.columns,
        tally,
        outcome.words,
        plan.source.description,
        _notes(job, plan, tally, window),
    )
    return record, untraced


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
    notes = [*plan.source.notes, *speed_notes(plan.config)]
    if window and job.trace == "auto" and window.last - window.first < plan.samples - 1:
        notes.append(
            f"The trace keeps samples {window.first} to {window.last} of {plan.samples}. "
            "Choose others with --trace FIRST:LAST, overflow or all."
        )
    if job.trace == "overflow":
        notes += _overflow_notes(plan, tally)
    if job.folder and job.table is None and not job.writes_tables(plan):
        notes.append(
            f"No samples.csv is written for more than {_MOST_AUTO_ROWS} samples. Ask for it with --table."
        )
    return notes


def _overflow_notes(plan: Plan, tally: Tally) -> list[str]:
    first, after = tally.first_overflow, " after the warm-up" if plan.warmup else ""
    if first is None:
        fault = "dropped or cut" if plan.hurries else "dropped"
        return [f"No sample was {fault}{after}, so there is no overflow to trace."]
    is_drop = first == tally.first_drop
    notes = [f"The trace has its marker on the first {'drop' if is_drop else 'cut'}, sample {first}."]
    if plan.warmup:
        notes.append(f"Like the summary, the trace counts from the end of the warm-up, sample {plan.warmup}.")
    if is_drop and first + 1 < plan.samples and plan.timing.arrival(first + 1) == plan.timing.arrival(first):
        notes.append(
            "Later samples arrive at the marker's time too, so the count there includes their drops."
        )
    return notes
