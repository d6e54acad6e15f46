"""Energy per sample, part by part, beside a conventional SAR's."""

import numpy as np

from mersar._arrays import Ints
from mersar.config.keys import Config
from mersar.results.switching import switching_by_code

PARTS = ("comparator", "logic", "tree_read", "tree_write", "buffer", "dac")


def energy_summary(
    config: Config,
    code_counts: Ints,
    *,
    comparisons: float,
    reads: float,
    writes: float,
    latency: float,
    switched: float,
) -> dict[str, float | None]:
    """The figures of the summary, from the means for a converted sample."""
    costs, bits = config.energy, config.adc.bits
    binary = switching_by_code(np.zeros(0, dtype=np.int64), bits)
    dac = switched / (1 << bits)
    conventional_dac = float(np.sum(binary * code_counts.astype(np.float64)) / code_counts.sum()) / (
        1 << bits
    )
    parts = {
        "comparator": costs.comparison_fj * comparisons,
        "logic": costs.logic_fj * comparisons,
        "tree_read": costs.tree_read_fj * reads,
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
        "break_even_read_fj": (conventional - total + parts["tree_read"]) / reads if reads else None,
        "dac_switching": dac,
        "conventional_dac_switching": conventional_dac,
    }
