"""What passes between the engines and the rest of a run."""

from collections.abc import Callable
from dataclasses import dataclass

from mersar._arrays import Ints
from mersar.results.tally import Tally
from mersar.search.adaptation import Adaptation

Progress = Callable[[int], object]
"""Called with the number of samples done since the last call."""


@dataclass(frozen=True)
class Outcome:
    tally: Tally
    words: Ints
    """The tree in use at the end."""


@dataclass(frozen=True)
class Checkpoint:
    """The converter before sample `index` arrives, with every earlier sample carried to its finish."""

    index: int
    dropped: int
    finishes: list[int]
    """When each cell that may still be in use is free again."""
    last_finish: int
    last_code: int
    code_before: int
    spread: int
    loads: int
    active_words: list[int]
    next_words: list[int]
    """Empty unless a load is in progress."""
    written: int
    ready: int
    window_symbols: list[int]
    adaptation: Adaptation | None
