"""The engines' speed against their yardsticks, in one run: python benchmarks/engines.py [--ratios-only]

The 12-bit mixture, already in memory, on one core. The contestants take turns, and each keeps its
best CPU time. It needs g++, SystemC and the `dev` extra.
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
from mersar.run.prepare import open_source
from mersar.search.image import pack

ROUNDS = 7
SAMPLES = 20_000_000
FEW, VERY_FEW = 2_000_000, 40_000
CLOCKS_PER_SAMPLE, DEPTH = 10, 16
PLATFORM = {"adc.clocks_per_sample": CLOCKS_PER_SAMPLE, "buffer.depth": DEPTH}
WINDOW = {"search.tree": "window", "adc.clocks_per_sample": None, "buffer.depth": 1}
SELF_TIMED = {
    "timing.self_timed": True,
    "signal.rate": 15e6,
    "adc.clocks_per_sample": None,
    "buffer.depth": 1,
}


def timed(function, samples):
    """A contestant: each call runs `function` once, and returns its samples per CPU second."""

    def once():
        begin = time.process_time()
        function()
        return samples / (time.process_time() - begin)

    return once


def engine(config, inputs, name="fast"):
    samples = config.signal.samples if inputs is None else len(inputs)
    return timed(lambda: mersar.simulate(config, signal=inputs, engine=name, keep_samples=False), samples)


def plain_tlm(folder, inputs, tree, expected):
    """The C++ model as a contestant. Each run must count the `expected` comparisons and drops."""
    program, samples, words = (Path(folder, name) for name in ("plain_tlm", "inputs", "words"))
    source = Path(__file__).with_name("plain_tlm.cpp")
    subprocess.run(["g++", "-O2", "-std=c++17", source, "-o", program, "-lsystemc"], check=True)
    inputs.tofile(samples)
    pack(tree).tofile(words)
    command = [program, samples, words, str(CLOCKS_PER_SAMPLE), str(DEPTH)]
    quiet = os.environ | {"SYSTEMC_DISABLE_COPYRIGHT_MESSAGE": "1"}

    def once():
        comparisons, dropped, seconds = subprocess.check_output(command, env=quiet, text=True).split()
        assert (int(comparisons), int(dropped)) == expected
        return len(inputs) / float(seconds)

    return once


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


def main():
    # First, while this process is small: a child's peak memory starts from its parent's.
    whole_command(10**6)
    for power in (7, 8, 9) if "--ratios-only" not in sys.argv else ():
        seconds, megabytes = whole_command(10**power)
        print(f"mersar run --engine fast, 10^{power} samples: {seconds:.2f} s, {megabytes:.0f} MB")

    generated = mersar.load_config(None, PLATFORM | {"signal.samples": SAMPLES})
    source = open_source(generated)
    inputs, weights = np.concatenate(list(source.chunks())), source.distribution()
    tree = mersar.build_tree(weights)
    adapting = mersar.load_config(None, PLATFORM | {"signal.scale": "codes"})
    trained = {"search.start": "trained", "search.weights": weights, "dsp.adapt": False}
    fixed = mersar.load_config(adapting, trained)

    ours = mersar.simulate(fixed, signal=inputs[:FEW], engine="fast")
    counts = int(ours.samples["comparisons"].clip(min=0).sum()), ours.summary["dropped"]
    volts, capacitors = (inputs[:FEW] + 0.5) / 4096, sar_ideal_weights(12)

    def variant(keys):
        return engine(mersar.load_config(adapting, keys), inputs[:FEW])

    with tempfile.TemporaryDirectory() as folder:
        contestants = {
            "C++": plain_tlm(folder, inputs[:FEW], tree, counts),
            "adctoolbox": timed(lambda: sar_convert(volts, capacitors), FEW),
            "adctoolbox in pieces": timed(
                lambda: [sar_convert(v, capacitors) for v in np.split(volts, 200)], FEW
            ),
            "SimPy": timed(lambda: bare_simpy(inputs[:VERY_FEW], tree), VERY_FEW),
            "fast, fixed tree": engine(fixed, inputs),
            "fast, adapting": engine(adapting, inputs),
            "fast, fixed tree, generator included": engine(mersar.load_config(generated, trained), None),
            "fast, adapting, generator included": engine(generated, None),
            "fast, adapting, 31 nodes": engine(mersar.load_config(adapting, {"search.nodes": 31}), inputs),
            "fast, adapting, frames of 8": variant({"signal.frame": 8}),
            "fast, adapting, prediction": variant({"search.predict": "previous"}),
            "fast, adapting, comparator noise": variant({"comparator.noise_lsb": 0.3}),
            "fast, tracking": variant({"search.tree": "tracking"}),
            "fast, tracking, hurrying": variant({"search.tree": "tracking", "buffer.when_full": "hurry"}),
            "fast, window about mid-scale": engine(
                mersar.load_config(adapting, WINDOW | {"search.predict": "none"}), inputs
            ),
            "fast, window about the last code": variant(WINDOW | {"search.window_bits": 5}),
            "fast, self-timed, conventional": variant(
                SELF_TIMED | {"search.tree": "binary", "search.nodes": 0}
            ),
            "fast, self-timed, window, hurrying": variant(
                SELF_TIMED | WINDOW | {"search.predict": "none", "buffer.when_full": "hurry"}
            ),
            "fast, self-timed, adapting": variant(SELF_TIMED | {"buffer.depth": DEPTH}),
            "embedded, fixed tree": engine(fixed, inputs[:VERY_FEW], "embedded"),
            "embedded, adapting": engine(adapting, inputs[:VERY_FEW], "embedded"),
        }
        rounds = [{name: once() for name, once in contestants.items()} for _ in range(ROUNDS)]
    print(f"The C++ model and the fast engine both count {counts[0]} comparisons and {counts[1]} drops.")
    best = {name: max(rates[name] for rates in rounds) for name in contestants}
    yardsticks = {"fast": ("C++", "adctoolbox", "adctoolbox in pieces"), "embedded": ("SimPy",)}
    for name, rate in best.items():
        ratios = [f"{rate / best[other]:.3g}x {other}" for other in yardsticks.get(name.split(",")[0], ())]
        print(f"{name:40}{rate / 1e6:9.3f} M samples/s   {', '.join(ratios)}")


if __name__ == "__main__":
    main()
