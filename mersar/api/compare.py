"""A comparison, and the folder that records it."""

import json
import os
from pathlib import Path

from numpy.typing import ArrayLike

from mersar._files import write_text
from mersar._folder import writing
from mersar.api.run import SIGNAL_NAME, files_read, write_signal
from mersar.config.file import Platform, as_config
from mersar.explore.compare import Comparison, Question, find_best
from mersar.explore.compare.files import PLATFORM_FILES, platform_files
from mersar.report.writing import write_report


def compare(
    config: Platform = None,
    *,
    cells: int = 4,
    error: float | str = 0,
    goal: str | None = None,
    signal: ArrayLike | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Comparison:
    """Find what each search gains over a conventional SAR on a signal, each at its own best settings.

        comparison = compare({"signal.file": "capture.csv"}, cells=2, error=0.5)
        least_energy = comparison.winners["energy"]

    Args:
        config: A platform, its file, a dict of dotted keys, or None for the defaults. Its search, clock
            and depth are replaced.
        cells: The most analog cells that a design may have.
        error: The RMS code error to allow, in LSB. 0 asks for no wrong code. A drop is never allowed.
        goal: "energy", "rate", "clock" or "area". None judges the first three, and `best` is the clock's.
        signal: Samples to use in place of the platform's signal. They are scaled as a file's are.
        out: A folder for compare.json, the platform files of the winners and the designs, and the report.
        progress: Whether a long comparison shows a progress bar on a terminal.
    """
    question = Question(as_config(config), cells, error, goal, signal, progress)
    if out is None:
        return find_best(question)
    signal_file = None if signal is None else SIGNAL_NAME
    names = ["compare.json", "report.html", *PLATFORM_FILES]
    if signal_file:
        names.append(signal_file)
    inputs = files_read(question.config, signal)
    # Other folders' platform files may name this signal.npy.
    with writing(Path(out), "compare", names, inputs=inputs, keep=[SIGNAL_NAME]) as stage:
        comparison = find_best(question)
        summary = comparison.summary
        if signal is not None:
            write_signal(stage, signal)
        for name, text in platform_files(comparison, signal_file).items():
            write_text(stage / name, text)
        write_text(stage / "compare.json", json.dumps(summary, indent=2, allow_nan=False) + "\n")
        write_report(stage, comparison)
    return comparison
