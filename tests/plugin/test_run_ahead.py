"""The helper's side of a host's own samples, without SystemC."""

import re

import numpy as np
import pytest
import pywellen

import mersar
from mersar.plan.timing import Timing
from mersar.plugin.fast import run_ahead
from mersar.plugin.fast.replay import fitted_tally, write_trace
from mersar.plugin.results import Results, in_lsb
from mersar.plugin.timebase import host_timebase
from mersar.run.prepare import open_source, prepare
from mersar.wording.summary_text import summary_text

CONFIG = mersar.load_config(None, {"adc.bits": 6, "adc.clocks_per_sample": 8, "signal.scale": "codes"})
CODES = np.random.default_rng(1).normal(30, 3, 20_000).round()
BLOCK = 500


def supplied():
    """It is enabled at clock 0, so sample k arrives at clock 8k + 1."""
    run = run_ahead.RunAhead(Results(prepare(CONFIG, open_source(CONFIG, CODES[:9])), False, "a host"), 0)
    run.start(run.results, is_hosts_signal=True)
    run.resume(0, 1)
    for first in range(0, len(CODES), BLOCK):
        run.history.add_samples(CODES[first : first + BLOCK])
        run.run_until(8 * first, first + BLOCK, is_last=False)
    run.count(8 * len(CODES))
    return run


def test_the_timeline_grows_with_a_signal_of_unknown_length():
    run = supplied()
    alone = mersar.simulate(CONFIG, signal=CODES, engine="fast")
    timeline, comparisons = run.results.tally.timeline, alone.samples["comparisons"]
    assert (timeline.samples, timeline.bin_samples) == (32768, 64)
    bins = np.pad(comparisons, (0, 32768 - len(CODES))).reshape(-1, 64)
    assert timeline.comparisons_sum.tolist() == bins.sum(axis=1).tolist()
    assert timeline.comparisons_max.tolist() == bins.max(axis=1).tolist()
    assert timeline.era_counts.sum(axis=0).tolist() == np.bincount(CODES.astype(int), minlength=64).tolist()
    assert fitted_tally(run).timeline.samples == len(CODES)


def test_old_samples_are_forgotten_and_recent_ones_can_be_traced(monkeypatch, tmp_path):
    monkeypatch.setattr(run_ahead, "HISTORY_BYTES", 8 * 2000)
    run = supplied()
    assert 15_000 <= run.oldest.index <= 18_000
    assert len(run.history.inputs(run.oldest.index, len(CODES))) == len(CODES) - run.oldest.index
    assert sum(map(len, run.history._blocks)) <= 5000
    with pytest.raises(mersar.InputError, match="begins too long ago"):
        write_trace(tmp_path / "old.vcd", "adc", [run], 8 * 100, 8 * 200)
    assert not list(tmp_path.iterdir())
    write_trace(tmp_path / "new.vcd", "adc", [run], 8 * 19_000, 8 * 19_100)
    held = pywellen.Waveform(str(tmp_path / "new.vcd"))["adc.sample_hold.sampled_lsb"].signal
    assert [level for _, level in held] == [
        CODES[k] for k in range(18_999, 19_100) if k == 18_999 or CODES[k] != CODES[k - 1]
    ]


def record_of(keys, samples):
    config = mersar.load_config(CONFIG, keys)
    run = run_ahead.RunAhead(
        Results(prepare(config, open_source(config, CODES[:9])), False, "adc.supply()"), 0
    )
    run.start(run.results, is_hosts_signal=True)
    run.resume(0, 1)
    run.history.add_samples(in_lsb(np.array(samples), config))
    run.run_until(0, len(samples), is_last=True)
    run.count(10**9)
    return run.results.record("adc", "fast", run.words())


SELF_TIMED = {"timing.self_timed": True, "adc.clocks_per_sample": None, "signal.rate": "20 MHz"}
SELF_TIMED |= {"search.tree": "window"}


def test_a_self_timed_summary_names_no_clock_and_warns_of_the_hosts_rounded_samples():
    (warning,) = record_of(SELF_TIMED, CODES[:500]).summary["warnings"]
    assert "adc.supply() sit on the codes" in warning
    record = record_of(SELF_TIMED, CODES[:500] + np.linspace(-0.5, 0.5, 500))
    assert record.summary["warnings"] == []
    assert not re.search(r"clock|step|GHz", summary_text(record))


def test_a_hosts_summary_notes_a_rate_beyond_the_default_delays():
    assert "This design reaches" in summary_text(record_of({"signal.rate": "500 MHz"}, CODES[:50]))


def test_an_infinite_sample_is_clipped_in_unequal_cells():
    record = record_of({"buffer.offset_lsb": 0.1}, [np.inf, -np.inf, np.inf])
    assert (record.summary["clipped"], record.summary["code_errors"]) == (3, 0)


def test_a_picosecond_serves_a_self_timed_converter_up_to_2_gigasamples():
    def timing(rate):
        return Timing.of(mersar.load_config(None, SELF_TIMED | {"signal.rate": rate}))

    assert host_timebase(timing("1.9 GHz"), 3).unit == "1 ps"
    with pytest.raises(mersar.InputError, match=r"1 ns, too coarse .* 20 MS/s.*SC_PS") as refusal:
        host_timebase(timing("20 MHz"), 6)
    assert not re.search(r"clock|step|Hz", str(refusal.value))
