import dataclasses
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from reference_tables import KEY_NAMES, key_names

import mersar
from mersar.cli import main
from mersar.config import options
from mersar.config.expect import hold_to
from mersar.explore.check import files as check_files
from mersar.explore.check import recognition
from mersar.explore.check.runner import check
from mersar.models import sample_hold
from mersar.models.elastic_buffer import ElasticBuffer
from mersar.plan.timing import Timing
from mersar.run import execute as simulation

TRACES = Path(__file__).parents[2] / "traces"
SMALL = '[signal]\nsamples = 10\n[adc]\nbits = 4\n[search]\ntree = "binary"\n'


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def platform(expect, name="p.toml"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(f"{SMALL}[expect]\n{expect}\n")
    return name


@pytest.mark.parametrize(
    ("expect", "status"),
    [
        ("dropped = 0", 0),
        ("dropped = 1", 1),
        ("latency_max = { max = 4 }", 0),
        ("latency_max = { max = 3 }", 1),
        ("latency_max = { min = 4, max = 4.5 }", 0),
        ("latency_max = { min = 5 }", 1),
        ('bus_utilization = "40/49"', 0),
        ("bus_utilization = 0.8163", 1),
        ("warnings = []", 0),
        ("warnings = { min = 1 }", 1),
        ('engine = "fast"', 1),
        ("missed_deadlines = 0", 1),
        ("enob = { max = 100 }", 1),
        ("dropped = 0\nconverted = 9", 1),
        ("", 2),
    ],
)
def test_bounds(expect, status):
    assert main(["check", platform(expect)]) == status


@pytest.mark.parametrize(
    ("expect", "message"),
    [
        ("droped = 0", "p.toml: expect.droped = 0: unknown key. Did you mean expect.dropped?"),
        ("dropped = {}", "must be a number, or bounds"),
        ("dropped = { most = 1 }", "expect.dropped = { most = 1 }: must be a number"),
        ("dropped = false", "expect.dropped = false: must be a number"),
        ("loss = { max = nan }", "must be a number"),
        ("loss = { max = inf }", "must be a number"),
        ("loss = { min = 2, max = 1 }", "no value can meet it"),
        ('trace = "p.toml"', "ends in .vcd"),
        ('trace_samples = "0:4"', "needs a trace"),
        ('trace = "g.vcd"\ntrace_samples = "none"', 'expect.trace_samples = "none": must be'),
        ('trace = "g.vcd"\ntrace_samples = "5:2"', "FIRST:LAST"),
    ],
)
def test_a_bad_table_is_refused_by_every_load(expect, message):
    with pytest.raises(mersar.InputError) as error:
        mersar.load_config(platform(expect))
    assert message in str(error.value)


def test_rounding_is_forgiven_in_fractions_but_not_in_counts():
    table = {"clock_savings": {"min": 0.1}, "loss": 0, "converted": 10**12}
    findings = hold_to(table, {"clock_savings": 1 - 0.9, "loss": 1e-12, "converted": 10**12 - 1})
    assert [finding.passed for finding in findings] == [True, False, False]


def test_expected_is_printed_beside_actual(capsys):
    main(["check", platform("latency_max = { max = 3 }")])
    assert "FAIL latency_max at most 3 4" in " ".join(capsys.readouterr().out.split())


def test_set_changes_every_file():
    assert main(["check", platform("latency_max = 6"), "--set", "adc.bits=6"]) == 0


def test_a_folder_holds_more_than_platforms(tmp_path):
    platform("dropped = 0", "suite/deep/a.toml")
    platform("dropped = 1", "suite/.git/b.toml")
    platform("dropped = 1", "suite/out/platform.toml")
    Path("suite/out/summary.json").write_text("{}")
    Path("suite/pyproject.toml").write_text("")
    Path("suite/Cargo.toml").write_text('[package]\nname = "x"')
    Path("suite/deep/loop").symlink_to(tmp_path / "suite")
    result = check(["suite", "suite/deep/a.toml"])
    assert [str(verdict.path) for verdict in result.verdicts] == ["suite/deep/a.toml"]
    assert [path.name for path in result.ignored] == ["Cargo.toml", "pyproject.toml", "platform.toml"]
    assert result
    assert not check("suite/out")


@pytest.mark.parametrize(
    "text", ["", SMALL, "[expcet]\ndropped = 0", "[expect]\nbogus = 0", "[expect\n", "\0"]
)
def test_a_broken_platform_in_a_folder_is_an_error_and_the_others_run(text):
    platform("dropped = 0", "suite/b.toml")
    Path("suite/a.toml").write_text(text)
    assert [verdict.status for verdict in check("suite").verdicts] == ["error", "passed"]


@pytest.mark.parametrize(
    "arguments", [["empty"], ["gone.toml"], ["p.toml", "--engine", "quick"], ["--junit", "p.toml", "p.toml"]]
)
def test_nothing_to_check_is_no_pass(arguments, capsys):
    Path("empty").mkdir()
    platform("dropped = 0")
    assert main(["check", *arguments]) == 2
    assert capsys.readouterr().err.startswith("mersar: ")


def test_the_light_lists_match_the_real_ones():
    assert tuple(mersar.Config.model_fields) == recognition.TOP_KEYS
    assert KEY_NAMES.read_text() == key_names(), "run `python tests/reference_tables.py`"
    assert options.ENGINES == check_files.ENGINES


def test_junit_and_json(capsys):
    platform("dropped = 0", "suite/a <&\x01>.toml")
    platform("dropped = 1", "suite/b.toml")
    platform("", "suite/c.toml")
    engines = ["--engine", "fast", "--engine", "embedded"]
    assert main(["check", "suite", "--json", "--junit", "ci/junit.xml", *engines]) == 2
    document = json.loads(capsys.readouterr().out)
    assert document["passed"] is False
    assert document["verdicts"][2]["findings"] == [
        {"key": "dropped", "expected": "1", "actual": 0, "passed": False}
    ]
    suite = ElementTree.parse("ci/junit.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["6", "2", "2"]
    assert [case[0].tag for case in suite[::2]] == ["system-out", "failure", "error"]
    assert suite[0].get("name") == "suite/a <&\ufffd>.toml"
    assert suite[2][0].get("message") == "dropped: expected 1, got 0"


def test_a_golden_trace_changes_only_when_asked():
    name, golden = platform('trace = "gold/g.vcd"'), Path("gold/g.vcd")
    assert "--update" in check(name).verdicts[0].error
    assert not golden.exists()
    result = check(name, engines=["fast", "embedded"], update=True)
    assert [verdict.findings[0].actual for verdict in result.verdicts] == ["written", "the same"]
    assert '[dumpfile] "g.vcd"' in Path("gold/g.gtkw").read_text()
    assert not Path("mersar-check").exists()

    before = golden.read_bytes()
    assert main(["check", name, "--set", "seed=2"]) == 1
    assert golden.read_bytes() == before
    assert main(["check", name, "--set", "seed=2", "--update"]) == 0
    assert golden.read_bytes() != before


def test_update_does_not_excuse_a_bound():
    assert main(["check", platform('dropped = 1\ntrace = "g.vcd"'), "--update"]) == 1


def test_the_trace_of_a_run_serves_as_a_golden_one():
    config = mersar.load_config(platform('trace = "run/trace.vcd"'))
    simulation.execute(simulation.Job(config, folder=Path("run"), trace="auto"))
    assert check("p.toml", engines="fast")
    assert not check("p.toml", overrides={"expect.trace_samples": "2:"})


def test_an_overflow_that_never_comes_fails():
    result = check(platform('trace = "g.vcd"\ntrace_samples = "overflow"'), update=True)
    assert result.verdicts[0].status == "failed"
    assert not Path("g.vcd").exists()


def test_a_mismatch_names_the_place_and_leaves_both_traces():
    # With a third cell, sample 4 is stored at clock 6, which is 4 us.
    verdict = check(TRACES / "paper.toml", overrides={"buffer.depth": 3}, out="left").verdicts[0]
    assert verdict.findings[-1].actual.startswith("at 4000 ns, adc.buffer.dropped is 0, not 1 (also ")
    expected, actual = verdict.save_files
    assert expected.with_suffix(".vcd").read_text() == (TRACES / "paper.vcd").read_text()
    assert actual.with_suffix(".vcd").read_text() != (TRACES / "paper.vcd").read_text()
    for save in verdict.save_files:
        lines = save.read_text().splitlines()
        assert f'[dumpfile] "{save.stem}.vcd"' in lines
        assert [line.split()[1] for line in lines if line.startswith("*")] == ["4000"]


def failures(engine):
    shutil.copytree(TRACES, "traces")
    result = check("traces", engines=engine)
    assert all(verdict.error is None for verdict in result.verdicts)
    return {verdict.path.stem for verdict in result.verdicts if verdict.status == "failed"}


def test_the_suite_notices_an_arrival_rounded_down(monkeypatch):
    def rounded_down(index, clocks_per_sample, frame):
        return int((index - index % frame) * clocks_per_sample)

    monkeypatch.setattr(sample_hold, "arrival_clock", rounded_down)
    assert failures("embedded") == {"paper", "compact"}


def test_the_suite_notices_a_cell_too_many(monkeypatch):
    def roomy(self, *, depth, **rest):
        build(self, depth=depth + 1, **rest)

    build = ElasticBuffer.__init__
    monkeypatch.setattr(ElasticBuffer, "__init__", roomy)
    assert failures("embedded") == {"paper", "overflow"}


def test_the_suite_notices_a_slow_write_in_the_fast_engine(monkeypatch):
    def slow(config):
        timing = of(config)
        return dataclasses.replace(timing, write_clocks=timing.write_clocks + 1)

    of = Timing.of
    monkeypatch.setattr(Timing, "of", slow)
    assert failures("fast") == {"reload_one_bank", "reload_two_banks"}
