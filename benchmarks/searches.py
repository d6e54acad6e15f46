"""The table of docs/learn/searches.md: python benchmarks/searches.py FOLDER

FOLDER holds the five public recordings that the page names. Each tree is trained on the first half of its
signal, stays fixed, and is scored on the second half.
"""

import dataclasses
import sys
from pathlib import Path

import numpy as np

import mersar
from mersar.fast import engine as fast
from mersar.results.summary import summarise
from mersar.run.prepare import open_source, prepare

MILLION = {"signal.samples": 2_000_000}
# Name, clocks per sample, keys.
SIGNALS = [
    ("Gaussian", 12, {"signal.kind": "gaussian"} | MILLION),
    ("Mixture", 10, {"signal.kind": "mixture"} | MILLION),
    ("ECG", 7, {"signal.file": "ecg/100.hea", "adc.bits": 11}),
    ("CT slice", 10, {"signal.file": "image/CT_small.dcm", "signal.scale": "codes"}),
    ("Photograph", 8, {"signal.file": "image/camera.png", "adc.bits": 8}),
    ("Speech", 10, {"signal.file": "audio/arctic_a0007.wav"}),
    ("Wi-Fi", 11, {"signal.file": "iq/wifi_11a_24mbps.sigmf-meta"}),
]
SEARCHES = {
    "binary": {"search.tree": "binary"},
    "mer": {"search.tree": "mer"},
    "optimal": {"search.tree": "optimal"},
    "buffer": {"search.tree": "buffer"},
    "mer, previous": {"search.tree": "mer", "search.predict": "previous"},
}
HELD_OUT = {"search.start": "trained", "search.train_fraction": 0.5, "dsp.adapt": False, "memory.banks": 1}
CELLS, UNBOUNDED = 4, 1 << 22


def score(config):
    """Summaries of the second half, from an empty buffer: one that never fills, and one of CELLS cells."""
    trained = prepare(config, open_source(config))
    inputs = np.concatenate(list(trained.source.chunks(trained.warmup)))
    half = open_source(mersar.load_config(config, {"signal.scale": "codes", "signal.samples": None}), inputs)
    for depth in (UNBOUNDED, CELLS):
        sized = mersar.load_config(trained.config, {"buffer.depth": depth})
        plan = dataclasses.replace(trained, config=sized, source=half, samples=half.samples, warmup=0)
        yield summarise(plan, fast.run(plan).tally, "fast")


def main(folder):
    print(
        f"| Signal | Search | Comparisons | Worst | Depth needed | Loss at {CELLS} cells | Bits in a bank |"
    )
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for name, ratio, keys in SIGNALS:
        if "signal.file" in keys:
            keys = keys | {"signal.file": folder / keys["signal.file"]}
        config = mersar.load_config(
            None, HELD_OUT | keys | {"adc.clocks_per_sample": ratio, "buffer.depth": CELLS}
        )
        title = f"{name}, {config.adc.bits} bits, {ratio} clocks"
        for search, choice in SEARCHES.items():
            free, tight = score(mersar.load_config(config, choice))
            depth = "too slow" if free["mean_conversion_clocks"] > ratio else free["occupancy_max"]
            memory = 0 if search == "binary" else free["memory_bits"]
            figures = (
                f"{free['mean_comparisons']:.2f} | {free['max_comparisons']} | {depth} | {tight['loss']:.2g}"
            )
            print(f"| {title} | {search} | {figures} | {memory:,} |")
            title = ""


if __name__ == "__main__":
    main(Path(sys.argv[1]))
