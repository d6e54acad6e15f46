"""Energy per sample, part by part, beside a conventional SAR's."""

import numpy as np

from mersar._arrays import Ints
from mersar._jit import jit
from mersar.config.keys import Config
from mersar.search.build import build_tree
from mersar.search.image import BELOW_SHIFT, FIELD, STOP, THRESHOLD_SHIFT, pack

PARTS = ("comparator", "logic", "tree_read", "tree_write", "buffer", "dac")


@jit
def switching(old: int, new: int, bits: int) -> int:
    """What a single-ended binary capacitor array draws between two codes, in C*Vref^2 / 2^bits."""
    return ((new & ~old) << bits) - new * (new - old)


@jit
def switching_by_conversion(thresholds: Ints, comparisons: Ints, bits: int) -> Ints:
    """`thresholds` lists those of all conversions, one after another. Each starts from code 0."""
    energies = np.zeros(len(comparisons), dtype=np.int64)
    at = 0
    for i in range(len(comparisons)):
        old = 0
        for _ in range(comparisons[i]):
            energies[i] += switching(old, thresholds[at], bits)
            old = thresholds[at]
            at += 1
    return energies


@jit
def switching_by_code(words: Ints, bits: int) -> Ints:
    """For a tree that holds codes, not differences."""
    energies = np.zeros(1 << bits, dtype=np.int64)
    pending = [(0, 0, 0)]
    while pending:
        branch, old, energy = pending.pop()
        if branch & STOP:
            energies[branch - STOP] = energy
        else:
            word = words[branch]
            new = word >> THRESHOLD_SHIFT & FIELD
            energy += switching(old, new, bits)
            pending.append((word >> BELOW_SHIFT & FIELD, new, energy))
            pending.append((word & FIELD, new, energy))
    return energies


def energy_summary(
    config: Config, code_counts: Ints, *, comparisons: float, writes: float, latency: float, switched: float
) -> dict[str, float | None]:
    """The figures of the summary, from the means for a converted sample."""
    costs, bits = config.energy, config.adc.bits
    binary = switching_by_code(pack(build_tree(np.ones(1 << bits), "binary")), bits)
    dac = switched / (1 << bits)
    conventional_dac = float(np.sum(binary * code_counts.astype(np.float64)) / code_counts.sum()) / (
        1 << bits
    )
    parts = {
        "comparator": costs.comparison_fj * comparisons,
        "logic": costs.logic_fj * comparisons,
        "tree_read": costs.tree_read_fj * comparisons,
        "tree_write": costs.tree_write_fj * writes,
        "buffer": costs.buffer_store_fj + costs.buffer_hold_fj * latency,
        "dac": costs.dac_unit_fj * dac,
    }
    total = sum(parts.values())
    conventional = (costs.comparison_fj + costs.logic_fj) * bits + costs.dac_unit_fj * conventional_dac
    return {
        "energy_fj": total,
        **{f"energy_{part}_fj": parts[part] for part in PARTS},
        "conventional_energy_fj": conventional,
        "energy_savings": 1 - total / conventional if conventional else None,
        "break_even_read_fj": (conventional - total + parts["tree_read"]) / comparisons
        if comparisons
        else None,
        "dac_switching": dac,
        "conventional_dac_switching": conventional_dac,
    }
