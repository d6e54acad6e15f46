"""The table of docs/learn/searches.md: python benchmarks/searches.py FOLDER

FOLDER holds the five public recordings that the page names. Two more come with Matplotlib. Each tree is
trained on the first half of its signal and stays fixed. Every search is scored on the second half.
"""

import dataclasses
import sys
from pathlib import Path

import numpy as np
from matplotlib.cbook import get_sample_data

import mersar
from mersar.fast import engine as fast
from mersar.run.prepare import open_source, prepare
from mersar.run.summary import summarise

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
    ("Neuron", 7, {"adc.bits": 8}),
    ("Terrain", 8, {"adc.bits": 11, "signal.scale": "codes"}),
]
ARRAYS = {
    "Neuron": lambda: np.fromfile(get_sample_data("membrane.dat", asfileobj=False), np.float32),
    "Terrain": lambda: get_sample_data("jacksboro_fault_dem.npz")["elevation"].ravel(),
}
PREVIOUS = {"search.predict": "previous"}
SEARCHES = {
    "conventional": {"search.tree": "binary", "search.nodes": 0},
    "mer": {"search.tree": "mer"},
    "optimal": {"search.tree": "optimal"},
    "buffer": {"search.tree": "buffer"},
    "mer, 31 nodes": {"search.nodes": 31},
    "mer, previous": PREVIOUS,
    "mer, previous, 31 nodes": PREVIOUS | {"search.nodes": 31},
    "lsb-first": {"search.tree": "lsb-first"},
    "tracking": {"search.tree": "tracking"},
}
HELD_OUT = {"search.start": "trained", "search.train_fraction": 0.5, "dsp.adapt": False, "memory.banks": 1}
CELLS, UNBOUNDED = 4, 1 << 22


def score(config, signal):
    """Summaries of the second half, from an empty buffer: one that never fills, drops, or hurries."""
    trained = prepare(config, open_source(config, signal))
    inputs = np.concatenate(list(trained.source.chunks(trained.warmup)))
    half = open_source(mersar.load_config(config, {"signal.scale": "codes", "signal.samples": None}), inputs)
    for buffer in ({"depth": UNBOUNDED}, {"depth": CELLS}, {"depth": CELLS, "when_full": "hurry"}):
        sized = mersar.load_config(trained.config, {"buffer": buffer})
        plan = dataclasses.replace(trained, config=sized, source=half, samples=half.samples, warmup=0)
        yield summarise(plan, fast.run(plan).tally, "fast")


def main(folder):
    print(
        f"| Signal | Search | Comparisons | Worst | Depth needed | Loss at {CELLS} cells "
        "| Or error when hurrying | Bits in a bank |"
    )
    print("|" + " --- |" * 8)
    for name, ratio, keys in SIGNALS:
        if "signal.file" in keys:
            keys = keys | {"signal.file": folder / keys["signal.file"]}
        config = mersar.load_config(
            None, HELD_OUT | keys | {"adc.clocks_per_sample": ratio, "buffer.depth": CELLS}
        )
        title = f"{name}, {config.adc.bits} bits, {ratio} clocks"
        signal = ARRAYS[name]() if name in ARRAYS else None
        for search, choice in SEARCHES.items():
            free, tight, hurried = score(mersar.load_config(config, choice), signal)
            depth = "too slow" if free["mean_conversion_clocks"] > ratio else free["occupancy_max"]
            error = float(f"{hurried['error_rms_lsb']:.2g}")
            figures = f"{free['mean_comparisons']:.2f} | {free['max_comparisons']} | {depth}"
            losses = f"{tight['loss']:.2g} | {error:g}"
            print(f"| {title} | {search} | {figures} | {losses} | {free['memory_bits']:,} |")
            title = ""


if __name__ == "__main__":
    main(Path(sys.argv[1]))
