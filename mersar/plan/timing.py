"""What each step costs in clocks, and how long a clock is."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Self, TypeVar

from mersar._arrays import Ints
from mersar.config.keys import Config, has_memory, kind_of, longest_window
from mersar.models.sample_hold import arrival_clock
from mersar.signals.source import DEFAULT_RATE

_N = TypeVar("_N", int, float, Ints)

SELF_TIMED_STEPS = 500
"""The time steps in a sample period of a self-timed converter, unless the platform says otherwise."""


@dataclass(frozen=True)
class Timing:
    """In a self-timed converter a clock is the simulation's time step."""

    clocks_per_sample: Fraction
    rate: Fraction
    frame: int
    self_timed: bool
    fixed_clocks: int
    """Of a conversion, beside its comparisons."""
    read_clocks: int
    """To read a node. 0 without a memory."""
    halving_clocks: int
    """To set the DAC and ask the comparator. If self-timed, only an estimate, from a typical comparison."""
    write_clocks: int
    track_clocks: int
    """A cell stays in use this long after its conversion, to acquire its next input."""
    conventional_clocks: int
    """A conventional SAR's conversion. It reads no memory, and a comparison takes at least a clock."""
    conventional_ratio: int
    """The clocks per sample that it needs, with acquisition."""

    @classmethod
    def of(cls, config: Config) -> Self:
        latency, bits, rate = config.bus.latency_clocks, config.adc.bits, config.signal.rate or DEFAULT_RATE
        ratio, self_timed = config.adc.clocks_per_sample, config.timing.self_timed
        track = Fraction(str(config.sample_hold.track_fraction))
        fixed = config.controller.overhead_clocks + 2 * latency
        read, write = latency + config.memory.read_clocks, latency + config.memory.write_clocks
        if self_timed:
            ratio = ratio or Fraction(SELF_TIMED_STEPS)
            halving = 2 * latency + max(1, round(_typical_ns(config) * 1e-9 * rate * ratio))
        else:
            halving = 2 * latency + config.dac.settle_clocks + config.comparator.decide_clocks
        if kind_of(config).has_window:
            usual = fixed + longest_window(config) * halving
        else:
            usual = fixed + bits * (read + halving) + write
        ratio = ratio or Fraction(math.ceil(usual / (1 - track)))
        conventional = fixed + bits * max(1, halving)
        return cls(
            clocks_per_sample=ratio,
            rate=rate,
            frame=config.signal.frame,
            self_timed=self_timed,
            fixed_clocks=fixed,
            read_clocks=read if has_memory(config) else 0,
            halving_clocks=halving,
            write_clocks=write,
            track_clocks=math.ceil(track * ratio),
            conventional_clocks=conventional,
            conventional_ratio=math.ceil(conventional / (1 - track)),
        )

    @property
    def comparison_clocks(self) -> int:
        """Of a comparison that the search leads."""
        return self.read_clocks + self.halving_clocks

    @property
    def binary_fits(self) -> bool:
        """Whether a conventional conversion surely fits in a sample period."""
        return self.conventional_clocks <= self.clocks_per_sample and not self.self_timed

    def least_budget(self, depth: int) -> Fraction:
        """The clocks that a hurrying conversion can count on. A spare cell hides the acquisition."""
        periods = max(1, depth - self.frame + 1)
        return min(self.clocks_per_sample, periods * self.clocks_per_sample - self.track_clocks)

    def hurries_exactly(self, depth: int) -> bool:
        """Whether hurrying always has the time for a binary search, and so never cuts a conversion."""
        return self.binary_fits and self.conventional_clocks <= self.least_budget(depth)

    def may_hurry_exactly(self, depth: int) -> bool:
        """Whether hurrying ever has that time. Its controller must then know when to start halving."""
        spare_clocks = depth * self.clocks_per_sample - self.track_clocks
        return self.binary_fits and spare_clocks > self.conventional_clocks - 1

    def conversion_clocks(self, comparisons: _N, reads: _N | None = None) -> _N:
        """By default each comparison reads a node."""
        reading = (comparisons if reads is None else reads) * self.read_clocks
        return self.fixed_clocks + comparisons * self.halving_clocks + reading

    def arrival(self, index: int) -> int:
        return arrival_clock(index, self.clocks_per_sample, self.frame)

    @property
    def clock_hz(self) -> Fraction:
        return self.rate * self.clocks_per_sample

    def ns(self, clocks: float | Fraction) -> float:
        return 1e9 * float(clocks) / float(self.clock_hz)


def _typical_ns(config: Config) -> float:
    """The gaps of a binary search halve each time, so on average it regenerates for half the bits."""
    keys = config.timing
    return keys.settle_ns + keys.decide_ns + (keys.logic_ns or 0) + keys.tau_ns * config.adc.bits / 2
