"""The code probabilities of the paper's two signals, worked out apart from the package."""

import numpy as np
from scipy.special import ndtr


def gaussian(bits, peak_to_rms_db=10):
    half = 2 ** (bits - 1)
    edges = np.arange(1 - half, 1) / (half / 10 ** (peak_to_rms_db / 20))
    lower = np.diff(ndtr(edges), prepend=0)
    return np.concatenate((lower, lower[::-1]))


def mixture(bits):
    return 0.1 * gaussian(bits) + 0.9 * gaussian(bits, 30)
