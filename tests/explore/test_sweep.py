import csv
import itertools
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import psutil
import pytest
from matplotlib.figure import Figure

import mersar
from mersar import InputError, load_config, simulate
from mersar.api.sweep import sweep
from mersar.cli import main
from mersar.config.summary_keys import SUMMARY_KEYS
from mersar.explore import sweep as sweeping
from mersar.explore.sweep.files import Journal
from mersar.explore.sweep.grid import axes_of
from mersar.explore.sweep.point import run_point
from mersar.explore.sweep.trade_offs import TradeOffs
from mersar.report.sweep_page import sweep_page
from mersar.report.sweep_plots import SweepPlots

SMALL = load_config(None, {"signal.samples": 200, "adc.bits": 4})
ENDLESS = 10**12


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def in_process(monkeypatch):
    """Spares a test the start of an interpreter. Returns the points that were run."""
    ran = []

    def run_here(points, array, jobs):
        for point in points:
            ran.append(point)
            yield point, run_point(point, array)

    monkeypatch.setattr(sweeping, "run_locally", run_here)
    return ran


def table(path="sweep/sweep.csv"):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def finished_points():
    journal = Path("sweep/sweep-points.jsonl")
    return journal.read_text().count("\n") if journal.exists() else 0


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("1, 2,4", [1, 2, 4]),
        ("9:12:0.1", [float(f"{tenths // 10}.{tenths % 10}") for tenths in range(90, 121)]),
        ("1:8:3,16", [1, 4, 7, 16]),
        ("1:-1:-1", [1, 0, -1]),
        ("9:10:1/3", [9, "28/3", "29/3", 10]),
        ("mer,true,1 MHz", ["mer", True, "1 MHz"]),
        ("[0, 1],[-1, 1],fit", [[0, 1], [-1, 1], "fit"]),
        ("\"a,b\",'c,]',bob's.csv,al's.csv", ["a,b", "c,]", "bob's.csv", "al's.csv"]),
        ('[{kind = "a]"}, {kind = "b"}]', [[{"kind": "a]"}, {"kind": "b"}]]),
        (r"C:\x.csv,2024-01-01,nan", [r"C:\x.csv", "2024-01-01", "nan"]),
        (np.arange(2), [0, 1]),
        (iter([Fraction(19, 2), Path("x"), None, (1, np.float64(2))]), [9.5, "x", None, [1, 2]]),
    ],
)
def test_values(given, values):
    found = axes_of(SMALL, {"seed": given})["seed"]
    assert found == values
    assert json.loads(json.dumps(found, allow_nan=False)) == values


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("bufer.depth=1,2", "Did you mean buffer.depth?"),
        ("buffer.depth", "must be KEY=VALUES"),
        ("buffer=1,2", "such as buffer.depth"),
        ("expect.loss=0,1", "cannot be swept"),
        ("buffer.depth=", "a value is missing"),
        ("buffer.depth=1,,2", "a value is missing"),
        ("buffer.depth=1:8", "FIRST:LAST:STEP"),
        ("buffer.depth=1:8:0", "never leads"),
        ("buffer.depth=8:1:1", "never leads"),
        ("buffer.depth=[1,2", "brackets"),
        ("search.tree='mer", "never closed"),
        ("buffer.depth=a,b", 'buffer.depth = "a": must be a whole number'),
        ("signal.file=a.csv,b.csv", "a.csv does not exist"),
        ("seed=1:1e30:1", "at most 100000 points"),
        ("seed=1:1000:1 --over warmup=1:1000:1 --over buffer.depth=1:1000:1", "at most 100000 points"),
        ("seed=1 --over seed=2", "given twice"),
        ("seed=1 --jobs 0", "--jobs 0"),
        ("seed=1 --scheduler=", "must be an address"),
    ],
)
def test_refused_up_front(arguments, message, capsys):
    assert main(["sweep", "--over", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert not os.listdir()


@pytest.mark.parametrize("over", [None, {}, {"seed": []}, {"seed": 3}, {"seed": itertools.count()}])
def test_refused_from_python(over):
    with pytest.raises(InputError):
        sweep(SMALL, over)


def test_rows_are_single_runs_in_grid_order():
    over = {"adc.bits": [6, 4], "buffer.depth": [0, 1, 4]}
    array = np.random.default_rng(1).normal(size=300)
    result = sweep(SMALL, over, signal=array, engine="embedded", jobs=2)
    assert result.keys == tuple(over)
    for row, values in zip(result.rows, itertools.product(*over.values()), strict=True):
        point = dict(zip(over, values, strict=True))
        assert list(row) == [*over, *SUMMARY_KEYS, "error"]
        if point["buffer.depth"]:
            assert row == point | simulate(load_config(SMALL, point), signal=array).summary | {"error": None}
        else:
            assert (row["loss"], row["error"]) == (None, "buffer.depth = 0: must be at least 1.")
    assert not os.listdir()


def test_defaults_follow_the_swept_key(in_process):
    rows = sweep(load_config(SMALL, {"search.tree": "binary"}), {"adc.bits": [2, 16]}).rows
    # A conversion of `bits` clocks in each period of `bits + 1`.
    assert [row["bus_utilization"] for row in rows] == [400 / (199 * 3 + 2), 3200 / (199 * 17 + 16)]


def test_the_command_reports_a_failing_point_and_goes_on(in_process, capsys):
    assert main(["sweep", "--set", "signal.samples=50", "--over", "warmup=60,10", "--json"]) == 1
    output = capsys.readouterr()
    assert "failed, at warmup = 60: warmup = 60 leaves nothing" in output.err
    assert [row["samples"] for row in json.loads(output.out)["rows"]] == [None, 40]
    assert [(row["samples"], bool(row["error"])) for row in table()] == [("", True), ("40", False)]
    assert main(["sweep", "--set", "signal.samples=50", "--over", "warmup=10,20"]) == 0
    assert "2 (1 kept from an earlier sweep" in capsys.readouterr().out


def test_text_stays_text_in_the_table(in_process):
    names = ["=1+1", "@x", "-y", 'a,"b"\nç']
    sweep(SMALL, {"signal.channel": names, "comparator.offset_lsb": [-0.5]}, out="sweep")
    assert [row["signal.channel"] for row in table()] == ["'=1+1", "'@x", "'-y", names[3]]
    assert table()[0]["comparator.offset_lsb"] == "-0.5"


def rewrite(path, data):
    """With the same size and the same time of modification."""
    status = os.stat(path)
    assert len(data) == status.st_size
    Path(path).write_bytes(data)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_only_unchanged_points_are_resumed(in_process, monkeypatch):
    from mersar.plan.tree_files import image_document
    from mersar.search.image import pack

    def resumed(changes=(), **options):
        config = load_config(SMALL, {"adc.bits": 2} | dict(changes))
        in_process.clear()
        result = sweep(config, {"buffer.depth": [2]}, out="sweep", **options)
        summary = simulate(load_config(config, {"buffer.depth": 2}), **{"engine": "fast"} | options).summary
        assert result.rows == [{"buffer.depth": 2} | summary | {"error": None}]
        assert result.resumed + len(in_process) == 1
        return bool(result.resumed)

    def image(weights):
        return json.dumps(image_document(pack(mersar.build_tree(weights)), 2)).encode()

    assert [resumed(), resumed(), resumed({"seed": 2}), resumed(engine="embedded")] == [0, 1, 0, 0]
    arrays = [np.arange(9.0), np.arange(9.0), np.arange(9.0)[::-1], np.arange(9, dtype=np.uint8)]
    assert [resumed(signal=array) for array in arrays] == [0, 1, 0, 0]

    Path("r.hea").write_text("r 1 360 4\nr.dat 16 200 16 0 0 0 0 lead\n")
    trained = {"search.start": "trained"}
    for changes, name, old, new in [
        ({"signal.file": "x.csv"}, "x.csv", b"1\n5\n2\n", b"5\n5\n2\n"),
        ({"signal.file": "r.hea"}, "r.dat", bytes(8), bytes([0, 100] * 4)),
        (trained | {"search.weights": "w.txt"}, "w.txt", b"1\n1\n2\n4\n", b"4\n2\n1\n1\n"),
        (
            {"search.image": "t.json"},
            "t.json",
            image([1, 1, 2, 4]).ljust(999),
            image([4, 2, 1, 1]).ljust(999),
        ),
    ]:
        Path(name).write_bytes(old)
        assert [resumed(changes), resumed(changes)] == [0, 1]
        rewrite(name, new)
        assert not resumed(changes)

    assert resumed()
    monkeypatch.setattr("mersar.explore.sweep.point.__version__", "99")
    assert not resumed()


def test_a_capture_that_changes_midway_fails_the_rest(monkeypatch):
    def run_and_edit(points, array, jobs):
        for point in points:
            yield point, run_point(point, array)
            Path("x.csv").write_text("5\n5\n2\n2\n")

    Path("x.csv").write_text("1\n5\n2\n")
    monkeypatch.setattr(sweeping, "run_locally", run_and_edit)
    rows = sweep(load_config(SMALL, {"signal.file": "x.csv"}), {"seed": [1, 2]}).rows
    assert rows[0]["error"] is None
    assert "x.csv differs on the worker" in rows[1]["error"]


def test_a_capture_is_never_overwritten():
    Path("sweep.csv").write_text("1\n5\n2\n")
    assert main(["sweep", "--input", "sweep.csv", "--over", "seed=1", "--out", "."]) == 2
    assert Path("sweep.csv").read_text() == "1\n5\n2\n"


def start(samples):
    """A script with no `__main__` guard, beside a folder that would hide Python's `platform`."""
    Path("scripts").mkdir()
    Path("platform").mkdir()
    Path("platform/__init__.py").touch()
    Path("scripts/run.py").write_text(
        "from mersar.api.sweep import sweep\n"
        f"sweep(None, {{'signal.samples': {samples}}}, out='sweep', jobs=1)\n"
    )
    return psutil.Popen([sys.executable, "scripts/run.py"])


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_sweep_leaves_no_worker_and_resumes(in_process):
    with start([100, 200, ENDLESS]) as script:
        try:
            wait_until(lambda: finished_points() == 2)
            (worker,) = script.children()
        finally:
            script.send_signal(signal.SIGKILL)
    wait_until(lambda: has_ended(worker))
    journal = Path("sweep/sweep-points.jsonl")
    journal.write_bytes(journal.read_bytes()[:-40])

    over = {"signal.samples": [100, 200, 300]}
    result = sweep(None, over, out="sweep")
    assert [point.config.signal.samples for point in in_process] == [200, 300]
    assert result.rows == sweep(None, over).rows
    assert sweep(None, over, out="sweep").resumed == 3


def test_a_dead_worker_costs_one_point():
    with start([100, ENDLESS, 300]) as script:
        try:
            wait_until(lambda: finished_points() == 1)
            script.children()[0].kill()
            assert script.wait(120) == 0
        finally:
            if script.poll() is None:
                script.kill()
    assert [row["samples"] for row in table()] == ["100", "", "300"]
    assert "died with signal 9" in table()[1]["error"]


@pytest.mark.usefixtures("systemc")
def test_on_systemc():
    rows = sweep(SMALL, {"buffer.depth": [1, 2]}, engine="systemc", jobs=1).rows
    for row in rows:
        summary = simulate(load_config(SMALL, {"buffer.depth": row["buffer.depth"]})).summary
        assert row.items() >= (summary | {"engine": "systemc"}).items()


def test_a_record_with_fewer_keys_is_read_and_not_reused(in_process):
    sweep(SMALL, {"seed": [1]}, out="sweep")
    journal = Path("sweep/sweep-points.jsonl")
    record = json.loads(journal.read_text())
    del record["summary"]["enob"]
    journal.write_text(json.dumps(record) + "\n")
    assert list(Journal(Path("sweep")).summaries) == [record["fingerprint"]]
    assert [sweep(SMALL, {"seed": [1]}, out="sweep").resumed for _ in range(2)] == [0, 1]


@pytest.mark.parametrize("name", ["sweep.csv", "report.html", "sweep-points.jsonl"])
def test_a_users_file_stops_the_sweep_before_its_first_point(name, in_process):
    Path(name).write_text('{"mine": 1}')
    with pytest.raises(InputError, match=f"your {name}, which mersar did not write"):
        sweep(SMALL, {"seed": [1]}, out=".")
    assert (in_process, os.listdir(), Path(name).read_text()) == ([], [name], '{"mine": 1}')


OWN_MODEL = """
import json, mersar, shift

class Shifted(mersar.models.Comparator):
    def compare(self, input_lsb, reference_lsb):
        return input_lsb + shift.lsb() < reference_lsb

config, models = mersar.load_config(None, {"signal.samples": 50, "adc.bits": 6}), {"comparator": Shifted}
shift.LSB = 3  # The workers must see the module as it is now, not as its file has it.
(row,) = mersar.sweep(config, {"seed": [1]}, models=models).rows
print(json.dumps([row, mersar.simulate(config, models=models).summary]))
"""


def test_a_scripts_own_model_runs_on_the_workers():
    Path("shift.py").write_text("LSB = 0\ndef lsb():\n    return LSB\n")
    Path("script.py").write_text(OWN_MODEL)
    row, summary = json.loads(subprocess.check_output([sys.executable, "script.py"]))
    assert row == {"seed": 1} | summary | {"error": None}
    assert (row["engine"], row["error_rms_lsb"]) == ("embedded", 3)


def test_a_point_with_own_models_is_never_resumed(in_process, monkeypatch):
    class Shifted(mersar.models.Comparator):
        def compare(self, input_lsb, reference_lsb):
            return input_lsb + int(os.environ["SHIFT"]) < reference_lsb

    def error(shift, **options):
        monkeypatch.setenv("SHIFT", str(shift))
        result = sweep(load_config(SMALL, {"adc.bits": 10}), {"seed": [1]}, out="sweep", **options)
        return round(result.rows[0]["error_rms_lsb"]), result.resumed

    monkeypatch.setattr("mersar.api.sweep.write_report", lambda *_: None)
    own, plain = {"models": {"comparator": Shifted}}, {"engine": "embedded"}
    assert [error(0, **plain), error(1, **own), error(2, **own)] == [(0, 0), (1, 0), (2, 0)]
    assert error(0, **plain) == (0, 1)


def test_models_that_cannot_run_are_refused_up_front(in_process):
    class Locked(mersar.models.Comparator):
        lock = threading.Lock()

    for options, message in [
        ({"models": {"comparator": Locked}}, "Create it in the model's __init__"),
        ({"models": {"comparator": Locked}, "engine": "fast"}, "fast engine cannot run your own comparator"),
        ({"models": {"comparater": Locked}}, "Did you mean comparator"),
    ]:
        with pytest.raises(InputError, match=message):
            sweep(SMALL, {"seed": [1]}, out="sweep", **options)
    assert (in_process, os.listdir()) == ([], [])


def printed_rows(capsys, monkeypatch, *arguments):
    monkeypatch.setattr("mersar.api.sweep.write_report", lambda *_: None)
    assert main(["sweep", "--set", "signal.samples=200", "--set", "search.start=trained", *arguments]) == 0
    _, heading, lines, *_ = capsys.readouterr().out.split("\n\n")
    return heading, [line.split() for line in lines.splitlines()[1:]]


def test_a_long_sweep_prints_its_best_trade_offs(in_process, capsys, monkeypatch):
    over = ["--over", "adc.clocks_per_sample=3:6:0.25", "--over", "buffer.depth=1,2,4,8"]
    heading, rows = printed_rows(capsys, monkeypatch, "--set", "adc.bits=6", *over)
    clean = [
        (float(row["adc.clocks_per_sample"]), int(row["buffer.depth"]))
        for row in table()
        if row["dropped"] == "0"
        and float(row["mean_conversion_clocks"]) <= float(row["adc.clocks_per_sample"])
    ]
    best = [one for one in clean if sum(other[0] <= one[0] and other[1] <= one[1] for other in clean) == 1]
    assert heading.startswith(f"Of 52 points, {len(clean)} keep up")
    assert [(float(row[0]), int(row[1])) for row in rows] == best
    assert len(best) > 1


def test_a_long_sweep_with_no_trade_off_prints_what_there_is(in_process, capsys, monkeypatch):
    bits = ["--set", "adc.bits=4"]
    heading, rows = printed_rows(capsys, monkeypatch, *bits, "--over", "seed=1:41:1")
    assert (heading, rows[0][0], rows[-1][0]) == ("40 of the 41 points, evenly spaced:", "1", "41")
    heading, rows = printed_rows(capsys, monkeypatch, *bits, "--over", "adc.clocks_per_sample=1:1.2:0.005")
    assert "none keeps up" in heading
    assert float(rows[0][1]) == pytest.approx(min(float(row["loss"]) for row in table()), rel=1e-3)


def test_the_signal_and_each_distinct_warning_are_printed_once(in_process, capsys, monkeypatch):
    monkeypatch.setattr("mersar.api.sweep.write_report", lambda *_: None)
    keys = ["--set=signal.samples=200", "--set=search.tree=binary", "--set=search.predict=previous"]
    assert main(["sweep", *keys, "--over=adc.clocks_per_sample=4,5,6,13"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("Signal  mixture")
    assert re.findall(r"(\d) points warned.*(no effect|cannot keep up)", printed) == [
        ("4", "no effect"),
        ("3", "cannot keep up"),
    ]


def test_a_point_that_cuts_conversions_is_no_trade_off(in_process):
    result = sweep(SMALL, {"adc.clocks_per_sample": [4, 5, 6]})
    for row, cut in zip(result.rows, [7, 0, 0], strict=True):
        row |= {"cut": cut, "error_max_lsb": cut, "clock_rate_savings": -0.25, "area_um2": None}
    assert TradeOffs(result.keys, result.rows).best == [result.rows[1]]
    page = sweep_page(result)
    assert "2 keep up with no drop and no conversion cut short" in page
    assert "<h2>Conversions cut short</h2>" in page
    for name in ("cut", "error_max_lsb", "clock_rate_savings", "area_um2"):
        ax = Figure().add_subplot()
        SweepPlots(result).metric(name, ax)
        assert ax.texts if name == "area_um2" else ax.lines and ax.get_ylabel() != name


def test_busy_clocks_saved_and_clock_rate_saved_are_told_apart(tmp_path, capsys):
    settings = ["--set", "signal.samples=500", "--set", "search.start=trained", "--jobs", "1"]
    assert main(["sweep", *settings, "--over", "adc.clocks_per_sample=15", "--out", str(tmp_path)]) == 0
    heading, row = (re.split(r" {2,}", line.strip()) for line in capsys.readouterr().out.splitlines()[3:5])
    shown = dict(zip(heading, row, strict=True))
    assert shown["clock rate saved"] == "-25.0 %"
    assert shown["busy time saved"] == f"{100 - float(shown['mean_comparisons']) / 0.12:.1f} %"
    page = (tmp_path / "report.html").read_text()
    assert '<th scope="col">Busy time saved</th><th scope="col">Clock rate saved</th>' in page
