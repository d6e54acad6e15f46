"""Every combination of some keys' values."""

import hashlib
import os
import pickle
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mersar._display import html_table, pandas
from mersar._errors import InputError
from mersar._format import columns, counted, labelled, paragraphs
from mersar._progress import progress_bar
from mersar.config.file import load_config
from mersar.config.keys import Config
from mersar.config.summary_keys import SUMMARY_KEYS
from mersar.explore.sweep.dask import run_on_dask
from mersar.explore.sweep.files import JOURNAL_NAME, TABLE_NAME, Journal
from mersar.explore.sweep.grid import axes_of
from mersar.explore.sweep.local import cores, run_locally
from mersar.explore.sweep.own_models import packed
from mersar.explore.sweep.point import Answer, Inputs, Point, Signal, versions
from mersar.explore.sweep.text import failures_of, table_of, warnings_of
from mersar.explore.sweep.trade_offs import TradeOffs
from mersar.platform.converter import Models
from mersar.run.execute import Job, check_job
from mersar.run.prepare import open_source

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_JOBS = 1024


@dataclass(frozen=True, repr=False)
class Sweep:
    """A finished sweep. `print(sweep)` gives what `mersar sweep` prints."""

    config: Config
    """The platform, before the swept keys were set."""
    keys: tuple[str, ...]
    """The swept keys. The last one changes fastest."""
    rows: list[dict[str, Any]]
    """A row for each point, with the swept keys, the summary's keys and `error`.

    `error` is None unless the point failed, and then every key of the summary is.
    """
    resumed: int = 0
    """How many of the points an earlier sweep had finished."""
    _signal: str = ""
    _notes: tuple[str, ...] = ()

    def to_pandas(self) -> "DataFrame":
        """The table of sweep.csv: a row for each point."""
        return pandas().DataFrame(self.rows)

    def __repr__(self) -> str:
        failed = sum(row["error"] is not None for row in self.rows)
        failures = f", {failed:,} failed" if failed else ""
        return f"<Sweep of {counted(len(self.rows), 'point')} over {', '.join(self.keys)}{failures}>"

    def __str__(self) -> str:
        return sweep_text(self, with_failures=True)

    def _repr_html_(self) -> str:
        heading, table, remarks = _parts(self, with_failures=True)
        return html_table([f"{label}: {text}" for label, text in facts_of(self)] + heading, table, remarks)


def sweep_text(sweep: Sweep, *, with_failures: bool) -> str:
    heading, table, remarks = _parts(sweep, with_failures=with_failures)
    blocks = (labelled(facts_of(sweep)), heading, columns(table), remarks)
    return paragraphs(blocks)


def _parts(sweep: Sweep, *, with_failures: bool) -> tuple[list[str], list[list[str]], list[str]]:
    trade = TradeOffs(sweep.keys, sweep.rows)
    heading, table = table_of(sweep.keys, trade)
    failures = failures_of(trade) if with_failures else []
    return heading, table, [*failures, *warnings_of(trade), *sweep._notes]


def facts_of(sweep: Sweep) -> list[tuple[str, str]]:
    processes = dict.fromkeys(row["process"] for row in sweep.rows if row["process"])
    facts = [("Signal", sweep._signal), ("Costs", ", ".join(processes))]
    return [(label, text) for label, text in facts if text]


def run_sweep(
    config: Config,
    over: Mapping[str, Iterable[Any]],
    *,
    signal: ArrayLike | None,
    engine: str,
    models: Models,
    folder: Path | None,
    jobs: int | None,
    scheduler: str | None,
    progress: bool,
) -> Sweep:
    """With a `folder`, it resumes from the points kept there, and adds to them."""
    axes = axes_of(config, over)
    check_job(Job(config, engine, models=models))
    _check_workers(jobs, scheduler)
    if signal is not None:
        if "signal.file" in axes:
            raise InputError("signal.file cannot be swept when a signal is given. Leave out one of them.")
        open_source(config, signal)
    array = None if signal is None else np.asanyarray(signal)
    grid = _Grid(config, axes, engine, models, array, folder)
    described = _described(grid.first_platform(), array, axes)
    journal = None if folder is None else Journal(folder)
    with progress_bar(len(grid.rows), "points", progress) as advance:
        points = grid.unfinished(journal.summaries if journal else {}, advance)
        if scheduler is None:
            answers = run_locally(points, array, jobs or cores())
        else:
            answers = run_on_dask(points, array, scheduler, progress=progress)
        with closing(answers):
            for point, answer in answers:
                if journal and answer.summary and (fingerprint := point.fingerprint()):
                    journal.add(fingerprint, answer.summary)
                grid.record(point.index, answer)
                advance(1)
    return Sweep(config, tuple(axes), grid.rows, grid.resumed, *described)


def _described(config: Config, signal: Signal, keys: Iterable[str]) -> tuple[str, tuple[str, ...]]:
    """The signal in one line, and its reader's notes."""
    try:
        source = open_source(config, signal)
    except InputError:  # That point fails, and says why.
        return "", ()
    varies = any(key.startswith(("signal", "adc.bits")) for key in keys)
    return f"{'at the first point, ' if varies else ''}{source.description}", tuple(source.notes)


def _check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= _MOST_JOBS):
        raise InputError(f"--jobs {jobs}: must be a whole number from 1 to {_MOST_JOBS}.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"--scheduler {scheduler!r}: must be an address such as tcp://127.0.0.1:8786.")
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs counts local processes, and --scheduler uses none. Leave out one of them.")


class _Grid:
    """The rows. A row's platform is made only when its turn comes, so a large sweep starts at once."""

    def __init__(
        self,
        config: Config,
        axes: dict[str, list[Any]],
        engine: str,
        models: Models,
        signal: Signal,
        folder: Path | None,
    ) -> None:
        self.rows = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
        self.resumed = 0
        self._config = config if signal is None else load_config(config, {"signal.file": None})
        self._engine = engine
        self._models = packed(models) if models else None
        self._signal_digest = None if signal is None else hashlib.sha256(pickle.dumps(signal)).hexdigest()
        self._outputs = [os.path.realpath(folder / name) for name in (TABLE_NAME, JOURNAL_NAME) if folder]
        self._inputs = Inputs()
        self._session = uuid.uuid4().hex

    def first_platform(self) -> Config:
        """That of the first point that has a valid one."""
        first_error = None
        for index in range(len(self.rows)):
            point = self._point(index)
            if isinstance(point, Point):
                return point.config
            first_error = first_error or point
        raise InputError(first_error)

    def unfinished(
        self, kept: dict[str, dict[str, Any]], advance: Callable[[int], object]
    ) -> Iterator[Point]:
        """The points to run. On the way it fills in the rows of those that are kept or invalid."""
        for index in range(len(self.rows)):
            point = self._point(index)
            if isinstance(point, str):
                self.record(index, Answer(error=point))
            elif (summary := kept.get(point.fingerprint() or "", {})).keys() == SUMMARY_KEYS.keys():
                self.record(index, Answer(summary))
                self.resumed += 1
            else:
                yield point
                continue
            advance(1)

    def record(self, index: int, answer: Answer) -> None:
        self.rows[index] |= dict.fromkeys(SUMMARY_KEYS) | (answer.summary or {}) | {"error": answer.error}

    def _point(self, index: int) -> Point | str:
        """The point, or why it is no platform."""
        try:
            config = load_config(self._config, self.rows[index])
            files = self._inputs.of(config)
        except InputError as error:
            return str(error)
        for path in files:
            if os.path.realpath(path) in self._outputs:
                raise InputError(f"the sweep would write over your {path}. Choose another folder with --out.")
        return Point(
            index, config, self._engine, files, self._signal_digest, versions(), self._session, self._models
        )
