"""What a run must meet, in `size` and in `compare`."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar._schema import exact
from mersar.fast.machine import Machine
from mersar.plan.plan import Plan
from mersar.results.frames import FrameLog
from mersar.results.sums import derive, sums_of
from mersar.results.sustained import backlog, keeps_up, sustained_clocks
from mersar.results.table import FINISH
from mersar.results.tally import Tally

UNSEEN_BURSTS = -math.log(0.025)
"""The most bursts that a run can expect, and still see none once in 40 times."""

_SMALLEST_LOSS = Fraction(1, 10**100)
_LARGEST_ERROR_LSB = 1 << 16
_FIRST_ROWS, _MOST_ROWS = 512, 8192


@dataclass
class Score:
    """What a target looks at in a run, without its warm-up."""

    samples: int
    frames: int
    dropped: int = 0
    cut: int = 0
    squared_error: int = 0
    missed_deadlines: int = 0
    keeps_up: bool = True
    backlog: int = 0

    @classmethod
    def of(cls, plan: Plan, tally: Tally) -> Self:
        return cls(
            samples=tally.samples,
            frames=tally.frames.count if tally.frames else 0,
            dropped=tally.dropped,
            cut=tally.cut,
            squared_error=tally.squared_error,
            missed_deadlines=tally.frames.missed if tally.frames else 0,
            keeps_up=keeps_up(plan, sustained_clocks(plan, tally)),
            backlog=backlog(plan, tally),
        )

    @property
    def error_lsb(self) -> float:
        """RMS."""
        converted = self.samples - self.dropped
        return math.sqrt(self.squared_error / converted) if converted else math.inf


@dataclass(frozen=True)
class Target:
    loss: Fraction = Fraction(0)
    """The share of the samples that may be lost, and of the frames that may miss their deadlines."""
    error_lsb: float | None = None
    """RMS."""
    allows_cuts: bool = False
    """If not, a cut sample is lost, as a dropped one is."""
    has_deadlines: bool = True

    def allowed(self, count: int) -> int:
        """How many of them may be lost. A handful would say no more about the target than none."""
        return math.floor(self.loss * count) if self.loss * count >= UNSEEN_BURSTS else 0

    def lost(self, score: Score) -> int:
        return score.dropped if self.allows_cuts else score.dropped + score.cut

    def is_on_time(self, score: Score) -> bool:
        return not self.has_deadlines or score.missed_deadlines <= self.allowed(score.frames)

    def is_met_by(self, score: Score) -> bool:
        """On these samples alone, whose end lets any backlog clear."""
        is_accurate = self.error_lsb is None or score.error_lsb <= self.error_lsb
        return is_accurate and self.lost(score) <= self.allowed(score.samples) and self.is_on_time(score)

    def is_sustained_by(self, score: Score) -> bool:
        """Whether a stream would go on meeting it, and the buffer did not merely store the excess."""
        # A backlog that never clears is as good as lost.
        allows_backlog = self.lost(score) + score.backlog < self.allowed(score.samples)
        return self.is_met_by(score) and (score.keeps_up or (allows_backlog and not self.allows_cuts))


def may_meet(plan: Plan, target: Target) -> bool:
    """`is_met_by`, from a bare run on the fast engine that ends as soon as the target is out of reach."""
    machine, top_code, frame = Machine(plan), (1 << plan.config.adc.bits) - 1, plan.timing.frame
    frames = FrameLog(plan.timing, plan.samples, plan.warmup) if frame > 1 else None
    score = Score(plan.samples - plan.warmup, frames=-(-plan.samples // frame) + -plan.warmup // frame)
    for inputs_lsb in _stretches(plan):
        table = machine.convert(inputs_lsb)
        if frames:
            frames.add(table.first, table.columns[FINISH])
            score.missed_deadlines = frames.missed
        if table.first >= plan.warmup:
            symbols, errors = np.empty((2, len(table)), dtype=np.int64)
            derive(inputs_lsb, table.columns, top_code, False, 0, symbols, errors)
            sums = sums_of(inputs_lsb, table.columns, errors, top_code)
            score.dropped += sums.dropped
            score.cut += sums.cut
            score.squared_error += sums.squared_error
        if not target.is_met_by(score):
            return False
    return True


def _stretches(plan: Plan) -> Iterator[Floats]:
    """The first are short, since most runs that fail do so at once. None spans the end of the warm-up."""
    rows = _FIRST_ROWS
    for start, stop in ((0, plan.warmup), (plan.warmup, plan.samples)):
        for chunk in plan.source.chunks(start, stop):
            at = 0
            while at < len(chunk):
                yield chunk[at : at + rows]
                at, rows = at + rows, min(4 * rows, _MOST_ROWS)


def checked_target(loss: object, error: object) -> Target:
    """With a limit on the error, cuts are no loss."""
    if error is None:
        return Target(_checked_loss(loss))
    return Target(_checked_loss(loss), _checked_error(error), allows_cuts=True)


def _checked_loss(loss: object) -> Fraction:
    with suppress(ValueError):
        if (share := exact(loss)) == 0 or _SMALLEST_LOSS <= share < 1:
            return share
    raise InputError(
        f"loss = {loss!r}: must be a share of the samples from 1e-100 to below 1, such as 1e-6, "
        "or 0 for no drop on this signal."
    )


def _checked_error(error: object) -> float:
    with suppress(ValueError):
        if 0 <= (error_lsb := exact(error)) <= _LARGEST_ERROR_LSB:
            return float(error_lsb)
    raise InputError(
        f"error = {error!r}: must be an RMS code error in LSB from 0 to {_LARGEST_ERROR_LSB}, such as 0.5."
    )
