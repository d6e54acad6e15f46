"""What a run returns."""

from dataclasses import dataclass, field
from typing import Any

from mersar.platform.config import Config
from mersar.platform.outcome import Outcome
from mersar.platform.table_files import Rows


@dataclass(frozen=True)
class Details:
    """What the text summary and the plots draw on. It is not public."""

    outcome: Outcome
    signal: str
    notes: list[str] = field(default_factory=list)
    """About the files that were written, which a summary never depends on."""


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
    _details: Details

    def __repr__(self) -> str:
        from mersar.platform.summary_text import summary_text

        return summary_text(self)
