"""Random draws that depend on their key alone, so every engine gets the same ones in any order."""

import math

import numpy as np

from mersar._jit import jit

SAMPLING_NOISE, COMPARATOR_NOISE, CAPACITORS = 1, 2, 3


@jit
def _scramble(state: np.uint64) -> np.uint64:
    """One step of SplitMix64."""
    state += np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@jit
def normal(seed: int, stream: int, sample: int, comparison: int) -> float:
    """A standard normal value for this key."""
    key = _scramble(_scramble(np.uint64(seed)) ^ np.uint64(stream))
    key = _scramble(_scramble(key ^ np.uint64(sample)) ^ np.uint64(comparison))
    radius = (float(key >> np.uint64(11)) + 1.0) * 2.0**-53
    turn = float(_scramble(key) >> np.uint64(11)) * 2.0**-53
    return math.sqrt(-2.0 * math.log(radius)) * math.cos(2.0 * math.pi * turn)
