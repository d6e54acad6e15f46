"""Time `mersar size`: exact answers in milliseconds, and simulated ones against a single run."""

import time
from typing import Any

from mersar import load_config, simulate
from mersar.api.size import size

FIXED = {"search.start": "trained", "dsp.adapt": False}
RATIO = "adc.clocks_per_sample"


def seconds(call: Any, *args: Any, **keys: Any) -> float:
    start = time.process_time()
    call(*args, **keys)
    return time.process_time() - start


def exact() -> None:
    print("tree     clocks      ms")
    for tree, ratio in [("mer", 10), ("mer", 9.37), ("mer", 8.83), ("mer", 8.79), ("buffer", 10)]:
        config = load_config(None, FIXED | {RATIO: ratio, "search.tree": tree})
        print(f"{tree:8} {ratio:6} {1e3 * seconds(size, config, 1e-12):7.0f}")


def self_timed() -> None:
    print("\nself-timed   cells      ms")
    for tree, depth in [("binary", 1), ("binary", 2), ("mer", 4)]:
        keys = FIXED | {"search.tree": tree, "timing.self_timed": True}
        print(f"{tree:12} {depth:5} {1e3 * seconds(size, keys, 1e-12, depth=depth):7.0f}")


def simulated() -> None:
    print("\n   samples    loss       s   x one run")
    for samples, loss in [(10**7, 0), (10**7, 1e-5), (10**8, 0), (10**8, 1e-6)]:
        config = load_config(None, {RATIO: 10, "search.start": "trained", "signal.samples": samples})
        run, sizing = (
            seconds(simulate, config, engine="fast", keep_samples=False),
            seconds(size, config, loss),
        )
        print(f"{samples:10} {loss:7g} {sizing:7.1f} {sizing / run:11.0f}")


if __name__ == "__main__":
    size(None, 1e-3)  # compiles
    size(FIXED | {"timing.self_timed": True}, 0.1, depth=1)
    exact()
    self_timed()
    simulated()
