"""From a run's tally to its summary."""

import math
from typing import Any

from mersar._arrays import Floats
from mersar.config.summary_keys import FORMAT_VERSION, SUMMARY_KEYS
from mersar.costs.coefficients import area_um2
from mersar.costs.delays import cycle_ns, max_rate_hz
from mersar.costs.energy import energy_summary
from mersar.costs.hardware import process_title
from mersar.plan.plan import Plan
from mersar.results.sustained import keeps_up, sustained_clocks
from mersar.results.tally import Tally
from mersar.search.statistics import entropy
from mersar.wording.diagnosis import warnings_of


def summarise(plan: Plan, tally: Tally, engine: str) -> dict[str, Any]:
    """A figure that does not apply, or that has no conversion to rest on, is None."""
    config, converted = plan.config, tally.samples - tally.dropped
    summary: dict[str, Any] = dict.fromkeys(SUMMARY_KEYS) | {
        "format_version": FORMAT_VERSION,
        "engine": engine,
        "samples": tally.samples,
        "converted": converted,
        "dropped": tally.dropped,
        "loss": tally.dropped / tally.samples,
        "cut": tally.cut,
        "keeps_up": keeps_up(plan, sustained_clocks(plan, tally)),
        "clipped": tally.clipped,
        "occupancy_mean": tally.occupancy.total() / tally.samples,
        "occupancy_max": tally.occupancy.max(),
        "tree_loads": tally.loads,
        "memory_bits": config.memory.banks * plan.bank.nodes * plan.bank.word_bits,
        "code_errors": tally.code_errors,
        "area_um2": area_um2(config),
        "process": process_title(config),
    }
    if not plan.timing.self_timed:
        summary |= {
            "clock_rate_savings": float(1 - plan.timing.clocks_per_sample / plan.timing.conventional_ratio),
            "cycle_ns": cycle_ns(config),
            "max_rate_hz": max_rate_hz(config),
        }
    if converted:
        summary |= _conversions(plan, tally, converted) | _times(plan, tally, converted)
    if frames := tally.frames:
        summary |= {"frames": frames.count, "missed_deadlines": frames.missed}
        if frames.timed:
            summary |= {
                "frame_clocks_mean": frames.clocks_sum / frames.timed,
                "frame_clocks_max": frames.clocks_max,
            }
    summary["warnings"] = warnings_of(plan, tally, summary)
    return summary


def _conversions(plan: Plan, tally: Tally, converted: int) -> dict[str, Any]:
    comparisons = tally.comparisons.total() / converted
    latency = tally.latency.total() / converted
    busy = tally.conversion_clocks + tally.writes * plan.timing.write_clocks
    sndr_db = None if tally.sine_sums is None else _sndr_db(tally.sine_sums, tally.samples)
    return {
        "entropy": entropy(tally.codes.dense),
        "difference_entropy": entropy(tally.symbols.dense) if plan.relative else None,
        "mean_comparisons": comparisons,
        "max_comparisons": tally.comparisons.max(),
        "mean_conversion_clocks": tally.conversion_clocks / converted,
        "comparison_savings": 1 - comparisons / plan.config.adc.bits,
        "latency_mean": latency,
        "latency_p99": tally.latency.percentile(99),
        "latency_max": tally.latency.max(),
        "bus_utilization": busy / max(1, tally.last_clock - tally.first_clock),
        "error_rms_lsb": math.sqrt(tally.squared_error / converted),
        "error_max_lsb": tally.largest_error,
        "sndr_db": sndr_db,
        "enob": None if sndr_db is None else (sndr_db - 1.76) / 6.02,
    } | energy_summary(
        plan.config,
        tally.codes.dense,
        comparisons=comparisons,
        reads=tally.reads / converted,
        writes=tally.writes / converted,
        latency=latency,
        switched=tally.switching / converted,
        periods=tally.samples / converted,
    )


def _times(plan: Plan, tally: Tally, converted: int) -> dict[str, float | None]:
    timing, writing = plan.timing, tally.writes * plan.timing.write_clocks
    if not (times := tally.times):
        return {
            "mean_conversion_ns": timing.ns(tally.conversion_clocks / converted),
            "clock_savings": 1
            - (tally.conversion_clocks + writing) / (converted * timing.conventional_clocks),
        }
    ours_ns, theirs_ns = times.total_ps / 1000, times.conventional_total_ps / 1000
    return {
        "mean_conversion_ns": ours_ns / converted,
        "cycle_ns": (ours_ns - timing.ns(converted * timing.fixed_clocks)) / tally.comparisons.total(),
        "clock_savings": 1 - (ours_ns + timing.ns(writing)) / theirs_ns if theirs_ns else 0.0,
    }


def _sndr_db(sums: Floats, count: int) -> float | None:
    """Fit the codes to the input with a gain and an offset. What is left is noise and distortion."""
    x, xx, e, ee, xe = (sums / count).tolist()
    power, covariance = xx - x * x, xe - x * e
    if power <= 1e-12 or count < 8:
        return None
    signal, noise = power * (1 + covariance / power) ** 2, ee - e * e - covariance**2 / power
    return 10 * math.log10(signal / noise) if min(signal, noise) > 1e-12 else None
