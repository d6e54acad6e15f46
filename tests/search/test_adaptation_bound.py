"""On a signal that will not keep still, adapting costs at most half a comparison more than no DSP."""

import numpy as np
import pytest

import mersar
from mersar.search.adaptation import Adaptation

PERIODS = (1, 2, 3, 5, 8, 20)
KINDS = ("hopping", "alternating", "quiet and loud", "sine", "ramp", "irregular")
PREDICT = {"search.predict": "previous"}
SIZES = ((4, 64), (6, 64), (6, 512), (8, 256), (8, 1024), (10, 1024))


def changing(random, kind, bits, period, samples):
    """Codes that change their ways every `period` samples."""
    full, time = 2**bits, np.arange(samples) + random.integers(2) * random.integers(period)
    noise, step = full * 10 ** random.uniform(-4, -1.3) * random.standard_normal(samples), time // period
    if kind == "irregular":
        step = np.searchsorted(np.cumsum(random.exponential(period, 999)), time)
        noise *= 10 ** random.uniform(-1, 1, 1000)[step]
    levels = random.uniform(0, full, 1000)
    if kind == "quiet and loud":
        signal = np.where(step % 2, random.uniform(0, full, samples), levels[0])
    elif kind == "sine":
        signal = full / 2 * (1 + 0.9 * np.sin(time / period / random.uniform(0.3, 2)))
    elif kind == "ramp":
        signal = time / (8 * period) % 1 * full
    else:
        signal = levels[step % 2 if kind == "alternating" else step]
    return np.clip(signal + noise, 0, full - 1)


def run(keys, signal=None):
    scale = {} if signal is None else {"signal.scale": "codes"}
    return mersar.simulate(mersar.load_config(None, keys | scale), signal=signal, engine="fast")


def worst_mean(result, samples):
    """Over any stretch of this many conversions, and over all of them."""
    comparisons = result.samples["comparisons"]
    sums = np.r_[0, np.cumsum(comparisons[comparisons > 0])]
    return max((sums[samples:] - sums[:-samples]).max(initial=0) / samples, sums[-1] / (len(sums) - 1))


@pytest.mark.parametrize("keys", [{}, PREDICT, {"search.nodes": 7}, PREDICT | {"search.nodes": 7}], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_holds(kind, keys):
    for period in PERIODS:
        random = np.random.default_rng([KINDS.index(kind), period, len(str(keys))])
        for place in random.choice(len(SIZES), 2, replace=False):
            bits, window = SIZES[place]
            platform = keys | {"adc.bits": bits, "dsp.window": window, "memory.banks": random.integers(1, 3)}
            signal = changing(random, kind, bits, period * window, random.choice([100, 150]) * window)
            assert worst_mean(run(platform, signal), 100 * window) <= bits + 0.5, (platform, period)


@pytest.mark.parametrize("kind", KINDS)
def test_where_a_load_lasts_many_windows_it_holds_over_100_loads(kind):
    for period in (20, 50, 200):
        signal = changing(np.random.default_rng(period), kind, 10, period * 64, 100 * 1024)
        assert run({"adc.bits": 10, "dsp.window": 64}, signal).summary["mean_comparisons"] <= 10.5


def test_a_slow_sine_at_12_bits():
    keys = {"signal.kind": "sine", "signal.amplitude": 0.9, "signal.cycles_per_sample": 1e-5}
    summary = run(keys | {"signal.samples": 10**6}).summary
    assert summary["mean_comparisons"] < 12.2
    assert summary["loss"] < 0.02


@pytest.mark.parametrize("engine", ["fast", "embedded"])
def test_a_predicting_converter_falls_back_on_a_tree_of_codes(engine):
    signal = np.r_[np.full(640, 20), np.random.default_rng(0).integers(0, 64, 1280)]
    config = mersar.load_config(
        None, PREDICT | {"adc.bits": 6, "dsp.window": 64, "signal.scale": "codes", "buffer.depth": 999}
    )
    samples = mersar.simulate(config, signal=signal, engine=engine).samples
    assert samples["comparisons"][500:640].max() <= 3
    assert set(samples["comparisons"][-640:]) == {6}
    assert np.array_equal(samples["code"], signal)


def test_a_compact_tree_still_settles_on_the_mixture():
    summary = run({"search.nodes": 31, "signal.samples": 100_000, "warmup": 20_000}).summary
    assert summary["mean_comparisons"] <= 8.88


def test_loads_that_do_not_pay_die_out():
    signal = changing(np.random.default_rng(1), "hopping", 12, 3 * 4096, 200 * 4096)
    result = run({}, signal)
    assert result.summary["mean_comparisons"] < 12.2
    assert 0 < result.summary["tree_loads"] <= 4
    assert set(result.samples["comparisons"][-100 * 4096 :]) == {12}


def test_loads_that_pay_go_on():
    levels = np.repeat(np.tile([40.0, 200.0], 5), 20 * 256)
    result = run({"adc.bits": 8, "dsp.window": 256}, levels)
    assert result.samples["comparisons"].reshape(10, -1)[:, -10 * 256 :].max() <= 2


def test_it_adapts_again_once_the_signal_settles():
    random = np.random.default_rng(2)
    signal = np.r_[changing(random, "hopping", 8, 3 * 256, 100 * 256), random.normal(99, 2, 60 * 256)]
    comparisons = run({"adc.bits": 8, "dsp.window": 256}, signal).samples["comparisons"]
    assert comparisons[50 * 256 : 100 * 256].min() == 8
    assert comparisons[-20 * 256 :].mean() < 4


@pytest.mark.parametrize("stay", [0, 1, 2, 4])
@pytest.mark.parametrize("load_windows", [0, 1])
def test_a_signal_that_hops_whenever_a_tree_has_been_fitted_to_it(stay, load_windows):
    """It waits for each load, stays for `stay` windows, and moves to the dearest code."""
    policy = Adaptation(build=mersar.build_tree, depths=np.full(256, 8), load_comparisons=255)
    depths, coming, code, since, costs, loads = np.full(256, 8), [], 0, 0, [], 0
    for _ in range(1000):
        since += 1
        if since > stay and depths[code] < 8:
            code = int(depths.argmax())
        costs.append(depths[code])
        if coming:
            depths, since = coming.pop(), 0
        if tree := policy.end_dsp_window(256 * np.bincount([code], minlength=256), False):
            loads += 1
            coming, depths, since = ([tree.depths], depths, since) if load_windows else ([], tree.depths, 0)
    assert loads >= 4
    for length in (100, 150, 1000):
        assert np.convolve(costs, np.ones(length) / length, "valid").max() <= 8.5


@pytest.mark.parametrize(
    ("keys", "loads", "comparisons"),
    [
        ({}, 1, 1_359_076),
        ({"signal.kind": "sine", "dsp.window": 1024}, 2, 1_770_599),
        ({"signal.kind": "uniform", "dsp.window": 256, "memory.write_clocks": 0}, 1, 1_800_000),
        ({"signal.kind": "gaussian", "search.predict": "previous", "memory.write_clocks": 0}, 3, 1_795_257),
        (
            {
                "adc.bits": 3,
                "signal.kind": "uniform",
                "search.start": "trained",
                "search.weights": [64, 32, 16, 8, 4, 2, 1, 1],
            },
            1,
            458_246,
        ),
    ],
    ids=str,
)
def test_steady_signals_give_the_released_results(keys, loads, comparisons):
    result = run(keys | {"signal.samples": 150_000})
    assert (result.summary["tree_loads"], result.samples["comparisons"].sum()) == (loads, comparisons)
