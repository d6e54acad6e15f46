import functools
import itertools
import json
import tomllib
import wave
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import mersar
from mersar.cli import main
from mersar.config.summary_keys import SUMMARY_KEYS
from mersar.explore.compare.designs import variants_of
from mersar.explore.compare.trials import Bench
from mersar.run.prepare import open_source, prepare

NAMES = ["conventional", "lsb-first", "tracking", "compact", "mer"]
BITS, SAMPLES = 6, 400
CODES = {"adc.bits": BITS, "signal.scale": "codes"}


def walk(seed=1, samples=SAMPLES):
    """A slow drift, with a burst in the half that the summary leaves out."""
    random = np.random.default_rng(seed)
    codes = 30 + np.cumsum(random.normal(0, 0.4, samples))
    codes[50:54] += [9, -7, 8, -9]
    return np.clip(np.round(codes), 0, 2**BITS - 1)


def compared(keys=(), signal=None, **arguments):
    config = mersar.load_config(None, CODES | dict(keys))
    return mersar.compare(config, signal=walk() if signal is None else signal, **arguments)


@functools.cache
def usual(error=0, goal="clock"):
    return compared(cells=3, error=error, goal=goal)


def designs(comparison):
    return {design["name"]: design for design in comparison.summary["designs"]}


def meets(config, error, signal):
    """The limits, read from the table of a plain run."""
    table = mersar.simulate(config, signal=signal, engine="fast").samples
    if (table["code"] < 0).any() or (not error and np.any(table.get("cut", 0))):
        return False
    squares, clocks = (table["code"] - signal) ** 2, table["finish"] - table["start"]
    parts = (slice(None), slice(len(signal) // 2, None))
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


@pytest.mark.parametrize("seed", [13, 15, 19])
def test_of_settings_with_the_same_clock_none_has_fewer_cells_or_less_area(seed):
    signal = np.clip(np.round(np.random.default_rng(seed).normal(32, 5, SAMPLES)), 0, 2**BITS - 1)
    comparison, platform = compared(signal=signal), mersar.load_config(None, CODES)
    for name in ("lsb-first", "tracking", "mer"):
        design = designs(comparison)[name]
        for variant in variants_of(name, platform, SAMPLES, limited=True):
            for depth in range(1, design["depth"] + 1):
                keys = {"adc.clocks_per_sample": design["clocks_per_sample"], "buffer.depth": depth}
                rival = mersar.load_config(variant.config(platform, SAMPLES), keys)
                if meets(rival, 0, signal):
                    area = mersar.simulate(rival, signal=signal, engine="fast").summary["area_um2"]
                    assert (depth, area) >= (design["depth"], design["area_um2"]), variant


def test_the_sentence_says_when_the_start_up_sets_the_clock():
    signal = np.r_[[1, 60] * 3, np.round(np.linspace(30, 50, SAMPLES - 6))]
    comparison = compared(signal=signal, cells=2)
    summary = comparison.summary
    best, later = comparison.configs[summary["best"]], summary["clocks_after_start"]
    assert f"its start-up sets that clock, and {later:g} would do" in summary["answer"]
    run = mersar.simulate(
        mersar.load_config(best, {"adc.clocks_per_sample": later}), signal=signal, engine="fast"
    )
    faulty = np.flatnonzero(run.samples["code"] != signal)
    assert len(faulty)
    assert faulty.max() < 50
    assert usual().summary["clocks_after_start"] is None
    assert "start-up" not in usual().summary["answer"]


def test_the_sentence_gives_a_worst_error_above_the_conventional_sars():
    comparison = usual(error=0.5)
    ours, theirs = (
        np.abs(mersar.simulate(config, signal=walk(), engine="fast").samples["code"] - walk()).max()
        for config in map(comparison.configs.get, (comparison.summary["best"], "conventional"))
    )
    assert ours > theirs
    assert f"a worst error of {ours:.0f} LSB against its {theirs:.0f}" in comparison.summary["answer"]
    assert "worst error" not in usual().summary["answer"]


def test_a_run_of_a_design_shows_its_warm_up_and_the_key_that_causes_it():
    comparison = usual(error=0.5)
    for name, key in (("tracking", "warmup"), ("mer", "search.train_fraction")):
        run = mersar.simulate(comparison.configs[name], signal=walk(), engine="fast")
        errors, cut = run.samples["code"] - walk(), run.samples["cut"][: SAMPLES // 2].sum()
        assert (
            f"the first 200 samples, by {key} (0 dropped, {cut} cut; the whole signal's error is "
            f"{np.sqrt(np.mean(errors**2)):.3g} LSB RMS, {np.abs(errors).max():.0f} worst)"
        ) in str(run)
    assert "by warmup (0 dropped)" in str(mersar.simulate(usual().configs["tracking"], signal=walk()))
    assert "samples.csv" in str(comparison)


def test_trees_that_share_a_training_are_those_of_a_plain_run():
    platform = mersar.load_config(None, CODES | {"dsp.window": 64, "memory.read_clocks": 1})
    bench = Bench(platform, open_source(platform, walk()))
    for name in ("compact", "mer"):
        for variant in variants_of(name, platform, SAMPLES, limited=True):
            ours, plain = bench.plan(variant), prepare(bench.config(variant), bench.source)
            assert (ours.config, ours.warmup, ours.warnings) == (plain.config, plain.warmup, plain.warnings)
            assert np.array_equal(ours.words, plain.words)


def test_the_best_has_the_slowest_clock_and_the_sentence_gives_its_gain():
    summary, found = usual().summary, designs(usual())
    assert list(found) == NAMES
    assert all(set(SUMMARY_KEYS) < set(design) for design in found.values())
    best = found[summary["best"]]
    assert best["clocks_per_sample"] == min(design["clocks_per_sample"] for design in found.values()) < BITS
    assert best["gain"] == pytest.approx(1 - best["clocks_per_sample"] / BITS)
    assert f"{100 * best['gain']:.0f} % slower than the 6 of a conventional SAR" in summary["answer"]
    assert "so short a recording shows little" in summary["answer"]
    assert str(usual()).startswith(summary["answer"])


@pytest.mark.parametrize(("goal", "key"), [("energy", "energy_fj"), ("area", "area_um2")])
def test_another_goal_chooses_other_settings(goal, key):
    found, by_clock = designs(usual(goal=goal)), designs(usual())
    assert usual(goal=goal).summary["best"] == min(found, key=lambda name: found[name][key])
    assert found["compact"][key] < by_clock["compact"][key]
    assert found["mer"][key] <= by_clock["mer"][key]


def test_the_scored_half_is_held_to_the_error_too():
    signal = np.r_[np.full(SAMPLES // 2, 32.0), np.random.default_rng(1).integers(0, 2**BITS, SAMPLES // 2)]
    found = designs(compared(signal=signal, cells=1, error=1)).values()
    assert all(design["whole"]["error_rms_lsb"] <= 1 and design["error_rms_lsb"] <= 1 for design in found)
    assert max(design["error_rms_lsb"] for design in found) > 0.7


def test_for_the_energy_more_cells_are_used_only_where_they_save_some():
    keys = {"energy.buffer_hold_fj": 1e3}
    one, many = (designs(compared(keys, cells=cells, goal="energy")) for cells in (1, 64))
    assert all(many[name]["energy_fj"] <= one[name]["energy_fj"] for name in NAMES)
    assert all(many[name]["depth"] == many[name]["whole"]["occupancy_max"] for name in NAMES)


def test_the_sentence_says_where_the_winner_is_worse():
    found = designs(usual())
    times = found[usual().summary["best"]]["area_um2"] / found["conventional"]["area_um2"]
    assert f"{times:.1f} times its digital area" in usual().summary["answer"]
    assert "130 nm" in str(usual())


def test_with_costly_comparisons_a_rival_wins_on_energy():
    keys = {"energy.comparison_fj": 1e6, "energy.buffer_store_fj": 5e4}
    comparison = compared(keys, goal="energy")
    conventional, best = (designs(comparison)[name] for name in ("conventional", comparison.summary["best"]))
    assert conventional["energy_fj"] == pytest.approx(conventional["conventional_energy_fj"])
    assert best["gain"] == pytest.approx(1 - best["energy_fj"] / conventional["energy_fj"])
    assert f"{100 * best['gain']:.0f} % less than a conventional SAR" in comparison.summary["answer"]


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
    assert tracking["whole"]["latency_max"] == worst > tracking["latency_max"]
    assert tracking["hold_seconds"] == pytest.approx(worst / (1e6 * tracking["clocks_per_sample"]))
    assert f"{tracking['latency_max']} [{worst}]" in str(usual())


def test_on_white_noise_the_conventional_sar_wins_and_no_rival_is_worse():
    comparison = compared(signal=np.random.default_rng(1).integers(0, 2**BITS, 2000), cells=2)
    assert comparison.summary["answer"].startswith("Build the conventional SAR: ")
    assert {(each["clocks_per_sample"], each["depth"]) for each in designs(comparison).values()} == {
        (BITS, 1)
    }
    in_effect = ["a binary search in effect" in each["settings"] for each in designs(comparison).values()]
    assert in_effect == [False, True, True, True, True]
    assert "in effect" not in designs(usual(error=0.5))["tracking"]["settings"]


def test_a_conventional_sar_may_stop_early_too():
    conventional = designs(usual(error=1.5))["conventional"]
    assert conventional["clocks_per_sample"] < BITS - 1
    assert conventional["cut"]
    assert "stop" in usual(error=1.5).summary["answer"]


def test_many_cells_do_not_pass_by_storing_the_whole_recording():
    for design in designs(compared(cells=10_000)).values():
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
    for design in designs(compared(keys, signal=noise, cells=64)).values():
        assert (design["clocks_per_sample"], design["depth"]) == (BITS, 1)


def test_with_noise_the_conventional_sars_error_is_the_yardstick(tmp_path):
    noisy = {"comparator.noise_lsb": 0.5}
    summary = compared(noisy).summary
    assert summary["flaws_error_lsb"] > 0.3
    assert "from the analog flaws" in summary["answer"]
    wholes = [design["whole"] for design in summary["designs"] if design["depth"]]
    assert all(
        not each["cut"] and each["error_rms_lsb"] <= 1.1 * summary["flaws_error_lsb"] for each in wholes
    )
    hopeless = compared(noisy, error=0.01, out=tmp_path)
    assert hopeless.summary["best"] is None
    assert str(hopeless).startswith("No design converts")
    assert not list(tmp_path.glob("*.toml"))


@pytest.mark.parametrize("error", [0, 0.5])
def test_each_written_platform_reruns_to_its_figures(error, tmp_path, monkeypatch, capsys):
    comparison = compared({"dsp.window": 32}, error=error, out=tmp_path / "first")
    folder = (tmp_path / "first").rename(tmp_path / "moved")
    monkeypatch.chdir("/")
    assert json.loads((folder / "compare.json").read_text()) == comparison.summary
    assert (folder / "best.toml").read_text() == (folder / f"{comparison.summary['best']}.toml").read_text()
    for name, design in designs(comparison).items():
        path = folder / f"{name}.toml"
        assert main(["run", str(path), "--json"]) == 0
        rerun = json.loads(capsys.readouterr().out)
        assert rerun | {"engine": "fast"} == {key: design[key] for key in SUMMARY_KEYS}
        assert rerun["samples"] == SAMPLES // 2
        assert tomllib.loads(path.read_text())["buffer"]["depth"] == design["depth"]
        assert len(path.read_text().splitlines()) < 40


def test_a_capture_brings_its_own_length_rate_and_resolution(tmp_path, capsys):
    capture, platform = tmp_path / "<b>&.wav", tmp_path / "platform.toml"
    with wave.open(str(capture), "wb") as file:
        file.setparams((1, 1, 8000, 0, "NONE", ""))
        file.writeframes((3 * 32 + walk()).astype(np.uint8).tobytes())
    platform.write_text("warmup = 5000\n[signal]\nsamples = 100\nrate = 5\n")
    assert (
        main(["compare", str(platform), "--input", str(capture), "--json", "--out", str(tmp_path / "out")])
        == 0
    )
    summary = json.loads(capsys.readouterr().out)
    assert (summary["samples"], summary["rate_hz"], summary["bits"]) == (SAMPLES, 8000, 8)
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;&amp;.wav" in page
    assert "<b>" not in page
    assert page.count("<svg") == 2


@pytest.mark.parametrize("signal", [[0.0, 1.0], [3.0] * 30], ids=["two samples", "constant"])
def test_a_trivial_signal_gets_an_answer_and_a_warning(signal):
    summary = mersar.compare(mersar.load_config(None, {"adc.bits": 4}), signal=signal).summary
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
