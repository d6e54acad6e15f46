"""What each step costs in clocks."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Self, TypeVar

from mersar._arrays import Ints
from mersar.config.keys import Config
from mersar.models.sample_hold import arrival_clock

_N = TypeVar("_N", int, float, Ints)


@dataclass(frozen=True)
class Timing:
    clocks_per_sample: Fraction
    frame: int
    fixed_clocks: int
    comparison_clocks: int
    write_clocks: int
    conventional_clocks: int

    @classmethod
    def of(cls, config: Config) -> Self:
        latency = config.bus.latency_clocks
        fixed = config.controller.overhead_clocks + 2 * latency
        each = (
            3 * latency
            + config.memory.read_clocks
            + config.dac.settle_clocks
            + config.comparator.decide_clocks
        )
        write = latency + config.memory.write_clocks
        conventional = fixed + config.adc.bits * each
        ratio = config.adc.clocks_per_sample or Fraction(conventional + write)
        return cls(ratio, config.signal.frame, fixed, each, write, conventional)

    def conversion_clocks(self, comparisons: _N) -> _N:
        return self.fixed_clocks + comparisons * self.comparison_clocks

    def arrival(self, index: int) -> int:
        return arrival_clock(index, self.clocks_per_sample, self.frame)
