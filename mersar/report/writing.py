"""The report.html of a run, a comparison, a sizing or a sweep."""

from pathlib import Path

from mersar._files import write_text
from mersar.explore.compare import Comparison
from mersar.explore.size import Sizing
from mersar.explore.sweep import Sweep
from mersar.run.result import Result, record_of


def write_report(folder: Path, result: Result | Comparison | Sizing | Sweep) -> None:
    """Write `folder`/report.html. Matplotlib is not imported until now."""
    if isinstance(result, Result):
        from mersar.report.run_page import run_page

        page = run_page(record_of(result))
    elif isinstance(result, Comparison):
        from mersar.report.compare_page import compare_page

        page = compare_page(result)
    elif isinstance(result, Sweep):
        from mersar.report.sweep_page import sweep_page

        page = sweep_page(result)
    else:
        from mersar.report.size_page import size_page

        page = size_page(result)
    write_text(folder / "report.html", page)
