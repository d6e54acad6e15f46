"""Results as a notebook shows them, and the arguments that people type there."""

import runpy
import shutil
import sys
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
from traitlets.config import Config

import mersar

EXAMPLES = Path(__file__).parents[1] / "examples"
SMALL = {"adc.bits": 5, "signal.samples": 400, "search.tree": "tracking"}


@pytest.fixture(scope="module")
def results():
    return {
        "Result": mersar.simulate(SMALL | {"adc.clocks_per_sample": 4, "buffer.depth": 2}),
        "Sizing": mersar.size(SMALL, 0),
        "Comparison": mersar.compare(SMALL, cells=2),
        "Sweep": mersar.sweep(SMALL, {"buffer.depth": range(1, 51)}, jobs=1),
    }


@pytest.mark.parametrize("name", ["Result", "Sizing", "Comparison", "Sweep"])
def test_a_result_is_a_table_with_a_short_repr_and_prints_in_full(results, name):
    result = results[name]
    assert name in repr(result)
    assert len(repr(result)) < 200
    assert "\n" not in repr(result)
    assert result._repr_html_().count("<tr>") > 1
    assert len(str(result).splitlines()) > 4
    assert len(result.to_pandas()) > 1


def test_a_dropped_sample_has_missing_values(results):
    result = results["Result"]
    frame = result.to_pandas()
    assert frame["code"].isna().sum() == result.summary["dropped"] > 0
    assert frame["comparisons"].mean() == pytest.approx(result.summary["mean_comparisons"])
    with pytest.raises(mersar.InputError, match="keep_samples=True"):
        mersar.simulate(SMALL, keep_samples=False).to_pandas()


def test_a_sweep_says_why_its_points_failed():
    sweep = mersar.sweep(SMALL, {"buffer.depth": [0, 1]}, jobs=1)
    assert "1 failed" in repr(sweep)
    assert all("1 point failed, at buffer.depth = 0" in text for text in (str(sweep), sweep._repr_html_()))


def test_the_stand_in_never_replaces_a_users_capture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("capture.csv").write_text("mine")
    runpy.run_path(str(EXAMPLES / "make_capture.py"))
    assert Path("capture.csv").read_text() == "mine"


def test_pandas_is_optional(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    for result in results.values():
        assert "<table>" in result._repr_html_()
        with pytest.raises(mersar.InputError, match="pip install pandas"):
            result.to_pandas()


def test_a_files_name_stays_text(tmp_path):
    np.save(path := tmp_path / "<b>.npy", np.arange(32.0))
    assert "&lt;b&gt;.npy" in mersar.simulate(SMALL | {"signal.file": path})._repr_html_()


@pytest.mark.parametrize("function", ["simulate", "size", "sweep", "compare", "load_config"])
def test_an_array_in_the_platforms_place_names_signal(function):
    with pytest.raises(mersar.InputError, match="signal="):
        getattr(mersar, function)(np.zeros(9))


def test_a_dict_of_keys_is_a_platform():
    assert mersar.load_config(SMALL, {"adc": {"bits": 4}}) == mersar.load_config(
        None, SMALL | {"adc.bits": 4}
    )
    with pytest.raises(mersar.InputError, match=r"Did you mean buffer\.depth"):
        mersar.simulate({"buffer.dept": 2})


def test_the_shipped_notebook_runs_to_a_verdict_with_tables_and_plots(tmp_path):
    shutil.copy(EXAMPLES / "make_capture.py", tmp_path)
    notebook = nbformat.read(EXAMPLES / "capture_to_verdict.ipynb", as_version=4)
    # Sockets in the file system, so that the kernel listens on no port.
    settings = Config({"KernelManager": {"transport": "ipc", "ip": str(tmp_path / "k")}})
    client = nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}, config=settings)
    client.execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in data for data in shown) == 4
    tables = [data["text/html"] for data in shown if "text/html" in data]
    assert len(tables) == 5
    assert "Energy: Window search" in tables[0]
