"""What a release stored must open whole in every later one.

A folder of `released/` holds samples of one or more formats. Each test takes the folders that have its files.
"""

import json
import shutil
from pathlib import Path

import pytest

import mersar
from mersar._folder import MANIFEST_NAME, is_replaceable
from mersar.explore.sweep.files import Journal
from mersar.plan.tree_files import FORMAT_VERSION

FOLDERS = sorted((Path(__file__).parent / "released").iterdir())


def holding(*names):
    folders = [folder for folder in FOLDERS if all((folder / name).exists() for name in names)]
    assert folders, f"no sample has {names}"
    return pytest.mark.parametrize("stored", folders, ids=lambda folder: folder.name, indirect=True)


@pytest.fixture
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@holding("platform.toml", "summary.json", "tree.hex", "tree.h", "tree.json")
@pytest.mark.parametrize("image", ["tree.hex", "tree.h", "tree.json"])
def test_a_platform_and_its_tree_image_rerun_to_their_summary(stored, image):
    config = mersar.load_config(stored / "platform.toml", {"search.image": stored / image})
    summary, expected = mersar.simulate(config).summary, json.loads((stored / "summary.json").read_text())
    del expected["warnings"], expected["format_version"]
    assert {key: summary[key] for key in expected} == pytest.approx(expected)


def test_each_version_of_the_tree_image_has_a_sample_with_a_summary():
    images = [folder / "tree.json" for folder in FOLDERS if (folder / "summary.json").exists()]
    versions = {json.loads(path.read_text())["format_version"] for path in images if path.exists()}
    assert versions == set(range(1, FORMAT_VERSION + 1))


@holding("platform.toml", "trace.vcd")
def test_a_golden_trace_still_passes(stored):
    with (stored / "platform.toml").open("a") as file:
        file.write('\n[expect]\ntrace = "trace.vcd"\ntrace_samples = "0:15"\n')
    assert mersar.check([stored / "platform.toml"], out=stored / "differences").passed


@holding("sweep-points.jsonl")
def test_a_sweeps_points_are_all_read(stored):
    assert len(Journal(stored).summaries) == len((stored / "sweep-points.jsonl").read_text().splitlines())


@holding(MANIFEST_NAME)
def test_a_manifest_still_tells_what_was_changed(stored):
    names = [path.name for path in stored.iterdir() if path.name != MANIFEST_NAME]
    assert names
    for name in names:
        assert is_replaceable(stored, name)
        with (stored / name).open("a") as file:
            file.write("\n")
        assert not is_replaceable(stored, name)
