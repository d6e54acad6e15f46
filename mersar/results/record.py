"""All that is known of one run."""

from dataclasses import dataclass, field
from typing import Any

from mersar._arrays import Ints
from mersar.config.keys import Config
from mersar.results.table_files import Rows
from mersar.results.tally import Tally


@dataclass(frozen=True, eq=False)
class Record:
    """What the text, the plots and the report draw on. A `Result` is its public part."""

    config: Config
    summary: dict[str, Any]
    samples: Rows
    frames: Rows
    tally: Tally
    words: Ints
    """The tree in use at the end."""
    signal: str
    """The signal, in one line."""
    notes: list[str] = field(default_factory=list)
    """Remarks that are no part of the summary, such as those on the files that were written."""
