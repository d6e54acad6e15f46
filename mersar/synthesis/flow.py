"""Measures every design, on all cores."""

import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from mersar._errors import InputError
from mersar._format import listed
from mersar._progress import progress_bar
from mersar.config.file import load_config
from mersar.config.keys import Config
from mersar.costs.hardware import design_of
from mersar.costs.process_file import (
    FORMAT_VERSION,
    MOST_TITLE_LETTERS,
    BankRow,
    ControllerRow,
    ProcessFile,
    to_toml,
)
from mersar.synthesis import measure
from mersar.synthesis.designs import RESOLUTIONS, Keys
from mersar.synthesis.library import Library
from mersar.synthesis.stimulus import Stimulus
from mersar.synthesis.tools import ToolError

_Row = ControllerRow | BankRow
_Measure = Callable[[Library, Config, Path], _Row]


def measure_process(
    library: Library,
    stimulus: Stimulus,
    controllers: Sequence[Keys],
    memories: Sequence[Keys],
    *,
    progress: bool = False,
) -> ProcessFile:
    jobs: list[tuple[_Measure, Keys]] = [(measure.memory, keys) for keys in memories]
    jobs += [(measure.controller, keys) for keys in controllers]
    with tempfile.TemporaryDirectory(prefix="mersar-process-") as name:
        work = Path(name)
        for bits in RESOLUTIONS:
            np.save(work / f"{bits}.npy", stimulus.at(bits))
        # Threads are enough, since nearly all the time goes to the tools.
        pool = ThreadPoolExecutor(_cores())
        try:
            futures = [pool.submit(_one, library, *job, work / str(place)) for place, job in enumerate(jobs)]
            with progress_bar(len(jobs), "designs", progress) as advance:
                for future in as_completed(futures):
                    future.result()
                    advance(1)
        finally:
            pool.shutdown(cancel_futures=True)
    rows = [future.result() for future in futures]
    return ProcessFile(
        format_version=FORMAT_VERSION,
        title="".join(filter(str.isprintable, library.name))[:MOST_TITLE_LETTERS],
        notes=[
            f"Measured at {library.volts:g} V and {library.celsius:g} C, on {stimulus.description}.",
            *library.notes,
        ],
        controllers=[row for row in rows if isinstance(row, ControllerRow)],
        flip_flops=[row for row in rows if isinstance(row, BankRow)],
    )


def _one(library: Library, measure_it: _Measure, keys: Keys, folder: Path) -> _Row:
    signal = {"signal.file": folder.parent / f"{keys['adc.bits']}.npy", "signal.scale": "codes"}
    config = load_config(None, keys | signal)
    folder.mkdir()
    config = _with_blank_process(config, folder / "blank.toml")
    try:
        return measure_it(library, config, folder)
    except ToolError as error:
        what = design_of(config).title if measure_it is measure.controller else "the memory"
        flip_flops = sorted({register.cell.name for register in library.registers.values()})
        raise InputError(
            f"{library.name}: {what} does not work in these cells, at {config.adc.bits} bits: {error}. "
            f"Check the function and the ff group of {listed(flip_flops)}, and run `mersar doctor`."
        ) from None
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"{library.name}: {problem['loc'][0]} comes out as {problem['input']:g}, which cannot be right. "
            "Check time_unit, capacitive_load_unit, voltage_unit and leakage_power_unit."
        ) from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _with_blank_process(config: Config, path: Path) -> Config:
    """The model's run looks up its costs, and a new controller has none until it has been measured."""
    blank = ControllerRow(
        **design_of(config)._asdict(), bits=config.adc.bits, clock_fj=0, leakage_nw=0, area_um2=1, loop_ns=0
    )
    bank = BankRow(words=1, bits=1, read_pj=0, write_pj=0, leakage_nw=0, area_um2=1, read_ns=0)
    process = ProcessFile(
        format_version=FORMAT_VERSION, title="blank", controllers=[blank], flip_flops=[bank]
    )
    path.write_text(to_toml(process))
    return load_config(config, {"process.file": path})


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
