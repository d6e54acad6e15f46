"""Counting off a fractional number of clocks exactly, in integers that compiled code can hold."""

from fractions import Fraction
from typing import NamedTuple

from mersar._jit import jit


class Pace(NamedTuple):
    """`whole + remainder / denominator` clocks."""

    whole: int
    remainder: int
    denominator: int


def pace_of(clocks_per_sample: Fraction, samples: int) -> Pace:
    denominator = clocks_per_sample.denominator
    return Pace(*divmod(samples * clocks_per_sample.numerator, denominator), denominator)


def position(clocks_per_sample: Fraction, samples: int) -> tuple[int, int]:
    """The clock after this many sample periods, rounded up, and its slack: how far, in 1 / denominator."""
    negated, slack = divmod(-samples * clocks_per_sample.numerator, clocks_per_sample.denominator)
    return -negated, slack


@jit
def advance(clock: int, slack: int, pace: Pace) -> tuple[int, int]:
    """The next `position`."""
    carries = slack < pace.remainder
    return clock + pace.whole + carries, slack + pace.denominator * carries - pace.remainder
