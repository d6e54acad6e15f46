"""The paper's two signals: code probabilities and losses, worked out apart from the package."""

import numpy as np
from scipy.special import ndtr

# The paper's mixture: {(bits, clocks per sample): {depth: loss}}, from another Markov chain.
MER_LOSSES = {
    (12, 9): {1: 1.514e-01, 2: 2.233e-02, 4: 2.594e-03, 8: 9.252e-05, 16: 1.414e-07},
    (12, 10): {1: 1.051e-01, 2: 4.470e-03, 4: 5.225e-06, 8: 7.526e-12, 16: 1.561e-23},
    (12, 12): {1: 7.685e-02, 2: 4.915e-05, 4: 4.643e-12, 8: 4.103e-26, 16: 3.204e-54},
    (8, 5): {16: 4.807e-05},
    (8, 6): {2: 1.896e-02, 4: 3.407e-04},
    (8, 7): {2: 5.237e-03},
}


def gaussian(bits, peak_to_rms_db=10):
    half = 2 ** (bits - 1)
    edges = np.arange(1 - half, 1) / (half / 10 ** (peak_to_rms_db / 20))
    lower = np.diff(ndtr(edges), prepend=0)
    return np.concatenate((lower, lower[::-1]))


def mixture(bits):
    return 0.1 * gaussian(bits) + 0.9 * gaussian(bits, 30)
