"""Collects platform files that have an `[expect]` table as pytest tests, one for each engine.

pytest loads this in every project that has mersar installed, so the simulator waits until a test runs.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

import pytest

from mersar._errors import InputError
from mersar.explore.check.files import choose_engines
from mersar.explore.check.recognition import is_platform, is_regression, is_run_record

_ENGINES = "engines for mersar's platform files: embedded (default), systemc, fast or all"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("mersar").addoption(
        "--mersar-engine", action="append", metavar="NAME", help=f"{_ENGINES}; may be repeated"
    )
    parser.addini("mersar_engines", _ENGINES, type="args", default=["embedded"])


def pytest_sessionstart(session: pytest.Session) -> None:
    _engines(session.config)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if file_path.suffix.lower() != ".toml" or file_path.name.startswith("."):
        return None
    if parent.session.isinitpath(file_path):
        is_ours = is_platform(file_path)
    else:
        is_ours = is_regression(file_path) and not is_run_record(file_path)
    return PlatformFile.from_parent(parent, path=file_path) if is_ours else None


def _engines(config: pytest.Config) -> list[str]:
    try:
        return choose_engines(config.getoption("mersar_engine") or config.getini("mersar_engines"))
    except InputError as error:
        raise pytest.UsageError(f"mersar: {error}") from None


class PlatformFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        return (EngineRun.from_parent(self, name=engine) for engine in _engines(self.config))


class EngineRun(pytest.Item):
    def runtest(self) -> None:
        from mersar.explore.check.runner import check

        if self.name == "systemc" and not os.environ.get("CI"):
            from mersar.tlm.systemc import available

            if not available():
                pytest.skip("SystemC is not installed: `mersar doctor` says how to get it")
        result = check(self.path, engines=self.name, out=self.config.rootpath / "mersar-check")
        if not result.passed:
            pytest.fail(str(result.verdicts[0]), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"{self.path.name} on {self.name}"


if int(pytest.__version__.partition(".")[0]) in range(1, 7):
    # Its collection hook takes other arguments, and it refuses to start with this one.
    del pytest_collect_file
