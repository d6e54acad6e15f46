"""The mechanism behind `--out`. tests/cli/test_out.py tries it through the commands."""

import errno
import json
import os
from pathlib import Path

import pytest

from mersar import InputError
from mersar._folder import MANIFEST_NAME, writing


def write(folder, command, files, during=lambda: None, **options):
    with writing(folder, command, files, **options) as stage:
        for name, text in files.items():
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_text(text)
        during()


def content(folder, *, manifest=False):
    paths = [path for path in folder.rglob("*") if manifest or path.name != MANIFEST_NAME]
    return {str(path.relative_to(folder)): path.is_file() and path.read_text() for path in paths}


def raising(error):
    def during():
        raise error

    return during


def test_a_command_replaces_its_own_files_and_leaves_the_rest(tmp_path):
    (tmp_path / "notes").write_text("mine")
    write(tmp_path, "one", {"a": "1", "sub/b": "1", "report": "1"})
    write(tmp_path, "two", {"c": "2", "report": "2"})
    (tmp_path / "c").write_text("edited")
    write(tmp_path, "one", {"a": "3"})
    assert content(tmp_path) == {"notes": "mine", "a": "3", "c": "edited", "report": "2"}


@pytest.mark.parametrize("name", ["a", "sub/b"])
def test_a_changed_file_is_neither_replaced_nor_removed(tmp_path, name):
    write(tmp_path, "one", {"a": "1", "sub/b": "1"})
    (tmp_path / name).write_text("2")
    before = content(tmp_path, manifest=True)
    with pytest.raises(InputError, match=f"{name}, which was changed.*Move it away"):
        write(tmp_path, "one", {"a": "3"}, lambda: pytest.fail("the work began"))
    assert content(tmp_path, manifest=True) == before
    (tmp_path / name).unlink()
    write(tmp_path, "one", {"a": "3"})
    assert content(tmp_path) == {"a": "3"}


@pytest.mark.parametrize("make", [Path.touch, Path.mkdir, os.mkfifo, lambda path: path.symlink_to("nowhere")])
def test_what_appears_during_the_work_is_safe_too(tmp_path, make):
    write(tmp_path, "one", {"a": "1"})
    with pytest.raises(InputError, match="b, which mersar did not write"):
        write(tmp_path, "one", {"a": "2", "b": "2"}, lambda: make(tmp_path / "b"))
    assert (sorted(os.listdir(tmp_path)), (tmp_path / "a").read_text()) == ([MANIFEST_NAME, "a", "b"], "1")


def test_inputs_and_kept_files_stay(tmp_path):
    write(tmp_path, "one", {"a": "1", "b": "1", "c": "1"})
    write(tmp_path, "one", {"c": "2"}, inputs=[tmp_path / "a", None], keep=["b"])
    assert content(tmp_path) == {"a": "1", "b": "1", "c": "2"}
    with pytest.raises(InputError, match="which the platform reads"):
        write(tmp_path, "one", {"a": "3"}, inputs=[tmp_path / "a"])


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_failure_at_any_step_of_the_commit_leaves_the_old_run(tmp_path, monkeypatch, error):
    old, new = dict.fromkeys(["a", "b", "sub/c"], "old"), dict.fromkeys(["a", "b", "other/d"], "new")
    write(tmp_path, "one", old)
    before, replace = content(tmp_path, manifest=True), Path.replace

    def failing(source, target):
        nonlocal steps
        replace(source, target)
        # What a kill would leave now.
        assert len({(tmp_path / name).read_text() for name in old | new if (tmp_path / name).exists()}) <= 1
        steps -= 1
        if steps == 0:
            raise error

    monkeypatch.setattr(Path, "replace", failing)
    for step in range(1, 9):
        steps = step
        with pytest.raises((KeyboardInterrupt, InputError)):
            write(tmp_path, "one", new)
        assert content(tmp_path, manifest=True) == before
    steps = 9
    write(tmp_path, "one", new)
    assert content(tmp_path) == new | {"other": False}


def test_a_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(ZeroDivisionError):
        write(tmp_path / "a/b", "one", {"a": "1"}, raising(ZeroDivisionError()))
    assert content(tmp_path) == {}


def test_what_was_salvaged_stays_apart_until_the_next_success(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, "one", {"a": "1", "trace": "1"}, raising(KeyboardInterrupt()), salvage=["trace"])
    (stage,) = tmp_path.iterdir()
    assert stage.name.startswith("mersar-unfinished-one-")
    assert content(stage) == {"trace": "1"}
    write(tmp_path, "one", {"a": "2"})
    assert content(tmp_path) == {"a": "2"}


def test_of_two_runs_at_once_the_last_to_end_stays_whole(tmp_path):
    write(tmp_path, "one", {"a": "slow"}, lambda: write(tmp_path, "one", {"a": "quick", "b": "quick"}))
    assert content(tmp_path) == {"a": "slow"}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        json.dumps({"format_version": 2, "files": {}}),
        json.dumps({"format_version": 1, "files": {"../a": {"command": "one", "sha256": ""}}}),
    ],
)
def test_a_manifest_that_cannot_be_trusted_is_refused(tmp_path, text):
    (tmp_path / MANIFEST_NAME).write_text(text)
    with pytest.raises(InputError, match="damaged, or from a later mersar"):
        write(tmp_path, "one", {"a": "1"})
