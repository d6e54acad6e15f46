"""The buffer's loss and latency, solved exactly for independent samples and a fixed tree.

Independent samples are interchangeable, so a full buffer may as well drop its oldest waiting
sample instead of the new one: the count is the same. Then one number is the whole state, the clocks
that a sample waits for the converter, and a sample is dropped if it still waits when the arrival
`depth - 1` places behind it has come. With R = P / Q clocks per sample the arrivals repeat every Q
samples, and the waits of every Q-th sample form a banded Markov chain. Its solution only adds,
multiplies and divides positive numbers, so a loss of 1e-54 has as many good digits as one of 0.1.

A cell that must acquire for T clocks after its conversion is free that much later, so a sample may wait T
clocks less. A self-timed converter that hurries drops nothing, and cuts a conversion when its cell is due.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mersar._arrays import Floats, Ints
from mersar._jit import jit

SMALLEST_LOSS = 1e-120
"""A loss that is possible but rarer than this is given as this, never as zero."""

_TINY = 1e-150  # rarer moves are left out, which keeps products clear of the slow subnormal numbers
_MAX_OPERATIONS = 3e9
_MAX_ARRAY = 1.6e7


class TooLargeError(Exception):
    """The exact solution would take more than about a second, or too much memory. Simulate instead."""


class LongAcquisitionError(TooLargeError):
    """A whole conversion could pass while a cell acquires, so one number is no longer the state."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The long-run behaviour of a queue. Latencies are in clocks, over the converted samples.

    `latency[c]` is the share that takes `c` clocks. `latency_p99` is the least latency that 99 % do
    not exceed, and `latency_max` the longest that can occur at all, however rarely.
    """

    loss: float
    latency: Floats
    latency_mean: float
    latency_p99: int
    latency_max: int


class Cells(NamedTuple):
    """How the buffer's cells behave."""

    track_clocks: int = 0
    """A cell stays in use this long after its conversion."""
    cuts: bool = False
    """Whether a late conversion is cut, and is the one that is lost. The period must then be whole."""


_PLAIN = Cells()


def loss(
    durations: ArrayLike,
    probabilities: ArrayLike,
    clocks_per_sample: Fraction,
    depth: int,
    cells: Cells = _PLAIN,
) -> float:
    """The share of samples lost by a buffer of `depth` cells; 0.0 only if none can ever be.

    A conversion takes `durations[i]` clocks in proportion to `probabilities[i]`. Durations may
    repeat, so there can be one entry for each code.
    """
    clocks, shares = _distribution(durations, probabilities)
    if _always_fits(clocks, clocks_per_sample, depth, cells):
        return 0.0
    if cells.cuts:
        return _solve_cuts(clocks, shares, int(clocks_per_sample), depth, cells.track_clocks)[0]
    chain = _Chain(clocks, shares, clocks_per_sample, depth, cells.track_clocks)
    return chain.loss(chain.waits())


def solve(
    durations: ArrayLike,
    probabilities: ArrayLike,
    clocks_per_sample: Fraction,
    depth: int,
    cells: Cells = _PLAIN,
) -> Solution:
    """What `loss` gives, with the distribution of the latency."""
    clocks, shares = _distribution(durations, probabilities)
    if cells.cuts and not _always_fits(clocks, clocks_per_sample, depth, cells):
        lost, latency, longest = _solve_cuts(
            clocks, shares, int(clocks_per_sample), depth, cells.track_clocks
        )
    elif depth == 1 or _always_fits(clocks, clocks_per_sample, depth, cells):
        lost = loss(clocks, shares, clocks_per_sample, depth, cells)
        latency, longest = np.bincount(clocks, shares).astype(np.float64), int(clocks[-1])
    else:
        chain = _Chain(clocks, shares, clocks_per_sample, depth, cells.track_clocks)
        each_place = len(clocks) * (chain.states / 2 + 4000) + 20 * chain.period * int(clocks[-1])
        _check_size(operations=depth * each_place)
        reachable = _reachable(clocks, chain.gaps, chain.patience, chain.idle, chain.states)
        waits = chain.waits(reachable[0])
        lost, latency, longest = chain.loss(waits), chain.latency(waits), chain.longest(reachable)
    mean = float(latency @ np.arange(len(latency)))
    return Solution(lost, latency, mean, int(np.searchsorted(latency.cumsum(), 0.99 - 1e-12)), longest)


def smallest_depth(
    durations: ArrayLike,
    probabilities: ArrayLike,
    clocks_per_sample: Fraction,
    target: float,
    limit: int,
    cells: Cells = _PLAIN,
) -> int | None:
    """The least depth, up to `limit`, whose loss is at most `target`. None if there is none."""
    clocks, shares = _distribution(durations, probabilities)
    if _always_fits(clocks, clocks_per_sample, 2, cells):
        depth = 1 if loss(clocks, shares, clocks_per_sample, 1, cells) <= target else 2
        return depth if depth <= limit else None
    spare = clocks_per_sample / float(clocks @ shares) - 1
    if target < max(SMALLEST_LOSS, -spare):
        return None

    def straightened(dropped: float) -> float:
        # The loss is close to spare / (exp(a * depth + b) - 1), so this is close to a straight line.
        return math.log1p(max(spare / dropped, 1e-15 - 1)) / spare if spare else 1 / dropped

    too_small, enough = 0, limit + 1
    depth, last_depth, last_shortfall = 1, 0, 0.0
    while enough - too_small > 1:
        dropped = loss(clocks, shares, clocks_per_sample, depth, cells)
        too_small, enough = (too_small, depth) if dropped <= target else (depth, enough)
        shortfall = straightened(target) - straightened(dropped)
        slope = (last_shortfall - shortfall) / (depth - last_depth)
        guess = min(depth + shortfall / slope if last_depth and slope > 0 else 2 * depth, limit)
        if dropped == SMALLEST_LOSS or not too_small < guess <= enough:
            guess = (too_small + enough) / 2
        last_depth, last_shortfall = depth, shortfall
        depth = min(math.ceil(guess), enough - 1, 16 * too_small)
    return enough if enough <= limit else None


def _distribution(durations: ArrayLike, probabilities: ArrayLike) -> tuple[Ints, Floats]:
    """The durations that occur, in ascending order, and their shares."""
    every, weights = np.asarray(durations), np.asarray(probabilities, dtype=np.float64)
    if every.shape != weights.shape or every.dtype.kind not in "iu" or (every < 1).any():
        raise ValueError("durations must be whole clocks, at least 1, with one probability each")
    if not (0 < weights.sum() < math.inf and weights.min() >= 0):
        raise ValueError("probabilities must be finite, not negative and not all zero")
    clocks, index = np.unique(every[weights > 0], return_inverse=True)
    shares = np.bincount(index, weights[weights > 0]).astype(np.float64)
    return clocks.astype(np.int64), shares / shares.sum()


def _always_fits(clocks: Ints, ratio: Fraction, depth: int, cells: Cells) -> bool:
    return int(clocks[-1]) <= min(ratio, depth * ratio - cells.track_clocks)


def _check_size(operations: float, array: float = 0) -> None:
    if operations > _MAX_OPERATIONS or array > _MAX_ARRAY:
        raise TooLargeError("this queue is too large to solve exactly")


def _solve_cuts(
    clocks: Ints, shares: Floats, period: int, depth: int, track: int
) -> tuple[float, Floats, int]:
    """The share that is cut, the latency and its worst. A sample waits for what the last one overran."""
    due = depth * period - track
    states = max(1, due - period + 1) if clocks[-1] > period else 1
    fall, rise = (min(max(change, 0), states - 1) for change in (period - clocks[0], clocks[-1] - period))
    _check_size(states * (rise * (fall + 20) + 20 * len(clocks)), states * (fall + rise + 1))
    every, moves, waits = np.arange(states), np.zeros((states, fall + rise + 1)), np.zeros(states)
    for length, share in zip(clocks, shares, strict=True):
        moves[every, fall + np.clip(every + length - period, 0, states - 1) - every] += share
    _stationary(moves, int(fall), np.ones(states, np.bool_), waits)
    latency = np.convolve(waits / waits.sum(), np.bincount(clocks, shares)).astype(np.float64)
    cut = float(latency[due + 1 :].sum())
    latency[due] += cut
    return max(cut, SMALLEST_LOSS), latency[: due + 1], due


class _Chain:
    """The waits of the samples in one period of the arrivals. Some conversion must be able to cause a drop.

    State `idle + w` is a wait of w clocks. `idle` is 0, except where two cells acquire. There the sample that
    is in truth dropped may arrive after the next conversion began, and so it stands in with a negative wait.
    """

    def __init__(self, clocks: Ints, shares: Floats, ratio: Fraction, depth: int, track: int) -> None:
        if ratio <= 0 or depth < 1:
            raise ValueError(f"clocks per sample and depth must be positive, not {ratio} and {depth}")
        if depth == 1:
            clocks, track = clocks + track, 0
        if track > ratio or (depth > 2 and track > clocks[0]):
            raise LongAcquisitionError("acquisition can outlast a conversion")
        self.clocks, self.shares, self.depth, self.track = clocks, shares, depth, track
        self.idle = idle = track if depth == 2 else 0
        span, period, shortest, longest = ratio.numerator, ratio.denominator, int(clocks[0]), int(clocks[-1])
        self.period = period
        self.states = states = idle + math.ceil((depth - 1) * ratio) + longest + 1
        # How far the wait can fall and rise in one period. A drop makes it fall furthest.
        fall = max(span - period * shortest, 0) + longest + math.ceil(ratio) + 1
        self.fall, self.rise = (
            min(span, fall, states - 1),
            min(max(period * longest - span, 0) + idle, states - 1),
        )

        band = self.fall + self.rise + 1
        rows = min(states, band + longest) * period * (len(clocks) + 2) * (min(states, band / 2) + 40)
        elimination = states * min(self.rise, states / 2) * (min(self.fall, states / 2) + 20)
        _check_size(rows + elimination, max(states * max(band, period), period + depth))

        self.arrivals = -(-np.arange(period + depth) * span // period)
        self.gaps = np.diff(self.arrivals[: period + 1])
        self.patience = idle + self._ahead(depth - 1) - track  # the last state that each sample survives

    def waits(self, reachable: NDArray[np.bool_] | None = None) -> Floats:
        """`[k, w]` is the chance that sample k of a period waits w clocks.

        A chain can have several closed classes. They share one loss, but for the latency it matters
        which one an empty buffer leads to.
        """
        shares = np.where(self.shares < _TINY, 0.0, self.shares)
        moves = np.zeros((self.states, self.fall + self.rise + 1))
        _fill_moves(self.clocks, shares, self.gaps, self.patience, self.idle, self.fall, moves)
        if reachable is None:
            reachable = np.ones(self.states, np.bool_)
        waits = np.zeros((self.period, self.states))
        _stationary(moves, self.fall, reachable, waits[0])
        waits[0] /= waits[0].sum()
        for gap, patience, now, after in zip(self.gaps, self.patience, waits, waits[1:], strict=False):
            _advance(self.clocks, shares, gap, patience, self.idle, now, 0, self.states, after)
        return waits

    def loss(self, waits: Floats) -> float:
        dropped = waits[np.arange(self.states) > self.patience[:, None]]
        return max(float(dropped.sum()) / self.period, SMALLEST_LOSS)

    def latency(self, waits: Floats) -> Floats:
        """A sample stays for the rest of the conversion that it finds, then for one more a place in line."""
        longest = int(self.clocks[-1])
        total = np.zeros(1)
        for place in reversed(range(self.depth)):
            elapsed = self._elapsed(waits, place)
            if place == self.depth - 1:
                # These arrive while the last cell acquires. Each is counted again, one place ahead.
                refused, elapsed[: self.track] = elapsed[: self.track].copy(), 0
            elif place == self.depth - 2:
                elapsed[: self.track] = np.maximum(elapsed[: self.track] - refused, 0)
            before, total = total, np.zeros(len(total) + longest)
            for clocks, share in zip(self.clocks, self.shares, strict=True):
                total[clocks : clocks + len(before)] += share * before
                total[clocks:0:-1] += share * elapsed[:clocks]
            total = total[: 1 + np.flatnonzero(total >= _TINY).max(initial=0)]
        latency: Floats = total / total.sum()
        return latency

    def longest(self, reachable: NDArray[np.bool_]) -> int:
        for place in reversed(range(self.depth)):
            elapsed = np.flatnonzero(self._elapsed(reachable, place))
            if (elapsed := elapsed[elapsed >= self.track] if place == self.depth - 1 else elapsed).size:
                break
        return (place + 1) * int(self.clocks[-1]) - int(elapsed[0])

    def _ahead(self, places: int) -> Ints:
        """The clocks from each arrival of a period to the one this many places behind it."""
        return self.arrivals[places : places + self.period] - self.arrivals[: self.period]

    def _elapsed(self, waits: Floats | NDArray[np.bool_], place: int) -> Floats:
        """`[e]` is how often the sample `place` behind a conversion's own arrives e clocks into it."""
        wait = self.idle + self._ahead(place)[:, None] - np.arange(self.clocks[-1])
        found: Floats = (np.take_along_axis(waits, np.maximum(wait, 0), 1) * (wait >= 0)).sum(0, np.float64)
        return found


@jit
def _add(target: Floats, source: Floats, factor: float) -> None:
    for index in range(len(source)):
        target[index] += factor * source[index]


@jit
def _advance(
    clocks: Ints,
    shares: Floats,
    gap: int,
    patience: int,
    idle: int,
    now: Floats,
    low: int,
    high: int,
    after: Floats,
) -> None:
    """From one sample's waits, which lie in `low:high`, add the next sample's to `after`."""
    served = min(max(patience + 1, low), high)
    for index in range(len(clocks) + 1):
        # The last round is for the dropped samples, which take no time.
        first, end, change, share, least = served, high, -gap, 1.0, 0
        if index < len(clocks):
            first, end, change, share, least = low, served, clocks[index] - gap, shares[index], idle
        while first < end and first + change < least:
            after[least] += share * now[first]
            first += 1
        if first < end:
            _add(after[first + change :], now[first:end], share)


@jit
def _fill_moves(
    clocks: Ints, shares: Floats, gaps: Ints, patience: Ints, idle: int, fall: int, moves: Floats
) -> None:
    """`moves[w, fall + c]` becomes the chance that a wait of w changes by c in one period."""
    states, band = moves.shape
    now, after = np.zeros(states), np.zeros(states)
    for wait in range(states):
        if fall + idle < wait < patience[0] - (band - fall):
            # Out of reach of both the empty and the full buffer, every row is the same.
            _add(moves[wait], moves[wait - 1], 1.0)
            continue
        low, high, now[wait] = wait, wait + 1, 1.0
        for k in range(len(gaps)):
            _advance(clocks, shares, gaps[k], patience[k], idle, now, low, high, after)
            now[low:high] = 0.0
            now, after = after, now
            low, high = max(low - gaps[k], 0), min(max(high + clocks[-1], idle + 1), states)
            while now[low] < _TINY:
                now[low], low = 0.0, low + 1
            while now[high - 1] < _TINY:
                now[high - 1], high = 0.0, high - 1
        _add(moves[wait, fall + low - wait :], now[low:high], 1.0)
        now[low:high] = 0.0


@jit
def _stationary(moves: Floats, fall: int, reachable: NDArray[np.bool_], chances: Floats) -> None:
    """Grassmann, Taksar and Heyman's elimination, from the longest wait down. The result is not scaled."""
    states, rise = moves.shape[0], moves.shape[1] - fall - 1
    leaving = np.ones(states)
    lowest = 0
    for state in range(states - 1, 0, -1):
        if not reachable[state]:
            continue
        width = min(fall, state)
        down = moves[state, fall - width : fall]
        total = 0.0
        for chance in down:
            total += chance
        if total < _TINY:
            lowest = state  # of a closed class: the shorter waits never come back
            break
        leaving[state] = total
        for step in range(1, min(rise, state) + 1):
            share = moves[state - step, fall + step] / total
            if share >= _TINY:
                _add(moves[state - step, fall + step - width :], down, share)

    chances[lowest] = 1.0
    for state in range(lowest, states):
        chances[state] /= leaving[state]
        if chances[state] > 1e100:
            scale = chances[state]
            for other in range(lowest, min(state + rise + 1, states)):
                chances[other] /= scale
        if chances[state] < _TINY:
            chances[state] = 0.0
        up = moves[state, fall + 1 : fall + min(rise + 1, states - state)]
        _add(chances[state + 1 :], up, chances[state])


@jit
def _reachable(clocks: Ints, gaps: Ints, patience: Ints, idle: int, states: int) -> NDArray[np.bool_]:
    """`[k, w]` tells whether sample k of a period can wait w clocks, in a run that starts empty."""
    found = np.zeros((len(gaps), states), np.bool_)
    found[0, idle] = True
    pending = [(0, idle)]
    while len(pending) > 0:
        k, wait = pending.pop()
        following = (k + 1) % len(gaps)
        for duration in clocks:
            after = max(wait - gaps[k] + duration, idle) if wait <= patience[k] else max(wait - gaps[k], 0)
            if not found[following, after]:
                found[following, after] = True
                pending.append((following, after))
    return found
