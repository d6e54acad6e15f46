"""Sizing by simulation, held to runs of `simulate`."""

import json
from pathlib import Path

import numpy as np
import pytest

import mersar
from mersar import InputError, load_config, simulate
from mersar.api.size import size
from mersar.cli import main
from mersar.explore.size import sources as size_sources
from mersar.explore.size.figures import SIZE_KEYS
from mersar.fast import engine as fast
from mersar.results import timeline
from mersar.run import execute as simulation

RATIO = "adc.clocks_per_sample"
FIXED = {"search.start": "trained", "dsp.adapt": False}
SMALL = {"adc.bits": 8, RATIO: 6, "signal.scale": "codes", "dsp.window": 512}
LATENCY = ("latency_mean", "latency_p99", "latency_max")


@pytest.fixture
def coarse(monkeypatch):
    """A short pass spends most of its time on the timeline's bins."""
    monkeypatch.setattr(timeline, "_MOST_BINS", 32)


def bursty(samples=30_000, seed=0):
    """8-bit codes: quiet, with loud stretches of 40 samples."""
    random = np.random.default_rng(seed)
    loud = np.repeat(random.random(samples // 40) < 0.06, 40)
    return np.clip(np.rint(128 + np.where(loud, 40, 3) * random.standard_normal(samples)), 0, 255)


def rerun(config, signal, **keys):
    changes = {"buffer.depth": keys["depth"], RATIO: keys.get("ratio", config.adc.clocks_per_sample)}
    return simulate(load_config(config, changes), signal=signal, engine="fast", keep_samples=False).summary


@pytest.mark.parametrize("loss", [0, 3e-3])
@pytest.mark.parametrize(
    "keys",
    [
        FIXED,
        {},
        {"warmup": 5000},
        {"memory.banks": 1},
        {"search.start": "trained", "search.train_fraction": 0.3},
        FIXED | {RATIO: "17/3", "comparator.noise_lsb": 1},
        FIXED | {"search.predict": "previous", RATIO: 7},
    ],
    ids=str,
)
def test_every_row_holds_in_a_run_and_one_cell_less_does_not(coarse, keys, loss):
    config, signal = load_config(None, SMALL | keys), bursty()
    summary = size(config, loss, signal=signal).summary
    assert summary["method"] == "simulated"
    run = rerun(config, signal, depth=summary["depth"])
    assert all(summary[key] == run[key] for key in ("samples", "dropped", "loss", *LATENCY))
    assert summary["loss_low"] <= summary["loss"] < summary["loss_high"]
    for row in summary["ratios"]:
        ratio = (
            config.adc.clocks_per_sample if row["clocks_per_sample"] == 17 / 3 else row["clocks_per_sample"]
        )
        run = rerun(config, signal, depth=row["depth"], ratio=ratio)
        assert run["loss"] <= loss
        assert all(row[key] == run[key] for key in LATENCY)
        if row["depth"] > config.signal.frame:
            assert rerun(config, signal, depth=row["depth"] - 1, ratio=ratio)["loss"] > loss
    for point in summary["curve"][::3]:
        assert point["loss"] == rerun(config, signal, depth=point["depth"])["loss"]


@pytest.mark.parametrize("adapt", [False, True])
def test_the_buffer_tree_is_trained_again_at_each_depth(coarse, adapt):
    keys = {"adc.bits": 6, RATIO: 4.5, "search.tree": "buffer", "search.start": "trained", "dsp.adapt": adapt}
    config, signal = load_config(None, SMALL | keys), np.clip(np.rint(bursty(4000) / 3 - 10), 0, 63)
    summary = size(config, 0, signal=signal).summary
    run = rerun(config, signal, depth=summary["depth"])
    assert (run["dropped"], run["latency_mean"]) == (0, summary["latency_mean"])
    assert rerun(config, signal, depth=summary["depth"] - 1)["dropped"] > 0


def test_no_drop_is_not_passed_off_as_the_target():
    config, signal = load_config(None, SMALL | FIXED), bursty()
    sizing = size(config, 1e-9, signal=signal)
    summary = sizing.summary
    assert (
        summary["depth"] == rerun(config, signal, depth=30_000)["occupancy_max"] == sizing.config.buffer.depth
    )
    assert (summary["loss"], summary["demonstrated"]) == (0, False)
    assert summary["loss_high"] == pytest.approx(summary["supported_loss"])
    assert summary["supported_loss"] > 3 * 3.7 / 30_000, "the bursts must count"
    assert summary["samples_needed"] == pytest.approx(30_000 * summary["supported_loss"] / 1e-9)
    assert "does not demonstrate a loss of 1e-9: so few samples can show only that" in summary["answer"]
    assert all(point["high"] > 0 for point in summary["curve"])


def test_a_target_that_allows_a_handful_of_drops_gets_none():
    summary = size(load_config(None, SMALL | FIXED), 1e-4, signal=bursty()).summary
    assert (summary["dropped"], summary["depth"]) == (0, summary["no_drop_depth"])


def test_enough_samples_demonstrate_the_target():
    keys = {RATIO: 10, "search.start": "trained", "signal.samples": 200_000}
    summary = size(load_config(None, keys), 1e-3).summary
    assert (summary["depth"], summary["demonstrated"], summary["samples_needed"]) == (3, True, None)
    assert summary["loss_low"] < summary["steady_state"]["loss"] < summary["loss_high"] < 1e-3


@pytest.mark.parametrize(("most_held", "how"), [(10**7, "permuted"), (1000, "redrawn")])
def test_shuffling_shows_what_the_bursts_cost(monkeypatch, most_held, how):
    monkeypatch.setattr(size_sources, "MOST_HELD_SAMPLES", most_held)
    config, signal = load_config(None, SMALL | FIXED), bursty()
    summary = size(config, 0, signal=signal).summary
    own = rerun(config, np.random.default_rng(5).permutation(signal), depth=30_000)["occupancy_max"]
    assert summary["shuffle"] == how
    assert abs(summary["shuffled_depth"] - own) <= 2
    assert summary["depth"] > 4 * own
    assert np.array_equal(signal, bursty())


@pytest.mark.parametrize(
    ("file", "keys", "depth", "shuffled"),
    [
        ("audio/arctic_a0007.wav", {RATIO: 10}, 564, 4),
        ("ecg/100.hea", {RATIO: 7, "adc.bits": 11, "signal.scale": "codes"}, 251, 8),
    ],
)
def test_real_recordings(captures, file, keys, depth, shuffled):
    summary = size(load_config(None, FIXED | keys | {"signal.file": captures / file}), 0).summary
    assert summary["depth"] == pytest.approx(depth, rel=0.1)
    assert summary["shuffled_depth"] == pytest.approx(shuffled, abs=2)
    assert any("flatters" in warning for warning in summary["warnings"])


def test_the_end_of_a_recording_does_not_hide_an_overload():
    config, signal = load_config(None, SMALL | FIXED | {RATIO: 3.5}), bursty()
    sizing = size(config, 0, signal=signal)
    summary, unbounded = sizing.summary, rerun(config, signal, depth=30_000)
    assert summary["depth"] is None
    assert summary["answer"].startswith("No depth helps a continuous stream")
    assert summary["no_drop_depth"] == unbounded["occupancy_max"]
    assert "only because they end" in str(sizing)
    assert 0 < summary["slowest_clocks_per_sample"] - unbounded["mean_conversion_clocks"] <= 0.1
    assert [bool(row["depth"]) for row in summary["ratios"][:2]] == [False, True]
    # A deep buffer would meet this on these samples, by keeping the backlog until they end.
    assert rerun(config, signal, depth=summary["no_drop_depth"] - 100)["loss"] < 0.04
    assert size(config, 0.04, signal=signal).summary["depth"] is None


def test_an_overload_can_meet_a_loose_target():
    config, signal = load_config(None, SMALL | FIXED | {RATIO: 3.5}), bursty()
    summary = size(config, 0.25, signal=signal).summary
    assert rerun(config, signal, depth=summary["depth"])["loss"] <= 0.25
    assert rerun(config, signal, depth=summary["depth"] - 1)["loss"] > 0.25
    assert any("no depth removes it" in warning for warning in summary["warnings"])
    assert not any("mersar size" in warning for warning in summary["warnings"])


def test_the_start_up_is_named_and_its_remedies_work(coarse):
    config = load_config(None, {RATIO: 10, "signal.samples": 40_000})
    summary = size(config, 0).summary
    # Two windows at 12 clocks each, then 4095 conversions that share the bus with a node write.
    assert summary["depth"] == pytest.approx((8192 * 2 + 4095 * 3) / 10, rel=0.01)
    assert "start-up on the binary tree" in summary["answer"]
    assert any('search.start = "trained"' in text and "warmup" in text for text in summary["warnings"])
    for remedy in ({"search.start": "trained"}, {"warmup": 20_000}):
        mended = size(load_config(config, remedy), 0).summary
        assert abs(mended["depth"] - summary["trained_depth"]) <= ("warmup" in remedy)
        assert mended["trained_depth"] is None


def test_the_start_up_is_marked_only_in_the_rows_that_it_sets():
    summary = size().summary
    assert summary["trained_depth"] is None
    assert [row["clocks_per_sample"] for row in summary["ratios"] if not row["trained_depth"]] == [13]


def test_a_late_burst_is_not_blamed_on_the_start_up():
    signal = np.r_[bursty(), np.random.default_rng(1).integers(0, 256, 4000), bursty()]
    summary = size(load_config(None, SMALL | {RATIO: 8}), 0, signal=signal).summary
    assert summary["depth"] > 100
    assert summary["trained_depth"] is None


def test_a_signal_that_ends_during_the_start_up():
    summary = size(load_config(None, {RATIO: 10, "signal.samples": 5000})).summary
    assert (summary["depth"], summary["slowest_clocks_per_sample"]) == (None, 12)
    assert "start-up" in summary["answer"]
    assert summary["trained_depth"] < 6


def test_a_backlog_from_the_warm_up_does_not_inflate_the_depth(coarse):
    config = load_config(None, {RATIO: 8.9, "signal.samples": 60_000, "warmup": 30_000})
    depth = size(config, 1e-3).summary["depth"]
    assert rerun(config, None, depth=1000)["occupancy_max"] > 500
    assert depth < 100
    assert rerun(config, None, depth=depth)["loss"] <= 1e-3


def test_a_buffer_that_is_still_filling_earns_a_warning():
    config = load_config(None, SMALL | FIXED)
    for signal, expected in ((np.r_[bursty(), np.arange(256).repeat(2)], True), (bursty(), False)):
        warnings = size(config, 0, signal=signal).summary["warnings"]
        assert any("still filling" in warning for warning in warnings) == expected


@pytest.mark.parametrize(("samples", "loss"), [(6400, 0.1), (10, 0)])
def test_a_frame_needs_a_frame_of_cells(samples, loss):
    keys = {"signal.frame": 64, "signal.samples": samples}
    assert size(load_config(None, FIXED | keys), loss).summary["depth"] == 64


def test_few_passes(monkeypatch):
    passes, run = [], fast.run
    monkeypatch.setattr(
        fast, "run", lambda plan, *args, **keys: passes.append(plan) or run(plan, *args, **keys)
    )
    summary = size(load_config(None, SMALL | FIXED), 0, signal=bursty()).summary
    assert len(passes) <= len(summary["ratios"]) + len(summary["curve"])


def test_another_engine_confirms_the_answer(monkeypatch):
    config, signal = load_config(None, SMALL | FIXED), bursty(2000)
    summary = size(config, 0.01, signal=signal, engine="embedded").summary
    assert summary == size(config, 0.01, signal=signal).summary | {"engine": "embedded"}

    def summarise(plan, tally, engine, real=simulation.summarise):
        return real(plan, tally, engine) | ({"dropped": -1} if engine == "embedded" else {})

    monkeypatch.setattr(simulation, "summarise", summarise)
    with pytest.raises(RuntimeError, match="embedded engine gives dropped = -1"):
        size(config, 0.01, signal=signal, engine="embedded")


@pytest.mark.parametrize("loss", [-1e-6, 1, 2.5, float("nan"), float("inf"), "abc", "", None, True, "1e-400"])
def test_a_bad_target_is_refused(loss, tmp_path):
    with pytest.raises(InputError, match=r"loss = .*such as 1e-6"):
        size(None, loss, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_command(tmp_path, capsys):
    assert main(["size", "--loss", "1e-9", "--json", "--out", str(tmp_path)]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary == json.loads((tmp_path / "size.json").read_text()) == size(None, 1e-9).summary
    assert tuple(summary) == SIZE_KEYS
    assert main(["size", "--loss", "1e-9"]) == 0
    assert capsys.readouterr().out.splitlines()[0] == summary["answer"]
    assert main(["size", "--set", f"{RATIO}=5"]) == 0
    assert capsys.readouterr().out.startswith("No depth helps")
    assert main(["size", "--loss", "nan"]) == 2
    assert "'nan'" in capsys.readouterr().err


def test_the_manual_has_every_key():
    page = (Path(__file__).parents[2] / "docs/do/sizing.md").read_text()
    assert [key for key in SIZE_KEYS if f"`{key}`" not in page] == []


def test_a_backlog_that_only_an_endless_buffer_would_carry_is_no_burst():
    keys = {"adc.clocks_per_sample": 11, "signal.samples": 40_000, "warmup": 16_000}
    assert size(mersar.load_config(None, keys), 1e-6).summary["supported_loss"] < 1e-3


def test_droop_does_not_hide_the_slower_clocks():
    keys = {"adc.clocks_per_sample": 10, "search.start": "trained", "dsp.adapt": False}
    config = mersar.load_config(None, keys | {"buffer.droop_lsb_per_clock": 0.5})
    sizing = size(config, 1e-3)
    assert sizing.summary["slowest_clocks_per_sample"] < 9
    assert sizing.summary["ratios"][0]["depth"] is None
    assert any("codes are wrong" in warning for warning in sizing.summary["warnings"])
    assert mersar.simulate(sizing.config, engine="fast").summary["loss"] == sizing.summary["loss"] <= 1e-3


def test_a_depth_that_a_later_load_sets_is_explained():
    segments = [{"kind": "gaussian", "backoff_db": level, "samples": 100_000} for level in (10, 30)]
    keys = {
        "signal.segments": segments,
        "memory.banks": 1,
        "search.start": "trained",
        "adc.clocks_per_sample": 16,
    }
    summary = size(mersar.load_config(None, keys), 0).summary
    assert summary["depth"] == pytest.approx(4095 / 16, abs=3)
    assert any("Tree loads set the depth" in warning for warning in summary["warnings"])
