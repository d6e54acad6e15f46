"""From a run's tally to its summary."""

import math
from typing import Any

from mersar.platform.energy import energy_summary
from mersar.platform.plan import Plan
from mersar.platform.summary_keys import FORMAT_VERSION, SUMMARY_KEYS
from mersar.platform.tally import Tally
from mersar.search.image import bank_bits
from mersar.search.statistics import Floats, entropy
from mersar.signals.source import counted

OVERFLOW_WARNING = "The converter cannot keep up"
_GENERATOR_CLIPPING = 0.01
"""The paper's signals have tails beyond the rails by design. They earn a warning above this share."""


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
        "clipped": tally.clipped,
        "occupancy_mean": tally.occupancy.total() / tally.samples,
        "occupancy_max": tally.occupancy.max(),
        "tree_loads": tally.loads,
        "memory_bits": config.memory.banks * bank_bits(config.adc.bits, plan.relative),
        "code_errors": tally.code_errors,
    }
    if converted:
        summary |= _conversions(plan, tally, converted)
    if frames := tally.frames:
        summary |= {"frames": frames.count, "missed_deadlines": frames.missed}
        if frames.timed:
            summary |= {
                "frame_clocks_mean": frames.clocks_sum / frames.timed,
                "frame_clocks_max": frames.clocks_max,
            }
    summary["warnings"] = [*plan.warnings, *_overload(plan, tally, summary), *_clipping(plan, tally)]
    summary["warnings"] += _loading(plan, tally)
    return summary


def _conversions(plan: Plan, tally: Tally, converted: int) -> dict[str, Any]:
    comparisons = tally.comparisons.total() / converted
    latency = tally.latency.total() / converted
    busy = tally.conversion_clocks + tally.writes * plan.timing.write_clocks
    sndr_db = None if tally.sine_sums is None else _sndr_db(tally.sine_sums, converted)
    return {
        "entropy": entropy(tally.codes.dense),
        "difference_entropy": entropy(tally.symbols.dense) if plan.relative else None,
        "mean_comparisons": comparisons,
        "max_comparisons": tally.comparisons.max(),
        "mean_conversion_clocks": tally.conversion_clocks / converted,
        "comparison_savings": 1 - comparisons / plan.config.adc.bits,
        "clock_savings": 1 - busy / (converted * plan.timing.conventional_clocks),
        "latency_mean": latency,
        "latency_p99": tally.latency.percentile(99),
        "latency_max": tally.latency.max(),
        "bus_utilization": busy / max(1, tally.last_clock - tally.first_clock),
        "error_rms_lsb": math.sqrt(tally.squared_error / converted),
        "sndr_db": sndr_db,
        "enob": None if sndr_db is None else (sndr_db - 1.76) / 6.02,
    } | energy_summary(
        plan.config,
        tally.codes.dense,
        comparisons=comparisons,
        writes=tally.writes / converted,
        latency=latency,
        switched=tally.switching / converted,
    )


def _sndr_db(sums: Floats, count: int) -> float | None:
    """Fit the codes to the input with a gain and an offset. What is left is noise and distortion."""
    x, xx, e, ee, xe = (sums / count).tolist()
    power, covariance = xx - x * x, xe - x * e
    if power <= 1e-12 or count < 8:
        return None
    signal, noise = power * (1 + covariance / power) ** 2, ee - e * e - covariance**2 / power
    return 10 * math.log10(signal / noise) if min(signal, noise) > 1e-12 else None


def sustained_clocks(plan: Plan, tally: Tally) -> tuple[float, bool]:
    """The mean conversion, and whether it is free of the start-up, which a stream passes only once."""
    timeline = tally.timeline
    converted = tally.samples - tally.dropped
    mean = tally.conversion_clocks / converted if converted else float(plan.timing.conventional_clocks)
    if not (plan.adapts and plan.starts_on_binary):
        return mean, True
    if timeline.first_load is None:
        return mean, False
    if timeline.first_load <= plan.warmup:
        return mean, True
    later = -(-timeline.first_load // timeline.bin_samples)
    converted = int(timeline.converted[later:].sum())
    if converted < min(plan.config.dsp.window, plan.samples / 10):
        return mean, False
    comparisons = int(timeline.comparisons_sum[later:].sum()) / converted
    return min(mean, plan.timing.conversion_clocks(comparisons)), True


def _overload(plan: Plan, tally: Tally, summary: dict[str, Any]) -> list[str]:
    ratio, depth = float(plan.timing.clocks_per_sample), plan.config.buffer.depth
    mean, settled = sustained_clocks(plan, tally)
    frame, first_load = min(plan.timing.frame, plan.samples), tally.timeline.first_load
    lost = (
        f", and it dropped {tally.dropped:,} of {counted(tally.samples, 'sample')}" if tally.dropped else ""
    )
    slow = f"a conversion takes {mean:.2f} clocks on average, a sample arrives every {ratio:g}{lost}"
    start_up = 'Set search.start = "trained", or set warmup to leave the start-up out.'
    trouble = ""
    if mean > ratio and settled:
        trouble = f": {slow}. No depth helps a continuous stream: raise adc.clocks_per_sample."
    elif mean > ratio:
        trouble = f" on the binary tree that it starts with: {slow}. {start_up}"
    elif tally.dropped and frame > depth:
        trouble = (
            f": a frame of {frame} samples arrives at once, the buffer has {counted(depth, 'cell')}{lost}. "
            f"Raise buffer.depth to at least {frame}."
        )
    elif tally.first_drop is not None:
        trouble = (
            f" at times: the buffer overflowed from sample {tally.first_drop:,}{lost}. "
            "Raise buffer.depth or adc.clocks_per_sample; `mersar size` says how far."
        )
        if plan.starts_on_binary and first_load and tally.first_drop < first_load:
            trouble += f" It began before the first tree had loaded. {start_up}"
    elif summary["converted"] and summary["mean_conversion_clocks"] > ratio:
        trouble = (
            f" on the binary tree that it starts with, and the buffer had to hold the backlog. {start_up}"
        )
    warnings = [OVERFLOW_WARNING + trouble] if trouble else []
    if summary["missed_deadlines"]:
        warnings.append(
            f"{summary['missed_deadlines']:,} of {summary['frames']:,} frames missed their deadline."
        )
    return warnings


def _clipping(plan: Plan, tally: Tally) -> list[str]:
    if tally.clipped <= (0 if plan.source.recorded else _GENERATOR_CLIPPING * tally.samples):
        return []
    return [
        f"The input clips: {tally.clipped} of {tally.samples} samples lie outside the converter's range and "
        f"got an end code. {'Widen signal.scale.' if plan.source.recorded else 'Lower its level.'}"
    ]


def _loading(plan: Plan, tally: Tally) -> list[str]:
    config, warnings = plan.config, []
    grants = tally.loads if config.memory.banks == 1 else tally.all_writes // config.dsp.burst
    # Round-robin would have given the DSP a grant for each conversion that it waited through.
    starved = tally.contended > 2 * grants and (tally.ends_loading or tally.contended > config.dsp.window)
    if starved and config.bus.arbiter == "controller-first":
        warnings.append(
            f"The DSP starved: it waited through {tally.contended} conversions, and got the bus "
            f'{grants} times. Set bus.arbiter = "round-robin", or raise adc.clocks_per_sample.'
        )
    if tally.loads or config.search.tree == "binary" or not plan.starts_on_binary:
        return warnings
    if not config.dsp.adapt:
        reason = 'dsp.adapt is false. Set it to true, or search.start = "trained"'
    elif tally.ends_loading:
        reason = (
            f"the run ended with {tally.all_writes} of {plan.symbols - 1} nodes written. Give more samples"
        )
    elif tally.timeline.converted.sum() <= 2 * config.dsp.window:
        reason = f"it takes over two windows of {config.dsp.window} codes. Add samples, or lower dsp.window"
    else:
        reason = "none would have repaid its load on these samples"
        reason += ", or dsp.compute_clocks outlasted the run" if config.dsp.compute_clocks else ""
    return [*warnings, f"The tree never loaded, so every search was binary: {reason}."]
