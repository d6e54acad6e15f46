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
    "MER": [{"search.tree": "mer"}],
    "MER, 31 nodes": [{"search.nodes": 31}],
    "MER, predicting": [PREVIOUS],
    "Tracking": [{"search.tree": "tracking"}],
    "LSB-first": [{"search.tree": "lsb-first"}],
    "Window": [
        {"search.tree": "window", "search.predict": predict, "search.window_bits": width}
        for predict in ("previous", "none")
        for width in range(11)
    ],
}
"""Each search's settings. The one with the fewest comparisons on the first half is scored."""
HELD_OUT = {
    "search.start": "trained",
    "search.train_fraction": 0.5,
    "dsp.adapt": False,
    "buffer.depth": 1 << 22,
}


def score(config, signal, half):
    """The summary of one half of the signal, from an empty buffer that never fills."""
    trained = prepare(config, open_source(config, signal))
    inputs = np.concatenate(list(trained.source.chunks(*[(0, trained.warmup), (trained.warmup,)][half])))
    part = open_source(mersar.load_config(config, {"signal.scale": "codes", "signal.samples": None}), inputs)
    plan = dataclasses.replace(trained, source=part, samples=part.samples, warmup=0)
    return summarise(plan, fast.run(plan).tally, "fast")


def cell(config, signal, settings):
    fitting = [keys for keys in settings if keys.get("search.window_bits", 0) <= config.adc.bits - 2]
    configs = [mersar.load_config(config, keys) for keys in fitting]
    summary = score(min(configs, key=lambda each: score(each, signal, 0)["mean_comparisons"]), signal, 1)
    return f"{summary['mean_comparisons']:.2f} ({summary['occupancy_max'] if summary['keeps_up'] else '-'})"


def main(folder):
    headings = ["Signal", "Bits", "Clocks", *SEARCHES]
    print(f"| {' | '.join(headings)} |\n|{' --- |' * len(headings)}")
    for name, ratio, keys in SIGNALS:
        if "signal.file" in keys:
            keys = keys | {"signal.file": folder / keys["signal.file"]}
        config = mersar.load_config(HELD_OUT | keys | {"adc.clocks_per_sample": ratio})
        signal = ARRAYS[name]() if name in ARRAYS else None
        cells = [cell(config, signal, settings) for settings in SEARCHES.values()]
        print(f"| {name} | {config.adc.bits} | {ratio} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
