"""The samples that every design converts while its energy is counted."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar.config.file import load_config
from mersar.run.prepare import open_source

SAMPLES = 450
_FEWEST_SAMPLES = 60
# One that barely moves, one that moves like speech, and one that is new in every sample.
_GENERATED: tuple[dict[str, Any], ...] = (
    {"kind": "sine", "amplitude": 0.03, "offset": -0.3, "cycles_per_sample": 0.0071},
    {"kind": "sine", "amplitude": 0.25, "cycles_per_sample": 0.0173},
    {"kind": "gaussian", "backoff_db": 15},
)


class Stimulus(NamedTuple):
    description: str
    levels: Floats
    """From 0 to 1, which is the converter's range."""

    def at(self, bits: int) -> Floats:
        return self.levels * (1 << bits) - 0.5


def generated() -> Stimulus:
    count = SAMPLES // len(_GENERATED)
    parts = [stretch({"signal": signal}, count, first=0) for signal in _GENERATED]
    return Stimulus("generated signals", np.concatenate([part.levels for part in parts]))


def recorded(files: Sequence[str], settings: Mapping[str, Any]) -> Stimulus:
    """An equal stretch of each."""
    count = max(_FEWEST_SAMPLES, SAMPLES // len(files))
    parts = [stretch({**settings, "signal.file": file}, count) for file in files]
    levels = np.concatenate([part.levels for part in parts])
    if len(levels) < _FEWEST_SAMPLES:
        raise InputError(
            f"{', '.join(files)}: {len(levels)} samples are too few to measure on. Give at least "
            f"{_FEWEST_SAMPLES}, or leave out --input."
        )
    return Stimulus("; ".join(part.description for part in parts), levels)


def stretch(keys: Mapping[str, Any], count: int, first: int | None = None) -> Stimulus:
    """By default from the middle, because a recording often starts in silence."""
    config = load_config(None, keys)
    source = open_source(config)
    if first is None:
        first = max(0, (source.samples - count) // 2)
    levels_lsb = np.concatenate(list(source.chunks(first, first + count)))
    return Stimulus(source.description, (levels_lsb + 0.5) / (1 << config.adc.bits))
