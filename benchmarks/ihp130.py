"""Writes mersar/costs/process/ihp130.toml again: python benchmarks/ihp130.py CELLS.lib FOLDER

FOLDER holds the public recordings that docs/learn/searches.md names. This is `mersar process` on a busy
stretch of three of them. Users' regressions rest on the energies, leakages and areas that 0.2 released, so
those stay, and the script prints how far the new measurement is from them.
"""

import sys
from pathlib import Path

import numpy as np

from mersar.costs.process_file import read_process, to_toml
from mersar.synthesis import designs, stimulus
from mersar.synthesis.flow import measure_process
from mersar.synthesis.library import read_library

SHIPPED = Path(__file__).parents[1] / "mersar/costs/process/ihp130.toml"
FIRST_SAMPLES = {"ecg/100.hea": 0, "audio/arctic_a0007.wav": 16_000, "iq/wifi_11a_24mbps.sigmf-meta": 500}
RELEASED_SEARCHES = ("binary", "compact", "full", "tracking", "lsb-first")
RELEASED_FIGURES = {"clock_fj", "read_pj", "write_pj", "leakage_nw", "area_um2"}
IDENTITY = {"search", "predict", "hurry", "bits", "words"}


def recordings(folder):
    count = stimulus.SAMPLES // len(FIRST_SAMPLES)
    parts = [
        stimulus.stretch({"signal.file": folder / name}, count, at) for name, at in FIRST_SAMPLES.items()
    ]
    return stimulus.Stimulus("the ECG, speech and Wi-Fi", np.concatenate([part.levels for part in parts]))


def with_released_figures(rows, earlier, ratios):
    for row in rows:
        if hasattr(row, "words") or row.search in RELEASED_SEARCHES:
            (old,) = (
                each
                for each in earlier
                if each.model_dump(include=IDENTITY) == row.model_dump(include=IDENTITY)
            )
            figures = old.model_dump(include=RELEASED_FIGURES)
            ratios += [getattr(row, key) / figure for key, figure in figures.items()]
            row = row.model_copy(update=figures)
        yield row


def main(cells, folder):
    earlier, ratios = read_process(SHIPPED), []
    library, signal = read_library([cells]), recordings(folder)
    process = measure_process(library, signal, designs.controllers(), designs.memories(), progress=True)
    tables = {
        name: list(with_released_figures(getattr(process, name), getattr(earlier, name), ratios))
        for name in ("controllers", "flip_flops")
    }
    SHIPPED.write_text(to_toml(process.model_copy(update=tables | {"sram": earlier.sram})))
    errors = np.abs(np.array(ratios) - 1)
    print(f"Against the released figures: {np.median(errors):.1%} in the median, {errors.max():.1%} at most")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
