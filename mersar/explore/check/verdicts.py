"""What a check returns, as text, as JSON and as JUnit XML."""

import dataclasses
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal
from xml.etree import ElementTree

from mersar._format import columns
from mersar.config.expect import Finding

FORMAT_VERSION = 1
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass
class Verdict:
    """One file on one engine."""

    path: Path
    engine: str
    findings: list[Finding] = field(default_factory=list)
    error: str | None = None
    """Why the file could not be checked."""
    save_files: list[Path] = field(default_factory=list)
    """If the traces differ: the GTKWave save files of the expected one and the actual one."""
    seconds: float = 0.0

    @property
    def status(self) -> Literal["passed", "failed", "error"]:
        if self.error is not None or not self.findings:
            return "error"
        return "passed" if all(finding.passed for finding in self.findings) else "failed"

    def __str__(self) -> str:
        lines = [f"{self.status.upper():<7}{self.path} on {self.engine}"]
        if self.findings:
            rows = [("", "key", "expected", "actual")]
            rows += [("ok" if f.passed else "FAIL", f.key, f.expected, _actual(f)) for f in self.findings]
            lines += [f"  {line}" for line in columns(rows, left=4)]
        lines += [f"       gtkwave {shlex.quote(str(save))}" for save in self.save_files]
        return "\n".join(lines + ([f"       {self.error}"] if self.error else []))


@dataclass(frozen=True, repr=False)
class Check:
    """`print(check)` gives what `mersar check` prints."""

    verdicts: list[Verdict]
    """One for each file and engine."""
    ignored: list[Path]
    """TOML files in the folders that are other tools', or the records of runs."""

    @property
    def passed(self) -> bool:
        """Whether every verdict passed."""
        return all(verdict.status == "passed" for verdict in self.verdicts)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        passed, failed, errors = _counts(self)
        lines = [f"Ignored, as not a platform to check: {path}" for path in self.ignored]
        lines.append(f"{passed} passed, {failed} failed, {errors} could not be checked")
        return "\n\n".join([*map(str, self.verdicts), "\n".join(lines)])


def as_document(check: Check) -> dict[str, Any]:
    verdicts = [
        {
            "path": str(verdict.path),
            "engine": verdict.engine,
            "status": verdict.status,
            "findings": [dataclasses.asdict(finding) for finding in verdict.findings],
            "error": verdict.error,
            "save_files": list(map(str, verdict.save_files)),
        }
        for verdict in check.verdicts
    ]
    return {
        "format_version": FORMAT_VERSION,
        "passed": check.passed,
        "verdicts": verdicts,
        "ignored": list(map(str, check.ignored)),
    }


def as_junit(check: Check) -> str:
    _, failed, errors = _counts(check)
    totals = {"name": "mersar", "tests": str(len(check.verdicts)), "failures": str(failed)}
    totals |= {"errors": str(errors), "time": f"{sum(v.seconds for v in check.verdicts):.3f}"}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, skipped="0")
    for verdict in check.verdicts:
        names = {"classname": f"mersar.{verdict.engine}", "name": str(verdict.path)}
        case = ElementTree.SubElement(suite, "testcase", names, time=f"{verdict.seconds:.3f}")
        tag = {"passed": "system-out", "failed": "failure", "error": "error"}[verdict.status]
        misses = [
            f"{f.key}: expected {f.expected}, got {_actual(f)}" for f in verdict.findings if not f.passed
        ]
        message = verdict.error or "; ".join(misses)
        ElementTree.SubElement(case, tag, {"message": message} if message else {}).text = str(verdict)
    ElementTree.indent(root)
    text = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'


def _counts(check: Check) -> list[int]:
    statuses = [verdict.status for verdict in check.verdicts]
    return [statuses.count(status) for status in ("passed", "failed", "error")]


def _actual(finding: Finding) -> str:
    actual = finding.actual
    if actual is None:
        return "null: this run has no such figure"
    if isinstance(actual, list):
        return f"{len(actual)}: {' '.join(actual)}" if actual and not finding.passed else str(len(actual))
    return f"{actual:.12g}" if isinstance(actual, float) else str(actual)
