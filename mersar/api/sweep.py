"""A sweep, and the folder that records it."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from mersar._folder import writing
from mersar.api.run import files_read
from mersar.config.file import Platform, as_config
from mersar.explore.sweep import Sweep, run_sweep
from mersar.explore.sweep.files import TABLE_NAME, write_table
from mersar.platform.converter import Models
from mersar.report.writing import write_report


def sweep(
    config: Platform = None,
    over: Mapping[str, Iterable[Any]] | None = None,
    *,
    signal: ArrayLike | None = None,
    engine: str | None = None,
    models: Models | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Sweep:
    """Run a platform for every combination of some keys' values.

        result = sweep(None, {"buffer.depth": [1, 2, 4], "adc.clocks_per_sample": "9:12:0.5"})
        [row["loss"] for row in result.rows]

    Args:
        config: A `Config`, a dict of dotted keys, a platform file, or None for the defaults.
        over: The values of each key. A string in place of a list is read as `--over` reads it.
        signal: Samples to use in place of the platform's signal. They are scaled as a file's are.
        engine: "embedded", "systemc" or "fast". All give the same result. By default "fast", or with
            `models` "embedded".
        models: Your subclasses of `mersar.models`, as in `simulate`. Such points are never resumed.
        out: A folder for sweep.csv and the report. A later sweep resumes from the points kept there.
        jobs: Worker processes on this machine. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then run the points.
        progress: Whether a long sweep shows a progress bar on a terminal.

    A point that fails has an `error` in its row. If no point is a valid platform, InputError is raised.
    """
    config = as_config(config)
    run = partial(
        run_sweep,
        config,
        {} if over is None else over,
        signal=signal,
        engine=("embedded" if models else "fast") if engine is None else engine,
        models=models or {},
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
    )
    if out is None:
        return run(folder=None)
    with writing(Path(out), "sweep", [TABLE_NAME, "report.html"], inputs=files_read(config, signal)) as stage:
        # The finished points go straight to the folder, where they outlast an interrupt.
        result = run(folder=Path(out))
        write_table(stage, result.rows)
        write_report(stage, result)
    return result
