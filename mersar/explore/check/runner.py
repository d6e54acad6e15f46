"""Holds platform files to their `[expect]` tables."""

import hashlib
import os
import tempfile
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mersar._errors import InputError
from mersar._folder import writing
from mersar._progress import progress_bar
from mersar.config.expect import DEFAULT_TRACE_SAMPLES, Finding, hold_to
from mersar.config.file import load_config
from mersar.explore.check.files import choose_engines, find_platforms
from mersar.explore.check.traces import copy_trace, first_difference
from mersar.explore.check.verdicts import Check, Verdict
from mersar.platform.tracing import overflow_span
from mersar.results.tally import Tally
from mersar.run.execute import TRACE_NAME, Job, execute

_Path = str | os.PathLike[str]


def check(
    paths: _Path | Iterable[_Path],
    *,
    engines: str | Iterable[str] = ("embedded",),
    overrides: Mapping[str, Any] | None = None,
    out: _Path | None = None,
    update: bool = False,
    progress: bool = False,
) -> Check:
    """Run platform files, and compare each with what it expects.

        result = check("traces", engines=["embedded", "fast"])
        assert result.passed, result

    Args:
        paths: Platform files, or folders of them.
        engines: Each file runs on each of these. "all" stands for the three.
        overrides: Keys to change in every file, as in `load_config`.
        out: Where traces that differ are left. By default the folder mersar-check.
        update: Whether to rewrite the golden traces. The first engine writes, and the others are compared.
        progress: Whether a long check shows a progress bar on a terminal.
    """
    names = choose_engines([engines] if isinstance(engines, str) else engines)
    files, others = find_platforms(map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths))
    checker = _Checker(overrides or {}, Path("mersar-check" if out is None else out), update)
    verdicts = []
    with progress_bar(len(files) * len(names), "checks", progress) as advance:
        for path in files:
            for engine in names:
                verdicts.append(checker.verdict(path, engine))
                advance(1)
    return Check(verdicts, others)


@dataclass
class _Checker:
    overrides: Mapping[str, Any]
    out: Path
    update: bool
    written: set[Path] = field(default_factory=set)

    def verdict(self, path: Path, engine: str) -> Verdict:
        verdict, start = Verdict(path, engine), time.perf_counter()
        try:
            self._run(verdict)
        except InputError as error:
            verdict.error = str(error)
        except Exception as error:  # One broken run must not hide the other files' results.
            verdict.error = f"{type(error).__name__}: {error}"
        verdict.seconds = time.perf_counter() - start
        return verdict

    def _run(self, verdict: Verdict) -> None:
        config = load_config(verdict.path, self.overrides)
        expect = config.expect
        if not expect:
            raise InputError(
                f"{verdict.path} expects nothing. Add an [expect] table with a bound such as dropped = 0, "
                'or trace = "golden.vcd".'
            )
        samples = expect.get("trace_samples", DEFAULT_TRACE_SAMPLES) if "trace" in expect else "none"
        with tempfile.TemporaryDirectory(prefix="mersar-") as folder:
            job = Job(config, verdict.engine, folder=Path(folder), trace=samples)
            result = execute(job)
            verdict.findings += hold_to(expect, result.summary)
            if "trace" in expect:
                self._compare(verdict, Path(expect["trace"]), job, result.tally)

    def _compare(self, verdict: Verdict, golden: Path, job: Job, tally: Tally) -> None:
        assert job.folder
        trace = job.folder / TRACE_NAME

        def find(actual: str, *, passed: bool) -> None:
            verdict.findings.append(Finding("trace", golden.name, actual, passed))

        if not trace.exists():
            find("no sample was dropped, so there is no overflow to trace", passed=False)
        elif self.update and golden.resolve() not in self.written:
            copy_trace(trace, golden, layout=trace)
            self.written.add(golden.resolve())
            find("written", passed=True)
        elif not os.path.exists(golden):
            raise InputError(f"{golden} does not exist. Write it with `mersar check --update`.")
        elif (difference := first_difference(golden, trace)) and not _counts_warmup(golden, job, tally):
            find(difference.text, passed=False)
            # Files in different folders may share a name.
            place = hashlib.sha256(os.fsencode(verdict.path.absolute())).hexdigest()[:6]
            folder = self.out / f"{verdict.path.stem}-{place}-{verdict.engine}"
            sources = {"expected": golden, "actual": trace}
            names = [stem + suffix for stem in sources for suffix in (".vcd", ".gtkw")]
            with writing(folder, "check", names, inputs=[golden]) as stage:
                for stem, source in sources.items():
                    copy_trace(source, stage / f"{stem}.vcd", layout=trace, marker_fs=difference.time_fs)
            verdict.save_files += [folder / f"{stem}.gtkw" for stem in sources]
        else:
            find("the same", passed=True)


def _counts_warmup(golden: Path, job: Job, tally: Tally) -> bool:
    """Whether this is the overflow's trace as release 0.1 wrote it, with the warm-up's drops in the count."""
    if not (job.folder and job.trace == "overflow" and tally.warmup and tally.first_overflow is not None):
        return False
    first, last = overflow_span(job.config.buffer.depth, tally.first_overflow)
    folder = job.folder / "whole count"
    execute(replace(job, folder=folder, trace=f"{first}:{last}"))
    return first_difference(golden, folder / TRACE_NAME) is None
