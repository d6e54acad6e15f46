import numpy as np
import pytest

import mersar
from mersar.search.adaptation import Adaptation
from mersar.search.statistics import FLOOR, estimate

MIXTURE_ENTROPY = 8.7176


def run(keys):
    return mersar.simulate(mersar.load_config(None, keys), engine="fast")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_starts_binary_and_settles_near_the_entropy(seed):
    result = run({"seed": seed, "signal.samples": 100_000, "warmup": 20_000})
    assert set(result.samples["comparisons"][:8192]) == {12}
    assert 0 < result.summary["mean_comparisons"] - MIXTURE_ENTROPY < 0.15
    assert result.summary["dropped"] == 0


def test_it_recovers_after_a_change_of_signal():
    segments = [{"kind": "gaussian", "backoff_db": 30, "offset": 0.5, "samples": 50_000}, {"samples": 80_000}]
    comparisons = run({"signal.segments": segments, "adc.clocks_per_sample": 26}).samples["comparisons"]
    assert comparisons[50_000:54_000].mean() > 15
    assert comparisons[66_000:].mean() - MIXTURE_ENTROPY < 0.15


def test_a_steady_signal_is_left_alone():
    assert run({"signal.samples": 3_000_000}).summary["tree_loads"] <= 3
    assert run({"signal.samples": 1_000_000, "signal.kind": "uniform"}).summary["tree_loads"] == 0


@pytest.mark.parametrize(("load_comparisons", "looks"), [(0, 2), (250, 3), (1000, 7), (10**6, None)])
def test_a_load_waits_until_its_gain_has_repaid_it(load_comparisons, looks):
    # Symbol 0 falls from 3 comparisons to 1, so each window after the first saves 200, less the least gain.
    policy = Adaptation(build=mersar.build_tree, depths=np.full(8, 3), load_comparisons=load_comparisons)
    counts = np.array([100, 0, 0, 0, 0, 0, 0, 0])
    loads = [look for look in range(1, 50) if policy.end_dsp_window(counts, False)]
    assert loads == ([looks] if looks else [])


def test_nothing_is_chosen_during_a_load():
    policy = Adaptation(build=mersar.build_tree, depths=np.full(8, 3), load_comparisons=0)
    counts = np.array([100, 0, 0, 0, 0, 0, 0, 0])
    assert [policy.end_dsp_window(counts, True) for _ in range(5)] == [None] * 5
    assert policy.end_dsp_window(counts, False).depths[0] == 1


@pytest.mark.parametrize("size", [2, 7, 4096, 8191])
def test_unseen_codes_keep_a_floor(size):
    counts = np.zeros(size, dtype=np.int64)
    counts[1] = 10**9
    probabilities = estimate(counts)
    assert probabilities.sum() == pytest.approx(1)
    assert probabilities.min() >= FLOOR / size
    assert probabilities[1] > 0.99
