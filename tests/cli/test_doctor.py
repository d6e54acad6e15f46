import json
import re
import sys

import pytest

from mersar.cli import main


def test_it_reports_what_it_found(systemc, capsys):
    assert main(["doctor", "--json"]) == 0
    tools = json.loads(capsys.readouterr().out)["tools"]
    assert all(tools[name]["found"] for name in ("SystemC", "cppyy", "compiler", "systemc engine"))
    assert re.match(
        r"\d\.\d\.\d, C\+\+\d\d, (QuickThreads|pthreads): .*libsystemc", tools["SystemC"]["detail"]
    )


def test_it_knows_the_synthesis_tools(yosys, iverilog, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cppyy", None)
    assert main(["doctor"]) == 0
    text = capsys.readouterr().out
    assert re.search(r"^Yosys +ok +Yosys \d", text, re.MULTILINE)
    assert re.search(r"^Icarus Verilog +ok .* version \d", text, re.MULTILINE)


def test_it_says_how_to_get_what_is_missing(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("SYSTEMC_HOME", raising=False)
    monkeypatch.setattr("mersar.tlm.systemc.installation._prefixes", list)
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setitem(sys.modules, "cppyy", None)
    assert main(["doctor"]) == 0
    text = capsys.readouterr().out
    for name, remedy in (
        ("SystemC", "apt-get install libsystemc-dev"),
        ("cppyy", "pip install cppyy"),
        ("compiler", r"apt-get install g\+\+"),
        ("systemc engine", "other engines"),
        ("GTKWave", "apt-get install gtkwave"),
        ("Yosys", "apt-get install yosys"),
        ("Icarus Verilog", "apt-get install iverilog"),
    ):
        assert re.search(f"^{name} +MISSING .*{remedy}", text, re.MULTILINE)


def test_it_tries_the_parts_together(systemc, monkeypatch, tmp_path, capsys):
    compiler = tmp_path / "c++"
    compiler.write_text('#!/bin/sh\n[ "$1" = --version ] || { echo "cannot find cc1plus" >&2; exit 1; }\n')
    compiler.chmod(0o755)
    monkeypatch.setenv("CXX", str(compiler))
    assert main(["doctor"]) == 0
    assert re.search("^systemc engine +MISSING .*cannot find cc1plus", capsys.readouterr().out, re.MULTILINE)


@pytest.mark.parametrize("variable", ["SYSTEMC_HOME", "CXX"])
def test_a_setting_that_points_at_nothing_is_bad_input(variable, monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(sys.modules, "cppyy", None)
    monkeypatch.setenv(variable, str(tmp_path / "nothing"))
    assert main(["doctor", "--json"]) == 2
    out, error = capsys.readouterr()
    assert json.loads(out)["tools"]["mersar"]["found"]
    assert error.startswith(f"mersar: {variable} is {tmp_path / 'nothing'}")
