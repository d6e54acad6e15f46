"""Analog flaws and energy, against theory and against adctoolbox."""

import itertools
import math

import numpy as np
import pytest
from adctoolbox.models.sar import sar_convert, sar_ideal_weights
from scipy import stats

import mersar
from mersar._random import normal
from mersar.run.prepare import open_source, prepare

BINARY = {"search.tree": "binary", "signal.scale": "codes"}
FIXED = {"search.start": "trained", "dsp.adapt": False, "adc.clocks_per_sample": 40}


def run(keys, signal=None):
    return mersar.simulate(mersar.load_config(None, keys), signal=signal, engine="fast")


def toolbox_codes(signal, weights, **noise):
    # It floors where mersar rounds, so its input is half an LSB higher.
    bits = len(weights)
    decisions = sar_convert(signal + 0.5, weights, (0, 2**bits), rng=np.random.default_rng(1), **noise)
    return decisions.astype(int) @ (1 << np.arange(bits)[::-1])


def test_keyed_draws_are_independent_and_normal():
    draws = np.array(
        [[normal(1, 2, sample, comparison) for sample in range(5000)] for comparison in range(3)]
    )
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.corrcoef([*draws, np.roll(draws[0], 1)]) - np.eye(4)).max() < 0.05


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_an_ideal_converter_has_the_textbook_sndr(bits):
    summary = run({"adc.bits": bits, "signal.kind": "sine", "signal.samples": 100_000} | FIXED).summary
    assert summary["sndr_db"] == pytest.approx(6.02 * bits + 1.76, abs=0.15)
    assert summary["enob"] == pytest.approx(bits, abs=0.03)
    assert summary["code_errors"] == summary["error_rms_lsb"] == 0


def test_known_noise_gives_the_sndr_of_theory_and_of_a_sine_fit():
    keys = {
        "signal.kind": "sine",
        "signal.samples": 100_000,
        "signal.amplitude": 0.9,
        "sample_hold.noise_lsb": 2,
    }
    result = run(keys | FIXED)
    assert result.summary["sndr_db"] == pytest.approx(
        10 * math.log10((0.9 * 2048) ** 2 / 2 / (4 + 1 / 12)), abs=0.1
    )
    assert result.summary["error_rms_lsb"] == pytest.approx(math.sqrt(4 + 1 / 6), rel=0.01)
    phase = 2 * np.pi * result.config.signal.cycles_per_sample * result.samples["index"]
    basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones_like(phase)])
    (a, b, _), (residual,), *_ = np.linalg.lstsq(basis, result.samples["code"])
    assert result.summary["sndr_db"] == pytest.approx(
        10 * math.log10((a * a + b * b) / 2 / (residual / 1e5)), abs=0.01
    )


@pytest.mark.parametrize("mismatch", [0, 0.05])
def test_the_binary_tree_gives_adctoolboxs_codes_on_the_same_capacitors(mismatch):
    signal = np.random.default_rng(2).uniform(-5, 1030, 20_000)
    config = mersar.load_config(None, BINARY | {"adc.bits": 10, "dac.mismatch": mismatch})
    levels = prepare(config, open_source(config, signal)).dac_levels_lsb
    weights = (levels[1 << np.arange(10)[::-1]] + 0.5) / 1024
    result = mersar.simulate(config, signal=signal, engine="fast")
    assert np.array_equal(result.samples["code"], toolbox_codes(signal, weights))
    assert (result.summary["code_errors"] > 1000) == bool(mismatch)


def test_mismatch_has_the_spread_of_its_unit_capacitors():
    errors = []
    for seed in range(300):
        config = mersar.load_config(None, {"seed": seed, "adc.bits": 8, "dac.mismatch": 0.02})
        errors.append(prepare(config, open_source(config)).dac_levels_lsb[128] - 127.5)
    assert np.std(errors) == pytest.approx(0.02 * math.sqrt(256) / 2, rel=0.15)


@pytest.mark.parametrize(
    ("key", "argument"),
    [("comparator.noise_lsb", "comparator_noise_rms"), ("sample_hold.noise_lsb", "sampling_noise_rms")],
)
def test_noise_costs_what_it_does_in_adctoolbox(key, argument):
    signal = np.random.default_rng(2).uniform(0, 1023, 100_000)
    errors = toolbox_codes(signal, sar_ideal_weights(10), **{argument: 0.8}) - np.floor(signal + 0.5)
    summary = run(BINARY | {"adc.bits": 10, key: 0.8}, signal).summary
    assert summary["error_rms_lsb"] == pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.02)
    assert summary["code_errors"] == pytest.approx(np.count_nonzero(errors), rel=0.02)


def test_offset_shifts_the_codes_and_droop_grows_with_the_wait():
    signal = np.full(6, 100.0)
    assert set(run(BINARY | {"adc.bits": 8, "comparator.offset_lsb": 3}, signal).samples["code"]) == {103}
    drooping = run(BINARY | {"adc.bits": 8, "signal.frame": 6, "buffer.droop_lsb_per_clock": 0.25}, signal)
    assert drooping.samples["code"].tolist() == [100, 98, 96, 94, 92, 90]


def test_binary_search_over_uniform_input_switches_the_published_energy():
    summary = run(BINARY | {"adc.bits": 10}, np.arange(1024)).summary
    assert (
        summary["dac_switching"] == summary["conventional_dac_switching"] == pytest.approx(681.667, abs=1e-3)
    )


@pytest.mark.parametrize(("kind", "conventional", "mer"), [("mixture", 723, 578), ("gaussian", 712, 721)])
def test_mer_moves_the_dac_energy_both_ways(kind, conventional, mer):
    summary = run(FIXED | {"adc.bits": 10, "signal.kind": kind, "signal.samples": 500_000}).summary
    assert summary["conventional_dac_switching"] == pytest.approx(conventional, abs=2)
    assert summary["dac_switching"] == pytest.approx(mer, abs=2)


def test_energy_by_part_and_the_break_even():
    costs = {"comparison_fj": 100, "logic_fj": 10, "tree_read_fj": 3, "tree_write_fj": 7, "dac_unit_fj": 2}
    costs |= {"buffer_store_fj": 5, "buffer_hold_fj": 0.5}
    keys = {"adc.bits": 2, "signal.scale": "codes", "search.weights": [1, 1, 2, 4], "energy": costs} | FIXED
    signal = [0, 1, 2, 2, 3, 3, 3, 3]

    def switched(*thresholds):
        return sum((b & ~a) - b * (b - a) / 4 for a, b in itertools.pairwise((0, *thresholds)))

    dac = (2 * switched(3, 2, 1) + 2 * switched(3, 2) + 4 * switched(3)) / 8
    summary = run(keys, signal).summary
    parts = {
        "comparator": 175,
        "logic": 17.5,
        "tree_read": 5.25,
        "tree_write": 0,
        "buffer": 5.875,
        "dac": 2 * dac,
    }
    assert {part: summary[f"energy_{part}_fj"] for part in parts} == parts
    assert summary["energy_fj"] == sum(parts.values())
    assert summary["conventional_energy_fj"] == 220 + 2 * (2 * switched(2, 1) + 6 * switched(2, 3)) / 8
    even = run(keys | {"energy.tree_read_fj": summary["break_even_read_fj"]}, signal).summary
    assert even["energy_savings"] == pytest.approx(0, abs=1e-12)


def test_a_load_is_paid_for():
    summary = run({"energy.tree_write_fj": 10}).summary
    assert summary["tree_loads"] == 1
    assert summary["energy_tree_write_fj"] == pytest.approx(10 * 4095 / 20_000)
