"""Other searches, hurrying, a given depth and a user's models, each held to runs of `simulate`."""

import json
from fractions import Fraction

import numpy as np
import pytest

from mersar import InputError, load_config, simulate, size
from mersar.cli import main
from mersar.models import Comparator
from mersar.results import timeline

RATIO, DEPTH = "adc.clocks_per_sample", "buffer.depth"
FIXED = {"search.start": "trained", "dsp.adapt": False}
SMALL = {"adc.bits": 8, RATIO: 6, "signal.scale": "codes"}
TRACKING, HURRY = {"search.tree": "tracking"}, {"buffer.when_full": "hurry"}
STEP = Fraction(1, 10)

_random = np.random.default_rng(0)
_LOUD = np.repeat(_random.random(200) < 0.06, 40)
BURSTY = np.clip(np.rint(128 + np.where(_LOUD, 40, 2) * _random.standard_normal(8000)), 0, 255)


@pytest.fixture(autouse=True)
def coarse(monkeypatch):
    monkeypatch.setattr(timeline, "_MOST_BINS", 32)


def run(config, keys, signal=BURSTY, engine="fast", **options):
    return simulate(load_config(config, keys), signal=signal, engine=engine, **options).summary


def meets(summary, loss, error=None):
    if summary["frames"] and summary["missed_deadlines"] > loss * summary["frames"]:
        return False
    if error is None:
        return (summary["dropped"] + summary["cut"]) / summary["samples"] <= loss
    return summary["loss"] <= loss and summary["error_rms_lsb"] <= error


CASES = [
    (TRACKING, 0, None),
    ({"search.tree": "lsb-first", RATIO: 7}, 3e-3, None),
    (FIXED | {"search.nodes": 7, "memory.read_clocks": 1, RATIO: 9}, 0, None),
    (FIXED | {"search.tree": "buffer", "adc.bits": 8}, 3e-3, None),
    ({"search.nodes": 7, "dsp.window": 256}, 0, None),
    (TRACKING | HURRY, 0, None),
    (TRACKING | HURRY, 1e-2, None),
    (TRACKING | {"signal.frame": 4, RATIO: 11}, 1e-2, None),
    (FIXED | HURRY | {"warmup": 1000}, 1e-2, None),
    (TRACKING | HURRY, 0, 0.7),
    (FIXED | HURRY, 0, 0.3),
]


@pytest.mark.parametrize(("keys", "loss", "error"), CASES, ids=str)
def test_each_row_holds_in_a_run_and_one_cell_less_does_not(keys, loss, error):
    sizing = size(load_config(None, SMALL | keys), loss, error=error, signal=BURSTY)
    summary, own = sizing.summary, run(sizing.config, {})
    assert all(summary[key] == own[key] for key in ("dropped", "cut", "error_rms_lsb", "latency_max"))
    assert summary["loss"] == (own["dropped"] + own["cut"] * (error is None)) / own["samples"]
    for row in summary["ratios"]:
        at = {RATIO: row["clocks_per_sample"]}
        assert meets(run(sizing.config, at | {DEPTH: row["depth"]}), loss, error)
        if row["depth"] > sizing.config.signal.frame:
            assert not meets(run(sizing.config, at | {DEPTH: row["depth"] - 1}), loss, error)


@pytest.mark.parametrize(("keys", "loss", "error"), CASES, ids=str)
def test_the_slowest_clock_holds_in_a_run_and_one_step_slower_does_not(keys, loss, error):
    sizing = size(load_config(None, SMALL | keys), loss, depth=6, error=error, signal=BURSTY)
    config, summary = sizing.config, sizing.summary
    assert (config.buffer.depth, summary["depth"], summary["given_depth"]) == (6, 6, 6)
    assert float(config.adc.clocks_per_sample) == summary["clocks_per_sample"]
    assert meets(own := run(config, {}), loss, error)
    assert own["latency_mean"] == summary["latency_mean"]
    assert not meets(run(config, {RATIO: config.adc.clocks_per_sample - STEP}), loss, error)
    assert summary["answer"].startswith("The slowest clock for 6 cells")


@pytest.mark.parametrize("keys", [{}, {"search.nodes": 15, "memory.read_clocks": 1}], ids=str)
def test_the_exact_slowest_clock(keys):
    sizing = size(load_config(None, FIXED | keys | {"signal.samples": 10**6}), 5e-3, depth=4)
    config, summary = sizing.config, sizing.summary
    assert (summary["method"], summary["depth"], config.buffer.depth) == ("exact", 4, 4)
    own = run(config, {}, None, keep_samples=False)
    assert own["loss"] == pytest.approx(summary["loss"], rel=0.1)
    assert own["mean_conversion_clocks"] == pytest.approx(summary["mean_conversion_clocks"], rel=0.002)
    assert size(config, 5e-3).summary["depth"] <= 4
    assert size(load_config(config, {RATIO: config.adc.clocks_per_sample - STEP}), 5e-3).summary["depth"] > 4


@pytest.mark.parametrize("keys", [TRACKING, FIXED | HURRY], ids=str)
def test_the_exact_queue_is_not_used_where_a_conversion_depends_on_others(keys):
    summary = size(load_config(None, keys | {RATIO: 11, "signal.samples": 5000}), 1e-2).summary
    assert (summary["method"], summary["steady_state"]) == ("simulated", None)


def test_hurrying_at_a_conventional_clock_needs_one_cell_on_any_signal():
    noise = np.random.default_rng(1).integers(0, 256, 4000)
    config = load_config(None, SMALL | HURRY | {"search.tree": "lsb-first", RATIO: 8})
    summary = size(config, 1e-9, signal=noise).summary
    assert summary["mean_conversion_clocks"] > 10, "unhurried, it could not keep up"
    assert (summary["depth"], summary["demonstrated"], summary["slowest_clocks_per_sample"]) == (1, True, 8)
    assert "on any signal" in summary["answer"]
    assert summary["warnings"] == []


@pytest.mark.parametrize(("keys", "error"), [({}, None), (HURRY, None), (HURRY, 0.01)], ids=str)
def test_cells_that_outlast_the_signal_do_not_buy_a_slower_clock(keys, error):
    config = load_config(None, SMALL | TRACKING | keys)
    summary = size(config, 0, depth=5000, error=error, signal=BURSTY).summary
    assert 0 < summary["clocks_per_sample"] - summary["mean_conversion_clocks"] <= 0.1


def test_a_target_for_the_error_allows_a_clock_that_cannot_keep_up():
    config = load_config(None, SMALL | TRACKING | HURRY | {RATIO: 4})
    assert size(config, 0, signal=BURSTY).summary["depth"] is None
    sizing = size(config, error=8, signal=BURSTY)
    assert run(sizing.config, {})["error_rms_lsb"] == sizing.summary["error_rms_lsb"] <= 8
    assert run(sizing.config, {})["keeps_up"], "the cuts hold it in step"
    assert not sizing.summary["keeps_up"], "but not without cuts"
    assert any("no depth removes them" in warning for warning in sizing.summary["warnings"])


@pytest.mark.parametrize(("depth", "keeps_up"), [(1, True), (4, True), (2000, False)])
def test_cuts_keep_up_only_once_the_buffer_has_long_been_full(depth, keeps_up):
    config = load_config(None, SMALL | TRACKING | HURRY | {RATIO: 3, DEPTH: depth})
    assert run(config, {})["keeps_up"] == keeps_up


def test_no_clock_gets_under_the_analog_error(tmp_path):
    config = load_config(None, SMALL | TRACKING | HURRY | {"sample_hold.noise_lsb": 1})
    sizing = size(config, depth=2, error=0.1, signal=BURSTY, out=tmp_path)
    assert (sizing.summary["clocks_per_sample"], sizing.summary["depth"]) == (None, None)
    assert str(sizing).startswith("With 2 cells, no clock meets an error of 0.1 LSB RMS.")
    assert "RMS code error" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_clock_that_the_start_up_sets_is_explained():
    summary = size(None, 0, depth=16).summary
    assert summary["clocks_per_sample"] == 13
    assert any("start-up on the binary tree sets the clock" in text for text in summary["warnings"])


class Slow(Comparator):
    def __init__(self, **parameters):
        super().__init__(**parameters | {"decide_clocks": 2})


@pytest.mark.parametrize("depth", [None, 3])
def test_own_models_are_sized_as_the_same_keys_are(depth):
    config, signal = load_config(None, SMALL | TRACKING | {RATIO: 13}), BURSTY[:300]
    own = size(config, 0, depth=depth, signal=signal, models={"comparator": Slow})
    keyed = size(load_config(config, {"comparator.decide_clocks": 2}), 0, depth=depth, signal=signal).summary
    same = (
        "depth",
        "clocks_per_sample",
        "latency_mean",
        "mean_conversion_clocks",
        "slowest_clocks_per_sample",
    )
    assert [own.summary[key] for key in same] == [keyed[key] for key in same]
    assert own.summary["engine"] == own.summary["search_engine"] == "embedded"
    assert "simulated on the embedded engine, because it has blocks of your own" in str(own)


def test_own_models_are_never_solved_exactly():
    config = load_config(None, FIXED | {"adc.bits": 4, RATIO: 7, "signal.samples": 200})
    summary = size(config, 0.05, models={"comparator": Slow}).summary
    assert (summary["method"], summary["steady_state"]) == ("simulated", None)


@pytest.mark.usefixtures("systemc")
def test_own_models_on_systemc():
    config = load_config(None, TRACKING | {"adc.bits": 4, RATIO: 8, "signal.samples": 60})
    ours, theirs = (
        size(config, 0, models={"comparator": Slow}, engine=e).summary for e in ("fast", "systemc")
    )
    assert theirs == ours | {"engine": "systemc", "search_engine": "systemc"}


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        *[({}, {"depth": depth}, "depth = .*whole number") for depth in (0, -1, 2.5, "4", True, 1 << 23)],
        ({"signal.frame": 8}, {"depth": 4}, "at least 8"),
        *[(HURRY, {"error": error}, "error = .*such as 0.5") for error in (-1, "x", float("nan"), "1e999")],
        ({}, {"error": 0.5}, 'when_full = "hurry"'),
        ({}, {"models": {"comparater": Slow}}, "Did you mean comparator"),
    ],
    ids=str,
)
def test_a_bad_question_is_refused(keys, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        size(load_config(None, keys), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_the_flags(capsys):
    keys = [
        "--set",
        "search.tree=tracking",
        "--set",
        "buffer.when_full=hurry",
        "--set",
        "signal.samples=3000",
    ]
    assert main(["size", *keys, "--depth", "2", "--error", "0.5", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    config = load_config(None, TRACKING | HURRY | {"signal.samples": 3000})
    assert summary == size(config, depth=2, error=0.5).summary
    assert summary["error_rms_lsb"] <= summary["error_target_lsb"] == 0.5


def test_a_file_of_the_user_is_not_replaced(tmp_path):
    (tmp_path / "size.json").write_text("mine")
    with pytest.raises(InputError, match=r"size\.json, which mersar did not write"):
        size(load_config(None, FIXED), out=tmp_path)
    assert (tmp_path / "size.json").read_text() == "mine"
