"""Sizing the window search, acquisition and self-timed converters, held to simulation and to a paper."""

import json
import math
import re

import numpy as np
import pytest

from mersar import load_config, simulate, size
from mersar.cli import main

RATIO, DEPTH, RATE, TRACK = (
    "adc.clocks_per_sample",
    "buffer.depth",
    "signal.rate",
    "sample_hold.track_fraction",
)
FIXED, HURRY = {"search.start": "trained", "dsp.adapt": False}, {"buffer.when_full": "hurry"}
WINDOW = {"search.tree": "window"}
SELF_TIMED = {"timing.self_timed": True, "adc.bits": 8}
# A fixed time of 3 tau for each comparison, as Yu, Bankman, Zheng and Murmann (2019) have it.
PAPER = SELF_TIMED | {"search.tree": "binary", "signal.kind": "uniform", "timing.resolves_lsb": 1e-30}
PAPER |= {"timing.tau_ns": 1, "timing.settle_ns": 3, "timing.decide_ns": 0, "timing.logic_ns": 0}


def run(config, keys=(), samples=300_000):
    config = load_config(config, {"signal.samples": samples} | dict(keys))
    return simulate(config, engine="fast", keep_samples=False).summary


def lost(summary):
    return (summary["dropped"] + summary["cut"]) / summary["samples"]


@pytest.mark.parametrize(
    "keys",
    [
        WINDOW | {"search.predict": "none", RATIO: 9.7},
        FIXED | {RATIO: 10, TRACK: 0.3},
        FIXED | {RATIO: 11.5, TRACK: 0.5},
    ],
    ids=["window", "acquisition", "long acquisition"],
)
def test_each_exact_loss_is_that_of_a_run(keys):
    sizing = size(keys, 2e-3)
    assert sizing.summary["method"] == "exact"
    for point in sizing.summary["curve"][:3]:
        assert lost(run(sizing.config, {DEPTH: point["depth"]})) == pytest.approx(
            point["loss"], rel=0.1, abs=1e-4
        )
    assert run(sizing.config)["latency_mean"] == pytest.approx(sizing.summary["latency_mean"], rel=0.01)


def test_the_window_about_the_last_code_is_certain_only_where_its_longest_conversion_fits():
    sizing = size(WINDOW, 1e-12)
    assert [sizing.summary[key] for key in ("depth", "demonstrated", "loss_high")] == [1, True, 0]
    assert "on any signal" in sizing.summary["answer"]
    slower = size(WINDOW | {RATIO: sizing.config.adc.clocks_per_sample - 1}, 1e-12)
    assert (slower.summary["method"], slower.summary["demonstrated"]) == ("simulated", False)
    assert "depends on the codes before it" in str(slower)
    assert f"one cell is enough at {sizing.summary['clocks_per_sample']:g} clocks" in str(slower)


def test_an_acquisition_that_can_outlast_a_conversion_is_simulated():
    sizing = size(FIXED | {RATIO: 9.5, TRACK: 0.9})
    assert sizing.summary["method"] == "simulated"
    assert "because acquisition can outlast a conversion" in str(sizing)


@pytest.mark.parametrize("loss", [0, 1e-9], ids=["simulated", "exact"])
def test_a_second_cell_hides_the_acquisition(loss):
    keys = {"search.tree": "binary", TRACK: 0.25}
    assert [size(keys, loss, depth=n).summary["clocks_per_sample"] for n in (1, 2)] == [16, 12]
    assert [size(keys | {RATIO: ratio}, loss).summary["depth"] for ratio in (15, 16)] == [2, 1]


def test_hurrying_is_certain_with_one_cell_only_if_acquisition_fits_too():
    keys = HURRY | {"search.tree": "tracking", TRACK: 0.25, DEPTH: 1}
    for ratio, sure_depth in ((12, 2), (16, 1)):
        summary = size(keys | {RATIO: ratio}, 1e-9, signal=np.zeros(500)).summary
        assert summary["demonstrated_depth"] == sure_depth


def test_the_slowest_clock_with_acquisition_is_that_of_brute_force():
    keys = FIXED | {TRACK: 0.3, "adc.bits": 8}
    for loss in (0.02, 0.005):
        ratios = (tenths / 10 for tenths in range(50, 200))
        brute = next(ratio for ratio in ratios if size(keys | {RATIO: ratio}, loss).summary["depth"] == 1)
        assert size(keys, loss, depth=1).summary["clocks_per_sample"] == brute


def test_the_published_share_of_conversions_that_run_out_of_time():
    summary = size(PAPER | HURRY | {RATE: round(1e9 / 60.953)}, 0.01).summary
    assert (summary["method"], summary["depth"]) == ("exact", 1)
    assert summary["loss"] == pytest.approx(8.10e-3, rel=0.005)


@pytest.mark.parametrize(("bits", "taus"), [(8, 32.95), (10, 48.12), (12, 66.07)])
def test_the_published_mean_regeneration(bits, taus):
    assert size(PAPER | {"adc.bits": bits}).summary["mean_conversion_ns"] == pytest.approx(
        3 * bits + taus, abs=0.01
    )


def test_each_factor_of_e_in_a_small_share_costs_one_tau():
    first, second = (size(PAPER | HURRY, loss, depth=1).summary["rate_hz"] for loss in (1e-6, 1e-12))
    assert 1e9 / second - 1e9 / first == pytest.approx(math.log(1e6), abs=0.7)


@pytest.mark.parametrize(
    ("keys", "depth"),
    [
        (PAPER, 1),
        (PAPER | HURRY | {TRACK: 0.2}, 1),
        (SELF_TIMED | FIXED | HURRY | {"timing.tau_ns": 0.5}, 2),
        (SELF_TIMED | FIXED | {TRACK: 0.3, "signal.kind": "gaussian", "signal.backoff_db": 3}, 2),
        (SELF_TIMED | WINDOW | {"search.predict": "none", "controller.overhead_clocks": 20}, 3),
    ],
    ids=["drops", "cuts", "tree", "clipping", "window"],
)
def test_the_exact_highest_rate_is_that_of_a_run(keys, depth):
    sizing = size(keys, 0.01, depth=depth)
    summary, own = sizing.summary, run(sizing.config)
    assert (summary["method"], summary["rate_hz"]) == ("exact", sizing.config.signal.rate)
    assert lost(own) == pytest.approx(summary["loss"], rel=0.1)
    assert summary["loss"] <= 0.01 < lost(run(sizing.config, {RATE: round(1.02 * summary["rate_hz"])}))
    uncut = run(sizing.config, {"buffer.when_full": "drop"})
    assert uncut["mean_conversion_ns"] == pytest.approx(summary["mean_conversion_ns"], rel=0.003)


TRACKING = SELF_TIMED | {"search.tree": "tracking", "signal.samples": 3000}


def test_a_simulated_rate_holds_in_a_run_and_the_next_does_not():
    sizing = size(TRACKING, 0, depth=3)
    rate = sizing.summary["rate_hz"]
    assert (
        lost(run(sizing.config, samples=3000))
        == 0
        < lost(run(sizing.config, {RATE: round(rate) + 10**5}, 3000))
    )
    for row in sizing.summary["ratios"]:
        alone = size(TRACKING | {RATE: round(row["rate_hz"])}, 0).summary
        assert row == {key: alone[key] for key in row}


@pytest.mark.parametrize(
    ("keys", "question"),
    [
        (PAPER | {TRACK: 0.1}, {"depth": 1}),
        (TRACKING | {RATE: 10**8, "warmup": 100}, {}),
        (SELF_TIMED | {RATE: 4 * 10**7, "signal.samples": 3000, "dsp.window": 256}, {"loss": 0}),
    ],
    ids=["exact", "too fast", "start-up"],
)
def test_no_step_and_no_clock_reaches_the_reader(keys, question, tmp_path):
    sizing = size(keys, out=tmp_path, **question)
    report = (tmp_path / "report.html").read_text(encoding="utf-8").partition("The keys that apply")[0]
    for text in (str(sizing), repr(sizing), sizing._repr_html_(), report):
        assert re.findall(r"(?i).{0,40}(?:\bclocks?\b|\bsteps?\b|GHz).{0,20}", text) == []
    stored = json.loads((tmp_path / "size.json").read_text())
    assert [stored[key] for key in ("clocks_per_sample", "latency_max", "mean_conversion_clocks")] == [
        None
    ] * 3


@pytest.mark.parametrize("loss", [0, 1e-6], ids=["simulated", "exact"])
def test_a_clock_too_fast_for_the_design_is_said_as_a_run_says_it(loss):
    keys = FIXED | {RATE: 80 * 10**6, RATIO: 10}
    ours, stated, slow = (size(keys | more, loss) for more in ({}, {"timing.logic_ns": 1}, {RATE: 10**6}))
    assert "This design reaches" in str(ours).splitlines()[-1]
    assert ours.summary["warnings"] == []
    assert stated.summary["warnings"] == run(stated.config, samples=100)["warnings"] != []
    assert ["130 nm" in str(each) for each in (ours, stated, slow)] == [True, False, False]


def test_a_readers_guesses_are_printed_wherever_the_answer_is(tmp_path, capsys):
    capture = tmp_path / "two.csv"
    np.savetxt(
        capture, np.random.default_rng(0).normal(size=(300, 2)), delimiter=",", header="a,b", comments=""
    )
    assert main(["run", "--input", str(capture), "--json"]) == 0
    notes = capsys.readouterr().err.splitlines()[1:]
    assert notes
    assert main(["size", "--input", str(capture), "--json", "--out", str(tmp_path / "out")]) == 0
    assert capsys.readouterr().err.splitlines()[1:] == notes
    assert "two.csv: " in (tmp_path / "out/report.html").read_text(encoding="utf-8").partition("Note")[2]
    assert main(["size", "--input", str(capture)]) == 0
    assert capsys.readouterr().out.splitlines()[-len(notes) :] == notes


def test_a_sizing_in_a_notebook():
    sizing = size(FIXED | {RATIO: 10}, 1e-9)
    assert repr(sizing) == f"<Sizing: {sizing.summary['depth']} cells at 10 clocks per sample, exact>"
    assert str(sizing).startswith(sizing.summary["answer"])
    assert sizing._repr_html_().count("<tr>") == 1 + len(sizing.summary["ratios"])
    assert sizing.to_pandas().to_dict("records") == sizing.summary["curve"]


def test_a_clock_is_marked_just_where_a_run_at_it_warns():
    keys = {"search.tree": "window", "search.predict": "none", "signal.rate": 20e6, "timing.settle_ns": 1.5}
    keys |= {"signal.samples": 2000, "adc.clocks_per_sample": 11}
    lines = str(size(keys, 1e-3)).split("Clock (*misses timing)")[1].splitlines()[1:]
    marks = {line.lstrip("> ").split()[0]: "*" in line for line in lines if "MHz" in line}
    assert set(marks.values()) == {True, False}
    for clocks, is_marked in marks.items():
        run = simulate(keys | {"adc.clocks_per_sample": clocks}, engine="fast")
        assert any("reaches" in warning for warning in run.summary["warnings"]) == is_marked


@pytest.mark.parametrize(("clocks", "is_certain"), [(12, True), (11.9, False)])
def test_a_conventional_sar_with_time_for_every_bit_needs_no_evidence(clocks, is_certain):
    keys = {"search.tree": "binary", "search.nodes": 0, "signal.kind": "sine", "signal.samples": 500}
    answer = size(keys | {"adc.clocks_per_sample": clocks}, 1e-9).summary["answer"]
    assert ("on any signal" in answer) == is_certain


def test_the_answer_gives_the_bound_of_its_own_run():
    keys = {"timing.self_timed": True, "signal.samples": 10_000}
    figures = size(keys, 1e-3, depth=2).summary
    assert figures["dropped"]
    assert f"{figures['loss_high']:.3g}" in figures["answer"]
