"""One run, and the folder that records it."""

import json
import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mersar._errors import InputError
from mersar._files import replacing, write_text
from mersar._folder import is_replaceable, writing
from mersar._text import read_text
from mersar.config.file import HEADER, Platform, as_config, load_config, to_toml
from mersar.config.keys import Config, changed
from mersar.platform.converter import Models
from mersar.report.writing import write_report
from mersar.run.execute import Job, execute
from mersar.run.result import Result, result_of

_TRACE_FILES = ["trace.vcd", "trace.gtkw"]

SIGNAL_NAME = "signal.npy"


def simulate(
    config: Platform = None,
    *,
    signal: ArrayLike | None = None,
    engine: str = "embedded",
    models: Models | None = None,
    keep_samples: bool = True,
    out: str | os.PathLike[str] | None = None,
    trace: str = "auto",
    table: bool | None = None,
    progress: bool = False,
) -> Result:
    """Run a platform.

        result = simulate({"adc.bits": 10}, engine="fast")
        result.summary["loss"], result.samples["finish"]

    Args:
        config: A `Config`, a dict of dotted keys, a platform file, or None for the defaults.
        signal: Samples to use in place of the platform's signal. They are scaled as a file's are.
        engine: "embedded", "systemc" or "fast". All give the same result.
        models: Your subclasses of `mersar.models`, by block: `{"comparator": MyComparator}`.
        keep_samples: False leaves `result.samples` empty, and keeps memory flat.
        out: A folder for the summary, the tables, the resolved platform, the trace and the report.
        trace: With `out`: "auto", "all", "none", "overflow", or "FIRST:LAST" with both ends included.
        table: With `out`: whether to write samples.csv. By default, up to a million samples.
        progress: Whether a long run shows a progress bar on a terminal.
    """
    config = as_config(config)
    if out is None:
        if trace not in ("auto", "none") or table:
            asked = "table" if table else f"trace {trace!r}"
            raise InputError(f"{asked} needs a folder to write to. Add --out DIR, or out= from Python.")
        return result_of(execute(Job(config, engine, signal, models or {}, keep_samples, progress=progress)))
    folder, models = Path(out), models or {}
    names = ["summary.json", "report.html"]
    if signal is not None:
        names.append(SIGNAL_NAME)
    if trace != "none":
        names += _TRACE_FILES
    if table is not False:
        names += ["samples.csv", "frames.csv"] if config.signal.frame > 1 else ["samples.csv"]
    is_edited = signal is None and _is_edited_in_place(folder, config)
    if not is_edited:
        names.append("platform.toml")
    inputs = files_read(config, signal)
    # Other folders' platform files may name this signal.npy.
    keep = [SIGNAL_NAME, "platform.toml"]
    with writing(folder, "run", names, inputs=inputs, keep=keep, salvage=_TRACE_FILES) as stage:
        result = result_of(
            execute(Job(config, engine, signal, models, keep_samples, stage, trace, table, progress))
        )
        if not is_edited:
            _write_platform(stage, result.config, signal, models)
        write_text(stage / "summary.json", json.dumps(result.summary, indent=2) + "\n")
        write_report(stage, result)
    return result


def files_read(config: Config, signal: ArrayLike | None) -> list[object]:
    """The `inputs` of `writing`."""
    capture = config.signal.file if signal is None else None
    return [
        capture,
        config.search.weights,
        config.search.image,
        config.process.file,
        config.expect.get("trace"),
    ]


def _is_edited_in_place(folder: Path, config: Config) -> bool:
    """Whether this run is that of the folder's own platform.toml, which the user has edited.

    That file then records the run as well as a new one would, so it stays as it is.
    """
    path = folder / "platform.toml"
    if is_replaceable(folder, path.name):
        return False
    try:
        return HEADER in read_text(path, 8 << 20) and load_config(path) == config
    except InputError:
        return False


def write_signal(folder: Path, signal: ArrayLike) -> None:
    with replacing(folder / SIGNAL_NAME) as file:
        np.save(file.buffer, np.array(signal), allow_pickle=False)


def _write_platform(folder: Path, config: Config, signal: ArrayLike | None, models: Models) -> None:
    if signal is not None:
        write_signal(folder, signal)
        config = changed(config, signal={"file": SIGNAL_NAME})
    remark = f"# The run had its own {', '.join(models)}, which this file cannot hold.\n" if models else ""
    write_text(folder / "platform.toml", to_toml(config).replace(HEADER, HEADER + remark, 1))
