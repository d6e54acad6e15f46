"""A sizing, and the folder that records it."""

import json
import os
from pathlib import Path

from numpy.typing import ArrayLike

from mersar._files import make_folder, write_text
from mersar.config.file import as_config
from mersar.config.keys import Config
from mersar.explore.size import Sizing, find_size
from mersar.report.writing import write_report


def size(
    config: Config | str | os.PathLike[str] | None = None,
    loss: float | str = 1e-6,
    *,
    signal: ArrayLike | None = None,
    engine: str = "fast",
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Sizing:
    """Find the smallest `buffer.depth` that meets a loss target.

        sizing = size(load_config(None, {"adc.clocks_per_sample": 10}), loss=1e-9)
        sizing.summary["depth"], sizing.summary["demonstrated"]

    Args:
        config: A platform, its file, or None for the defaults.
        loss: The share of samples that may be dropped. 0 asks for no drop on this signal's samples.
        signal: Samples to use in place of the platform's signal. They are scaled as a file's are.
        engine: The search runs on "fast". "embedded" or "systemc" then confirms a simulated answer.
        out: A folder for size.json and the report.
        progress: Whether a long sizing shows a progress bar on a terminal.
    """
    sizing = find_size(as_config(config), loss, signal, engine, progress)
    if out is not None:
        make_folder(Path(out))
        write_text(Path(out) / "size.json", json.dumps(sizing.summary, indent=2, allow_nan=False) + "\n")
        write_report(Path(out), sizing)
    return sizing
