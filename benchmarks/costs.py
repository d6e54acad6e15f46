"""The verdicts of docs/reference/costs.md: python benchmarks/costs.py FOLDER

FOLDER holds the public recordings that docs/learn/searches.md names.
"""

import sys
from pathlib import Path

import mersar
from mersar._format import columns

ECG = {"signal.file": "ecg/100.hea", "adc.bits": 11}
SPEECH = {"signal.file": "audio/arctic_a0007.wav"}
WIFI = {"signal.file": "iq/wifi_11a_24mbps.sigmf-meta"}
MIXTURE = {"signal.samples": 100_000}
SIGNALS = {
    "Mixture": MIXTURE,
    "Speech": SPEECH,
    "CT slice": {"signal.file": "image/CT_small.dcm", "signal.scale": "codes"},
    "ECG, no leakage": ECG | {"process.leakage_scale": 0},
    "ECG, SKY130": ECG | {"process.name": "sky130"},
    "ECG": ECG,
    "Wi-Fi": WIFI,
    "Wi-Fi, 8 bits": WIFI | {"adc.bits": 8},
    "Sine": {"signal.kind": "sine"},
    # The window's controller was not tuned on these.
    "ECG's second lead, SKY130": ECG | {"signal.channel": 2, "process.name": "sky130"},
    "Photograph, 8 bits": {"signal.file": "image/camera.png", "adc.bits": 8},
    "Keysight scope": {"signal.file": "scope/keysight_scope_0.csv"},
    "Saleae analog": {"signal.file": "scope/saleae_logic_analog.csv"},
}
TREE = {"search.start": "trained", "dsp.adapt": False, "memory.banks": 1}
OTHERS = [TREE | {"search.nodes": 31}, TREE, {"search.tree": "tracking"}, {"search.tree": "lsb-first"}]
# Each design at its best for energy: one cell, and a clock at which it never drops a sample.
UNHURRIED = {"buffer.depth": 1, "adc.clocks_per_sample": 24}


def windows(bits, predict):
    """Without the widest about mid-scale, which is the conventional SAR."""
    keys = {"search.tree": "window", "search.predict": predict}
    return [keys | {"search.window_bits": width} for width in range(bits - 1 - (predict == "none"))]


def cheapest(signal, designs):
    results = [mersar.simulate(signal | design | UNHURRIED, engine="fast") for design in designs]
    assert not any(result.summary["dropped"] for result in results)
    return min(results, key=lambda result: result.summary["energy_fj"])


def main(folder):
    rows = [["pJ a sample", "Conventional", "About the last code", "About mid-scale", "Best other search"]]
    for name, signal in SIGNALS.items():
        if "signal.file" in signal:
            signal = signal | {"signal.file": folder / signal["signal.file"]}
        other = cheapest(signal, OTHERS).summary
        cells = []
        for predict in ("previous", "none"):
            window = cheapest(signal, windows(signal.get("adc.bits", 12), predict))
            figures, width = window.summary, window.config.search.window_bits
            cells.append(
                f"{figures['energy_fj'] / 1000:.3g}, saves {figures['energy_savings']:.0%}, k = {width}"
            )
        theirs, others = figures["conventional_energy_fj"] / 1000, other["energy_fj"] / 1000
        rows.append([name, f"{theirs:.3g}", *cells, f"{others:.3g}"])
    print(*columns(rows, left=1), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
