"""Writes a bench, and runs it."""

import subprocess

import mersar
from mersar.explore.rtl import write_rtl


def make(folder, *words, cwd=None):
    command = ["sh", "-c", 'make -C "$@"', "sh", folder, *words]
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, cwd=cwd)


def written(folder, keys):
    write_rtl(mersar.load_config(None, keys), folder)
    return folder


def assert_in_lockstep(config, folder):
    facts = write_rtl(config, folder)
    bench = make(folder)
    assert bench.returncode == 0, bench.stdout
    assert "warning" not in bench.stdout
    assert f"PASS: {facts['converted']} conversions" in bench.stdout
    return facts


def assert_lint_clean(folder):
    command = ["verilator", "--lint-only", "-Wall", *sorted((folder / "rtl").iterdir())]
    lint = subprocess.run(command, capture_output=True, text=True)
    assert (lint.returncode, lint.stderr) == (0, "")
