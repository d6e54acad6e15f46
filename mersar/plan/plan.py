"""Everything that an engine needs for a run."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._random import CAPACITORS, normal
from mersar.config.keys import Config, hurries, is_adaptive, is_relative, kind_of
from mersar.config.search_kinds import SearchKind
from mersar.models.elastic_buffer import Mismatch
from mersar.plan.timing import Timing
from mersar.plan.tree_choice import bank_of, load_spares_drops, tree_for
from mersar.search.adaptation import Adaptation
from mersar.search.image import RELATIVE, Bank, symbol_count
from mersar.search.tree import Tree
from mersar.signals.source import Source
from mersar.tlm.timebase import Timebase


@dataclass(frozen=True)
class Plan:
    """`prepare` makes one. Its config has every key resolved."""

    config: Config
    source: Source
    samples: int
    warmup: int
    tree: Tree
    words: Ints
    """A bank at the first clock: `tree`, with any order of nodes. Empty without a memory."""
    warnings: tuple[str, ...] = ()

    @cached_property
    def timing(self) -> Timing:
        return Timing.of(self.config)

    @cached_property
    def timebase(self) -> Timebase:
        return Timebase.for_clock(self.timing.clock_hz)

    @cached_property
    def bank(self) -> Bank:
        return bank_of(self.config)

    @property
    def hurries(self) -> bool:
        return hurries(self.config)

    @property
    def always_has_time(self) -> bool:
        """Whether it hurries, at a clock at which it can always fall back on a binary search."""
        return self.hurries and self.timing.hurries_exactly(self.config.buffer.depth)

    @property
    def kind(self) -> SearchKind:
        return kind_of(self.config)

    @property
    def follows(self) -> bool:
        """Whether the search follows the signal, with no tree."""
        return self.kind.follows

    @property
    def is_fixed_window(self) -> bool:
        """Whether it is the window about mid-scale. `tree` then has its thresholds, though no memory does."""
        return self.kind.has_window and self.config.search.predict == "none"

    @property
    def relative(self) -> bool:
        return is_relative(self.config)

    @property
    def symbols(self) -> int:
        return symbol_count(self.config.adc.bits, self.relative)

    @property
    def adapts(self) -> bool:
        return is_adaptive(self.config)

    @property
    def starts_on_binary(self) -> bool:
        search = self.config.search
        return search.start == "binary" and not search.image and not self.follows

    @property
    def is_ideal(self) -> bool:
        """Whether every comparison is answered rightly."""
        config, comparator = self.config, self.config.comparator
        flaws = (config.sample_hold.noise_lsb, self.droop_lsb_per_clock, config.dac.mismatch)
        return not any((*flaws, comparator.noise_lsb, comparator.offset_lsb, self.mismatch))

    @property
    def mismatch(self) -> Mismatch | None:
        buffer, middle = self.config.buffer, ((1 << self.config.adc.bits) - 1) / 2
        if not (buffer.offset_lsb or buffer.gain_error):
            return None
        return Mismatch(float(buffer.offset_lsb), float(buffer.gain_error), middle, self.config.seed)

    @property
    def droop_lsb_per_clock(self) -> float:
        buffer, clock_hz = self.config.buffer, self.timing.clock_hz
        return buffer.droop_lsb_per_clock + buffer.droop_lsb_per_second / float(clock_hz)

    @property
    def limit(self) -> int:
        """The most comparisons in a conversion."""
        return self.config.search.max_depth or 2 * self.config.adc.bits

    def adaptation(self) -> Adaptation | None:
        if not self.adapts:
            return None
        depths = self.tree.depths
        if self.relative and not self.words[0] & RELATIVE:
            depths = np.full(self.symbols, self.config.adc.bits, dtype=np.int64)
        load = self.bank.nodes * self.timing.write_clocks / self.timing.comparison_clocks
        return Adaptation(
            build=partial(tree_for, self.config, thorough=False),
            depths=depths,
            load_comparisons=load,
            allows=partial(load_spares_drops, self.config) if self.kind.fits_buffer else None,
            is_fitted=not self.starts_on_binary,
        )

    @cached_property
    def dac_levels_lsb(self) -> Floats:
        """The output of a binary-weighted capacitor array, with a dummy unit, for each threshold."""
        bits, seed, mismatch = self.config.adc.bits, self.config.seed, self.config.dac.mismatch
        thresholds = np.arange(1 << bits)
        if not mismatch:
            return np.arange(-0.5, (1 << bits) - 1, dtype=np.float64)
        units = [1 << bit for bit in range(bits)] + [1]
        sizes = [n + mismatch * n**0.5 * normal(seed, CAPACITORS, i, 0) for i, n in enumerate(units)]
        charged = np.sum([(thresholds >> bit & 1) * sizes[bit] for bit in range(bits)], axis=0)
        levels: Floats = charged * ((1 << bits) / sum(sizes)) - 0.5
        return levels
