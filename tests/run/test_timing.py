"""The timing rules on cases small enough to work out by hand."""

import math
from fractions import Fraction

import numpy as np
import pytest
from naive_twin import ideal_code
from random_platforms import rows

import mersar

EXAMPLE = {
    "adc.bits": 2,
    "signal.scale": "codes",
    "search.start": "trained",
    "search.weights": [1, 1, 2, 4],
    "dsp.adapt": False,
}


@pytest.fixture(params=["embedded", "systemc", "fast"])
def run(request):
    if request.param == "systemc":
        request.getfixturevalue("systemc")
    return lambda keys, signal=None: mersar.simulate(
        mersar.load_config(None, keys), signal=signal, engine=request.param
    )


def test_the_worked_timeline(run):
    result = run(EXAMPLE | {"adc.clocks_per_sample": 1.5, "buffer.depth": 2}, [3, 0, 1, 0, 2, 3, 3, 1])
    assert list(result.samples) == ["index", "arrive", "start", "finish", "comparisons", "code", "occupancy"]
    assert rows(result) == [
        (0, 0, 0, 1, 1, 3, 1),
        (1, 2, 2, 5, 3, 0, 1),
        (2, 3, 5, 8, 3, 1, 2),
        (3, 5, 8, 11, 3, 0, 2),
        (4, 6, -1, -1, -1, -1, 2),
        (5, 8, 11, 12, 1, 3, 2),
        (6, 9, -1, -1, -1, -1, 2),
        (7, 11, 12, 15, 3, 1, 2),
    ]


def test_the_papers_example_and_the_cost_of_each_step(run):
    slow = {
        "bus.latency_clocks": 2,
        "memory.read_clocks": 3,
        "dac.settle_clocks": 5,
        "controller.overhead_clocks": 7,
    }
    result = run(EXAMPLE | slow, [0, 1, 2, 2, 3, 3, 3, 3])
    assert result.summary["mean_comparisons"] == result.summary["entropy"] == 1.75
    assert result.summary["comparison_savings"] == 0.125
    assert (result.samples["finish"] - result.samples["start"]).tolist() == [56, 56, 41, 41, 26, 26, 26, 26]
    assert result.config.adc.clocks_per_sample == 41 + 3


@pytest.mark.parametrize("ratio", ["9.1", "28/3", "9.333333333333334", "0.3"])
def test_arrivals_are_exact(ratio):
    config = mersar.load_config(None, {"adc.clocks_per_sample": ratio, "signal.samples": 30_000})
    arrive = mersar.simulate(config, engine="fast").samples["arrive"]
    assert arrive.tolist() == [math.ceil(k * Fraction(ratio)) for k in range(30_000)]


@pytest.mark.parametrize(("banks", "predict"), [(1, "none"), (2, "none"), (1, "previous"), (2, "previous")])
def test_codes_are_ideal_on_boundaries_beyond_the_rails_and_across_reloads(run, banks, predict):
    rng = np.random.default_rng(3)
    edges = np.arange(-2, 35) - 0.5
    hard = np.concatenate([edges, np.nextafter(edges, -99), np.nextafter(edges, 99), [-1e30, 1e30, 0, 31, 0]])
    pieces = [rng.normal(centre, spread, 500) for centre, spread in ((3, 0.1), (26, 4), (14, 0.1), (6, 5))]
    signal = np.concatenate(pieces)
    signal[::13][: len(hard)] = hard
    signal[1000:1004] = -9, 40, -9, 40
    keys = {
        "adc.bits": 5,
        "adc.clocks_per_sample": 5,
        "buffer.depth": 2,
        "signal.scale": "codes",
        "dsp.window": 50,
    }
    result = run(keys | {"memory.banks": banks, "search.predict": predict}, signal)
    kept = result.samples["code"] >= 0
    assert result.summary["tree_loads"] >= 3
    assert 0 < result.summary["dropped"] < 500
    assert result.samples["code"][kept].tolist() == [ideal_code(level, 5) for level in signal[kept]]
    assert result.summary["code_errors"] == 0


@pytest.mark.parametrize("bits", [1, 8, 16])
@pytest.mark.parametrize("keep", [True, False])
def test_every_boundary_of_the_fast_quantiser(bits, keep, monkeypatch):
    monkeypatch.setattr("mersar.fast.engine._LEAST_COUNTED_SAMPLES", 1)
    edges = np.arange(2**bits + 1) - 0.5
    config = mersar.load_config(None, {"adc.bits": bits, "signal.scale": "codes", "dsp.adapt": False})
    for signal in (edges[:-1], np.nextafter(edges[1:], -1)):
        result = mersar.simulate(config, signal=signal, engine="fast", keep_samples=keep)
        assert (result.summary["entropy"], result.summary["clipped"]) == (bits, 0)


def test_frames_and_their_deadlines(run):
    keys = EXAMPLE | {"adc.clocks_per_sample": 2, "signal.frame": 3, "buffer.depth": 3}
    result = run(keys, [3, 3, 3, 2, 2, 2, 0, 0, 0, 3, 3, 3, 1])
    assert {name: column.tolist() for name, column in result.frames.items()} == {
        "frame": [0, 1, 2, 3, 4],
        "arrive": [0, 6, 12, 18, 24],
        "finish": [3, 12, 21, 23, 27],
        "deadline": [6, 12, 18, 24, 30],
        "clocks": [3, 6, 9, 5, 3],
        "dropped": [0, 0, 0, 1, 0],
        "missed": [0, 0, 1, 1, 0],
    }
    assert [result.summary[key] for key in ("frames", "missed_deadlines", "frame_clocks_max")] == [5, 2, 9]
    assert result.summary["frame_clocks_mean"] == 5.2
