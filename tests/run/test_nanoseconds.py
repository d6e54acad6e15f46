"""Time in nanoseconds: the highest rate, acquisition, and the self-timed converter."""

import math
import re
from html.parser import HTMLParser

import numpy as np
import pytest

import mersar
from mersar.cli import main

CONVENTIONAL = {"search.tree": "binary", "search.nodes": 0, "buffer.depth": 1}
SHORT = {"signal.samples": 300}
HURRY = {"buffer.when_full": "hurry"}
TIMED = {"timing.self_timed": True}
ONLY_TAU = TIMED | {f"timing.{key}_ns": 0 for key in ("settle", "decide", "logic")}
ONLY_TAU |= {"timing.tau_ns": 1, "timing.resolves_lsb": 1e-12, "signal.scale": "codes"}


def run(keys, signal=None):
    return mersar.simulate(keys, signal=signal, engine="fast")


def uniform(bits, samples):
    """Evenly spread over the range, and at no simple distance from the thresholds."""
    return (np.arange(1, samples + 1) * (math.sqrt(5) - 1) / 2 % 1) * 2**bits - 0.5


def test_a_conventional_12_bit_sar_reaches_a_little_over_20_ms_s():
    result = run(CONVENTIONAL | SHORT | {"adc.clocks_per_sample": 12})
    cycle = 1.5 + 0.8 + result.config.timing.logic_ns + 0.055 * math.log(4096 / 0.001)
    assert result.summary["cycle_ns"] == pytest.approx(cycle)
    assert result.summary["max_rate_hz"] == pytest.approx(1e9 / (12 * cycle))
    assert 20e6 < result.summary["max_rate_hz"] < 25e6
    assert result.summary["mean_conversion_ns"] == pytest.approx(1000)
    ours, theirs = re.search(r"Highest rate +(.*?)   +(.*)", str(result)).groups()
    assert ours == theirs


def test_a_comparison_of_several_clocks_has_them_all():
    keys = SHORT | {"timing.logic_ns": 2.7, "timing.tau_ns": 0, "adc.clocks_per_sample": 40}
    assert run(keys | {"dac.settle_clocks": 2}).summary["max_rate_hz"] == pytest.approx(3e9 / (40 * 5))
    slow_reads = keys | {"memory.read_clocks": 1}
    assert run(slow_reads).summary["max_rate_hz"] == pytest.approx(2e9 / (40 * 5))
    # A compact tree also makes comparisons that read no node.
    assert run(slow_reads | {"search.nodes": 7}).summary["max_rate_hz"] == pytest.approx(1e9 / (40 * 5))


def test_too_fast_is_a_note_on_our_defaults_and_a_warning_on_the_users(tmp_path):
    keys = CONVENTIONAL | SHORT | {"signal.rate": 80e6}
    noted = mersar.simulate(keys, engine="fast", out=tmp_path, trace="none")
    assert "not 80 MS/s" in str(noted)
    assert noted.summary["warnings"] == run(tmp_path / "platform.toml").summary["warnings"] == []
    stated = keys | {"timing.settle_ns": 1.5}
    (warning,) = run(stated).summary["warnings"]
    assert re.search(r"not 80 MS/s.*signal\.rate", warning)
    assert "reaches" not in str(run(stated | {"signal.rate": noted.summary["max_rate_hz"]}))


def test_one_cell_pays_for_acquisition_in_every_period_and_two_do_not():
    keys = CONVENTIONAL | SHORT | {"sample_hold.track_fraction": 0.2}

    def at(ratio, cells):
        return run(keys | {"adc.clocks_per_sample": ratio, "buffer.depth": cells}).summary

    assert [at(*case)["dropped"] for case in ((15, 1), (14, 1), (12, 2))] == [0, 150, 0]
    assert (at(15, 1)["clock_rate_savings"], at(12, 2)["clock_rate_savings"]) == (0, pytest.approx(0.2))
    assert at(15, 1)["latency_max"] == 12
    assert "second cell" in at(14, 1)["warnings"][0]
    assert not run(keys).summary["dropped"]


@pytest.mark.parametrize(("cells", "enough"), [(1, 15), (2, 12)])
def test_hurrying_keeps_its_promises_with_acquisition(cells, enough):
    keys = HURRY | {"search.tree": "window", "sample_hold.track_fraction": 0.2, "buffer.depth": cells}
    keys |= {"signal.kind": "uniform", "signal.samples": 3000}
    exact, cut = (run(keys | {"adc.clocks_per_sample": ratio}).summary for ratio in (enough, enough - 1))
    assert (exact["dropped"], exact["cut"], exact["code_errors"], cut["dropped"]) == (0, 0, 0, 0)
    assert any(f"at {enough} clocks per sample" in warning for warning in cut["warnings"])


@pytest.mark.parametrize(("bits", "taus"), [(8, 32.95), (10, 48.12), (12, 66.07)])
def test_the_published_mean_regeneration(bits, taus):
    result = run(CONVENTIONAL | ONLY_TAU | {"adc.bits": bits}, uniform(bits, 400_000))
    assert result.summary["mean_conversion_ns"] == pytest.approx(taus, abs=0.011)
    assert result.summary["cycle_ns"] == pytest.approx(taus / bits, abs=0.002)
    assert result.summary["clock_savings"] == pytest.approx(0, abs=1e-9)
    assert result.summary["max_rate_hz"] is result.summary["clock_rate_savings"] is None


def test_the_published_share_that_runs_out_of_time():
    keys = (
        CONVENTIONAL | ONLY_TAU | HURRY | {"adc.bits": 8, "timing.settle_ns": 3, "signal.rate": 1e9 / 60.953}
    )
    result = run(keys, uniform(8, 2_000_000))
    summary = result.summary
    assert summary["cut"] / summary["samples"] == pytest.approx(8.10e-3, rel=0.005)
    assert summary["code_errors"] / summary["samples"] == pytest.approx(4.058e-3, rel=0.01)
    assert not summary["dropped"]
    assert f"{summary['cut']:,} run out of time" in str(result)


def test_the_conventional_sar_is_late_whatever_this_converter_drops():
    result = run(CONVENTIONAL | TIMED | SHORT | {"signal.rate": 40e6})
    assert result.summary["dropped"]
    assert "300 run out of time" in str(result)


def test_a_slow_signals_times_are_not_rounded_up_to_a_step():
    slow, quick = (run(CONVENTIONAL | TIMED | SHORT | {"signal.rate": rate}) for rate in (360, 10e6))
    for name in ("Conversion", "Latency", "Worst latency"):
        assert re.search(f"{name} .*", str(slow))[0].split() == re.search(f"{name} .*", str(quick))[0].split()


class Words(HTMLParser):
    """What a reader sees of a report, up to the platform's keys."""

    def __init__(self, path):
        super().__init__()
        self.text = ""
        self.feed(re.sub(r"(?s)<style.*?</style>", "", path.read_text()).split('<div class="platform">')[0])

    def handle_data(self, data):
        self.text += f" {data}"


@pytest.mark.parametrize(
    "keys",
    [
        {"search.tree": "window", "signal.rate": 30e6},
        {"search.tree": "window", "signal.rate": 20e6, "signal.frame": 4, "buffer.depth": 4} | HURRY,
        {"adc.bits": 6, "dsp.window": 200, "signal.rate": 35e6, "memory.banks": 1} | HURRY,
    ],
)
def test_no_step_and_no_clock_reaches_a_reader(keys, tmp_path):
    result = mersar.simulate(
        TIMED | {"signal.samples": 2000} | keys, engine="fast", out=tmp_path, trace="none"
    )
    sweep = mersar.sweep(result.config, {"buffer.depth": [4, 8]}, out=tmp_path / "sweep", jobs=1)
    pages = [Words(folder / "report.html").text for folder in (tmp_path, tmp_path / "sweep")]
    for text in (str(result), str(sweep), *pages):
        assert re.search(r"\bns\b|_ns", text)
        assert not re.findall(r".{30}(?:\bclocks\b|GHz|\bsteps?\b).{0,30}", text)


def test_samples_on_the_codes_get_a_warning_that_dither_ends():
    keys, codes = CONVENTIONAL | TIMED | {"signal.scale": "codes"}, np.arange(20_000) * 37 % 4096
    plain, dithered = run(keys, codes), run(keys | {"signal.dither": True}, codes)
    (warning,) = plain.summary["warnings"]
    assert "signal.dither" in warning
    assert dithered.summary["warnings"] == []
    assert dithered.samples["code"].tolist() == codes.tolist()
    assert dithered.summary["mean_conversion_ns"] > plain.summary["mean_conversion_ns"]


def test_clocks_that_do_not_apply_are_warned_of():
    keys = CONVENTIONAL | TIMED | SHORT | {"dac.settle_clocks": 2, "adc.clocks_per_sample": 13}
    idle, coarse = run(keys).summary["warnings"]
    assert "dac.settle_clocks has no effect" in idle
    assert "adc.clocks_per_sample = 13" in coarse


def test_delays_in_the_wrong_unit_are_refused(capsys):
    assert (
        main(["run", "--set=timing.self_timed=true", "--set=timing.settle_ns=1e6", "--set=signal.rate=1e9"])
        == 2
    )
    assert "nanoseconds" in capsys.readouterr().err


def test_keeps_up_is_about_the_stream_and_not_its_start_or_its_buffer(tmp_path):
    keys = {"signal.samples": 30_000, "adc.clocks_per_sample": 10, "buffer.depth": 100_000}
    result = mersar.simulate(keys, engine="fast", out=tmp_path, trace="none")
    assert result.summary["mean_conversion_clocks"] > 10
    assert result.summary["keeps_up"] is True
    assert "cannot keep up" not in str(result) + (tmp_path / "report.html").read_text()
    assert run(keys | {"adc.clocks_per_sample": 8.5}).summary["keeps_up"] is False
    (tmp_path / "slow.toml").write_text("[adc]\nclocks_per_sample = 8\n[expect]\nkeeps_up = true\n")
    assert main(["check", str(tmp_path / "slow.toml"), "--engine", "fast"]) == 1


def test_a_key_in_clocks_is_warned_of_where_there_is_no_clock():
    keys = {"timing.self_timed": True, "signal.samples": 20, "search.tree": "window"}
    assert mersar.simulate(keys).summary["warnings"] == []
    (warning,) = mersar.simulate(keys | {"bus.latency_clocks": 1}).summary["warnings"]
    assert "bus.latency_clocks" in warning
    assert "[timing]" in warning
