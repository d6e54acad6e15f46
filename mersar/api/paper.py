"""The paper's figure, and the folder that records it."""

from dataclasses import asdict, astuple, fields
from pathlib import Path

from mersar._files import write_text
from mersar._folder import writing
from mersar.explore.paper import Row, example_text, findings, measure_figure
from mersar.report.paper_page import write_paper


def reproduce(folder: Path, *, progress: bool = False) -> list[Row]:
    """Simulate every point, and write figure8.csv, figure8.png and report.html."""
    with writing(folder, "paper", ["figure8.csv", "figure8.png", "report.html"]) as stage:
        rows = measure_figure(progress=progress)
        lines = [[field.name for field in fields(Row)], *(list(map(str, astuple(row))) for row in rows)]
        write_text(stage / "figure8.csv", "".join(",".join(line) + "\n" for line in lines))
        write_paper(stage, [asdict(row) for row in rows], findings(rows), example_text())
    return rows
