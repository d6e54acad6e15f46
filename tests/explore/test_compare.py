import functools
import itertools
import json
import re
import tomllib
import wave
from dataclasses import replace
from fractions import Fraction
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import mersar
from mersar._format import percent
from mersar.cli import main
from mersar.config.keys import changed
from mersar.config.summary_keys import SUMMARY_KEYS
from mersar.explore.compare.designs import variants_of
from mersar.explore.compare.trials import Bench
from mersar.fast import engine as fast
from mersar.fast.machine import Machine
from mersar.results.table import CODE, CUT
from mersar.run.prepare import open_source, prepare
from mersar.run.summary import summarise

NAMES = ["conventional", "lsb-first", "tracking", "compact", "mer", "window"]
BITS, SAMPLES = 6, 400
CODES = {"adc.bits": BITS, "signal.scale": "codes"}


def walk(seed=1, samples=SAMPLES):
    """A slow drift, with a burst in the half that the summary leaves out."""
    random = np.random.default_rng(seed)
    codes = 30 + np.cumsum(random.normal(0, 0.4, samples))
    codes[50:54] += [9, -7, 8, -9]
    return np.clip(np.round(codes), 0, 2**BITS - 1)


def compared(keys=(), signal=None, goal="clock", **arguments):
    return mersar.compare(
        CODES | dict(keys), signal=walk() if signal is None else signal, goal=goal, **arguments
    )


@functools.cache
def usual(error=0):
    return compared(cells=3, error=error, goal=None)


def designs(comparison, goal=None):
    verdict = comparison.summary["goals"][goal] if goal else comparison.summary
    return {design["name"]: design for design in verdict["designs"]}


def run(config, signal=None, keys=()):
    config = mersar.load_config(config, dict(keys))
    return mersar.simulate(config, signal=walk() if signal is None else signal, engine="fast")


def coarsely(keys=(), **arguments):
    """At 4 bits there are far fewer settings to try."""
    return compared(dict(keys) | {"adc.bits": 4}, signal=np.round(walk() / 4), **arguments)


def text_of(comparison):
    return " ".join(str(comparison).split())


def meets(config, error, signal):
    """The limits, read from the table of a plain run."""
    table = mersar.simulate(config, signal=signal, engine="fast").samples
    if (table["code"] < 0).any() or (not error and np.any(table.get("cut", 0))):
        return False
    squares, clocks = (table["code"] - signal) ** 2, table["finish"] - table["start"]
    parts = (slice(None), slice(len(signal) // 2 if config.search.train_fraction else 0, None))
    cuts = np.sum(table.get("cut", np.zeros(len(signal)))[parts[1]])
    keeps_up = all(clocks[part].mean() <= config.adc.clocks_per_sample for part in parts)
    has_settled = cuts > 10 * (config.buffer.depth - 1)
    return (keeps_up or has_settled) and all(np.sqrt(squares[part].mean()) <= error for part in parts)


def settings_of(name, error):
    trained = {"search.start": "trained", "search.train_fraction": 0.5, "dsp.adapt": False}
    if name == "conventional":
        kinds = [{"search.tree": "binary", "search.nodes": 0, "buffer.depth": 1}]
    elif name == "mer":
        kinds = [trained | {"search.predict": predict} for predict in ("none", "previous")]
    elif name == "compact":
        kinds = [
            trained | {"search.predict": predict, "search.nodes": nodes, "search.tree": "optimal"}
            for predict, nodes in itertools.product(("none", "previous"), (1, 3, 7, 15, 31))
        ]
    elif name == "window":
        kinds = [
            {"search.tree": name, "search.predict": predict, "search.window_bits": width}
            for predict, width in itertools.product(("none", "previous"), range(BITS - 1))
        ]
    else:
        kinds = [{"search.tree": name, "search.predict": each} for each in ("none", "previous", "linear")]
    return [{"buffer.depth": 3, "buffer.when_full": "hurry" if error else "drop"} | kind for kind in kinds]


@pytest.mark.parametrize("error", [0, 0.5])
@pytest.mark.parametrize("name", NAMES)
def test_brute_force_finds_no_slower_clock_and_no_fewer_cells(name, error):
    comparison, signal = usual(error), walk()
    config = comparison.configs[name]
    ratio, depth = config.adc.clocks_per_sample, config.buffer.depth
    assert meets(config, error, signal)
    assert depth <= 3
    for cells in range(1, depth):
        assert not meets(mersar.load_config(config, {"buffer.depth": cells}), error, signal)
    for keys, tenths in itertools.product(settings_of(name, error), range(15, int(10 * ratio))):
        rival = mersar.load_config(None, CODES | keys | {"adc.clocks_per_sample": Fraction(tenths, 10)})
        assert not meets(rival, error, signal), (keys, tenths)


@pytest.mark.parametrize("seed", [13, 19])
def test_of_settings_with_the_same_clock_none_has_fewer_cells_or_less_area(seed):
    signal = np.clip(np.round(np.random.default_rng(seed).normal(32, 5, SAMPLES)), 0, 2**BITS - 1)
    comparison, platform = compared(signal=signal), mersar.load_config(None, CODES)
    for name in ("lsb-first", "tracking", "mer"):
        design = designs(comparison)[name]
        for variant in variants_of(name, platform, SAMPLES):
            for depth in range(1, design["depth"] + 1):
                keys = {"adc.clocks_per_sample": design["clocks_per_sample"], "buffer.depth": depth}
                rival = mersar.load_config(variant.config(platform), keys)
                if meets(rival, 0, signal):
                    area = mersar.simulate(rival, signal=signal, engine="fast").summary["area_um2"]
                    assert (depth, area) >= (design["depth"], design["area_um2"]), variant


def test_the_verdict_says_when_the_start_up_sets_the_clock():
    signal = np.r_[[1, 60] * 3, np.round(np.linspace(30, 50, SAMPLES - 6))]
    comparison = compared(signal=signal, cells=2)
    summary = comparison.summary
    best, later = comparison.configs[summary["best"]], summary["clocks_after_start"]
    assert f"start-up sets that clock: {later:g} would do" in text_of(comparison)
    run = mersar.simulate(
        mersar.load_config(best, {"adc.clocks_per_sample": later}), signal=signal, engine="fast"
    )
    faulty = np.flatnonzero(run.samples["code"] != signal)
    assert len(faulty)
    assert faulty.max() < 50
    assert usual().summary["clocks_after_start"] is None
    assert "start-up" not in str(usual())


def test_the_price_has_a_worst_error_above_the_conventional_sars():
    comparison = usual(error=0.5)
    ours, theirs = (
        np.abs(mersar.simulate(config, signal=walk(), engine="fast").samples["code"] - walk()).max()
        for config in map(comparison.configs.get, (comparison.summary["best"], "conventional"))
    )
    assert ours > theirs
    assert f"a worst error of {ours:.0f} LSB against {theirs:.0f}" in text_of(comparison)
    assert "worst error" not in text_of(usual())


def test_only_a_tree_is_scored_on_half_of_the_recording():
    for name, design in designs(usual()).items():
        assert design["samples"] == (SAMPLES // 2 if name in ("compact", "mer") else SAMPLES)
        assert design["whole"]["samples"] == SAMPLES


def test_trees_that_share_a_training_are_those_of_a_plain_run():
    platform = mersar.load_config(None, CODES | {"dsp.window": 64, "memory.read_clocks": 1})
    bench = Bench(platform, open_source(platform, walk()))
    for name in ("compact", "mer"):
        for variant in variants_of(name, platform, SAMPLES):
            ours, plain = bench.plan(variant), prepare(bench.config(variant), bench.source)
            assert (ours.config, ours.warmup, ours.warnings) == (plain.config, plain.warmup, plain.warnings)
            assert np.array_equal(ours.words, plain.words)


def test_with_no_goal_there_are_three_verdicts_and_the_released_keys_are_the_clocks():
    summary, found = usual().summary, designs(usual())
    assert list(summary["verdicts"]) == list(usual().winners) == ["energy", "rate", "clock"]
    assert (summary["goal"], summary["best"]) == ("clock", summary["verdicts"]["clock"])
    assert summary["designs"] == compared(cells=3).summary["designs"]
    assert list(found) == NAMES
    assert all(set(SUMMARY_KEYS) < set(design) for design in found.values())
    best = found[summary["best"]]
    assert best["clocks_per_sample"] == min(design["clocks_per_sample"] for design in found.values()) < BITS
    assert best["gain"] == pytest.approx(1 - best["clocks_per_sample"] / BITS)
    assert f"{100 * best['gain']:.0f} % slower" in summary["answer"]
    assert f"{best['area_um2'] / found['conventional']['area_um2']:.2g} times the digital area" in text_of(
        usual()
    )
    assert str(usual()).splitlines()[0] == summary["answer"]
    assert len(summary["answer"]) <= 110
    assert "Build" not in str(usual())
    assert summary["process"] in str(usual())


@functools.cache
def every_run(name):
    """The summary of every setting, depth and clock that loses nothing, each from a plain run."""
    platform, found = mersar.load_config(None, CODES), []
    source = open_source(platform, walk())
    ratios = [Fraction(tenths, 10) for tenths in range(30, 70)] + list(map(Fraction, range(7, 2 * BITS + 1)))
    for variant in variants_of(name, platform, SAMPLES):
        base = prepare(variant.config(platform), source)
        for depth, ratio in itertools.product((1, 2, 3), ratios):
            plan = replace(
                base, config=changed(base.config, adc={"clocks_per_sample": ratio}, buffer={"depth": depth})
            )
            table = Machine(plan).convert(walk()).columns
            if (table[CODE] == walk()).all() and not table[CUT].any():
                found.append(summarise(plan, fast.run(plan).tally, "fast"))
    return [summary for summary in found if summary["keeps_up"]]


@pytest.mark.parametrize("name", ["lsb-first", "mer"])
def test_brute_force_finds_no_less_energy_no_less_area_and_no_higher_rate(name):
    runs = every_run(name)
    assert designs(usual(), "energy")[name]["energy_fj"] == pytest.approx(
        min(each["energy_fj"] for each in runs)
    )
    assert designs(usual(), "rate")[name]["max_rate_hz"] == pytest.approx(
        max(each["max_rate_hz"] for each in runs)
    )
    assert designs(by_area())[name]["area_um2"] == pytest.approx(min(each["area_um2"] for each in runs))


@functools.cache
def by_area():
    return compared(cells=3, goal="area")


def test_the_window_has_its_best_width_and_prediction_for_the_energy():
    roomy = {"buffer.depth": 1, "buffer.when_full": "drop"}
    energies = [run(CODES | keys | roomy).summary["energy_fj"] for keys in settings_of("window", 0)]
    assert designs(usual(), "energy")["window"]["energy_fj"] <= min(energies) < max(energies)


@pytest.mark.parametrize("error", [0, 0.5])
def test_more_cells_never_give_more_energy(error):
    one, three = designs(compared(cells=1, error=error, goal="energy")), designs(usual(error), "energy")
    assert all(three[name]["energy_fj"] <= one[name]["energy_fj"] for name in NAMES)
    assert error or {design["depth"] for design in three.values()} == {1}


def test_the_scored_half_of_a_tree_is_held_to_the_error_too():
    signal = np.r_[np.full(SAMPLES // 2, 32.0), np.random.default_rng(1).integers(0, 2**BITS, SAMPLES // 2)]
    found = designs(compared(signal=signal, cells=1, error=1))
    assert all(each["whole"]["error_rms_lsb"] <= 1 and each["error_rms_lsb"] <= 1 for each in found.values())
    assert found["compact"]["error_rms_lsb"] > found["compact"]["whole"]["error_rms_lsb"]


def test_with_costly_comparisons_a_rival_wins_on_energy():
    keys = {"energy.comparison_fj": 1e6, "energy.buffer_store_fj": 5e4}
    comparison = compared(keys, goal="energy")
    conventional, best = (designs(comparison)[name] for name in ("conventional", comparison.summary["best"]))
    assert conventional["energy_fj"] == pytest.approx(conventional["conventional_energy_fj"])
    assert best["gain"] == pytest.approx(1 - best["energy_fj"] / conventional["energy_fj"])
    assert f"{100 * best['gain']:.0f} % less energy" in comparison.summary["answer"]
    assert sum(best["energy_parts_fj"].values()) == pytest.approx(best["energy_fj"])


def test_a_gain_under_five_percent_is_no_clear_gain():
    keys = {"controller.overhead_clocks": 80}
    comparison = compared(keys, cells=2)
    assert 0 < designs(comparison)[comparison.summary["best"]]["gain"] < 0.05
    assert "No clear gain" in comparison.summary["answer"]
    assert "no clear gain" in str(comparison).splitlines()[2]


def test_a_near_tie_that_is_much_cheaper_is_named():
    signal = np.clip(np.round(np.random.default_rng(4).normal(32, 3, SAMPLES)), 0, 2**BITS - 1)
    comparison = compared(signal=signal)
    found, verdict = designs(comparison), comparison.summary["goals"]["clock"]
    best, tie = found[verdict["best"]], found[verdict["near_tie"]]
    assert best["clocks_per_sample"] < tie["clocks_per_sample"] < best["clocks_per_sample"] / 0.95
    assert tie["energy_fj"] < best["energy_fj"]
    assert tie["area_um2"] < best["area_um2"] / 1.5
    assert "Near tie" in str(comparison)


def test_a_winner_is_run_again_with_three_decibels_more():
    mean, louder = walk().mean(), usual().summary["goals"]["clock"]["louder"]
    signal, config = mean + 10**0.15 * (walk() - mean), usual().winners["clock"]
    assert not config.search.train_fraction
    assert louder["loss"] == run(config, signal).summary["loss"] > 0
    assert not run(config, signal, {"adc.clocks_per_sample": louder["clocks_per_sample"]}).summary["dropped"]
    assert f"3 dB more signal: it drops {percent(louder['loss'])}" in text_of(usual())


def test_a_stated_cost_of_the_logic_is_the_conventional_sars(tmp_path):
    stated = {"energy.logic_fj": 60, "energy.logic_leakage_nw": 0.3, "timing.logic_ns": 0.4}
    comparison = coarsely(stated | {"signal.rate": 1000}, goal="energy", out=tmp_path)
    default = run(comparison.configs["conventional"], keys=dict.fromkeys(stated)).config
    for name, config in comparison.configs.items():
        own = run(config, keys=dict.fromkeys(stated)).config
        for key, figure in stated.items():
            theirs, ours, charged = (attrgetter(key)(each) for each in (default, own, config))
            assert charged == pytest.approx(figure * ours / theirs)
        rerun = mersar.simulate(tmp_path / f"{name}.toml", engine="fast").summary
        assert all(rerun[key] == designs(comparison)[name][key] for key in ("energy_fj", "max_rate_hz"))
    assert comparison.configs["tracking"].energy.logic_fj > 120


def test_above_the_stated_sample_rate_the_winner_changes():
    keys = {"energy.comparison_fj": 1e4}
    slow = coarsely(keys | {"signal.rate": 1}, goal="energy")
    change = slow.summary["goals"]["energy"]["crossover"]
    below, above = (
        coarsely(keys | {"signal.rate": change["rate_hz"] * factor}, goal="energy") for factor in (0.9, 1.1)
    )
    assert slow.summary["best"] == below.summary["best"] != above.summary["best"] == change["design"]
    assert "Leakage decides" in str(slow)


def test_a_design_that_misses_the_stated_timing_cannot_win_and_is_marked_on_the_default():
    keys = {
        "energy.comparison_fj": 1e6,
        "signal.rate": designs(usual())["conventional"]["max_rate_hz"] * 0.99,
    }
    marked = compared(keys, goal="energy")
    assert not designs(marked)[marked.summary["best"]]["meets_timing"]
    assert "Misses timing" in marked.summary["answer"]
    assert "[timing]" in str(marked)

    limited = compared(keys | {"timing.settle_ns": 1.5}, goal="energy")
    winner = run(limited.winners["energy"]).summary
    assert winner["max_rate_hz"] >= keys["signal.rate"]
    assert winner["energy_fj"] > designs(marked)[marked.summary["best"]]["energy_fj"]
    for name, design in designs(limited).items():
        assert (
            design["meets_timing"] == (design["max_rate_hz"] >= keys["signal.rate"]) == design["may_win"]
        ), name

    hopeless = coarsely({"timing.settle_ns": 1.5, "signal.rate": 1e9}, goal=None)
    assert hopeless.summary["best"] is hopeless.summary["verdicts"]["energy"] is None
    assert hopeless.summary["verdicts"]["rate"]
    assert hopeless.summary["answer"].startswith("No design")


def test_for_rate_and_clock_a_conventional_sar_may_have_a_second_cell_to_acquire_in():
    comparison = compared({"sample_hold.track_fraction": 0.25}, goal=None)
    fastest, slowest = (designs(comparison, goal)["conventional"] for goal in ("rate", "clock"))
    assert (fastest["depth"], fastest["clocks_per_sample"]) == (2, BITS)
    assert (slowest["depth"], slowest["clocks_per_sample"]) == (2, BITS)
    assert designs(comparison, "energy")["conventional"]["depth"] == 1
    assert fastest["max_rate_hz"] == pytest.approx(1e9 / (BITS * fastest["cycle_ns"]))
    assert comparison.summary["goals"]["rate"]["interleaved_rate_hz"] == 2 * fastest["max_rate_hz"]
    assert "interleaved" in str(comparison)
    assert "The conventional SAR has a second cell" in str(comparison)


def test_the_price_of_mismatched_cells_is_told_in_sndr():
    sine = {"signal.kind": "sine", "signal.amplitude": 0.9, "signal.cycles_per_sample": 0.0005}
    keys = sine | {"adc.bits": 7, "signal.samples": 2000, "buffer.offset_lsb": 2, "seed": 1}
    comparison = mersar.compare(keys, goal="clock")
    best = designs(comparison)[comparison.summary["best"]]
    assert best["depth"] > 1
    assert f"an SNDR of {best['sndr_db']:.1f} dB" in text_of(comparison)
    assert any(f"with one cell to {best['sndr_db']:.1f}" in text for text in comparison.summary["warnings"])


@pytest.mark.parametrize(
    ("keys", "error", "advice"),
    [
        ({}, 0.49, None),
        ({}, 0.5, "3 and an error of 0 "),
        ({}, 1, "3 and an error of 0.43 "),
        ({}, 1.2, "2 and an error of 0.1 "),
        ({"comparator.offset_lsb": 1}, 1.2, "3 and an error of 0.54 "),
    ],
)
def test_an_error_that_allows_fewer_bits_is_pointed_out(keys, error, advice):
    text = text_of(coarsely(keys, goal="energy", cells=1, error=error))
    assert f"adc.bits = {advice}" in text if advice else "fewer bits" not in text


def test_a_louder_signal_that_clips_is_no_margin():
    keys = {"signal.kind": "sine", "signal.cycles_per_sample": 0.003, "adc.bits": 5, "signal.samples": 1000}
    comparison = mersar.compare(keys, goal="energy", cells=1)
    # A sine at 3 dB over full scale is beyond it for half of the time.
    assert comparison.summary["goals"]["energy"]["louder"]["clipped"] == pytest.approx(0.5, abs=0.02)
    assert "it clips" in text_of(comparison)
    assert "its energy is" not in text_of(comparison)


def test_a_self_timed_platform_has_rates_and_no_clock(tmp_path):
    keys, signal = {"timing.self_timed": True}, walk() + np.random.default_rng(1).uniform(-0.5, 0.5, SAMPLES)
    comparison = compared(keys, signal=signal, cells=2, goal=None, out=tmp_path)
    assert (list(comparison.summary["verdicts"]), comparison.summary["goal"]) == (["energy", "rate"], "rate")
    for name, design in designs(comparison).items():
        path, rate = tmp_path / f"{name}.toml", design["max_rate_hz"]
        assert mersar.load_config(path).signal.rate == rate
        assert (run(path, signal).samples["code"] >= 0).all()
        faster = run(path, signal, {"signal.rate": 1.02 * rate})
        assert (faster.samples["code"] != np.round(signal)).any() or not faster.summary["keeps_up"]
    assert comparison.winners["energy"].signal.rate is None
    page = re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", (tmp_path / "report.html").read_text())
    assert not re.search(r"(?i)clock|GHz|\bsteps?\b", page + str(comparison))
    with pytest.raises(mersar.InputError, match=r"no clock.*rate"):
        compared(keys)


def test_a_deadline_is_a_limit():
    comparison = compared({"signal.frame": 4}, cells=8)
    for config in comparison.configs.values():
        assert not run(config).frames["missed"].any()
    assert "no missed deadline" in str(comparison)


def test_what_is_wrong_with_the_input_is_said_once(tmp_path, capsys):
    np.savetxt(capture := tmp_path / "volts.csv", walk() / 2**BITS)
    settings = ["signal.scale=[-1000, 1000]", "energy.comparison_fj=1.5e-13", "adc.bits=4"]
    assert (
        main(["compare", "--input", str(capture), "--goal", "area", *(f"--set={each}" for each in settings)])
        == 0
    )
    warnings = [line for line in capsys.readouterr().out.splitlines() if line.startswith("Warning")]
    assert sum("signal.scale" in line for line in warnings) == 1


def test_with_one_cell_no_curve_needs_more_clocks_than_hurrying():
    for name, design in designs(usual()).items():
        clocks = [point["clocks_per_sample"] for point in design["by_cells"]]
        assert clocks == sorted(clocks, reverse=True), name
        assert (design["by_cells"][0]["depth"], clocks[0]) == (1, BITS), name


def test_in_a_notebook_it_is_a_table():
    assert len(repr(usual())) < 200
    assert "\n" not in repr(usual())
    assert usual()._repr_html_().count("<tr>") == 1 + len(NAMES)
    assert list(usual().to_pandas()["name"]) == NAMES
    assert list(usual().to_pandas("energy")["depth"]) == [
        each["depth"] for each in designs(usual(), "energy").values()
    ]
    with pytest.raises(mersar.InputError, match="energy, rate, clock"):
        usual().to_pandas("area")


def test_a_tree_adapts_where_that_pays_and_its_dsp_is_said_to_be_free():
    random = np.random.default_rng(2)
    centres = np.repeat([10, 50], [3000, 3000])
    signal = np.clip(centres + np.round(random.laplace(0, 1.5, 6000)), 0, 63)
    comparison = compared({"dsp.window": 64, "energy.comparison_fj": 1e7}, signal=signal, goal="energy")
    assert comparison.configs["mer"].dsp.adapt
    assert any("DSP" in warning for warning in comparison.summary["warnings"])


def test_a_stored_comparison_keeps_its_keys_and_its_platform_reruns():
    folder = Path(__file__).parents[1] / "released/compare-1"
    stored = json.loads((folder / "compare.json").read_text())
    assert set(stored) <= set(usual().summary)
    best = next(design for design in stored["designs"] if design["name"] == stored["best"])
    assert set(best) <= set(designs(usual())["tracking"])
    rerun = mersar.simulate(folder / "best.toml", engine="fast").summary
    assert all(rerun[key] == best[key] for key in ("samples", "dropped", "mean_comparisons", "latency_max"))


def test_the_whole_recording_sets_the_clock_and_the_hold():
    calm = walk()
    calm[50:54] = calm[49]
    tracking = designs(usual())["tracking"]
    assert (
        designs(compared(signal=calm, cells=3))["tracking"]["clocks_per_sample"]
        < tracking["clocks_per_sample"]
    )
    table = mersar.simulate(usual().configs["tracking"], signal=walk(), engine="fast").samples
    worst = (table["finish"] - table["arrive"]).max()
    assert tracking["whole"]["latency_max"] == worst == tracking["latency_max"]
    assert tracking["hold_seconds"] == pytest.approx(worst / (1e6 * tracking["clocks_per_sample"]))


def test_on_white_noise_the_conventional_sar_wins_and_no_rival_is_worse():
    comparison = compared(signal=np.random.default_rng(1).integers(0, 2**BITS, 2000), cells=2)
    assert comparison.summary["answer"].startswith("No clear gain")
    assert {(each["clocks_per_sample"], each["depth"]) for each in designs(comparison).values()} == {
        (BITS, 1)
    }
    in_effect = ["a binary search in effect" in each["settings"] for each in designs(comparison).values()]
    assert in_effect == [False, True, True, True, True, True]
    assert str(comparison).count("no gain") == len(NAMES) - 1
    assert "in effect" not in designs(usual(error=0.5))["tracking"]["settings"]


def test_a_conventional_sar_may_stop_early_too():
    conventional = designs(compared(cells=1, error=1.5))["conventional"]
    assert conventional["clocks_per_sample"] < BITS - 1
    assert conventional["cut"]


def test_many_cells_do_not_pass_by_storing_the_whole_recording():
    for design in designs(coarsely(cells=10_000)).values():
        assert design["clocks_per_sample"] >= design["mean_conversion_clocks"]
        assert design["depth"] == design["whole"]["occupancy_max"] < SAMPLES / 2


def test_the_platform_applies_to_every_design():
    keys = {"dac.settle_clocks": 1, "memory.read_clocks": 1, "signal.frame": 2, "memory.banks": 2}
    comparison = compared(keys | {"buffer.depth": 99, "expect.dropped": 1})
    conventional = designs(comparison)["conventional"]
    assert (conventional["clocks_per_sample"], conventional["depth"]) == (2 * BITS, 2)
    assert all(config.dac.settle_clocks == 1 and not config.expect for config in comparison.configs.values())
    assert (comparison.configs["mer"].memory.banks, usual().configs["mer"].memory.banks) == (2, 1)
    assert comparison.summary["replaced_keys"] == ["buffer.depth"]


def test_droop_may_cause_no_wrong_code():
    comparison = compared({"buffer.droop_lsb_per_clock": 0.2}, cells=3)
    assert all(design["whole"]["error_max_lsb"] == 0 for design in designs(comparison).values())
    assert (
        designs(comparison)["tracking"]["clocks_per_sample"]
        > designs(usual())["tracking"]["clocks_per_sample"]
    )


def test_with_droop_many_cells_leave_no_design_behind_the_conventional_sar():
    noise = np.random.default_rng(1).integers(0, 2**BITS, SAMPLES)
    keys = {"buffer.droop_lsb_per_clock": 0.2, "memory.read_clocks": 1}
    for design in designs(compared(keys, signal=noise, cells=32)).values():
        assert (design["clocks_per_sample"], design["depth"]) == (BITS, 1)


def test_with_noise_the_conventional_sars_error_is_the_yardstick(tmp_path):
    noisy = {"comparator.noise_lsb": 0.5}
    summary = coarsely(noisy).summary
    assert summary["flaws_error_lsb"] > 0.3
    wholes = [design["whole"] for design in summary["designs"] if design["depth"]]
    assert all(
        not each["cut"] and each["error_rms_lsb"] <= 1.1 * summary["flaws_error_lsb"] for each in wholes
    )
    hopeless = coarsely(noisy, cells=1, error=0.01, out=tmp_path)
    assert hopeless.summary["best"] is None
    assert str(hopeless).startswith("No design converts")
    assert not list(tmp_path.glob("*.toml"))


@pytest.mark.parametrize("error", [0, 0.5])
def test_each_written_platform_reruns_to_its_figures(error, tmp_path, monkeypatch, capsys):
    comparison = coarsely({"dsp.window": 32}, cells=2, error=error, goal=None, out=tmp_path / "first")
    folder = (tmp_path / "first").rename(tmp_path / "moved")
    monkeypatch.chdir("/")
    assert json.loads((folder / "compare.json").read_text()) == comparison.summary
    assert (folder / "best.toml").read_text() == (folder / f"{comparison.summary['best']}.toml").read_text()
    files = {f"{name}.toml": design for name, design in designs(comparison).items()}
    files |= {
        f"best-{goal}.toml": designs(comparison, goal)[name]
        for goal, name in comparison.summary["verdicts"].items()
    }
    for file, design in files.items():
        path = folder / file
        assert main(["run", str(path), "--json"]) == 0
        rerun = json.loads(capsys.readouterr().out)
        assert rerun | {"engine": "fast"} == {key: design[key] for key in SUMMARY_KEYS}
        assert tomllib.loads(path.read_text())["buffer"]["depth"] == design["depth"]
        assert len(path.read_text().splitlines()) < 40


def test_a_capture_brings_its_own_length_rate_and_resolution(tmp_path, capsys):
    capture, platform = tmp_path / "<b>&.wav", tmp_path / "platform.toml"
    with wave.open(str(capture), "wb") as file:
        file.setparams((1, 1, 8000, 0, "NONE", ""))
        file.writeframes((3 * 32 + walk()).astype(np.uint8).tobytes())
    platform.write_text("warmup = 5000\n[signal]\nsamples = 100\nrate = 5\n")
    assert (
        main(
            [
                "compare",
                str(platform),
                "--input",
                str(capture),
                "--goal=area",
                "--json",
                "--out",
                str(tmp_path / "out"),
            ]
        )
        == 0
    )
    summary = json.loads(capsys.readouterr().out)
    assert (summary["samples"], summary["rate_hz"], summary["bits"]) == (SAMPLES, 8000, 8)
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;&amp;.wav" in page
    assert "<b>" not in page
    assert page.count("<svg") == 4


@pytest.mark.parametrize("signal", [[0.0, 1.0], [3.0] * 30], ids=["two samples", "constant"])
def test_a_trivial_signal_gets_an_answer_and_a_warning(signal):
    summary = mersar.compare({"adc.bits": 3}, signal=signal).summary
    assert all(design["clocks_per_sample"] >= design["mean_comparisons"] for design in summary["designs"])
    assert any("too few" in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cells": 0}, "cells = 0"),
        ({"cells": 2.5}, "cells = 2.5"),
        ({"error": -1}, "error = -1"),
        ({"error": "nan"}, "error = 'nan'"),
        ({"goal": "speed"}, "goal 'speed'"),
        (
            {"goal": "rate", "keys": {f"timing.{key}_ns": 0 for key in ("settle", "decide", "tau", "logic")}},
            "delays",
        ),
        ({"keys": {"signal.frame": 8}}, "Give at least 8"),
        ({"signal": [1.0]}, "at least 2 samples"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(arguments, message, tmp_path):
    with pytest.raises(mersar.InputError, match=message):
        compared(**arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_plots_draw_each_designs_curve():
    from matplotlib.figure import Figure

    for plot, points, key in (
        (mersar.plots.clock_by_cells, "by_cells", "depth"),
        (mersar.plots.error_by_clock, "by_clock", "clocks_per_sample"),
    ):
        lines = {line.get_label(): line for line in plot(usual(), ax=Figure().add_subplot()).lines}
        assert list(lines["Tracking"].get_xdata()) == [
            each[key] for each in designs(usual())["tracking"][points]
        ]


def test_the_energy_plots_draw_each_designs_figures():
    from matplotlib.figure import Figure

    bars = mersar.plots.energy_by_design(usual(), ax=Figure().add_subplot()).containers
    totals = np.sum([[bar.get_width() for bar in part] for part in bars], axis=0)
    assert 1000 * totals == pytest.approx([each["energy_fj"] for each in designs(usual(), "energy").values()])
    lines = {
        line.get_label(): line
        for line in mersar.plots.energy_by_rate(usual(), ax=Figure().add_subplot()).lines
    }
    assert 1e6 * max(lines["Tracking"].get_xdata()) == pytest.approx(
        designs(usual(), "rate")["tracking"]["max_rate_hz"]
    )
