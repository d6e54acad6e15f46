"""A sizing, and the folder that records it."""

import json
import os
from pathlib import Path

from numpy.typing import ArrayLike

from mersar._files import write_text
from mersar._folder import writing
from mersar.api.run import files_read
from mersar.config.file import Platform, as_config
from mersar.explore.size import Question, Sizing, find_size
from mersar.explore.target import checked_target
from mersar.platform.converter import Models
from mersar.report.writing import write_report


def size(
    config: Platform = None,
    loss: float | str = 1e-6,
    *,
    depth: int | None = None,
    error: float | str | None = None,
    signal: ArrayLike | None = None,
    engine: str = "fast",
    models: Models | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Sizing:
    """Find the smallest `buffer.depth` that meets a target, or the slowest clock for a given depth.

        sizing = size({"adc.clocks_per_sample": 10}, loss=1e-9)
        sizing.summary["depth"], sizing.summary["demonstrated"]

    Args:
        config: A platform, its file, a dict of dotted keys, or None for the defaults.
        loss: The share of samples that may be dropped or cut. 0 asks for none of this signal's samples.
        depth: The cells that there are. The answer is then the slowest clock, as `clocks_per_sample`, or a
            self-timed converter's highest sample rate, as `rate_hz`.
        error: For a converter that hurries, the RMS code error to allow, in LSB. Cuts are then no loss.
        signal: Samples to use in place of the platform's signal. They are scaled as a file's are.
        engine: The search runs on "fast". "embedded" or "systemc" then confirms a simulated answer.
        models: Your subclasses of `mersar.models`, by block. The search then runs on "embedded", or on
            "systemc" if that is the `engine`.
        out: A folder for size.json and the report.
        progress: Whether a long sizing shows a progress bar on a terminal.
    """
    target = checked_target(loss, error)
    question = Question(as_config(config), target, depth, signal, engine, models or {}, progress)
    if out is None:
        return find_size(question)
    inputs = files_read(question.config, signal)
    with writing(Path(out), "size", ["size.json", "report.html"], inputs=inputs) as stage:
        sizing = find_size(question)
        write_text(stage / "size.json", json.dumps(sizing.summary, indent=2, allow_nan=False) + "\n")
        write_report(stage, sizing)
    return sizing
