"""The default costs, and what a stated coefficient keeps of its meaning."""

import itertools
import json
import pickle
import tomllib
from pathlib import Path

import pytest

import mersar
from mersar.costs import hardware
from mersar.costs.coefficients import coefficients
from mersar.costs.energy import PARTS
from mersar.wording.costs import SURVEY, YOURS, cost_line, cost_sources, sources, unit_warnings

CONVENTIONAL = {"search.tree": "binary", "search.nodes": 0, "buffer.depth": 1}
TRAINED = {"search.start": "trained", "dsp.adapt": False}
COMPACT = TRAINED | {"search.nodes": 31}
TRACKING = {"search.tree": "tracking"}
WINDOW = {"search.tree": "window"}
RELEASED = Path(__file__).parents[1] / "released/1"


def platform(keys):
    return mersar.load_config(None, {"signal.samples": 500} | keys)


def summary(keys):
    return mersar.simulate(platform(keys), engine="fast").summary


@pytest.mark.parametrize("keys", [{}, {"search.nodes": None}, {"adc.bits": 3, "signal.rate": 360}])
def test_a_binary_search_with_one_cell_is_the_conventional_sar(keys):
    ours = summary(CONVENTIONAL | keys)
    assert ours["energy_fj"] == pytest.approx(ours["conventional_energy_fj"], rel=1e-12)
    assert ours["area_um2"] == hardware.conventional_logic(platform(keys)).area_um2


def test_the_conventional_sar_is_the_same_beside_every_search():
    searches = (CONVENTIONAL, TRAINED, COMPACT, TRACKING | {"buffer.when_full": "hurry"})
    assert len({summary(keys)["conventional_energy_fj"] for keys in searches}) == 1


@pytest.mark.parametrize(("bits", "median_fj"), [(10, 6100), (12, 18_300)])
def test_a_conventional_sar_is_near_the_surveys_median(bits, median_fj):
    assert summary(CONVENTIONAL | {"adc.bits": bits})["energy_fj"] == pytest.approx(median_fj, rel=0.25)


def test_a_full_bank_is_three_macros_and_loses():
    one, two = (summary(TRAINED | {"memory.banks": banks}) for banks in (1, 2))
    assert two["area_um2"] - one["area_um2"] == pytest.approx(2 * 257_609 + 146_413)
    leaked_fj = two["energy_fj"] - one["energy_fj"]
    assert leaked_fj == pytest.approx(2 * 792.1 + 396.0)
    assert one["energy_tree_read_fj"] == pytest.approx(150_900 * one["mean_comparisons"] + leaked_fj)
    assert one["energy_savings"] < -50


def test_the_memory_follows_its_size():
    banks = [hardware.memory_of(platform({"search.nodes": nodes})) for nodes in (1, 7, 31, 100, 1000, None)]
    assert [bank.kind for bank in banks] == 4 * ["flip-flops"] + 2 * ["SRAM"]
    for figure in ("read_pj", "write_pj"):
        assert all(getattr(a, figure) < getattr(b, figure) for a, b in itertools.pairwise(banks))


def test_an_image_gives_a_binary_tree_its_memory():
    stored = {"adc.bits": mersar.load_config(RELEASED / "platform.toml").adc.bits, "search.tree": "binary"}
    assert summary(stored)["energy_tree_read_fj"] == 0
    assert summary(stored | {"search.image": RELEASED / "tree.hex"})["energy_tree_read_fj"] > 0


@pytest.mark.parametrize(
    "keys", [CONVENTIONAL, COMPACT, TRAINED, TRACKING, {"search.tree": "lsb-first"}, WINDOW]
)
@pytest.mark.parametrize("predict", ["none", "previous"])
@pytest.mark.parametrize(
    "timing", [{}, *({"buffer.when_full": "hurry", "adc.clocks_per_sample": r} for r in (1, 20))]
)
def test_every_controller_has_figures_that_grow_with_the_bits(keys, predict, timing):
    keys = keys | timing | {"search.predict": predict} | ({"search.nodes": 1} if keys is COMPACT else {})
    logics = [hardware.logic_of(platform(keys | {"adc.bits": bits})) for bits in (2, 7, 11, 16)]
    assert min(logics[0][:4]) > 0
    assert all(a.area_um2 < b.area_um2 for a, b in itertools.pairwise(logics))


def test_leakage_is_charged_by_the_second():
    fast, slow = (summary(COMPACT | {"signal.rate": rate}) for rate in (20e6, 360))
    costs = coefficients(platform(COMPACT))
    leaked_fj = (costs.logic_leakage_nw + costs.memory_leakage_nw) * 1e6 * (1 / 360 - 1 / 20e6)
    assert slow["energy_fj"] - fast["energy_fj"] == pytest.approx(leaked_fj)
    assert slow["energy_fj"] > 10 * fast["energy_fj"]
    assert slow["energy_fj"] == pytest.approx(sum(slow[f"energy_{part}_fj"] for part in PARTS))


def test_dropped_samples_leave_their_leakage_to_the_rest():
    keys = {"adc.clocks_per_sample": 6, "energy.logic_fj": 0, "energy.logic_leakage_nw": 3}
    ours = summary(CONVENTIONAL | keys)
    assert (ours["loss"], ours["energy_logic_fj"]) == (0.5, 6)


def test_a_cell_costs_more_among_many():
    one, many = (summary(CONVENTIONAL | {"buffer.depth": depth}) for depth in (1, 21))
    assert many["energy_buffer_fj"] == pytest.approx(2 * one["energy_buffer_fj"])
    assert many["conventional_energy_fj"] == one["conventional_energy_fj"]


def test_a_stated_coefficient_is_all_that_its_part_costs():
    stated = {"logic_fj": 15, "tree_read_fj": 20, "buffer_store_fj": 7}
    ours = summary(TRAINED | {"energy": stated, "signal.rate": 360})
    assert ours["energy_logic_fj"] == 15 * ours["mean_comparisons"]
    assert ours["energy_tree_read_fj"] == 20 * ours["mean_comparisons"]
    assert ours["energy_buffer_fj"] == 7
    assert ours["conventional_energy_fj"] == pytest.approx(
        (440 + 15) * 12 + 1.44 * ours["conventional_dac_switching"]
    )


def test_a_run_stored_by_the_release_keeps_its_energy():
    stored = json.loads((RELEASED / "summary.json").read_text())
    again = mersar.simulate(
        mersar.load_config(RELEASED / "platform.toml", {"search.image": RELEASED / "tree.hex"})
    )
    energies = {key: value for key, value in stored.items() if "energy" in key}
    assert {key: again.summary[key] for key in energies} == pytest.approx(energies, rel=1e-12)
    assert "illustrative" not in str(again)


@pytest.mark.parametrize("leakage", [{}, {"energy.memory_leakage_nw": 50}])
def test_the_break_even_read_breaks_even(leakage):
    keys = COMPACT | leakage | {"energy.comparison_fj": 1e6, "signal.rate": 1000}
    even = summary(keys | {"energy.tree_read_fj": summary(keys)["break_even_read_fj"]})
    assert even["energy_savings"] == pytest.approx(0, abs=1e-12)


def test_a_default_stays_a_default_through_the_written_platform(tmp_path):
    first = mersar.simulate(platform({"energy.dac_unit_fj": 1.44}), engine="fast", out=tmp_path, trace="none")
    assert tomllib.loads((tmp_path / "platform.toml").read_text())["energy"] == {"dac_unit_fj": 1.44}
    assert cost_sources(mersar.load_config(tmp_path / "platform.toml")) == cost_sources(first.config)
    other = TRACKING | {"adc.bits": 8, "search.predict": "previous"}
    again = pickle.loads(pickle.dumps(mersar.load_config(tmp_path / "platform.toml", other)))
    assert dict(coefficients(again)) == dict(coefficients(platform(other)))
    assert platform({"energy.dac_unit_fj": 1.44}) != platform({})


def test_unstated_coefficients_read_as_the_default_platforms():
    config = mersar.load_config()
    assert dict(config.energy) == pytest.approx(dict(coefficients(config)), rel=1e-4)


def test_each_figure_has_its_source():
    config = platform({"energy.comparison_fj": 440, "energy.tree_read_fj": 1})
    used = sources(config)
    assert [key for key in used if used[key] == YOURS] == ["comparison_fj", "tree_read_fj"]
    assert [key for key in used if "IHP" in used[key]] == ["logic_fj", "tree_write_fj", "logic_leakage_nw"]
    assert used["dac_unit_fj"] == SURVEY
    for text in (cost_line(config), cost_sources(config)):
        assert all(fact in text for fact in ("IHP 130 nm", "SRAM", "comparison_fj, tree_read_fj", "DSP"))
    assert "DSP" not in cost_line(platform(TRACKING))
    assert len(cost_line(platform({})).split()) < 15


@pytest.mark.parametrize("leakage", [{}, {"energy.logic_leakage_nw": 1}])
def test_the_reach_of_a_stated_logic_cost_is_told(leakage):
    text = cost_sources(platform({"energy.logic_fj": 1} | leakage))
    assert "conventional SAR too" in text
    assert ("replaces the default leakage" in text) == (not leakage)


@pytest.mark.parametrize(
    ("key", "value", "meant"),
    [
        ("energy.comparison_fj", 1.5e-13, "150"),
        ("energy.tree_read_fj", 2e-10, "200000"),
        ("energy.logic_leakage_nw", 1.2e-8, "12"),
        ("timing.settle_ns", 1.5e-9, "1.5"),
    ],
)
def test_a_cost_in_the_wrong_unit_gets_a_warning(key, value, meant):
    (warning,) = unit_warnings(platform({key: value}))
    assert key in warning
    assert f"write {meant}." in warning


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"energy.comparison_fj": 0, "timing.logic_ns": 0},
        {"energy.dac_unit_fj": 0.01, "energy.buffer_hold_fj": 0.001, "energy.logic_leakage_nw": 0.002},
        {"process.leakage_scale": 1e-9, "process.delay_scale": 1e-9, "timing.resolves_lsb": 1e-6},
    ],
)
def test_a_plausible_cost_gets_none(keys):
    assert unit_warnings(mersar.simulate(platform(keys), engine="fast").config) == []


@pytest.mark.parametrize("tree", ["tracking", "lsb-first", "binary", "mer"])
def test_a_stated_coefficient_is_yours_only_if_it_changes_the_energy(tree):
    configs = [platform({"search.tree": tree, "energy.tree_read_fj": read}) for read in (1, 1000)]
    low, high = (mersar.simulate(config, engine="fast").summary["energy_fj"] for config in configs)
    text = cost_sources(configs[0])
    assert ("Yours: tree_read_fj." in text) == (low != high)
    assert ("Not used, as this search has no memory: tree_read_fj." in text) == (low == high)


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        (CONVENTIONAL, "as much energy"),
        (TRAINED, " times as much energy"),
        (COMPACT | {"adc.bits": 16}, "% less energy"),
    ],
)
def test_the_printed_summary_gives_the_verdict(keys, phrase):
    assert phrase in str(mersar.simulate(platform(keys), engine="fast"))


def test_a_results_config_has_the_coefficients_that_it_used():
    keys = {"search.nodes": 31, "adc.bits": 10, "signal.samples": 500}
    result = mersar.simulate(mersar.load_config(None, keys), engine="fast")
    comparator_fj = result.config.energy.comparison_fj * result.summary["mean_comparisons"]
    assert result.summary["energy_comparator_fj"] == pytest.approx(comparator_fj)


def test_a_conventional_sar_that_stops_early_has_no_more_logic():
    keys = {"search.tree": "binary", "search.nodes": 0, "buffer.depth": 1, "signal.samples": 500}
    whole, early = (
        mersar.simulate(mersar.load_config(None, keys | more), engine="fast").summary
        for more in ({}, {"buffer.when_full": "hurry", "adc.clocks_per_sample": 10})
    )
    assert early["area_um2"] == whole["area_um2"]
    assert early["energy_fj"] < whole["energy_fj"]
