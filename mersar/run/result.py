"""What a run returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mersar._display import html_table, pandas
from mersar._errors import InputError
from mersar._format import counted
from mersar.config.keys import Config
from mersar.results.record import Record
from mersar.results.table_files import Rows
from mersar.wording.summary_text import (
    HEADINGS,
    comparison_rows,
    converter_line,
    facts_of,
    remarks_of,
    summary_text,
)

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """One run. `print(result)` gives the summary that `mersar run` prints."""

    config: Config
    """The platform, with every key resolved. It does not hold an array that was given as `signal`."""
    summary: dict[str, Any]
    """The content of summary.json."""
    samples: Rows
    """The columns of samples.csv as arrays, with -1 for an empty cell. Empty with `keep_samples=False`."""
    frames: Rows
    """The columns of frames.csv as arrays. Empty without frames, or with `keep_samples=False`."""
    _record: Record

    def to_pandas(self) -> "DataFrame":
        """The table of samples.csv: a row for each sample. A dropped one has missing values."""
        if not self.samples:
            raise InputError("this run kept no samples. Run it with keep_samples=True, or use its `summary`.")
        frame = pandas().DataFrame(self.samples, dtype="Int64")
        return frame.mask(frame < 0)

    def __repr__(self) -> str:
        return f"<Result of {counted(self.summary['samples'], 'sample')}: {converter_line(self.config)}>"

    def __str__(self) -> str:
        return summary_text(self._record)

    def _repr_html_(self) -> str:
        facts = [f"{label}: {text}" for label, text in facts_of(self._record)]
        return html_table(facts, [HEADINGS, *comparison_rows(self._record)], remarks_of(self._record))


def result_of(record: Record) -> Result:
    return Result(record.config, record.summary, record.samples, record.frames, record)


def record_of(result: Result) -> Record:
    return result._record
