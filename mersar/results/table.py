"""A stretch of the per-sample table, which is what every engine produces."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mersar._arrays import Floats, Ints

ARRIVE, START, FINISH, COMPARISONS, CODE, OCCUPANCY, CUT = range(7)
SWITCHING, READS, WRITES, LOADS, CONTENDED = range(7, 12)
"""The DAC's energy in its array's units; the nodes read; the DSP's node writes and finished loads since the
conversion before; and 1 if the DSP wanted the bus when this conversion got it."""
DURATION_PS = 12
"""Of a self-timed conversion, before its finish was rounded up to a step. 0 if the converter is clocked."""
WIDTH = DURATION_PS + 1
PUBLIC = ("arrive", "start", "finish", "comparisons", "code", "occupancy", "cut")


@dataclass(frozen=True)
class Table:
    """A dropped sample has -1 from START to CODE, and 0 after OCCUPANCY."""

    first: int
    inputs_lsb: Floats
    columns: Ints

    def __len__(self) -> int:
        return len(self.inputs_lsb)

    def part(self, start: int, stop: int | None = None) -> "Table":
        return Table(self.first + start, self.inputs_lsb[start:stop], self.columns[:, start:stop].copy())

    def public(self, hurries: bool) -> dict[str, Ints]:
        """Only a hurrying converter's table has the column `cut`."""
        index = np.arange(self.first, self.first + len(self), dtype=np.int64)
        return {"index": index, **dict(zip(PUBLIC[: CUT + hurries], self.columns, strict=False))}


Sink = Callable[[Table], object]
