import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from mersar import load_config, simulate
from mersar.explore.check.runner import check
from mersar.tlm import systemc

pytest_plugins = ["pytester"]

SMALL = '[signal]\nsamples = 10\n[adc]\nbits = 4\n[search]\ntree = "binary"\n'
FOREIGN = {
    "pyproject": '[project]\nname = "other"',
    "cargo": '[package]\nname = "other"',
    "site": '[search]\nindex = true\n[host]\nname = "other"',
    "case": "[request]\nmethod = 1\n[expect]\nstatus = 200",
    "answer": "[expect]\nstatus = 200",
    "training": '[model]\nname = "net"\n[expected]\nloss = 0.1',
    "layers": "[model]\ndepth = 4\n[expect]\nloss = 0.1",
    "seeded": "seed = 1\n[expected]\nloss = 0.1",
    "scores": "[expect]\nloss = 0.1\naccuracy = 0.9",
    "server": '[host]\nname = "other"\n[expect]\nstatus = 200',
    "port": "[host]\nport = 8080\n[expect]\nstatus = 200",
    "bare": "[host]\n[expect]\nstatus = 200",
    "query": '[search]\nquery = "adc"\n[expect]\nengine = "lucene"',
    "lint": '[expect]\nwarnings = ["unused"]',
    "stack": "[expect]\ntrace = true",
    "template": "[tool\n{{ name }}",
    "blank": "",
    "example": SMALL,
}


@pytest.fixture
def run(pytester, monkeypatch):
    """Without other plugins, which take seconds to import and to collect garbage."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    plugins = ["-p", "mersar.pytest_plugin", "-p", "no:unraisableexception"]
    return lambda *arguments: pytester.runpytest_inprocess(*plugins, *arguments)


@pytest.fixture(scope="module", autouse=True)
def _imported():
    """pytester unloads what its run imports, and a compiled module cannot be imported twice."""
    assert check(Path(__file__).parents[1] / "traces" / "paper.toml", engines=["embedded", "fast"])
    simulate(load_config(None, {"signal.samples": 10}), engine="fast")


def test_platforms_become_tests_on_the_chosen_engines(pytester, run):
    pytester.makefile(".toml", good=f"{SMALL}[expect]\ndropped = 0", bad=f"{SMALL}[expect]\nlatency_max = 3")
    pytester.makefile(".toml", **FOREIGN)
    result = run()
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["*FAIL *latency_max *3 *4", "FAILED bad.toml::embedded*"])
    pytester.makeini("[pytest]\nmersar_engines = embedded fast")
    run().assert_outcomes(passed=2, failed=2)
    run("--mersar-engine=fast", "good.toml").assert_outcomes(passed=1)
    assert run("--mersar-engine=quick").ret == pytest.ExitCode.USAGE_ERROR


@pytest.mark.parametrize(
    "text",
    [
        f"{SMALL}[expect]",
        f"{SMALL}[expect]\nbogus = 0",
        f"{SMALL}[expcet]\ndropped = 0",
        "[expect]\ndroped = 0",
        "[expect]\ndropped = ",
        "[converter]\nbits = 4\n[expect]\ndropped = 0",
    ],
)
def test_a_broken_platform_fails(pytester, run, text):
    pytester.makefile(".toml", broken=text)
    run().assert_outcomes(failed=1)


def test_a_named_platform_that_expects_nothing_fails(pytester, run):
    pytester.makefile(".toml", example=SMALL)
    result = run("example.toml")
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["*example.toml expects nothing*"])


def test_another_tools_file_is_left_alone_even_when_it_is_named(pytester, run):
    pytester.makeconftest(
        """
        import pytest

        class Case(pytest.Item):
            def runtest(self):
                pass

        class Cases(pytest.File):
            def collect(self):
                yield Case.from_parent(self, name="theirs")

        def pytest_collect_file(file_path, parent):
            return Cases.from_parent(parent, path=file_path)
        """
    )
    names = [name for name in FOREIGN if name not in ("example", "pyproject")]
    pytester.makefile(".toml", **{name: FOREIGN[name] for name in names})
    run(*(f"{name}.toml" for name in names)).assert_outcomes(passed=len(names))


def test_it_asks_nothing_new_of_pytest_6(monkeypatch):
    monkeypatch.setattr(pytest, "__version__", "6.2.5")
    monkeypatch.delattr(pytest, "Parser")
    monkeypatch.delattr(pytest, "Config")
    plugin = runpy.run_path(str(Path(__file__).parents[1] / "mersar/pytest_plugin.py"))
    assert {name for name in plugin if name.startswith("pytest_")} == {
        "pytest_addoption",
        "pytest_sessionstart",
    }


def test_a_missing_systemc_is_a_skip_except_in_ci(pytester, run, monkeypatch):
    pytester.makefile(".toml", good=f"{SMALL}[expect]\ndropped = 0")
    monkeypatch.setenv("SYSTEMC_HOME", str(pytester.path))
    assert not systemc.available()
    monkeypatch.delenv("CI", raising=False)
    run("--mersar-engine=all").assert_outcomes(passed=2, skipped=1)
    monkeypatch.setenv("CI", "true")
    run("--mersar-engine=all").assert_outcomes(passed=2, failed=1)


def test_other_projects_pay_no_heavy_import(pytester):
    pytester.makefile(".toml", **FOREIGN)
    pytester.makepyfile(
        """
        import sys

        def test_light():
            assert "mersar.pytest_plugin" in sys.modules
            heavy = {"numpy", "numba", "pydantic", "scipy", "matplotlib", "simpy", "vcd", "cppyy"}
            assert not heavy & set(sys.modules)
        """
    )
    pytester.runpytest_subprocess().assert_outcomes(passed=1)


def test_our_own_suite_runs_on_every_engine():
    root = Path(__file__).parents[1]
    command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "traces"]
    tests = subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout.split()
    platforms = [path.name for path in (root / "traces").glob("*.toml")]
    assert len(platforms) >= 7
    for engine in ("embedded", "systemc", "fast"):
        assert {f"traces/{name}::{engine}" for name in platforms} <= set(tests)
