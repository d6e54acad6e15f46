"""Which points of a sweep are worth building.

A point is clean if it keeps up, drops no sample, cuts no conversion short and misses no deadline. A clean
point is a best trade-off if no other clean one is as cheap in both clock and cells, and cheaper in one.
Points compete only where they differ by the designer's choices: a quieter signal or fewer bits is another
problem, not a better answer.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from mersar.explore.sweep.files import as_text

Row = dict[str, Any]

RATIO, DEPTH = "adc.clocks_per_sample", "buffer.depth"
_CHOICES = (RATIO, DEPTH, "search.", "dsp.", "bus.arbiter", "memory.banks", "buffer.when_full")


def value_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    if type(value) is int:
        return str(value)
    return "default" if value is None else as_text(value)


def as_number(value: Any) -> float | None:
    """A swept number, or a fraction such as "28/3". None for anything else."""
    if isinstance(value, bool) or (isinstance(value, str) and "e" in value.lower()):
        return None
    try:
        return float(Fraction(value) if isinstance(value, str) else value)
    except (TypeError, ValueError, ArithmeticError):
        return None


def grouped(rows: Iterable[Row], keys: Sequence[str]) -> dict[tuple[str, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(value_text(row[key]) for key in keys)].append(row)
    return groups


def faults(row: Row) -> tuple[float, int]:
    """The share of samples dropped or cut short, and the deadlines missed."""
    return row["loss"] + (row.get("cut") or 0) / row["samples"], row["missed_deadlines"] or 0


def _is_clean(row: Row) -> bool:
    return row["keeps_up"] and not any(faults(row))


class TradeOffs:
    def __init__(self, keys: Sequence[str], rows: list[Row]) -> None:
        self.rows = rows
        self.keys = [key for key in keys if len(grouped(rows, [key])) > 1] or [keys[0]]
        """Those that take more than one value."""
        self.conditions = [key for key in self.keys if not key.startswith(_CHOICES)]
        self.has_choices = len(self.conditions) < len(self.keys)
        self.done = [row for row in rows if row["error"] is None]
        self.self_timed = any(row["clock_rate_savings"] is None for row in self.done)
        """Whether any point is. Its clocks are then the simulation's steps, and are not shown."""
        self.clean = [row for row in self.done if _is_clean(row)]
        # A ratio left to its default is not in the row.
        self.by_ratio = (
            not self.self_timed and RATIO in self.keys and all(as_number(row[RATIO]) for row in self.done)
        )
        self.by_depth = DEPTH in self.keys and all(as_number(row[DEPTH]) for row in self.done)
        cases = grouped(self.clean, self.conditions).values() if self.has_choices else ()
        self.best = [row for case in cases for row in self.front(case)]
        self._best = set(map(id, self.best))

    def is_best(self, row: Row) -> bool:
        return id(row) in self._best

    def costs(self, row: Row) -> tuple[float, float]:
        """The clock ratio, or else the busy clocks as a share of a conventional SAR's; and the cells."""
        clock = as_number(row[RATIO]) if self.by_ratio else 1 - row["clock_savings"]
        assert clock is not None
        return clock, float(row[DEPTH if self.by_depth else "occupancy_max"])

    def front(self, rows: Iterable[Row]) -> list[Row]:
        """From the cheapest clock to the fewest cells. Of equals, the one that saves the most clocks."""
        front: list[Row] = []
        for row in sorted(rows, key=lambda row: (*self.costs(row), -row["clock_savings"])):
            if not front or self.costs(row)[1] < self.costs(front[-1])[1]:
                front.append(row)
        return front
