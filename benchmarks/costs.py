"""The verdicts of docs/reference/costs.md: python benchmarks/costs.py FOLDER

FOLDER holds the public recordings that docs/learn/searches.md names.
"""

import sys
from pathlib import Path

import mersar
from mersar._format import format_energy

SIGNALS = {
    "Mixture, 1 MS/s": {"signal.samples": 100_000},
    "ECG, 360 S/s": {"signal.file": "ecg/100.hea", "adc.bits": 11},
    "Speech, 16 kS/s": {"signal.file": "audio/arctic_a0007.wav"},
    "Wi-Fi, 20 MS/s": {"signal.file": "iq/wifi_11a_24mbps.sigmf-meta"},
}
TREE = {"search.start": "trained", "dsp.adapt": False, "memory.banks": 1}
DESIGNS = {
    "Conventional": {"search.tree": "binary", "search.nodes": 0},
    "Full tree": TREE,
    "31 nodes": TREE | {"search.nodes": 31},
    "Tracking": {"search.tree": "tracking"},
    "LSB-first": {"search.tree": "lsb-first"},
}
# Each design at its best for energy: one cell, and a clock at which it never drops a sample.
UNHURRIED = {"buffer.depth": 1, "adc.clocks_per_sample": 24}


def main(folder):
    print(f"| Signal | {' | '.join(DESIGNS)} |\n|{' --- |' * (len(DESIGNS) + 1)}")
    for name, signal in SIGNALS.items():
        if "signal.file" in signal:
            signal = signal | {"signal.file": folder / signal["signal.file"]}
        cells = []
        for design in DESIGNS.values():
            summary = mersar.simulate(
                mersar.load_config(None, signal | design | UNHURRIED), engine="fast"
            ).summary
            assert not summary["dropped"]
            energy = format_energy(float(f"{summary['energy_fj']:.3g}"))
            cells.append(f"{energy} ({summary['mean_comparisons']:.1f})")
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
