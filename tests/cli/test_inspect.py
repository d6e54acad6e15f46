import json

import pytest

from mersar.cli import main


@pytest.fixture
def scope(tmp_path):
    path = tmp_path / "scope.csv"
    path.write_text("Time,A,B\n(us),(V),(V)\n" + "".join(f"{i},{i % 4},{i % 2 - 3}\n" for i in range(32)))
    return str(path)


def test_json(scope, capsys):
    assert main(["inspect", scope, "--json", "--set", "signal.channel=B", "--set", "adc.bits=1"]) == 0
    found = json.loads(capsys.readouterr().out)
    expected = {"samples": 32, "rate": 1e6, "channels": ["A", "B"], "min": -3, "max": -2, "entropy": 1}
    assert {key: found[key] for key in expected} == expected


def test_summary(scope, capsys):
    assert main(["inspect", scope]) == 0
    shown = capsys.readouterr().out
    for text in ("A, B (reading A)", "1 MHz", "fitted from 0 to 3 V", "2.000 of 12 bits", "signal.dither"):
        assert text in shown


def test_variable_step_needs_no_rate(tmp_path, capsys):
    (path := tmp_path / "spice.txt").write_text("time\tV(out)\n0\t0\n1e-6\t1\n1.3e-6\t2\n5e-6\t-1\n")
    assert main(["inspect", str(path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["samples"], found["rate"], found["entropy"]) == (4, None, None)
    assert "signal.rate" in found["warnings"][0]


def test_bad_file(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("v\n1.5\nnan\n2\n")
    assert main(["inspect", str(path)]) == 2
    assert "line 3" in capsys.readouterr().err


def test_the_resampled_count_and_rate_are_shown(tmp_path, capsys):
    (path := tmp_path / "spice.txt").write_text("time\tV(out)\n0\t0\n1e-6\t1\n1.3e-6\t2\n5e-6\t-1\n")
    assert main(["inspect", str(path), "--set", "signal.rate=2e6"]) == 0
    assert "11 samples at 2 MHz" in capsys.readouterr().out
