"""A comparison, and the folder that records it."""

import json
import os
from pathlib import Path

from numpy.typing import ArrayLike

from mersar._files import write_text
from mersar._folder import writing
from mersar.api.run import SIGNAL_NAME, files_read, write_signal
from mersar.config.file import as_config
from mersar.config.keys import Config
from mersar.explore.compare import Comparison, Question, find_best
from mersar.explore.compare.designs import TITLES
from mersar.explore.compare.files import platform_text
from mersar.report.writing import write_report


def compare(
    config: Config | str | os.PathLike[str] | None = None,
    *,
    cells: int = 4,
    error: float | str = 0,
    goal: str = "clock",
    signal: ArrayLike | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Comparison:
    """Find the converter to build for a signal, with each rival at its own best settings.

        comparison = compare(load_config(None, {"signal.file": "capture.csv"}), cells=2, error=0.5)
        best = comparison.configs[comparison.summary["best"]]

    Args:
        config: A platform, its file, or None for the defaults. Its search, clock and depth are replaced.
        cells: The most analog cells that a design may have.
        error: The RMS code error to allow, in LSB. 0 asks for no wrong code. A drop is never allowed.
        goal: What the best design has least of: "clock", "energy" or "area".
        signal: Samples to use in place of the platform's signal. They are scaled as a file's are.
        out: A folder for compare.json, a platform file for each design, best.toml and the report.
        progress: Whether a long comparison shows a progress bar on a terminal.
    """
    question = Question(as_config(config), cells, error, goal, signal, progress)
    if out is None:
        return find_best(question)
    signal_file = None if signal is None else SIGNAL_NAME
    names = ["compare.json", "report.html", *(f"{name}.toml" for name in ("best", *TITLES))]
    names += [SIGNAL_NAME] * (signal is not None)
    inputs = files_read(question.config, signal)
    # Other folders' platform files may name this signal.npy.
    with writing(Path(out), "compare", names, inputs=inputs, keep=[SIGNAL_NAME]) as stage:
        comparison = find_best(question)
        summary = comparison.summary
        if signal is not None:
            write_signal(stage, signal)
        for name, design in comparison.configs.items():
            for stem in [name, *["best"] * (name == summary["best"])]:
                write_text(stage / f"{stem}.toml", platform_text(summary, name, design, signal_file))
        write_text(stage / "compare.json", json.dumps(summary, indent=2, allow_nan=False) + "\n")
        write_report(stage, comparison)
    return comparison
