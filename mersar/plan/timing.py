"""What each step costs in clocks."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Self, TypeVar

from mersar._arrays import Ints
from mersar.config.keys import Config, has_memory
from mersar.models.sample_hold import arrival_clock

_N = TypeVar("_N", int, float, Ints)


@dataclass(frozen=True)
class Timing:
    clocks_per_sample: Fraction
    frame: int
    fixed_clocks: int
    """Of a conversion, beside its comparisons."""
    read_clocks: int
    """To read a node. 0 without a memory."""
    halving_clocks: int
    """To set the DAC and ask the comparator."""
    write_clocks: int
    conventional_clocks: int
    """A conventional SAR's conversion. It reads no memory, and a comparison takes at least a clock."""

    @classmethod
    def of(cls, config: Config) -> Self:
        latency, bits = config.bus.latency_clocks, config.adc.bits
        fixed = config.controller.overhead_clocks + 2 * latency
        read, write = latency + config.memory.read_clocks, latency + config.memory.write_clocks
        halving = 2 * latency + config.dac.settle_clocks + config.comparator.decide_clocks
        return cls(
            clocks_per_sample=config.adc.clocks_per_sample
            or Fraction(fixed + bits * (read + halving) + write),
            frame=config.signal.frame,
            fixed_clocks=fixed,
            read_clocks=read * has_memory(config),
            halving_clocks=halving,
            write_clocks=write,
            conventional_clocks=fixed + bits * max(1, halving),
        )

    @property
    def comparison_clocks(self) -> int:
        """Of a comparison that the search leads."""
        return self.read_clocks + self.halving_clocks

    @property
    def binary_keeps_up(self) -> bool:
        """Whether a conventional conversion fits in a sample period, so that hurrying gives exact codes."""
        return self.conventional_clocks <= self.clocks_per_sample

    def conversion_clocks(self, comparisons: _N, reads: _N | None = None) -> _N:
        """By default each comparison reads a node."""
        reading = (comparisons if reads is None else reads) * self.read_clocks
        return self.fixed_clocks + comparisons * self.halving_clocks + reading

    def arrival(self, index: int) -> int:
        return arrival_clock(index, self.clocks_per_sample, self.frame)
