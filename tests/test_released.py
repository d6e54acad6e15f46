"""What a release stored must open whole in every later one. `released/` has a folder for each format."""

import json
import shutil
from pathlib import Path

import pytest

import mersar
from mersar.explore.sweep.files import Journal

FOLDERS = sorted((Path(__file__).parent / "released").iterdir())


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.mark.parametrize("image", ["tree.hex", "tree.h", "tree.json"])
def test_a_platform_and_its_tree_image_rerun_to_their_summary(stored, image):
    config = mersar.load_config(stored / "platform.toml", {"search.image": stored / image})
    summary, expected = mersar.simulate(config).summary, json.loads((stored / "summary.json").read_text())
    del expected["warnings"], expected["format_version"]
    assert {key: summary[key] for key in expected} == pytest.approx(expected)


def test_a_golden_trace_still_passes(stored):
    with (stored / "platform.toml").open("a") as file:
        file.write('\n[expect]\ntrace = "trace.vcd"\ntrace_samples = "0:15"\n')
    assert mersar.check([stored / "platform.toml"], out=stored / "differences").passed


def test_a_sweeps_points_are_all_read(stored):
    assert len(Journal(stored).summaries) == len((stored / "sweep-points.jsonl").read_text().splitlines())
