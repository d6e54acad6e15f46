"""The search for the slowest clock and the fewest cells, held to brute force."""

import functools
import itertools
from fractions import Fraction

import numpy as np
import pytest

from mersar import compare, load_config, simulate, size
from mersar.explore.frontier import Frontier, Periods, fewest_cells, moved, shortest_period
from mersar.explore.target import Score, Target, may_meet
from mersar.fast import engine as fast
from mersar.run.prepare import open_source, prepare

RATIO, DEPTH = "adc.clocks_per_sample", "buffer.depth"
CODES = {"adc.bits": 8, "signal.scale": "codes"}
TRACKING, HURRY = CODES | {"search.tree": "tracking"}, {"buffer.when_full": "hurry"}
TENTHS = [Fraction(tenths, 10) for tenths in range(10, 161)]


def walk(seed, samples=1000):
    """A random walk with noisy bursts."""
    random = np.random.default_rng(seed)
    drift = 128 + np.cumsum(random.normal(0, 0.7, samples))
    is_loud = np.repeat(random.random(samples // 20) < 0.05, 20)
    return np.clip(np.rint(drift + is_loud * random.normal(0, 12, samples)), 0, 255)


def plan_of(keys, signal=None):
    config = load_config(None, keys)
    return prepare(config, open_source(config, signal))


def scorer(plan):
    @functools.cache
    def score(period, depth):
        other = moved(plan, period, depth)
        return Score.of(other, fast.run(other).tally)

    return score


def frontier(plan, target, score):
    return Frontier(plan, target, lambda *point: target.is_sustained_by(score(*point)) or None)


ERRORS = [Target(error_lsb=error, allows_cuts=True) for error in (0.2, 0.5, 0.7, 1.5)]
CASES = {
    "cuts": (TRACKING | HURRY, ERRORS),
    "cuts as loss": (TRACKING | HURRY, [Target(Fraction(loss)) for loss in ("0", "0.01", "0.05")]),
    "drops": (TRACKING, [Target()]),
    "unequal cells": (TRACKING | {"buffer.offset_lsb": 0.6}, [Target(error_lsb=e) for e in (0.5, 0.7, 1)]),
    "deadlines": (TRACKING | HURRY | {"signal.frame": 2}, [Target(), *ERRORS[1:3]]),
    "droop": (TRACKING | HURRY | {"buffer.droop_lsb_per_clock": 0.2}, [Target(error_lsb=0)]),
}


@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize("case", CASES)
def test_it_finds_what_brute_force_finds(case, seed):
    keys, targets = CASES[case]
    plan = plan_of(keys | {"seed": seed}, walk(seed))
    score, least = scorer(plan), plan.timing.frame
    for target, cells in itertools.product(targets, (2, 3, 4)):
        points = itertools.product(TENTHS, range(least, cells + 1))
        best = next((point for point in points if target.is_sustained_by(score(*point))), None)
        found = frontier(plan, target, score).slowest(cells)
        assert (found and found[:2]) == best
        if best:
            assert frontier(plan, target, score).slowest(cells, below=best[0]) is None
            assert frontier(plan, target, score).slowest(cells, below=best[0] + Fraction(1, 10)) == found


def test_the_error_rises_and_falls_with_the_clock_and_the_cells():
    """So the cases above would catch a search that bisects."""
    score = scorer(plan_of(TRACKING | HURRY, walk(0)))
    passes = np.array(
        [[score(ratio, depth).error_lsb <= 0.5 for depth in (2, 3, 4)] for ratio in TENTHS[:70]]
    )
    assert (passes[:-1] > passes[1:]).any()
    assert (passes[:, :-1] > passes[:, 1:]).any()


@pytest.mark.parametrize("seed", range(20))
def test_a_looser_limit_is_never_worse_whatever_the_errors_are(seed):
    """Long conversions and many cells, where the search no longer tries every value."""
    plan = plan_of(TRACKING | HURRY | {"dac.settle_clocks": 9}, walk(0))

    @functools.cache
    def error(period, depth):
        return np.random.default_rng([seed, int(10 * period), depth]).random() * 10 / period / depth**0.2

    def slowest(limit, cells):
        found = Frontier(plan, ERRORS[0], lambda *point: error(*point) <= limit or None).slowest(cells)
        assert found.depth <= cells
        assert error(*found[:2]) <= limit
        return found.period

    periods = np.array([[slowest(limit, cells) for cells in (3, 17, 20, 21, 40)] for limit in (0.01, 0.02)])
    assert (np.diff(periods, axis=0) <= 0).all()
    assert (np.diff(periods, axis=1) <= 0).all()


def test_size_and_compare_agree_and_gain_from_a_looser_limit():
    signal, platform = walk(2, 4000), load_config(None, CODES)
    found = [compare(platform, signal=signal, cells=n, error=e) for n, e in ((3, 0), (3, 0.5), (4, 0.5))]
    clocks = [[design["clocks_per_sample"] for design in each.summary["designs"]] for each in found]
    assert (np.diff(clocks, axis=0) <= 0).all()
    for config in (found[-1].configs[name] for name in ("lsb-first", "tracking")):
        # A comparison holds both the whole signal and its second half to the limit.
        sized = [
            size(load_config(config, {"warmup": warmup}), 0, depth=4, error=0.5, signal=signal).config
            for warmup in (0, 2000)
        ]
        ratios = [each.adc.clocks_per_sample for each in sized]
        assert max(ratios) <= config.adc.clocks_per_sample
        halves = simulate(load_config(sized[0], {"warmup": 2000}), signal=signal, engine="fast").summary
        assert halves["error_rms_lsb"] > 0.5 or ratios[0] == config.adc.clocks_per_sample


def test_size_uses_fewer_of_the_cells_where_that_allows_a_slower_clock():
    config, signal = (
        load_config(None, CODES | HURRY | {"search.tree": "lsb-first", "warmup": 2000}),
        walk(0, 4000),
    )
    three, four = (size(config, 0, depth=depth, error=0.5, signal=signal) for depth in (3, 4))
    assert four.config == three.config
    assert (four.summary["depth"], four.summary["given_depth"]) == (3, 4)
    assert "only 3" in four.summary["answer"]


def test_a_deadline_is_a_limit():
    signal, keys = walk(0), {"signal.frame": 4}
    config = load_config(None, TRACKING | keys)

    def missed(config, keys=()):
        return simulate(load_config(config, dict(keys)), signal=signal, engine="fast").summary[
            "missed_deadlines"
        ]

    sizing = size(config, 0, depth=32, signal=signal)
    slowest = sizing.config.adc.clocks_per_sample
    assert missed(sizing.config) == 0 < missed(sizing.config, {RATIO: slowest - Fraction(1, 10)})
    late = size(load_config(config, {RATIO: slowest - 1}), 0, signal=signal).summary
    assert (late["depth"], late["slowest_clocks_per_sample"]) == (None, float(slowest))
    assert late["missed_deadlines"] == missed(config, {RATIO: slowest - 1, DEPTH: 1000})
    assert "deadlines" in late["answer"]
    for design in compare(load_config(None, CODES | keys), signal=signal, cells=32).configs.values():
        assert missed(design, {"warmup": 0}) == 0


@pytest.mark.parametrize("warmup", [0, 333])
@pytest.mark.parametrize("case", CASES)
def test_a_run_that_ends_early_has_the_verdict_of_a_whole_one(case, warmup):
    keys, targets = CASES[case]
    plan = plan_of(keys | {"warmup": warmup}, walk(0))
    score, verdicts = scorer(plan), set()
    for target, ratio in itertools.product(targets, TENTHS[::10]):
        verdicts.add(verdict := may_meet(moved(plan, ratio, 2), target))
        assert verdict == target.is_met_by(score(ratio, 2))
    assert False in verdicts


def test_a_self_timed_converter_gets_the_highest_rate():
    keys = {
        "timing.self_timed": True,
        "search.tree": "binary",
        "signal.kind": "uniform",
        "signal.samples": 2000,
    }
    plan = plan_of(keys)
    found = frontier(plan, Target(), scorer(plan)).slowest(1)
    rate = 10**9 / found.period
    assert rate == float(f"{float(rate):.3g}")
    for step, drops in ((0, False), (10**5, True)):
        config = load_config(None, keys | {"signal.rate": rate + step, DEPTH: 1})
        assert bool(simulate(config, engine="fast").summary["dropped"]) == drops


@pytest.mark.parametrize("least", ["0.1", "0.2", "9.3", "13", "13.1", "99.9", "100", "101", "54321", "1e6"])
def test_any_clock_is_found_in_few_tries(least):
    periods, tries, least = Periods.of(plan_of({})), [], Fraction(least)
    assert shortest_period(periods, lambda ratio: tries.append(ratio) or ratio >= least) == least
    assert len(tries) <= (15 if least < 20 else 40)
    assert shortest_period(periods, lambda ratio: False) is None


@pytest.mark.parametrize("is_erratic", [False, True])
def test_any_depth_is_found(is_erratic):
    for least, most in itertools.product((2, 3, 17, 18, 100), (1, 2, 17, 99, 100, 5000)):
        found = fewest_cells(least.__le__, 2, most, is_erratic=is_erratic)
        assert found == (least if least <= most else None)
