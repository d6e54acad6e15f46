"""The interval, held to the exact Poisson one and to the true loss of a bursty source."""

import numpy as np
import pytest

from mersar import load_config, size
from mersar.explore.size.depths import DepthSearch
from mersar.explore.size.interval import Bursts, loss_interval
from mersar.explore.size.passes import Runner
from mersar.explore.size.plans import Plans
from mersar.explore.target import Target
from mersar.results import timeline
from mersar.run.prepare import open_source

# Code 0 takes one clock and code 3 takes three, at two clocks per sample.
PLATFORM = {
    "adc.bits": 2,
    "adc.clocks_per_sample": 2,
    "search.start": "trained",
    "search.weights": [4, 2, 1, 1],
    "dsp.adapt": False,
    "signal.scale": "codes",
}


@pytest.mark.parametrize(("count", "poisson"), [(0, (0, 3.689)), (1, (0.0253, 5.572)), (4, (1.090, 10.24))])
def test_single_drops_get_the_poisson_interval(count, poisson):
    drops = np.zeros(512, dtype=np.int64)
    drops[: 128 * count : 128] = 1
    interval = loss_interval(drops, np.full(512, 10**6), 1.0)
    assert np.array(interval) * 512e6 == pytest.approx(poisson, rel=0.01)


@pytest.mark.parametrize("drops", [[0], [3], [10], [10, 10], [0, 10]])
def test_the_smallest_runs_stay_within_0_and_1(drops):
    low, high = loss_interval(
        np.array(drops), np.full(len(drops), 10), Bursts.of(np.full(len(drops), 2)).unseen_size
    )
    assert 0 <= low <= np.mean(drops) / 10 <= high <= 1
    assert low < high


def test_a_long_burst_counts_as_one():
    # Twenty drops in each of four neighbouring batches of 32 are one burst of 80 in a batch of 8.
    together, apart, samples = np.zeros(32, dtype=np.int64), np.zeros(32, dtype=np.int64), np.full(32, 10**6)
    together[:4] = apart[::8] = 20
    one, four = (np.array(loss_interval(drops, samples, 1.0)) * 32e6 for drops in (together, apart))
    # Poisson's limits for one event are 0.0253 and 5.57 times its size, and for four 1.09 and 10.24.
    assert one == pytest.approx(80 * np.array([0.0253, 5.572]), rel=0.1)
    assert four == pytest.approx(20 * np.array([1.09, 10.24]), rel=0.15)


def search(random, samples):
    """Slow stretches of 60 samples on average, between quick ones of 600."""
    lengths = random.geometric([1 / 600, 1 / 60], (samples // 200, 2)).ravel()
    signal = np.repeat(np.tile([0.0, 3.0], len(lengths) // 2), lengths)[2000 : 2000 + samples]
    config = load_config(None, PLATFORM)
    return DepthSearch(Plans(config, open_source(config, signal)), Target(), Runner())


def test_it_covers_the_true_loss_of_a_bursty_source(monkeypatch):
    monkeypatch.setattr(timeline, "_MOST_BINS", 32)  # quicker, and the batches are the same
    random, depths = np.random.default_rng(3), (10, 85, 150)  # about 30, 4 and 0.5 overflows in a run
    long = search(random, 10**7)
    truth = np.array([long.run(2, depth).summary["loss"] for depth in depths])
    intervals, naive = [], []
    for _ in range(300):
        short = search(random, 40_000)
        burst, runs = (
            Bursts.of(short.unlimited(2).run.peaks).unseen_size,
            [short.run(2, depth) for depth in depths],
        )
        intervals.append([loss_interval(run.drops, run.samples, burst) for run in runs])
        naive.append(
            [(run.drops.sum() + np.array([-2, 2]) * run.drops.sum() ** 0.5) / 40_000 for run in runs]
        )

    def coverage(found):
        low, high = np.array(found).T
        return ((truth >= low.T) & (truth <= high.T)).mean(axis=0)

    assert coverage(intervals).min() >= 0.93, "95 %, less the scatter of 300 trials"
    assert coverage(naive).max() < 0.5
    assert np.median(np.array(intervals)[:, 0, 1]) < 2 * truth[0], "and not by being useless"


def rare_bursts(random, mean_bursts, samples=16_000):
    """Bursts of 50 slow samples on average. Each needs half as many cells."""
    signal = np.zeros(samples)
    for start in random.integers(0, samples, random.poisson(mean_bursts)):
        signal[start : start + random.geometric(1 / 50)] = 3
    return signal


def runs_with_a_burst(mean_bursts, count):
    """Sizings for a loss of 3e-3, and the true loss at each depth."""
    random, config = np.random.default_rng(mean_bursts), load_config(None, PLATFORM)
    endless = rare_bursts(random, 200 * mean_bursts, 200 * 16_000)
    truth = DepthSearch(Plans(config, open_source(config, endless)), Target(), Runner())
    signals = (rare_bursts(random, mean_bursts) for _ in range(count))
    found = [size(config, 3e-3, signal=signal).summary for signal in signals if signal.any()]
    return found, lambda depth: truth.run(2, depth).summary["loss"]


def test_it_covers_the_true_loss_where_a_run_has_few_bursts(monkeypatch):
    monkeypatch.setattr(timeline, "_MOST_BINS", 32)
    found, true_loss = runs_with_a_burst(3, 60)
    assert (
        np.mean([each["loss_low"] <= true_loss(each["depth"]) <= each["loss_high"] for each in found]) >= 0.9
    )


def test_a_lone_burst_demonstrates_nothing_and_the_answer_says_how_much_to_record():
    signal = np.zeros(100_000)
    signal[5000:5020] = 3
    summary = size(PLATFORM, 0.01, signal=signal).summary
    assert (summary["demonstrated"], summary["demonstrated_depth"]) == (False, None)
    assert "too few bursts" in summary["answer"]
    assert f"about {summary['samples_needed']:,} samples" in summary["answer"]
    assert size(PLATFORM, 0.01, signal=np.resize(signal, summary["samples_needed"])).summary["demonstrated"]
