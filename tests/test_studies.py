"""What each worked study says that it teaches, checked against what it prints."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import mersar

ROOT = Path(__file__).parents[1]


@pytest.fixture
def study(tmp_path, monkeypatch, capsys):
    """Runs a script, and returns the columns of its table, which the manual must show as printed."""

    def run(name):
        monkeypatch.chdir(tmp_path)
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        printed = capsys.readouterr().out
        assert printed in (ROOT / "examples/README.md").read_text(encoding="utf-8")
        rows = [re.findall(r"[\d.]+", line) for line in printed.splitlines()]
        return np.array([row for row in rows if row], dtype=float).T

    return run


def test_ofdm_receiver(study):
    _, _, entropy, mer, on_differences = study("ofdm_receiver.py")
    assert mer[0] == pytest.approx(11.427, abs=0.02)  # a Gaussian signal's
    assert np.diff(mer[:3]) == pytest.approx([-1, -1], abs=0.05)
    assert all(mer > entropy)
    assert all(on_differences[:3] > mer[:3])
    assert on_differences[3] < mer[3] - 1


def test_mimo_frame(study):
    _, mean, worst, needed, late_at_needed, late_at_mean = study("mimo_frame.py")
    assert all(np.diff(needed) < 0)
    assert 10 < needed[0] < worst[0]
    assert mean[-1] < needed[-1] < 1.05 * mean[-1]
    assert not late_at_needed.any()
    assert all(late_at_mean > 5000)


def test_medical_image(study, tmp_path):
    comparisons, (in_order, shuffled, predicted) = study("medical_image.py")
    assert comparisons[2] < comparisons[0] == comparisons[1] < 6
    assert in_order > 20 * shuffled
    assert in_order > 10 * predicted
    assert (tmp_path / "out" / "medical_image" / "report.html").exists()


def test_changing_signal():
    def run(keys):
        config = mersar.load_config(ROOT / "examples" / "changing_signal.toml", keys)
        return mersar.simulate(config, engine="fast")

    result = run({})
    comparisons = np.ma.masked_less(result.samples["comparisons"], 0)
    assert comparisons[10_000:20_000].mean() < 4.5
    assert comparisons[20_000:22_000].mean() > 11
    assert comparisons[30_000:40_000].mean() < 8
    assert comparisons[50_000:].mean() < 4.5
    drops = np.flatnonzero(comparisons.mask)
    assert 20_000 < drops.min() < drops.max() < 24_000
    assert result.samples["occupancy"][np.r_[:20_000, 30_000:40_000]].max() <= 2

    manual = (ROOT / "examples/README.md").read_text(encoding="utf-8")
    sooner, bounded = (run(keys).summary for keys in ({"dsp.window": 256}, {"search.max_depth": 9}))
    assert 0 == bounded["dropped"] < sooner["dropped"] < len(drops)
    for summary in (result.summary, sooner, bounded):
        assert (
            f"| {summary['mean_comparisons']:.2f} | {summary['occupancy_max']} | {summary['dropped']} |"
            in manual
        )
