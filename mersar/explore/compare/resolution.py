"""The resolution at which to compare, where the user states none."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mersar.config.file import load_config
from mersar.config.keys import Config
from mersar.run.prepare import open_source
from mersar.signals.scaling import COARSE_LSB, level_step
from mersar.signals.source import Source

_STRETCHES, _STRETCH_SAMPLES = 16, 1024
_LEAST_LEVELS = 6


def open_at_resolution(config: Config, signal: ArrayLike | None) -> tuple[Config, Source, str]:
    """The platform with its bits stated, its signal, and where the bits came from.

    A converter finer than the capture has codes that never come up, and a tree would learn to skip them.
    """
    source, bits = open_source(config, signal), config.adc.bits
    if "bits" in config.adc.model_fields_set:
        return config, source, "as adc.bits states"
    is_free = source.recorded and config.signal.scale != "codes" and not config.signal.dither
    step_lsb = _grid_lsb(source) if is_free else 0.0
    if step_lsb <= COARSE_LSB:
        return load_config(config, {"adc.bits": bits}), source, "the default; set adc.bits for another"
    config = load_config(config, {"adc.bits": max(1, bits - math.ceil(math.log2(step_lsb / COARSE_LSB)))})
    why = "the most that the capture's levels fill; for more, set adc.bits and signal.dither = true"
    return config, open_source(config, signal), why


def _grid_lsb(source: Source) -> float:
    """The spacing of the signal's levels if it is even, as a quantiser's is and a short cycle's is not."""
    stride = max(_STRETCH_SAMPLES, source.samples // _STRETCHES)
    stretches = (source.chunks(at, at + _STRETCH_SAMPLES) for at in range(0, source.samples, stride))
    values = np.concatenate([chunk for stretch in stretches for chunk in stretch])
    values = values[np.isfinite(values)]
    step, gaps = level_step(values), np.diff(np.unique(values))
    if not step or len(gaps) + 1 < _LEAST_LEVELS:
        return 0.0
    multiples = gaps[gaps < 8.5 * step] / step
    is_on_grid = np.abs(multiples - np.maximum(1, np.round(multiples))) < 0.25
    return step if is_on_grid.mean() >= 0.9 else 0.0
