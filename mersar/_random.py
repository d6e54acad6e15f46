"""Random draws that depend on their key alone, so every engine gets the same ones in any order."""

import math

import numpy as np

from mersar._jit import inlined, jit

SAMPLING_NOISE, COMPARATOR_NOISE, CAPACITORS, CELLS = 1, 2, 3, 4
LARGEST_NORMAL = 8.6
"""No draw is further from 0: the smallest radius that 53 bits can give is 2^-53."""

# The top 8 bits of each of a draw's two random words place it in one of 256 rings and 256 sectors.
_EDGES = np.append(LARGEST_NORMAL, np.sqrt(2 * np.log(256 / np.arange(1, 257))))
_RADII = (_EDGES[:-1] + _EDGES[1:]) / 2
_COSINES = np.cos(np.pi * np.arange(1, 512, 2) / 256)
_SLACKS = _EDGES[:-1] * (1 + np.pi / 256) - _RADII


@inlined
def _scramble(state: np.uint64) -> np.uint64:
    """One step of SplitMix64."""
    state += np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inlined
def sample_key(seed: int, stream: int, sample: int) -> np.uint64:
    key = _scramble(_scramble(np.uint64(seed)) ^ np.uint64(stream))
    return _scramble(key ^ np.uint64(sample))


@jit
def normal(seed: int, stream: int, sample: int, comparison: int) -> float:
    """A standard normal value for this key."""
    key = _scramble(sample_key(seed, stream, sample) ^ np.uint64(comparison))
    radius = (float(key >> np.uint64(11)) + 1.0) * 2.0**-53
    turn = float(_scramble(key) >> np.uint64(11)) * 2.0**-53
    return math.sqrt(-2.0 * math.log(radius)) * math.cos(2.0 * math.pi * turn)


@inlined
def rough_normal(key: np.uint64, comparison: int) -> tuple[float, float]:
    """A cheap estimate of `normal`, from its `sample_key`, and the most that it can be wrong by."""
    key = _scramble(key ^ np.uint64(comparison))
    ring, sector = key >> np.uint64(56), _scramble(key) >> np.uint64(56)
    return _RADII[ring] * _COSINES[sector], _SLACKS[ring]
