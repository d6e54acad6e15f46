"""The engines' speed against their yardsticks, in one run: python benchmarks/engines.py

The 12-bit mixture, already in memory, on one core. Each figure is the best of five, in CPU time.
It needs g++, SystemC and the `dev` extra.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import simpy
from adctoolbox.models.sar import sar_convert, sar_ideal_weights

import mersar
from mersar.platform.prepare import open_source
from mersar.search.image import pack

SAMPLES = 20_000_000
FEW, VERY_FEW = 2_000_000, 40_000
CLOCKS_PER_SAMPLE, DEPTH = 10, 16
PLATFORM = {"adc.clocks_per_sample": CLOCKS_PER_SAMPLE, "buffer.depth": DEPTH}


def rate(function, samples):
    seconds = []
    for _ in range(5):
        begin = time.process_time()
        function()
        seconds.append(time.process_time() - begin)
    return samples / min(seconds)


def engine_rate(config, inputs, engine="fast"):
    samples = config.signal.samples if inputs is None else len(inputs)
    return rate(lambda: mersar.simulate(config, signal=inputs, engine=engine, keep_samples=False), samples)


def plain_tlm(inputs, tree):
    """Comparisons, drops and samples per second of the C++ model."""
    with tempfile.TemporaryDirectory() as name:
        program, samples, words = (Path(name, file) for file in ("plain_tlm", "inputs", "words"))
        source = Path(__file__).with_name("plain_tlm.cpp")
        subprocess.run(["g++", "-O2", "-std=c++17", source, "-o", program, "-lsystemc"], check=True)
        inputs.tofile(samples)
        pack(tree).tofile(words)
        command = [program, samples, words, str(CLOCKS_PER_SAMPLE), str(DEPTH)]
        quiet = os.environ | {"SYSTEMC_DISABLE_COPYRIGHT_MESSAGE": "1"}
        runs = [subprocess.check_output(command, env=quiet, text=True).split() for _ in range(5)]
    return int(runs[0][0]), int(runs[0][1]), len(inputs) / min(float(run[2]) for run in runs)


def bare_simpy(inputs, tree):
    """A source, a queue and a converter with one timeout per comparison. No bus, no blocks, no statistics."""
    env = simpy.Environment()
    queue = simpy.Store(env)
    thresholds, below, above = tree.thresholds.tolist(), tree.below.tolist(), tree.above.tolist()

    def source():
        for level in inputs.tolist():
            queue.put(level)
            yield env.timeout(CLOCKS_PER_SAMPLE)

    def converter():
        while True:
            level, node = (yield queue.get()), 0
            while node >= 0:
                yield env.timeout(1)
                node = below[node] if level < thresholds[node] - 0.5 else above[node]

    env.process(source())
    env.process(converter())
    env.run()


def whole_command(samples):
    """CPU seconds and peak megabytes of `mersar run --engine fast`, generator and start-up included."""
    command = [
        sys.executable,
        "-m",
        "mersar",
        "run",
        "--engine",
        "fast",
        "--set",
        f"signal.samples={samples}",
    ]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def show(name, samples_per_second, **yardsticks):
    ratios = ", ".join(f"{samples_per_second / other:.3g}x {label}" for label, other in yardsticks.items())
    print(f"{name:44}{samples_per_second / 1e6:9.3f} M samples/s   {ratios}")


def main():
    # First, while this process is small: a child's peak memory starts from its parent's.
    whole_command(10**6)
    for power in (7, 8, 9):
        seconds, megabytes = whole_command(10**power)
        print(f"mersar run --engine fast, 10^{power} samples: {seconds:.2f} s, {megabytes:.0f} MB")

    generated = mersar.load_config(None, PLATFORM | {"signal.samples": SAMPLES})
    source = open_source(generated)
    inputs, weights = np.concatenate(list(source.chunks())), source.distribution()
    tree = mersar.build_tree(weights)
    adapting = mersar.load_config(None, PLATFORM | {"signal.scale": "codes"})
    trained = {"search.start": "trained", "search.weights": weights, "dsp.adapt": False}
    fixed = mersar.load_config(adapting, trained)

    comparisons, dropped, cpp = plain_tlm(inputs[:FEW], tree)
    ours = mersar.simulate(fixed, signal=inputs[:FEW], engine="fast")
    counted = int(ours.samples["comparisons"].clip(min=0).sum())
    assert (comparisons, dropped) == (counted, ours.summary["dropped"])
    print(f"The C++ model and the fast engine both count {counted} comparisons and {dropped} drops.")

    volts, capacitors = (inputs[:FEW] + 0.5) / 4096, sar_ideal_weights(12)
    # In pieces that fit the cache, which is its best case.
    toolbox = rate(lambda: [sar_convert(piece, capacitors) for piece in np.split(volts, 200)], FEW)
    whole = rate(lambda: sar_convert(volts, capacitors), FEW)
    bare = rate(lambda: bare_simpy(inputs[:VERY_FEW], tree), VERY_FEW)
    show("Plain C++ TLM-2.0 model", cpp)
    show("adctoolbox sar_convert, one call", whole)
    show("adctoolbox sar_convert, in pieces", toolbox)
    show("Bare SimPy script", bare)
    others = {"C++": cpp, "adctoolbox": whole, "in pieces": toolbox}
    show("fast, fixed tree", engine_rate(fixed, inputs), **others)
    show("fast, adapting", engine_rate(adapting, inputs), **others)
    show("fast, fixed tree, generator included", engine_rate(mersar.load_config(generated, trained), None))
    show("fast, adapting, generator included", engine_rate(generated, None))
    for name, keys in {
        "frames of 8": {"signal.frame": 8},
        "prediction": {"search.predict": "previous"},
        "comparator noise": {"comparator.noise_lsb": 0.3},
    }.items():
        show(f"fast, adapting, {name}", engine_rate(mersar.load_config(adapting, keys), inputs[:FEW]))
    show("embedded, fixed tree", engine_rate(fixed, inputs[:VERY_FEW], "embedded"), SimPy=bare)
    show("embedded, adapting", engine_rate(adapting, inputs[:VERY_FEW], "embedded"), SimPy=bare)


if __name__ == "__main__":
    main()
