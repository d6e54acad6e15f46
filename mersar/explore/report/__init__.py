"""The report.html of a run, a sizing or a sweep."""

from pathlib import Path
from typing import TYPE_CHECKING

from mersar._files import write_text
from mersar.platform.result import Result

if TYPE_CHECKING:
    from mersar.explore.size import Sizing
    from mersar.explore.sweep import Sweep


def write_report(folder: Path, result: "Result | Sizing | Sweep") -> None:
    """Write `folder`/report.html. Matplotlib is not imported until now."""
    from mersar.explore.report.run_page import run_page

    assert isinstance(result, Result)
    write_text(folder / "report.html", run_page(result))
