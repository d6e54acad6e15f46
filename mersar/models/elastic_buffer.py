"""The elastic buffer: a queue of analog cells between the sample-and-hold and the comparator."""

from collections import deque
from typing import NamedTuple

from mersar._jit import shared
from mersar._random import CELLS, normal
from mersar.tlm.kernel import Kernel
from mersar.tlm.register import Register, Target


class Mismatch(NamedTuple):
    """The standard deviations among the cells. The seed picks the chip."""

    offset_lsb: float
    gain_error: float
    middle_lsb: float
    seed: int


@shared
def in_cell(level_lsb: float, cell: int, mismatch: Mismatch) -> float:
    """A level as this cell holds it."""
    offset = mismatch.offset_lsb * normal(mismatch.seed, CELLS, cell, 0)
    gain = mismatch.gain_error * normal(mismatch.seed, CELLS, cell, 1)
    return level_lsb + offset + gain * (level_lsb - mismatch.middle_lsb)


class ElasticBuffer(Target):
    RELEASE = Register(
        offset=0x0,
        write="_write_release",
        doc="Any write frees the cell under conversion, once it has acquired.",
    )
    LEVEL = Register(offset=0x4, read="occupancy", doc="Cells in use, the one under conversion included.")
    DROPPED = Register(offset=0x8, read=True, doc="Samples that found no free cell.")

    def __init__(
        self,
        *,
        kernel: Kernel,
        name: str,
        depth: int,
        droop_lsb_per_clock: float,
        track_clocks: int = 0,
        mismatch: Mismatch | None = None,
    ) -> None:
        super().__init__(kernel=kernel, name=name)
        self.depth = depth
        self.droop_lsb_per_clock = droop_lsb_per_clock
        self.track_clocks = track_clocks
        """After its conversion a cell stays in use this long, to acquire its next input."""
        self.mismatch = mismatch
        self.next_cell = 0
        """The cells take the stored samples in turn."""
        self.waiting: deque[tuple[int, int, float]] = deque()
        """The index, arrival clock and level of each sample whose conversion has not begun."""
        self.stored = kernel.event()
        self.output = self.wire("held_lsb", 0.0)
        self.sample = self.wire("converting", 0, bits=40)
        self.level = self.wire("level", 0, bits=max(2, depth.bit_length()))
        self.overflow = self.wire("overflow", 0)
        self.dropped = self.wire("dropped", 0, bits=40)
        self._leaving: deque[int] = deque()

    def droop(self, level_lsb: float, waited_clocks: int) -> float:
        """What is left of a level when its conversion begins."""
        return level_lsb - self.droop_lsb_per_clock * waited_clocks

    def occupancy(self) -> int:
        # A release is annotated, so it is known ahead of its clock. Until then the cell is still in use.
        while self._leaving and self._leaving[0] <= self.kernel.now:
            self._leaving.popleft()
        return self.level.value + len(self._leaving)

    def store(self, index: int, level_lsb: float) -> bool:
        """Keep a sample in a free cell, or drop it."""
        if self.occupancy() >= self.depth:
            self.overflow.pulse()
            self.dropped.step(1)
            return False
        if self.mismatch:
            level_lsb = in_cell(level_lsb, self.next_cell, self.mismatch)
        self.next_cell = (self.next_cell + 1) % self.depth
        self.waiting.append((index, self.kernel.now, level_lsb))
        self.level.step(1)
        self.stored.notify()
        return True

    def select(self) -> None:
        """Switch the oldest waiting cell to the output."""
        index, arrive, level_lsb = self.waiting.popleft()
        self.sample.drive(index)
        self.output.drive(float(self.droop(level_lsb, self.kernel.now - arrive)))

    def free(self, delay: int) -> None:
        """Free one cell, `delay` clocks from now."""
        self.level.step(-1, delay)
        self._leaving.append(self.kernel.now + delay)

    def _write_release(self, _: int) -> None:
        self.free(self.delay + self.track_clocks)
