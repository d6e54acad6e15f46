"""The paper's figure, and the folder that records it."""

from dataclasses import asdict, astuple, fields
from pathlib import Path

from mersar._files import make_folder, write_text
from mersar.explore.paper import Row, example_text, findings, measure_figure
from mersar.report.paper_page import write_paper


def reproduce(folder: Path, *, progress: bool = False) -> list[Row]:
    """Simulate every point, and write figure8.csv, figure8.png and report.html."""
    make_folder(folder)
    rows = measure_figure(progress=progress)
    lines = [[field.name for field in fields(Row)], *(list(map(str, astuple(row))) for row in rows)]
    write_text(folder / "figure8.csv", "".join(",".join(line) + "\n" for line in lines))
    write_paper(folder, [asdict(row) for row in rows], findings(rows), example_text())
    return rows
