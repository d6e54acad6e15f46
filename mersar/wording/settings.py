"""Warnings about a platform's keys that can be given before it runs."""

from collections import defaultdict

from mersar._format import listed
from mersar.config.idle_keys import idle_keys
from mersar.config.keys import Config, has_memory
from mersar.signals.source import Source

_COARSE_STEPS = 100
_ON_THE_CODES_LSB = 0.49
_IN_CLOCKS = (
    "bus.latency_clocks",
    "memory.read_clocks",
    "controller.overhead_clocks",
    "buffer.droop_lsb_per_clock",
)


def _is_changed(config: Config, dotted: str) -> bool:
    name, key = dotted.split(".")
    table = getattr(config, name)
    return bool(getattr(table, key) != getattr(type(table)(), key))


def idle_key_warnings(config: Config) -> list[str]:
    """For the keys that were changed in vain."""
    changed, search = defaultdict(list), config.search
    for dotted, reason in idle_keys(config).items():
        if _is_changed(config, dotted):
            changed[reason].append(dotted)
    warnings = [
        f"{', '.join(keys)} {'have' if keys[1:] else 'has'} no effect with {reason}."
        for reason, keys in changed.items()
    ]
    if has_memory(config) and search.weights and (search.image or search.start != "trained"):
        warnings.append('search.weights is not used: it needs search.start = "trained", and no search.image.')
    return warnings


def self_timing_warnings(config: Config, source: Source) -> list[str]:
    if not config.timing.self_timed:
        return []
    warnings, ratio = [], config.adc.clocks_per_sample
    if ratio and ratio < _COARSE_STEPS:
        warnings.append(
            f"A self-timed converter has no clock, and adc.clocks_per_sample = {float(ratio):g} only makes "
            "the simulation coarse. Remove that key."
        )
    if in_steps := [dotted for dotted in _IN_CLOCKS if _is_changed(config, dotted)]:
        warnings.append(
            f"A self-timed converter has no clock, so {listed(in_steps)} would change with signal.rate. "
            "State delays in [timing], and droop as buffer.droop_lsb_per_second."
        )
    noise_lsb = max(config.sample_hold.noise_lsb, config.comparator.noise_lsb)
    if source.step_lsb > max(_ON_THE_CODES_LSB, 4 * noise_lsb):
        warnings.append(on_the_codes_warning())
    return warnings


def on_the_codes_warning(hosts_signal: str | None = None) -> str:
    samples, remedy = "The samples", "Set signal.dither = true"
    if hosts_signal:
        samples, remedy = f"The samples of {hosts_signal}", "Give them before they are rounded"
    return (
        f"{samples} sit on the codes and never come near a threshold, so the self-timed converter looks "
        f"faster than it is. {remedy}."
    )
