"""How long a search may lead, and when a hurrying conversion must end."""

from fractions import Fraction
from typing import NamedTuple

from mersar.models.sample_hold import arrival_clock
from mersar.models.searches import Interval
from mersar.models.self_timing import SelfTimer
from mersar.tlm.bus import Socket


def halvings(codes: int) -> int:
    """The most comparisons that a binary search among this many codes takes."""
    return (codes - 1).bit_length()


class Budget:
    """No bounds at all: a full tree is walked to its end, as in the paper."""

    def open(self, index: int, waited_clocks: int) -> None:
        """The conversion of sample `index` begins."""

    def may_ask(self, interval: Interval) -> bool:
        """Whether to ask the search for another threshold."""
        return True

    def may_lead(self, interval: Interval, threshold: int) -> bool:
        """Whether to take the threshold that it proposed."""
        return True

    def is_spent(self, interval: Interval) -> bool:
        """Whether there is no time for another comparison."""
        return False


class Limit(Budget):
    """A search leads only while halving could still finish within `comparisons`.

    A full tree of differences may ask beyond a rail, and after the code is known. No other search may.
    """

    def __init__(self, *, comparisons: int, full_tree: bool) -> None:
        self.comparisons = comparisons
        self.full_tree = full_tree

    def may_ask(self, interval: Interval) -> bool:
        return self.full_tree or interval.size > 1

    def may_lead(self, interval: Interval, threshold: int) -> bool:
        if interval.low < threshold < interval.high:
            return self.fits(interval, 1 + halvings(max(threshold - interval.low, interval.high - threshold)))
        return self.full_tree and self.fits(interval, 1 + halvings(interval.size))

    def fits(self, interval: Interval, more: int) -> bool:
        return interval.made + more <= self.comparisons


class Schedule(NamedTuple):
    """When each sample is due, and what a conversion spends beside its comparisons."""

    clocks_per_sample: Fraction
    frame: int
    depth: int
    track_clocks: int
    overhead_clocks: int
    latency_clocks: int
    read_clocks: int
    """For a node, with the bus's latency."""

    def last_answer(self, index: int, waited_clocks: int) -> int:
        """The latest clock for it, counted from the conversion's start. Two transactions follow it."""
        due = (
            arrival_clock(index + self.depth - self.frame + 1, self.clocks_per_sample, 1) - self.track_clocks
        )
        start = arrival_clock(index, self.clocks_per_sample, self.frame) + waited_clocks
        return due - start - 2 * self.latency_clocks


class Hurry(Limit):
    """A conversion also ends in time for the sample that needs its cell.

    If a binary search fits, the search stops leading early enough for an exact code. If not, it is cut.
    """

    def __init__(
        self,
        *,
        comparisons: int,
        full_tree: bool,
        schedule: Schedule,
        socket: Socket,
        bits: int,
        halving_clocks: int,
        binary_fits: bool,
    ) -> None:
        """A comparison's `halving_clocks` include the bus's latency."""
        super().__init__(comparisons=comparisons, full_tree=full_tree)
        self.schedule, self.socket, self.halving_clocks = schedule, socket, halving_clocks
        self._least_end = schedule.overhead_clocks + halving_clocks
        self._binary_end = schedule.overhead_clocks + bits * halving_clocks
        self._binary_fits = binary_fits
        self._end, self._is_exact = 0, False

    def open(self, index: int, waited_clocks: int) -> None:
        self._end = max(self.schedule.last_answer(index, waited_clocks), self._least_end)
        self._is_exact = self._binary_fits and self._binary_end <= self._end

    def may_ask(self, interval: Interval) -> bool:
        # A node's read takes time even if its threshold is then refused.
        after = halvings(interval.size) if self._is_exact else int(interval.made == 0)
        return super().may_ask(interval) and self._has_time(after, self.schedule.read_clocks)

    def fits(self, interval: Interval, more: int) -> bool:
        return super().fits(interval, more) and (self._has_time(more) or not self._is_exact)

    def is_spent(self, interval: Interval) -> bool:
        return interval.made > 0 and not self._has_time(1)

    def _has_time(self, comparisons: int, other_clocks: int = 0) -> bool:
        return self.socket.delay + other_clocks + comparisons * self.halving_clocks <= self._end


class Deadline(Limit):
    """Hurrying, if self-timed: the search leads as if it had time, and is cut when the sample is due."""

    def __init__(self, *, comparisons: int, full_tree: bool, schedule: Schedule, timer: SelfTimer) -> None:
        super().__init__(comparisons=comparisons, full_tree=full_tree)
        self.schedule, self.timer = schedule, timer
        self._asking_clocks = schedule.read_clocks + 2 * schedule.latency_clocks

    def open(self, index: int, waited_clocks: int) -> None:
        least = self.schedule.overhead_clocks + self._asking_clocks + 1
        self.timer.due = max(self.schedule.last_answer(index, waited_clocks), least)

    def may_ask(self, interval: Interval) -> bool:
        return super().may_ask(interval) and not self.is_spent(interval)

    def is_spent(self, interval: Interval) -> bool:
        return self.timer.decided + self._asking_clocks > self.timer.due
