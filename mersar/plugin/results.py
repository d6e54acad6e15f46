"""The result of a converter in a host's platform, from one reset to the next."""

import dataclasses

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._errors import InputError
from mersar._format import counted
from mersar.config.keys import Config
from mersar.plan.plan import Plan
from mersar.results.outcome import Outcome
from mersar.results.record import Record
from mersar.results.table import Table
from mersar.results.table_files import Rows
from mersar.results.tally import Tally
from mersar.results.timeline import Timeline
from mersar.run.limits import limit_warnings
from mersar.run.summary import summarise
from mersar.wording.settings import on_the_codes_warning
from mersar.wording.time import speed_notes

_ENDLESS_SAMPLES = 1 << 40
_FIRST_TIMELINE_SAMPLES = 512
_SUMS = ("converted", "dropped", "comparisons_sum", "occupancy_sum", "loads", "cut", "squared_error")
_PEAKS = ("comparisons_max", "occupancy_max", "error_max")
_LARGEST_LEVEL = 1e100
"""An infinite level is held to this, since a cell's gain error would turn it into NaN."""


def in_lsb(levels: Floats, config: Config) -> Floats:
    """A host's own samples are in LSB already, unless signal.scale gives their range."""
    levels = levels.clip(-_LARGEST_LEVEL, _LARGEST_LEVEL)
    if not isinstance(config.signal.scale, tuple):
        return levels
    low, high = config.signal.scale
    return (levels - low) * ((1 << config.adc.bits) / (high - low)) - 0.5


def not_a_number(index: int, hosts_signal: str) -> InputError:
    return InputError(f"sample {index:,} of {hosts_signal} is NaN. Give a number.")


class Results:
    def __init__(self, plan: Plan, keep_samples: bool, hosts_signal: str | None) -> None:
        """`hosts_signal` names the samples that take the place of the configured ones. They have no end."""
        if hosts_signal:
            # Neither the configured signal's warnings nor the advice to dither it apply.
            stale = (*plan.source.warnings, on_the_codes_warning())
            warnings = tuple(text for text in plan.warnings if text not in stale)
            plan = dataclasses.replace(plan, samples=_ENDLESS_SAMPLES, warnings=warnings)
        self.plan, self._keep_samples, self._hosts_signal = plan, keep_samples, hosts_signal
        self.tally = Tally(plan)
        self.overruns = 0
        """Codes lost to a full FIFO. Whoever holds the FIFO brings it up to date."""
        is_noisy = plan.config.sample_hold.noise_lsb or plan.config.comparator.noise_lsb
        self._looks_too_fast = bool(hosts_signal and plan.timing.self_timed and not is_noisy)
        """It turns false at the host's first sample that lies between two codes."""
        self._samples: list[Rows] = []
        self._frames: list[Rows] = []
        if hosts_signal:
            self.tally.sine_sums = None
            self.tally.timeline = Timeline(_FIRST_TIMELINE_SAMPLES, plan.symbols)
        if self.tally.frames and keep_samples:
            self.tally.frames.sink = self._frames.append

    def add(self, table: Table) -> None:
        """Its clocks are those of a stand-alone run."""
        while table.first + len(table) > self.tally.timeline.samples:
            self.tally.timeline = _doubled(self.tally.timeline, self.plan.symbols)
        self.tally.add(table)
        if self._looks_too_fast:
            self._looks_too_fast = np.array_equal(table.inputs_lsb, table.inputs_lsb.round())
        if self._keep_samples:
            self._samples.append(table.public(self.plan.hurries))

    def record(self, name: str, engine: str, words: Ints, *, is_built_in: bool = True) -> Record:
        """`is_built_in` says whether the controller is mersar's own."""
        if not self.tally.samples:
            raise InputError(
                f"{name} has no result yet: it has converted no sample after the warm-up. "
                "Set CONTROL.ENABLE, and call sc_start."
            )
        summary = summarise(self.plan, self.tally, engine)
        if is_built_in and not self._hosts_signal:
            summary["warnings"] += limit_warnings(self.plan, Outcome(self.tally, words))
        if self._looks_too_fast:
            summary["warnings"].append(on_the_codes_warning(self._hosts_signal))
        if self.overruns:
            summary["warnings"].append(
                f"The host lost {counted(self.overruns, 'code')} to a full FIFO (OVERRUNS), which the other "
                "figures count as converted, not as dropped. Read the FIFO sooner, or raise host.fifo_depth "
                f"from {self.plan.config.host.fifo_depth}."
            )
        signal = self._hosts_signal or self.plan.source.description
        samples, frames = _joined(self._samples), _joined(self._frames)
        notes = [*(() if self._hosts_signal else self.plan.source.notes), *speed_notes(self.plan.config)]
        return Record(self.plan.config, summary, samples, frames, self.tally, words, signal, notes)


def _doubled(old: Timeline, symbols: int) -> Timeline:
    """A timeline twice as long, with the old one's counts in its first half."""
    new = Timeline(2 * old.samples, symbols)
    new.first_load = old.first_load
    for name in (*_SUMS, *_PEAKS):
        pairs = getattr(old, name).reshape(-1, 2)
        getattr(new, name)[: len(pairs)] = pairs.sum(axis=1) if name in _SUMS else pairs.max(axis=1)
    for era, counts in enumerate(old.era_counts):
        new.era_of(era * old.era_bins * old.bin_samples)[:] += counts
    return new


def _joined(parts: list[Rows]) -> Rows:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts else {}
