"""What every format gives: columns with their names, units and values, and the facts that the file states."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from mersar._arrays import Floats
from mersar.signals.capture import Capture, Remarks
from mersar.signals.names import names_a_unit, seconds_in, unit_in

HEAD_ROWS = 1000


@dataclass(eq=False)
class Column:
    position: int
    """Among all the columns of the file, from 0."""
    name: str
    """Empty if the file gives none."""
    head: Floats = field(default_factory=lambda: np.empty(0))
    """Its first values, where the format gives them cheaply."""
    unit: str = ""
    role: str = ""
    """Empty until the file or the resolver says: "signal", "time", "index", "arrival" or "other"."""
    length: int | None = None
    """Where columns may differ in it."""
    channel: str = ""
    """What signal.channel calls it, if not `name`."""
    alias: str = ""
    width: int | None = None
    """Of a bus, in bits."""
    radix: int = 10
    """While a text file's layout is being found, 0 stands for none stated."""
    unsigned_bits: bool = False
    """Whether its values are bit patterns, which do not say whether the top bit is a sign."""
    of_day: bool = False
    """Whether it holds times of day."""
    written_as_real: bool = False
    """Whether its cells have a decimal mark, an exponent or a unit."""
    penalty: int = 0
    """Among a simulator's nodes, the lowest is the likeliest signal. A current or a supply has more."""
    fault: str = ""
    """Why it cannot be read, and the remedy."""

    # The resolver sets the rest, before it has the column read.
    axis: "Column | None" = None
    whole_seconds: "Column | None" = None
    """Where this column holds only the part of a time that is less than a second."""
    bits: "list[Column]" = field(default_factory=list)
    """Where this is a word that other columns hold a bit each of, from the highest."""
    levels: tuple[float, float] | None = None
    """Of 0 and 1, where those bits are in volts."""
    guess: tuple[str, bool] | None = None
    """What was guessed about those bits, and whether that is doubtful."""
    lowest_bit: int | None = None
    """Where this is a part of a bus."""

    @property
    def label(self) -> str:
        return f'column "{self.name}"' if self.name else f"column {self.position + 1}"

    @property
    def known(self) -> Floats:
        return self.head[np.isfinite(self.head)]

    @property
    def whole(self) -> bool:
        return not (self.known % 1).any()

    @property
    def stated_seconds(self) -> Fraction | None:
        """The length of its unit, if it states a unit of time."""
        return seconds_in(self.unit or unit_in(self.name))

    @property
    def seconds(self) -> Fraction | None:
        """The unit of a time column: seconds, unless it states another."""
        epoch_ticks = len(self.head) and self.head[0] > 1e11  # milliseconds since 1970, or something finer
        unknown = self.unit or names_a_unit(self.name) or epoch_ticks
        return self.stated_seconds or (None if unknown else Fraction(1))

    def join_bits(self, table: Floats) -> Floats:
        """The word in each row of its bits. NaN where a cell is no bit."""
        if self.levels:
            table = np.where(np.isnan(table), np.nan, table > sum(self.levels) / 2)
        weights = 2.0 ** np.arange(table.shape[1])[::-1]
        words: Floats = np.where((table == 0) | (table == 1), table, np.nan) @ weights
        return words


@dataclass
class Table(Remarks):
    format: str
    columns: list[Column]
    read: Callable[[Column], Capture]
    """All of a column, with its axis if it has one."""
    scan: Callable[[Column], Capture] | None = None
    """Like `read`, but it refuses nothing. Needed only where `read` may."""
    is_mixed: bool = False
    """Whether a column may be a time, an index, a bit or a strobe. If not, each is a channel."""
    shortlist: list[Column] | None = None
    """The channels to choose from, where their order in the file says nothing of which is the signal."""
    unread: list[Column] = field(default_factory=list)
    """Columns that may be signals, but hold no numbers."""
    rate: Fraction | None = None
    rate_doubt: str = ""
    """What was assumed to get that rate, or why there is none."""
    fs: tuple[str, float] | None = None
    """A setting named "fs" that has no unit, and so may be the rate or the full scale."""
    time_unit: str = ""
    iq: bool | None = None
    """Whether a lone column is stated to hold I and Q in turn. None in a format that never does."""


def named(names: Iterable[str]) -> list[Column]:
    return [Column(position, name) for position, name in enumerate(names)]
