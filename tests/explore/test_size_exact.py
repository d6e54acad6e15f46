"""Sizing by the exact queue, held to reference losses and to simulation."""

import pytest
from paper_weights import MER_LOSSES

from mersar import load_config, simulate
from mersar.api.size import size

RATIO = "adc.clocks_per_sample"
FIXED = {"search.start": "trained", "dsp.adapt": False}

BUFFER = [(5, 16, 4.830e-06), (6, 2, 1.657e-03), (6, 4, 4.558e-07), (7, 2, 1.144e-07)]


def sized(loss, keys, **options):
    return size(load_config(None, FIXED | keys), loss, **options)


@pytest.mark.parametrize(("bits", "ratio"), MER_LOSSES)
def test_reference_losses(bits, ratio):
    for depth, loss in MER_LOSSES[bits, ratio].items():
        summary = sized(1.1 * loss, {"adc.bits": bits, RATIO: ratio}).summary
        assert (summary["method"], summary["depth"], summary["demonstrated"]) == ("exact", depth, True)
        assert summary["loss"] == pytest.approx(loss, rel=0.1, abs=0)
        curve = {point["depth"]: point["loss"] for point in summary["curve"]}
        assert curve.get(depth - 1, 1) > 1.1 * loss >= curve[depth]


@pytest.mark.parametrize(("ratio", "depth", "loss"), BUFFER)
def test_the_buffer_tree_reaches_the_reference(ratio, depth, loss):
    summary = sized(1.01 * loss, {"adc.bits": 8, RATIO: ratio, "search.tree": "buffer"}).summary
    assert (summary["method"], summary["depth"]) == ("exact", depth)


@pytest.mark.parametrize(
    "keys",
    [
        {RATIO: 9.1},
        {RATIO: 43, "bus.latency_clocks": 1},
        {"adc.bits": 6, RATIO: 3.5, "search.tree": "buffer"},
    ],
    ids=str,
)
def test_a_run_at_the_answer_agrees(keys):
    sizing = sized(5e-3, keys | {"signal.samples": 2_000_000})
    run = simulate(sizing.config, engine="fast", keep_samples=False).summary
    assert sizing.summary["method"] == "exact"
    assert run["loss"] == pytest.approx(sizing.summary["loss"], rel=0.1)
    assert run["latency_mean"] == pytest.approx(sizing.summary["latency_mean"], rel=0.01)
    assert run["latency_max"] <= sizing.summary["latency_max"]


def test_each_row_is_the_answer_at_its_ratio():
    for row in sized(1e-9, {RATIO: 10}).summary["ratios"]:
        alone = sized(1e-9, {RATIO: row["clocks_per_sample"]}).summary
        assert row == {key: alone[key] for key in row}


def test_an_overload_names_the_slowest_clock():
    summary = sized(1e-9, {RATIO: 8}).summary
    assert (summary["depth"], summary["loss"], summary["slowest_clocks_per_sample"]) == (None, None, 8.8)
    assert "8.8 clocks per sample (8.8 MHz)" in summary["answer"]
    assert sized(1e-9, {RATIO: 8.8}).summary["depth"] > 100
    assert sized(1e-9, {RATIO: 8.7}).summary["depth"] is None


def test_a_conventional_sar_needs_one_cell():
    summary = sized(1e-12, {"search.tree": "binary", RATIO: 12}).summary
    assert (summary["depth"], summary["loss"], summary["slowest_clocks_per_sample"]) == (1, 0, 12)


@pytest.mark.parametrize(
    "keys",
    [
        {"dsp.adapt": True},
        {"search.predict": "previous"},
        {"comparator.offset_lsb": 1},
        {"signal.frame": 2},
        {"signal.kind": "ofdm"},
    ],
    ids=str,
)
def test_anything_else_is_simulated(keys):
    summary = sized(1e-9, keys).summary
    assert (summary["method"], summary["demonstrated"]) == ("simulated", False)
    assert (summary["steady_state"] is not None) == ("dsp.adapt" in keys)


def test_a_loss_of_zero_is_about_the_generated_samples():
    sizing = sized(0, {RATIO: 10})
    summary = sizing.summary
    peak = simulate(load_config(sizing.config, {"buffer.depth": 999}), engine="fast").summary["occupancy_max"]
    assert (summary["method"], summary["depth"]) == ("simulated", peak)
    assert summary["steady_state"]["loss"] == pytest.approx(MER_LOSSES[12, 10][peak], rel=0.1)


def test_an_adapting_platform_also_gets_the_steady_state():
    summary = size(load_config(None, {RATIO: 10, "search.start": "trained"}), 1e-11).summary
    assert summary["steady_state"]["depth"] == 8 > summary["depth"]
    assert summary["answer"].endswith("an endless stream needs a depth of 8.")


@pytest.mark.parametrize(("ratio", "near"), [(9.123456, 9.12), (8.777777, 8.8)])
def test_too_large_a_queue_is_simulated_and_says_so(ratio, near):
    summary = sized(1e-20, {RATIO: ratio}).summary
    assert (summary["method"], summary["demonstrated"]) == ("simulated", False)
    assert any("too large to solve exactly" in warning for warning in summary["warnings"])
    assert summary["steady_state"]["clocks_per_sample"] == near
    assert f"solved exactly at {near} clocks" in summary["answer"]


def test_what_had_no_effect_is_said():
    keys = {"search.start": "binary", "signal.qam": 4}
    text = "\n".join(sized(1e-6, keys, engine="embedded").summary["warnings"])
    assert all(
        part in text for part in ("signal.qam", "Every search is binary", "embedded engine was not used")
    )
