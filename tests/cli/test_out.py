"""No command loses a user's file, or leaves half of its own."""

import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mersar
from mersar._folder import MANIFEST_NAME, is_replaceable
from mersar.cli import main

SMALL = ["--set", "signal.samples=40", "--set", "adc.bits=4"]
ENDLESS = ["--set", "signal.samples=1e12"]
UNLISTED = Path(__file__).parents[1] / "released" / "folder-0.1"


@pytest.fixture(autouse=True)
def _quick(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mersar.api.run.write_report", lambda folder, _: (folder / "report.html").touch())


def content(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def edit(name, old, new):
    path = Path("out", name)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *((["run", *ENDLESS], name) for name in ("samples.csv", "report.html", "summary.json", "trace.vcd")),
        (["tree", *SMALL], "tree.h"),
        (["paper"], "figure8.png"),
    ],
)
@pytest.mark.parametrize("beside_a_release", [False, True])
def test_a_users_file_is_refused_before_the_work(command, name, beside_a_release, capsys):
    shutil.copytree(UNLISTED, "out") if beside_a_release else os.mkdir("out")
    Path("out", name).write_text("mine")
    before = content()
    assert main([*command, "--out", "out"]) == 2
    assert f"your out/{name}, which mersar did not write. Move it away" in capsys.readouterr().err
    assert content() == before


def test_a_users_file_that_the_run_does_not_write_is_no_obstacle():
    Path("samples.csv").write_text("mine")
    assert main(["run", *SMALL, "--out", ".", "--no-table"]) == 0
    assert Path("samples.csv").read_text() == "mine"


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("new", ["depth = 1", "depth = 1  # one is enough"])
def test_an_edited_platform_reruns_in_place_and_is_never_replaced(released, new, capsys):
    shutil.copytree(UNLISTED, "out") if released else main(["run", *SMALL, "--out", "out"])
    edit("platform.toml", "\ndepth = 16", f"\n{new}")
    edit("platform.toml", "samples = 40", "samples = 30")
    edited = content()["platform.toml"]
    for _ in range(2):
        for other in (SMALL, ["out/platform.toml", "--set", "seed=2"]):
            assert main(["run", *other, "--out", "out"]) == 2
            assert "platform.toml, which was changed" in capsys.readouterr().err
        assert main(["run", "out/platform.toml", "--out", "out"]) == 0
        assert json.loads(content()["summary.json"])["samples"] == 30
        assert content()["platform.toml"] == edited


def test_a_releases_folder_takes_a_rerun_of_each_command():
    shutil.copytree(UNLISTED, "out")
    assert all(is_replaceable(Path("out"), name) for name in content() if name != "sweep-points.jsonl")
    assert main(["tree", *SMALL, "--out", "out"]) == 0
    assert main(["run", "out/platform.toml", "--set", "signal.frame=1", "--out", "out"]) == 0
    assert set(content(UNLISTED)) ^ set(content()) == {"frames.csv", MANIFEST_NAME}
    config = mersar.load_config("out/platform.toml")
    assert mersar.sweep(config, {"seed": [1, 2]}, engine="embedded", jobs=1, out="out").resumed == 0


def test_a_copy_of_a_trace_is_the_users(capsys):
    shutil.copy(UNLISTED / "trace.vcd", "trace.vcd")
    assert main(["run", *SMALL, "--out", "."]) == 2
    assert "your trace.vcd" in capsys.readouterr().err


def test_a_run_on_an_array_reruns_in_place():
    first = mersar.simulate(signal=np.sin(np.arange(50)), out="out")
    for _ in range(2):
        assert mersar.simulate("out/platform.toml", out="out").summary == first.summary


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_a_run_that_stops_leaves_the_earlier_one_whole(error):
    class Stopping(mersar.models.Comparator):
        def compare(self, input_lsb, reference_lsb):
            if self.sample.value == 20:
                raise error
            return input_lsb < reference_lsb

    assert main(["run", *SMALL, "--out", "out"]) == 0
    before = content()
    with pytest.raises(
        error, match=r"unfinished trace\.vcd and trace\.gtkw are in out/mersar-unfinished-run-"
    ):
        mersar.simulate(out="out", models={"comparator": Stopping})
    assert content() == before
    (unfinished,) = Path("out").glob("*/")
    assert set(content(unfinished)) == {"trace.vcd", "trace.gtkw"}


def test_check_keeps_a_save_file_that_the_user_rearranged():
    paper = Path(__file__).parents[2] / "traces" / "paper.toml"
    for _ in range(2):
        (verdict,) = mersar.check(paper, overrides={"buffer.depth": 1}, out="out").verdicts
        assert verdict.error is None
    verdict.save_files[1].write_text("mine")
    (again,) = mersar.check(paper, overrides={"buffer.depth": 1}, out="out").verdicts
    assert "actual.gtkw, which was changed" in again.error
    assert verdict.save_files[1].read_text() == "mine"


@pytest.mark.parametrize("options", [["--no-table"], ["--trace", "none"]])
def test_a_disk_that_fills_gives_one_message_and_keeps_the_earlier_run(options, capsys):
    assert main(["run", *SMALL, "--out", "out"]) == 0
    before, limits = content(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, limits[1]))
    try:
        status = main(["run", *SMALL, "--set", "signal.samples=400", "--out", "out", *options])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    name = "samples.csv" if "none" in options else "trace.vcd"
    message = f"mersar: cannot write out/{name}: File too large. Make room, or choose another place.\n"
    assert (status, capsys.readouterr().err) == (2, message)
    assert (content(), len(os.listdir("out"))) == (before, len(before))


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [["--help"], ["tree", "--json"]])
def test_a_full_standard_output_gives_one_message(arguments):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "mersar", *arguments]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, env=environment)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert done.stderr.startswith("mersar: cannot write the output: No space left on device.")
