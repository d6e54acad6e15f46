"""The manual's examples run, its links lead somewhere, and its generated tables are current."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from reference_tables import refreshed

import mersar
from mersar.cli import main
from mersar.signals.settings import SignalSettings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|console|toml)\n(.*?)^```", re.M | re.S)


def run_command(line, monkeypatch):
    program, *arguments = shlex.split(line, comments=True)
    if program == "mersar":
        assert main(arguments) == 0, line
    elif program == "python":
        monkeypatch.setattr(sys, "argv", arguments)
        runpy.run_path(arguments[0], run_name="__main__")
    else:
        assert program == "gtkwave", line
        assert Path(arguments[0]).is_file()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys, request):
    for folder in ("examples", "traces"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, text in BLOCK.findall(page.read_text()):
        if re.search(r"systemc|--engine all", text):
            request.getfixturevalue("systemc")
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "toml":
            name = re.match(r"# (\S+\.toml)", text)[1]
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text)
            mersar.load_config(name)
        else:
            for command in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.M)[1:]:
                line, *shown = command.splitlines()
                capsys.readouterr()
                run_command(line, monkeypatch)
                printed = " ".join(capsys.readouterr().out.split())
                for expected in shown:
                    for part in expected.split("..."):
                        assert " ".join(part.split()) in printed, line


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_tables_are_current(page):
    text = page.read_text()
    prose = re.sub(r"^```.*?^```", "", text, flags=re.M | re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    assert text == refreshed(text), "run `python tests/reference_tables.py`"


def test_every_page_name_and_signal_key_is_documented():
    readme, api = (ROOT / "README.md").read_text(), (ROOT / "docs/reference/python.md").read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []
    assert [
        name for name in mersar.__all__ if f"`{name}" not in api or not getattr(mersar, name).__doc__
    ] == []
    assert [name for name in mersar.plots.__all__ if f"`{name}`" not in api] == []
    signals = (ROOT / "docs/reference/signals.md").read_text()
    assert [key for key in SignalSettings.model_fields if f"{key}`" not in signals] == []


@pytest.mark.usefixtures("systemc")
def test_the_lines_for_a_plain_cppyy_host_run(tmp_path):
    # A process can elaborate SystemC once, so this block is marked `py`, and gets a process of its own.
    script = re.search(r"^```py\n(.*?)^```", (ROOT / "docs/do/systemc.md").read_text(), re.M | re.S)[1]
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "platform.toml").write_text("[signal]\nsamples = 200\n[adc]\nclocks_per_sample = 16\n")
    assert "0 of 200" in subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
