"""One run, and the folder that records it."""

import json
import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mersar._errors import InputError
from mersar._files import write_text
from mersar.config.file import HEADER, as_config, to_toml
from mersar.config.keys import Config, changed
from mersar.platform.converter import Models
from mersar.report.writing import write_report
from mersar.results.result import Result, result_of
from mersar.run.execute import Job, execute

_OPTIONAL_FILES = ("samples.csv", "frames.csv", "trace.vcd", "trace.gtkw")


def simulate(
    config: Config | str | os.PathLike[str] | None = None,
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

        result = simulate(load_config(None, {"adc.bits": 10}), engine="fast")
        result.summary["loss"], result.samples["finish"]

    Args:
        config: A platform, its file, or None for the defaults.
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
    folder = Path(out)
    _protect(folder, config, signal is not None)
    before = {name: _stamp(folder / name) for name in _OPTIONAL_FILES}
    result = result_of(
        execute(Job(config, engine, signal, models or {}, keep_samples, folder, trace, table, progress))
    )
    # What an earlier run left here would pass for this run's.
    for name, stamp in before.items():
        if stamp and stamp == _stamp(folder / name) and _holds_a_run(folder):
            (folder / name).unlink()
    _record(folder, result, signal, models or {})
    return result


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if os.path.isfile(path) else None


def _holds_a_run(folder: Path) -> bool:
    platform = folder / "platform.toml"
    return os.path.isfile(platform) and platform.read_bytes().startswith(HEADER.rstrip().encode())


def _protect(folder: Path, config: Config, saves_signal: bool) -> None:
    """Refuse to write over a user's own platform file, or over a file that the platform names."""
    named = [config.signal.file, config.search.weights, config.search.image, config.expect.get("trace")]
    outputs = {(folder / name).resolve() for name in (*_OPTIONAL_FILES, "summary.json")}
    at_risk = [Path(name) for name in named if isinstance(name, str) and Path(name).resolve() in outputs]
    if not _holds_a_run(folder):
        names = ["platform.toml", *["signal.npy"] * saves_signal]
        at_risk += [folder / name for name in names if os.path.exists(folder / name)]
    if at_risk:
        raise InputError(
            f"Writing to {folder} would replace your {at_risk[0]}. Choose another folder with --out."
        )


def _record(folder: Path, result: Result, signal: ArrayLike | None, models: Models) -> None:
    config = result.config
    if signal is not None:
        np.save(folder / "signal.npy", np.array(signal), allow_pickle=False)
        config = changed(config, signal={"file": "signal.npy"})
    remark = f"# The run had its own {', '.join(models)}, which this file cannot hold.\n" if models else ""
    write_text(folder / "platform.toml", to_toml(config).replace(HEADER, HEADER + remark, 1))
    write_text(folder / "summary.json", json.dumps(result.summary, indent=2) + "\n")
    write_report(folder, result)
