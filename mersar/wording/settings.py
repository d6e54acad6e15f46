"""Warnings about a platform's keys that can be given before it runs."""

from mersar.config.keys import Config, builds_trees, has_memory, kind_of, memoryless_key
from mersar.signals.source import Source

_COARSE_STEPS = 100
_ON_THE_CODES_LSB = 0.49


def _no_effect(keys: list[str], reason: str) -> list[str]:
    if not keys:
        return []
    return [f"{', '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect with {reason}."]


def _changed(config: Config, name: str, *keys: str) -> list[str]:
    """Those of a table's keys, by default all, that differ from their defaults."""
    table = getattr(config, name)
    defaults = dict(type(table)())
    return [f"{name}.{key}" for key in keys or defaults if getattr(table, key) != defaults[key]]


def idle_key_warnings(config: Config) -> list[str]:
    """For the keys that were changed in vain."""
    search, kind, unused = config.search, kind_of(config), []
    if search.predict != "none" and not (kind.follows or builds_trees(config)):
        unused.append("search.predict")
    if search.window_bits is not None and not kind.has_window:
        unused.append("search.window_bits")
    warnings = _no_effect(unused, f'search.tree = "{search.tree}"')
    if config.timing.self_timed:
        clocks = _changed(config, "dac", "settle_clocks") + _changed(config, "comparator", "decide_clocks")
        warnings += _no_effect(clocks, "timing.self_timed. State the delays in [timing]")
    if not has_memory(config):
        idle = [f"search.{key}" for key in ("nodes", "weights", "image") if getattr(search, key)]
        if search.start == "trained" and not search.train_fraction:
            idle.append("search.start")
        idle += _changed(config, "memory") + _changed(config, "dsp")
        warnings += _no_effect(idle, f"{memoryless_key(config)}, which has no tree memory and no DSP")
    elif search.weights and (search.image or search.start != "trained"):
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
    noise_lsb = max(config.sample_hold.noise_lsb, config.comparator.noise_lsb)
    if getattr(source, "step_lsb", 0) > max(_ON_THE_CODES_LSB, 4 * noise_lsb):
        warnings.append(
            "The samples sit on the codes and never come near a threshold, so the self-timed converter "
            "looks faster than it is. Set signal.dither = true."
        )
    return warnings
