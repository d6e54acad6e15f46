"""The report.html of a run, a sizing or a sweep."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

from mersar._files import write_text
from mersar.platform.result import Result

if TYPE_CHECKING:
    from mersar.explore.size import Sizing
    from mersar.explore.sweep import Sweep


def write_report(folder: Path, result: "Result | Sizing | Sweep") -> None:
    """Write `folder`/report.html. Matplotlib is not imported until now."""
    if isinstance(result, Result):
        from mersar.explore.report.run_page import run_page

        page = run_page(result)
    elif hasattr(result, "rows"):
        from mersar.explore.report.sweep_page import sweep_page

        page = sweep_page(cast("Sweep", result))
    else:
        from mersar.explore.report.size_page import size_page

        page = size_page(result)
    write_text(folder / "report.html", page)
