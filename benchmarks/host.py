"""mersar.h against the plain C++ TLM model, in one run: python benchmarks/host.py

The 12-bit mixture at 10 clocks a sample, read by an interrupt-driven driver at a watermark of 32. Each
figure is the wall time of sc_start, which leaves out the start-up, and the best of several turns. mersar.h
uses two cores, so run this on a quiet machine. The plain model has its samples in memory and no driver,
and is charged only its CPU time. It needs g++, SystemC and the `dev` extra.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import mersar
from mersar.plugin.native import INCLUDE
from mersar.run.prepare import open_source, prepare

ROUNDS = 3
PLAIN_SAMPLES = 2_000_000
CLOCKS_PER_SAMPLE, DEPTH = 10, 16
ADAPTING = {"adc.clocks_per_sample": CLOCKS_PER_SAMPLE, "buffer.depth": DEPTH, "search.start": "trained"}
FIXED = ADAPTING | {"dsp.adapt": False}
CONTESTANTS = {
    "burst reads": ("burst", 10_000_000, FIXED),
    "single reads": ("single", 10_000_000, FIXED),
    "single reads, a wait after each": ("waiting", 4_000_000, FIXED),
    "burst reads, adapting DSP": ("burst", 10_000_000, ADAPTING),
    "burst reads, supplied samples": ("supplied", 10_000_000, FIXED),
    "burst reads, driven input": ("driven", 100_000, FIXED),
}
MOST_GROWTH_MB = 10


def build(folder):
    here = Path(__file__).parent
    flags = ["g++", "-O2", "-std=c++17", f"-I{INCLUDE}"]
    builds = [
        subprocess.Popen([*flags, here / f"{name}.cpp", "-o", folder / name, "-lsystemc", "-pthread"])
        for name in ("plain_tlm", "host_driver")
    ]
    assert not any(each.wait() for each in builds)


def command(folder, style, samples, keys):
    settings = [f"{key}={str(value).lower()}" for key, value in keys.items()]
    return [folder / "host_driver", style, str(samples), *settings]


def drive(folder, style, samples, keys):
    """The codes' sum, the comparisons, the samples a second, and the host's own CPU seconds a sample."""
    printed = subprocess.check_output(command(folder, style, samples, keys), text=True).split()
    codes, total, comparisons, lost = map(int, printed[:4])
    assert (codes >= samples, lost) == (True, 0), printed
    return total, comparisons, codes / float(printed[4]), float(printed[5]) / codes


def plain(folder):
    arguments = [folder / "inputs", folder / "words", str(CLOCKS_PER_SAMPLE), str(DEPTH)]
    comparisons, dropped, seconds = subprocess.check_output([folder / "plain_tlm", *arguments]).split()
    assert not int(dropped)
    return int(comparisons), PLAIN_SAMPLES / float(seconds)


def peak_megabytes(folder, samples):
    """Of the host and its helper together."""
    host, peak = psutil.Popen(command(folder, "burst", samples, FIXED), stdout=subprocess.PIPE), 0
    while host.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in (host, *host.children(recursive=True))))
        time.sleep(0.05)
    assert int(host.stdout.read().split()[0]) == samples
    return peak / 1e6


def main(folder):
    os.environ.setdefault("MERSAR", shutil.which("mersar", path=Path(sys.executable).parent) or "mersar")
    os.environ |= {"SYSTEMC_DISABLE_COPYRIGHT_MESSAGE": "1", "INPUTS": str(folder / "inputs")}
    build(folder)
    config = mersar.load_config(None, FIXED | {"signal.samples": PLAIN_SAMPLES})
    plan = prepare(config, open_source(config))
    np.concatenate(list(plan.source.chunks())).tofile(folder / "inputs")
    plan.words.tofile(folder / "words")

    codes = mersar.simulate(config, engine="fast").samples["code"]
    total, comparisons, *_ = drive(folder, "burst", PLAIN_SAMPLES, FIXED)
    assert (total, comparisons) == (codes.sum(), plain(folder)[0])
    print(f"The plain model and mersar.h both count {comparisons} comparisons and no drop.")

    yardstick, best = 0, dict.fromkeys(CONTESTANTS, (0, 0))
    for _ in range(ROUNDS):
        yardstick = max(yardstick, plain(folder)[1])
        for name, arguments in CONTESTANTS.items():
            best[name] = max(best[name], drive(folder, *arguments)[2:])
    print(f"{'plain C++ TLM model':34}{yardstick / 1e6:7.2f} M samples/s")
    for name, (rate, host_seconds) in best.items():
        print(
            f"{name:34}{rate / 1e6:7.2f} M samples/s  {rate / yardstick:5.2f}x   "
            f"{host_seconds * 1e9:5.0f} ns a sample on the host's core"
        )

    short, long = (peak_megabytes(folder, 10**power) for power in (7, 8))
    print(f"Host and helper together: {short:.0f} MB for 10^7 samples, {long:.0f} MB for 10^8")
    return int(long - short > MOST_GROWTH_MB)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as place:
        sys.exit(main(Path(place)))
