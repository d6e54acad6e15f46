"""A sizing promises no more than its samples show."""

import numpy as np
import pytest

from mersar import load_config, simulate, size
from mersar.results import timeline

RATIO = "adc.clocks_per_sample"
FIXED = {"search.start": "trained", "dsp.adapt": False}
# Code 0 takes one clock and code 3 takes three, at two clocks per sample.
TINY = FIXED | {"adc.bits": 2, RATIO: 2, "search.weights": [4, 2, 1, 1], "signal.scale": "codes"}


@pytest.fixture(autouse=True)
def coarse(monkeypatch):
    monkeypatch.setattr(timeline, "_MOST_BINS", 32)


def run(config, keys, signal=None):
    return simulate(load_config(config, keys), signal=signal, engine="fast", keep_samples=False).summary


def bursts(seed, samples):
    """Slow stretches of 20 samples on average, between quick ones of 200."""
    lengths = np.random.default_rng(seed).geometric([1 / 200, 1 / 20], (samples // 100, 2)).ravel()
    return np.repeat(np.tile([0.0, 3.0], len(lengths) // 2), lengths)[:samples]


def test_the_slowest_clock_keeps_up_with_segments_that_go_round():
    waves = ((0.4, 30_011), (-0.4, 25_013))
    segments = [{"kind": "gaussian", "backoff_db": 30, "offset": offset, "samples": n} for offset, n in waves]
    config = load_config(None, {"signal.segments": segments})
    keys = {RATIO: size(config, 0).summary["slowest_clocks_per_sample"], "buffer.depth": 1 << 20}
    short, long = (run(config, keys | {"signal.samples": n})["occupancy_max"] for n in (10**6, 4 * 10**6))
    assert long < 1.5 * short


def test_the_slowest_clock_leaves_room_for_the_loads():
    random = np.random.default_rng(0)
    signal = np.repeat(np.tile([60, 190], 20), 2560) + random.normal(0, 3, 40 * 2560)
    keys = {"adc.bits": 8, "dsp.window": 128, "memory.write_clocks": 3, "signal.scale": "codes"}
    config = load_config(None, keys)
    sizing = size(config, 0, signal=signal)
    slowest, mean = (sizing.summary[key] for key in ("slowest_clocks_per_sample", "mean_conversion_clocks"))
    assert sizing.summary["load_clocks_per_sample"] > 0.3
    assert "for tree loads" in str(sizing)

    def growth(ratio):
        keys = {RATIO: ratio, "buffer.depth": 1 << 20}
        short, long = (run(config, keys, np.tile(signal, n))["occupancy_max"] for n in (1, 4))
        return long / short

    assert growth(slowest) < 1.2
    assert growth(slowest - 0.3) > 2
    between = round(mean + 0.2, 1)
    assert size(load_config(config, {RATIO: between}), 0, signal=signal).summary["depth"] is None
    warnings = run(config, {RATIO: between, "buffer.depth": 1 << 20}, signal)["warnings"]
    assert any("No depth helps" in warning for warning in warnings)


def test_the_loads_that_refine_a_steady_tree_do_not_count():
    config = load_config(None, {"signal.samples": 100_000, "adc.bits": 8, "dsp.window": 64})
    assert run(config, {})["tree_loads"] > 1
    assert size(config, 0).summary["load_clocks_per_sample"] == 0


@pytest.mark.parametrize(("first", "second"), [(60, 20), (20, 60)])
def test_the_training_part_is_sized_too(first, second):
    signal, slow = np.zeros(4000), np.tile([2, 3], 30)
    signal[500 : 500 + first], signal[3000 : 3000 + second] = slow[:first], slow[:second]
    keys = {key: value for key, value in TINY.items() if key != "search.weights"} | {RATIO: 1.5}
    sizing = size(load_config(None, keys | {"search.train_fraction": 0.5}), 0, signal=signal)
    whole = simulate(load_config(sizing.config, {"buffer.depth": 999}), signal=signal, engine="fast")
    peaks = whole.samples["occupancy"].reshape(2, -1).max(axis=1).tolist()
    assert [sizing.summary["training_part_depth"], sizing.summary["depth"]] == peaks
    assert (f"the whole signal needs a depth of {peaks[0]}" in sizing.summary["answer"]) == (first > second)
    assert ("search.train_fraction leaves" in sizing.summary["answer"]) == (first > second)
    assert any("Over the whole signal" in text for text in sizing.summary["warnings"]) == (first > second)


def test_the_training_half_of_the_speech(captures):
    keys = {RATIO: 10, "search.predict": "previous", "search.train_fraction": 0.5}
    config = load_config(None, FIXED | keys | {"signal.file": captures / "audio/arctic_a0007.wav"})
    summary = size(config, 0).summary
    assert (summary["depth"], summary["training_part_depth"]) == (91, 141)


def test_the_demonstrated_depth_holds_on_fresh_samples_where_the_smallest_does_not():
    config, fresh, target = load_config(None, TINY), bursts(99, 2_000_000), 5e-3
    found = [size(config, target, signal=bursts(seed, 60_000)).summary for seed in range(12)]
    depths = {summary[key] for summary in found for key in ("depth", "demonstrated_depth")}
    holds = {depth: run(config, {"buffer.depth": depth}, fresh)["loss"] <= target for depth in depths}
    assert sum(holds[summary["depth"]] for summary in found) <= 9
    assert all(holds[summary["demonstrated_depth"]] for summary in found)


def test_drops_that_were_seen_do_not_by_themselves_demonstrate_the_target():
    config, signal = load_config(None, TINY), bursts(1, 60_000)
    summary = size(config, 5e-3, signal=signal).summary
    sure, curve = summary["demonstrated_depth"], {point["depth"]: point for point in summary["curve"]}
    assert summary["dropped"] > 0
    assert summary["loss"] <= 5e-3 < summary["loss_high"]
    assert summary["demonstrated"] is False
    assert curve[sure]["high"] <= 5e-3
    assert f"the smallest depth that demonstrates it is {sure};" in summary["answer"]
    # One cell less cannot demonstrate even a target just under its interval's top.
    tighter = size(config, 0.999 * curve[sure]["high"], signal=signal).summary
    assert tighter["demonstrated_depth"] == sure + 1


def test_the_answer_states_its_assumption_unless_it_is_exact():
    quiet = size(load_config(None, TINY), 1e-3, signal=np.zeros(10_000)).summary
    assert (quiet["depth"], quiet["demonstrated_depth"]) == (1, 1)
    assert "assumes that the signal goes on as in these samples, with no kind of burst" in quiet["answer"]
    assert "assumes" not in size(load_config(None, FIXED), 1e-3).summary["answer"]


@pytest.mark.parametrize(
    "keys",
    [
        {RATIO: 10, "signal.kind": "gaussian", "signal.backoff_db": 50},
        {RATIO: 33, "signal.kind": "gaussian", "signal.backoff_db": 50, "bus.latency_clocks": 1},
        {RATIO: 5.5, "adc.bits": 8, "search.tree": "buffer"},
    ],
    ids=str,
)
def test_the_table_has_every_whole_ratio_near_the_answer(keys):
    summary = size(load_config(None, FIXED | keys), 1e-3).summary
    ratios = {row["clocks_per_sample"] for row in summary["ratios"]}
    near = {np.ceil(keys[RATIO] - 1), np.floor(keys[RATIO] + 1)}
    assert near | {np.floor(summary["slowest_clocks_per_sample"]) + 1} <= ratios
