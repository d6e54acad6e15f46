"""The verdicts of docs/reference/costs.md: python benchmarks/costs.py FOLDER

FOLDER holds the public recordings that docs/learn/searches.md names.
"""

import sys
from pathlib import Path

import mersar
from mersar._format import format_energy

ECG = {"signal.file": "ecg/100.hea", "adc.bits": 11}
SPEECH = {"signal.file": "audio/arctic_a0007.wav"}
MIXTURE = {"signal.samples": 100_000}
SIGNALS = {
    "Mixture": MIXTURE,
    "Speech": SPEECH,
    "CT slice": {"signal.file": "image/CT_small.dcm", "signal.scale": "codes"},
    "ECG, no leakage": ECG | {"process.leakage_scale": 0},
    "ECG, SKY130": ECG | {"process.name": "sky130"},
    "ECG": ECG,
    "Wi-Fi": {"signal.file": "iq/wifi_11a_24mbps.sigmf-meta"},
    "Mixture, 8 bits": MIXTURE | {"adc.bits": 8},
    # The window's controller was not tuned on these.
    "ECG's second lead, SKY130": ECG | {"signal.channel": 2, "process.name": "sky130"},
    "Photograph, 8 bits": {"signal.file": "image/camera.png", "adc.bits": 8},
    "Keysight scope": {"signal.file": "scope/keysight_scope_0.csv"},
    "Saleae analog": {"signal.file": "scope/saleae_logic_analog.csv"},
}
TREE = {"search.start": "trained", "dsp.adapt": False, "memory.banks": 1}
OTHERS = {
    "31 nodes": TREE | {"search.nodes": 31},
    "full tree": TREE,
    "tracking": {"search.tree": "tracking"},
    "LSB-first": {"search.tree": "lsb-first"},
}
# Each design at its best for energy: one cell, and a clock at which it never drops a sample.
UNHURRIED = {"buffer.depth": 1, "adc.clocks_per_sample": 24}


def windows(bits):
    """Without the widest about mid-scale, which is the conventional SAR."""
    for predict, widths in (("previous", bits - 1), ("none", bits - 2)):
        for width in range(widths):
            keys = {"search.tree": "window", "search.predict": predict, "search.window_bits": width}
            yield f"{predict}, {width}", keys


def cheapest(signal, designs):
    summaries = {}
    for name, design in designs:
        config = mersar.load_config(None, signal | design | UNHURRIED)
        summaries[name] = mersar.simulate(config, engine="fast").summary
        assert not summaries[name]["dropped"]
    return min(summaries.items(), key=lambda pair: pair[1]["energy_fj"])


def main(folder):
    print("| Signal | Conventional | Window | Saved | Its `predict` and `window_bits` | Best other search |")
    print(f"|{' --- |' * 6}")
    for name, signal in SIGNALS.items():
        if "signal.file" in signal:
            signal = signal | {"signal.file": folder / signal["signal.file"]}
        setting, window = cheapest(signal, windows(signal.get("adc.bits", 12)))
        other_name, other = cheapest(signal, OTHERS.items())
        theirs, ours, others = (
            format_energy(fj, 3)
            for fj in (window["conventional_energy_fj"], window["energy_fj"], other["energy_fj"])
        )
        saved = f"{100 * window['energy_savings']:.0f} %"
        print(f"| {name} | {theirs} | {ours} | {saved} | {setting} | {others}, {other_name} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
