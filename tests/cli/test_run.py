import csv
import json
import subprocess
import sys

import numpy as np
import pytest

import mersar
from mersar.cli import main

SMALL = ["--set", "signal.samples=300", "--set", "adc.bits=6", "--set", "adc.clocks_per_sample=16/3"]
FILES = {"summary.json", "samples.csv", "platform.toml", "trace.vcd", "trace.gtkw", "report.html"}
FILES |= {".mersar-files.json"}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_folder_holds_the_run_and_reruns_the_same(tmp_path, capsys):
    assert main(["run", *SMALL, "--out", "a", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert {path.name for path in (tmp_path / "a").iterdir()} == FILES
    assert json.loads((tmp_path / "a/summary.json").read_text()) == summary
    with open("a/samples.csv", newline="") as file:
        header, *rows = csv.reader(file)
    table = mersar.simulate("a/platform.toml").samples
    assert header == list(table)
    assert [[int(cell or -1) for cell in row] for row in rows] == np.column_stack(
        list(table.values())
    ).tolist()
    assert sum(row[2:6] == [""] * 4 for row in rows) == summary["dropped"] > 0

    assert main(["run", "a/platform.toml", "--out", "b"]) == 0
    assert "Conventional SAR" in capsys.readouterr().out
    for name in FILES:
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()

    assert main(["run", "a/platform.toml", "--out", "a", "--trace", "none", "--no-table"]) == 0
    assert {path.name for path in (tmp_path / "a").iterdir()} == {
        ".mersar-files.json",
        "summary.json",
        "platform.toml",
        "report.html",
    }


def test_a_run_on_an_array_reruns_from_its_folder():
    first = mersar.simulate(
        mersar.load_config(None, {"signal.frame": 4}), signal=np.sin(np.arange(50)), out="a"
    )
    assert mersar.simulate("a/platform.toml").summary == first.summary
    assert (
        np.loadtxt("a/frames.csv", delimiter=",", skiprows=1)[:, 2].tolist()
        == first.frames["finish"].tolist()
    )


def test_a_very_long_run_writes_its_table_only_when_asked(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("mersar.run.execute._MOST_AUTO_ROWS", 100)
    monkeypatch.setattr("mersar.api.run.write_report", lambda *_: None)
    main(["run", *SMALL, "--engine", "fast", "--out", "a"])
    assert "--table" in capsys.readouterr().out
    assert not (tmp_path / "a/samples.csv").exists()
    main(["run", *SMALL, "--engine", "fast", "--out", "a", "--table"])
    assert len((tmp_path / "a/samples.csv").read_text().splitlines()) == 301


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.toml"], "missing.toml"),
        (["--input", "missing.wav"], "missing.wav"),
        (["--set", "depth"], "must be KEY=VALUE"),
        (["--set", "buffer.dept=3"], "Did you mean buffer.depth?"),
        (["--set", "warmup=20000"], "nothing to measure"),
        (["--trace", "9:3"], "ends before it begins"),
        (["--trace", "30000:30001"], "after the last sample"),
        (["--trace", "some"], "FIRST:LAST"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(tmp_path, capsys, arguments, message):
    assert main(["run", "--out", "a", *arguments]) == 2
    out, error = capsys.readouterr()
    assert message in error
    assert (out, error.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])


@pytest.mark.parametrize(
    ("name", "content", "arguments"),
    [
        ("platform.toml", "seed = 2\n", ["platform.toml"]),
        ("samples.csv", "1\n2\n3\n", ["--input", "samples.csv"]),
    ],
)
def test_a_users_file_is_never_written_over(tmp_path, capsys, name, content, arguments):
    (tmp_path / name).write_text(content)
    assert main(["run", *arguments, "--out", "."]) == 2
    assert "would replace" in capsys.readouterr().err
    assert (tmp_path / name).read_text() == content


def test_an_out_that_is_a_file_is_refused(tmp_path, capsys):
    (tmp_path / "a").write_text("mine")
    assert main(["run", *SMALL, "--out", "a"]) == 2
    assert "cannot make the folder a" in capsys.readouterr().err


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mersar", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "sweep" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "pydantic", "numba"))


@pytest.mark.usefixtures("systemc")
def test_a_real_recording_runs_on_systemc(captures, tmp_path):
    wav = captures / "audio/arctic_a0007.wav"
    command = [
        sys.executable,
        "-m",
        "mersar",
        "run",
        "--input",
        wav,
        "--engine",
        "systemc",
        "--out",
        "out",
        "--json",
    ]
    summary = json.loads(
        subprocess.run([*command, "--trace", "20000:20050"], capture_output=True, check=True).stdout
    )
    fast = mersar.simulate("out/platform.toml", engine="fast").summary
    assert summary == fast | {"engine": "systemc"}
    assert summary["samples"] == 64_000
    assert summary["clock_savings"] > 0.1
    assert {path.name for path in (tmp_path / "out").iterdir()} == FILES


@pytest.mark.parametrize("text", ["", "\ufeff\r\n", "# to do\n"])
def test_an_empty_platform_file_runs_with_a_warning(tmp_path, capsys, text):
    (tmp_path / "empty.toml").write_text(text)
    assert main(["run", "empty.toml", *SMALL]) == 0
    assert capsys.readouterr().err == "mersar: warning: empty.toml sets no key, so the defaults apply.\n"
    (tmp_path / "empty.toml").write_text("seed = 1")
    assert main(["run", "empty.toml", *SMALL]) == 0
    assert capsys.readouterr().err == ""


def test_a_capture_in_the_platforms_place_and_the_other_name_for_cells_get_a_hint(tmp_path, capsys):
    (tmp_path / "speech.wav").write_bytes(b"RIFF\x01\x02" + bytes(100))
    assert main(["compare", str(tmp_path / "speech.wav")]) == 2
    assert "--input" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["size", "--cells", "2"])
    assert "size --depth N" in capsys.readouterr().err
