"""From a capture's own numbers to LSB, and how finely those numbers are spaced."""

from typing import NamedTuple

import numpy as np

from mersar._arrays import Floats
from mersar.signals.capture import Capture
from mersar.signals.settings import Scale

COARSE_LSB = 1.1  # a step of this size takes 0.14 bits off the entropy
_PROBES, _PROBE_SAMPLES = 16, 1024


class Mapping(NamedTuple):
    """A value v becomes (v - origin) * gain + shift, in LSB."""

    origin: float
    gain: float
    shift: float
    description: str


def choose_mapping(capture: Capture, scale: Scale, bits: int, dither_step: float = 0.0) -> Mapping:
    """`dither_step` is the width of the noise to be added, in the capture's units."""
    codes, unit = 2**bits, f" {capture.unit}".rstrip()
    if scale == "codes":
        return Mapping(0.0, 1.0, 0.0, "taken as codes")
    if isinstance(scale, tuple):
        low, high = scale
        return Mapping(low, codes / (high - low), -0.5, f"input range {low:g} to {high:g}{unit}")
    if scale == "auto" and capture.full_scale:
        low, high, stored_bits = capture.full_scale
        gain = codes / (high - low)
        if stored_bits is None:
            return Mapping(low, gain, -0.5, f"full scale {low:g} to {high:g}")
        # A stored integer stands for the middle of its step. Without dither, the bits it lacks are zeros.
        shift = (gain - 1) / 2 if gain < 1 or dither_step else 0.0
        return Mapping(low, gain, shift, f"full scale {low:.0f} to {high - 1:.0f} ({stored_bits} bits)")
    low, high = capture.survey.low, capture.survey.high
    if not high - low > 1e-300:
        return Mapping(low if low <= high else 0.0, 1.0, codes // 2, "constant, put at mid-scale")
    gain = (codes - 1) / (high - low + dither_step)
    return Mapping(low - dither_step / 2, gain, 0.0, f"fitted from {low:g} to {high:g}{unit}")


def probe(capture: Capture) -> Floats:
    """A bounded number of finite values, from stretches spread over the capture."""
    if capture.samples <= _PROBES * _PROBE_SAMPLES:
        values = capture.read(0, capture.samples)
    else:
        starts = np.linspace(0, capture.samples - _PROBE_SAMPLES, _PROBES).astype(int).tolist()
        values = np.concatenate([capture.read(start, start + _PROBE_SAMPLES) for start in starts])
    return np.asarray(values[np.isfinite(values)], np.float64)


def level_step(values: Floats) -> float:
    """The spacing of the levels that the values keep to, or 0 if they show none."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < 2 or len(values) < 16:
        return 0.0
    gaps = np.diff(levels)
    if np.mean(counts > 1) >= 0.5:
        # Most levels came up again, so few were missed. The mean evens out the rounding of printed numbers.
        typical = np.sort(gaps)[(len(gaps) - 1) // 2]
        return float(gaps[(gaps > typical / 1.6) & (gaps < typical * 1.6)].mean())
    # Too few repeats to tell by: see whether the closest levels lie on a grid.
    multiples = gaps[gaps < 8.5 * gaps.min()] / gaps.min()
    on_grid = len(multiples) >= 8 and np.abs(multiples - np.round(multiples)).max() < 0.1
    return float(gaps.min()) if on_grid else 0.0
