"""The helper's side of a host's own samples, without SystemC."""

import numpy as np
import pytest
import pywellen

import mersar
from mersar.plugin.fast import course as courses
from mersar.plugin.fast.replay import fitted_tally, write_trace
from mersar.plugin.results import Results
from mersar.run.prepare import open_source, prepare

CONFIG = mersar.load_config(None, {"adc.bits": 6, "adc.clocks_per_sample": 8, "signal.scale": "codes"})
CODES = np.random.default_rng(1).normal(30, 3, 20_000).round()
BLOCK = 500


def supplied():
    """It is enabled at clock 0, so sample k arrives at clock 8k + 1."""
    course = courses.Course(Results(prepare(CONFIG, open_source(CONFIG, CODES[:9])), False, "a host"), 0)
    course.start(course.results, is_hosts_signal=True)
    course.resume(0, 1)
    for first in range(0, len(CODES), BLOCK):
        course.script.add_samples(CODES[first : first + BLOCK])
        course.run_until(8 * first, first + BLOCK, is_last=False)
    course.count(8 * len(CODES))
    return course


def test_the_timeline_grows_with_a_signal_of_unknown_length():
    course = supplied()
    alone = mersar.simulate(CONFIG, signal=CODES, engine="fast")
    timeline, comparisons = course.results.tally.timeline, alone.samples["comparisons"]
    assert (timeline.samples, timeline.bin_samples) == (32768, 64)
    bins = np.pad(comparisons, (0, 32768 - len(CODES))).reshape(-1, 64)
    assert timeline.comparisons_sum.tolist() == bins.sum(axis=1).tolist()
    assert timeline.comparisons_max.tolist() == bins.max(axis=1).tolist()
    assert timeline.era_counts.sum(axis=0).tolist() == np.bincount(CODES.astype(int), minlength=64).tolist()
    assert fitted_tally(course).timeline.samples == len(CODES)


def test_old_samples_are_forgotten_and_recent_ones_can_be_traced(monkeypatch, tmp_path):
    monkeypatch.setattr(courses, "HISTORY_BYTES", 8 * 2000)
    course = supplied()
    assert 15_000 <= course.oldest.index <= 18_000
    assert len(course.script.inputs(course.oldest.index, len(CODES))) == len(CODES) - course.oldest.index
    assert sum(map(len, course.script._blocks)) <= 5000
    with pytest.raises(mersar.InputError, match="begins too long ago"):
        write_trace(tmp_path / "old.vcd", "adc", [course], 8 * 100, 8 * 200)
    assert not list(tmp_path.iterdir())
    write_trace(tmp_path / "new.vcd", "adc", [course], 8 * 19_000, 8 * 19_100)
    held = pywellen.Waveform(str(tmp_path / "new.vcd"))["adc.sample_hold.sampled_lsb"].signal
    assert [level for _, level in held] == [
        CODES[k] for k in range(18_999, 19_100) if k == 18_999 or CODES[k] != CODES[k - 1]
    ]
