"""Energy per sample, part by part, beside a conventional SAR's."""

from fractions import Fraction
from typing import Any

import numpy as np

from mersar._arrays import Ints
from mersar.config.costs import Energy
from mersar.config.keys import Config, has_memory
from mersar.costs.coefficients import coefficients, conventional_coefficients
from mersar.costs.switching import Array, switching_by_code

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
    periods: float,
) -> dict[str, float | None]:
    """The figures of the summary, from the means for a converted sample. Drops raise `periods` above 1."""
    costs, array = coefficients(config), Array.of(config)
    binary = switching_by_code(np.zeros(0, dtype=np.int64), array)
    dac = switched / array.units
    conventional_dac = (
        float(np.sum(binary * code_counts.astype(np.float64)) / code_counts.sum()) / array.units
    )
    memory_leakage = _in_periods_fj(config, _memory_leakage_nw(config, costs), periods)
    parts = {
        "comparator": costs.comparison_fj * comparisons,
        "logic": costs.logic_fj * comparisons + _in_periods_fj(config, costs.logic_leakage_nw, periods),
        "tree_read": costs.tree_read_fj * reads + memory_leakage,
        "tree_write": costs.tree_write_fj * writes,
        "buffer": costs.buffer_store_fj + costs.buffer_hold_fj * latency,
        "dac": costs.dac_unit_fj * dac,
    }
    total = sum(parts.values())
    conventional = sum(conventional_parts(config, conventional_dac).values())
    # Stating `tree_read_fj` takes the place of the default leakage too.
    replaced = parts["tree_read"]
    if "memory_leakage_nw" in costs.model_fields_set:
        replaced -= memory_leakage
    return {
        "energy_fj": total,
        **{f"energy_{part}_fj": parts[part] for part in PARTS},
        "conventional_energy_fj": conventional,
        "energy_savings": 1 - total / conventional if conventional else None,
        "break_even_read_fj": (conventional - total + replaced) / reads if reads else None,
        "dac_switching": dac,
        "conventional_dac_switching": conventional_dac,
    }


def conventional_parts(config: Config, switching: float) -> dict[str, float]:
    costs, bits = conventional_coefficients(config), config.adc.bits
    return dict.fromkeys(PARTS, 0.0) | {
        "comparator": costs.comparison_fj * bits,
        "logic": costs.logic_fj * bits + _in_periods_fj(config, costs.logic_leakage_nw, 1),
        "buffer": costs.buffer_store_fj,
        "dac": costs.dac_unit_fj * switching,
    }


def leakage_share(config: Config, summary: dict[str, Any]) -> float:
    """Of `energy_fj`, where the logic and the tree reads hold it."""
    leaked = _in_periods_fj(config, sum(leakages_nw(config)), summary["samples"] / summary["converted"])
    return leaked and float(leaked / summary["energy_fj"])


def leakages_nw(config: Config) -> tuple[float, float]:
    """Of the logic, and of the memory."""
    costs = coefficients(config)
    return costs.logic_leakage_nw, _memory_leakage_nw(config, costs)


def leaked_fj(power_nw: float, rate_hz: float | Fraction, periods: float = 1) -> float:
    return 1e6 * power_nw * periods / float(rate_hz)


def _memory_leakage_nw(config: Config, costs: Energy) -> float:
    return costs.memory_leakage_nw if has_memory(config) else 0.0


def _in_periods_fj(config: Config, power_nw: float, periods: float) -> float:
    assert config.signal.rate
    return leaked_fj(power_nw, config.signal.rate, periods)
