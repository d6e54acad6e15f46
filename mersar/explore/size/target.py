"""What a sizing must meet."""

import math
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from mersar._arrays import Ints
from mersar._errors import InputError
from mersar._schema import exact
from mersar.explore.size.interval import UNSEEN_BURSTS
from mersar.explore.size.passes import Run
from mersar.plan.plan import Plan

_SMALLEST_LOSS = Fraction(1, 10**100)
_LARGEST_ERROR_LSB = 1 << 16
CUTS_PER_CELL = 10
"""With this many cuts for each cell of backlog, filling the buffer was a small part of a run."""


@dataclass(frozen=True)
class Target:
    """A cut sample is lost, as a dropped one is, unless there is a target for the RMS error instead."""

    loss: Fraction = Fraction(0)
    error_lsb: float | None = None

    def allowed(self, samples: int) -> int:
        """How many of them may be lost. A handful would say no more about the target than none."""
        return math.floor(self.loss * samples) if self.loss * samples >= UNSEEN_BURSTS else 0

    def losses(self, run: Run) -> Ints:
        return run.drops + run.cuts if self.error_lsb is None else run.drops

    def lost(self, run: Run) -> int:
        return int(self.losses(run).sum())

    def is_met_by(self, run: Run) -> bool:
        """On these samples alone, whose end lets any backlog clear."""
        if self.lost(run) > self.allowed(run.summary["samples"]):
            return False
        error = run.summary["error_rms_lsb"]
        return self.error_lsb is None or (error is not None and error <= self.error_lsb)

    def lasts_in(self, run: Run) -> bool:
        """Whether it is met in a way that a stream could keep up, and not by storing the excess."""
        if not self.is_met_by(run):
            return False
        if run.keeps_up or (always_has_time(run.plan) and not run.cuts.any()):
            return True
        left = int(run.peaks[-1])
        if self.error_lsb is None:
            # The backlog never clears, so what is left in the buffer is as good as lost.
            return self.lost(run) + left <= self.allowed(run.summary["samples"])
        # The error is that of a full buffer only if filling it was a small part of the run.
        return bool(CUTS_PER_CELL * (left - run.plan.timing.frame) <= run.cuts.sum())


def always_has_time(plan: Plan) -> bool:
    """Whether it hurries at a clock where a binary search fits, so that no signal can cause a cut."""
    return plan.always_has_time


def checked_target(loss: object, error: object) -> Target:
    return Target(_checked_loss(loss), None if error is None else _checked_error(error))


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
