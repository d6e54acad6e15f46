"""What a run returns."""

from dataclasses import dataclass
from typing import Any

from mersar.config.keys import Config
from mersar.results.record import Record
from mersar.results.table_files import Rows
from mersar.wording.summary_text import summary_text


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """One run. `print(result)` gives the summary that `mersar run` prints."""

    config: Config
    """The platform, with every key resolved."""
    summary: dict[str, Any]
    """The content of summary.json."""
    samples: Rows
    """The columns of samples.csv as arrays, with -1 for an empty cell. Empty with `keep_samples=False`."""
    frames: Rows
    """The same for frames.csv. Empty, too, without frames."""
    _record: Record

    def __repr__(self) -> str:
        return summary_text(self._record)


def result_of(record: Record) -> Result:
    return Result(record.config, record.summary, record.samples, record.frames, record)


def record_of(result: Result) -> Record:
    return result._record
