"""An answer that leaves out a warm-up, held to the same question without one."""

import numpy as np
import pytest

from mersar import load_config, simulate, size

RATIO = "adc.clocks_per_sample"
TRACKING = {"adc.bits": 8, RATIO: 6, "signal.scale": "codes", "search.tree": "tracking"}
HURRY = {"buffer.when_full": "hurry"}


def signal(first, second):
    """Quiet, with a burst of so many samples in each half."""
    random, spread = np.random.default_rng(0), np.ones(2000)
    spread[300 : 300 + first], spread[1300 : 1300 + second] = 40, 40
    return np.clip(np.rint(128 + spread * random.standard_normal(2000)), 0, 255)


def sized(keys, samples, **question):
    return size(load_config(None, TRACKING | keys), 0, signal=samples, **question)


@pytest.mark.parametrize(
    ("keys", "question"),
    [({}, {}), ({}, {"depth": 4}), (HURRY, {"error": 1}), (HURRY, {"error": 1, "depth": 2})],
)
def test_the_answer_gives_what_the_whole_signal_needs(keys, question):
    half, whole = (sized(keys | {"warmup": n}, signal(80, 0), **question).summary for n in (1000, 0))
    needs = {key: whole[key] for key in ("clocks_per_sample", "depth")}
    assert half["whole_signal"] == needs != {key: half[key] for key in needs}
    figure = (
        f"{whole['clocks_per_sample']:g} clocks" if "depth" in question else f"a depth of {whole['depth']}"
    )
    assert f"leaves out the first 1,000 samples, and the whole signal needs {figure}" in half["answer"]
    assert "set warmup = 0" in half["answer"]
    assert whole["whole_signal"] is None


def test_each_clock_of_the_table_has_the_whole_signals_depth_too():
    half = sized({"warmup": 1000}, signal(80, 0))
    assert "With the warm-up" in str(half)
    for row in half.summary["ratios"]:
        whole = sized({RATIO: row["clocks_per_sample"]}, signal(80, 0))
        assert row["whole_signal_depth"] == whole.summary["depth"]
        assert "With the warm-up" not in str(whole)


def test_the_warning_counts_the_drops_of_the_whole_signal():
    sizing = sized({"warmup": 1000}, signal(80, 6))
    codes = simulate(sizing.config, signal=signal(80, 6), engine="fast").samples["code"]
    assert f"it drops {np.sum(codes < 0)} samples" in sizing.summary["warnings"][-1]


@pytest.mark.parametrize("question", [{}, {"depth": 4}])
def test_a_quiet_warm_up_gets_no_remark(question):
    summary = sized({"warmup": 1000}, signal(0, 80), **question).summary
    assert summary["whole_signal"] is None
    assert "whole signal" not in summary["answer"] + "".join(summary["warnings"])


def test_a_clock_too_slow_for_either_part_gets_the_whole_signals_slowest():
    half, whole = (sized({RATIO: 2, "warmup": n}, signal(600, 0)).summary for n in (1000, 0))
    assert half["depth"] is None
    assert f"the whole signal needs {whole['slowest_clocks_per_sample']:g} clocks" in half["answer"]


def test_each_clock_has_a_name_of_its_own_and_no_depth_is_spelt_out():
    ramp = np.abs(np.arange(2000) % 500 - 250.0)
    by_clock, by_depth = str(sized({}, ramp)), str(sized({}, ramp, depth=4))
    assert "\nSlowest clock" in by_clock
    assert "\nSlowest clock" not in by_depth
    assert "\nDeep buffer" in by_depth
    assert "no depth would be enough for the same samples in a random order" in by_clock
