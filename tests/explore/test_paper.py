import contextlib
import csv
import io
import json

import pytest
from matplotlib.image import imread

from mersar.cli import main
from mersar.explore import paper

# Calculated from the distributions, without simulation: entropy, MER and, by dynamic programming, optimal.
EXACT = {
    ("gaussian", 2): (1.5114, 2.0000, 2.0),
    ("gaussian", 4): (3.3891, 3.4153, 3.4153),
    ("gaussian", 6): (5.3803, 5.4180, 5.4094),
    ("gaussian", 8): (7.3778, 7.4318, 7.4066),
    ("gaussian", 10): (9.3751, 9.4282, 9.4038),
    ("gaussian", 12): (11.3721, 11.4271, None),
    ("gaussian", 14): (13.3690, 13.4246, None),
    ("gaussian", 16): (15.3659, 15.4216, None),
    ("mixture", 2): (1.0898, 2.0000, 2.0),
    ("mixture", 4): (1.5134, 2.1538, 2.1538),
    ("mixture", 6): (2.7651, 2.8500, 2.8448),
    ("mixture", 8): (4.7212, 4.7706, 4.7681),
    ("mixture", 10): (6.7180, 6.7760, 6.7593),
    ("mixture", 12): (8.7176, 8.7768, None),
    ("mixture", 14): (10.7173, 10.7799, None),
    ("mixture", 16): (12.7169, 12.7808, None),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("paper")


@pytest.fixture(scope="module")
def document(folder):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["paper", "--json", "--out", str(folder)]) == 0
    return json.loads(printed.getvalue())


def test_the_figures_agree_with_the_calculated_ones(document):
    rows = {(row["signal"], row["bits"]): row for row in document["rows"]}
    assert list(rows) == [(signal, bits) for signal in ("gaussian", "mixture") for bits in range(2, 17)]
    for point, exact in EXACT.items():
        for key, value in zip(("entropy", "mer", "optimal"), exact, strict=True):
            assert value is None or rows[point][key] == pytest.approx(value, abs=0.005), (point, key)
    for row in rows.values():
        assert row["entropy"] < row["optimal"] <= row["mer"] <= row["conventional"] == row["bits"]
    assert document["example"] == {"weights": [1, 1, 2, 4], "depths": [3, 3, 2, 1], "mean_comparisons": 1.75}


def test_the_files(document, folder):
    with (folder / "figure8.csv").open(newline="") as file:
        table = list(csv.DictReader(file))
    assert table == [{key: str(value) for key, value in row.items()} for row in document["rows"]]
    assert imread(folder / "figure8.png").std() > 0.05
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<svg") == 4
    assert "node 0: code &lt; 3?" in page


def test_the_text_says_what_the_figure_shows(document, monkeypatch, capsys):
    rows = [paper.Row(**row) for row in document["rows"]]
    monkeypatch.setattr("mersar.cli.paper.reproduce", lambda folder, progress: rows)
    assert main(["paper"]) == 0
    text = capsys.readouterr().out
    assert "about 0.06 comparisons above the entropy, and at 2 bits it saves nothing." in text
    assert "(27%) on the mixture" in text
    assert "1.75 comparisons on average" in text
    assert "0      3           node 1     stop: 3" in text
    line = next(line.split() for line in text.splitlines() if line.startswith("  12"))
    assert [float(line[column]) for column in (2, 3, 5, 6)] == pytest.approx(
        [*EXACT["gaussian", 12][:2], *EXACT["mixture", 12][:2]], abs=0.005
    )


def test_a_folder_that_cannot_be_made_is_refused(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["paper", "--out", str(tmp_path / "file")]) == 2
    assert "cannot make the folder" in capsys.readouterr().err
