"""Where a platform's costs come from, in words."""

from mersar.config.costs import Energy
from mersar.config.keys import Config, has_memory, is_adaptive
from mersar.costs.coefficients import FROM_THE_PROCESS, OF_THE_MEMORY, default_keys
from mersar.costs.hardware import built_search, lacks_sram, memory_of, process_notes, process_title

YOURS, SURVEY = "Yours", "Default: illustrative"
# No real part costs less than this in these units, and any figure in joules, watts or seconds does.
_LEAST_PLAUSIBLE = 1e-5
_UNITS = {
    "fj": ("femtojoules", "joules", 1e15),
    "nw": ("nanowatts", "watts", 1e9),
    "ns": ("nanoseconds", "seconds", 1e9),
}


def cost_line(config: Config) -> str:
    """In a few words. `cost_sources` has the detail."""
    used = sources(config)
    parts = [_process_and_memory(config)]
    if SURVEY in used.values():
        parts.append("analog costs illustrative")
    if yours := [key for key in used if used[key] == YOURS]:
        parts.append(f"your {', '.join(yours)}")
    if idle := _idle_keys(config):
        parts.append(f"not used: {', '.join(idle)}")
    if is_adaptive(config):
        parts.append("DSP not costed")
    return "; ".join(parts)


def unit_warnings(config: Config) -> list[str]:
    """For each stated cost or delay that is plainly in joules, watts or seconds."""
    warnings = []
    for table, section in (("energy", config.energy), ("timing", config.timing)):
        for key, value in section:
            units = _UNITS.get(key.rpartition("_")[2])
            if units and key in section.model_fields_set and value and value < _LEAST_PLAUSIBLE:
                unit, base_unit, factor = units
                warnings.append(
                    f"{table}.{key} = {value:g} is next to nothing, because the key is in {unit}. If you "
                    f"meant {base_unit}, write {value * factor:g}."
                )
    return warnings


def sources(config: Config) -> dict[str, str]:
    """Where each coefficient that counts comes from: YOURS, the process or SURVEY."""
    stated, defaults = config.energy.model_fields_set - set(_idle_keys(config)), default_keys(config)
    return {
        key: YOURS if key in stated else _from_process(config) if key in FROM_THE_PROCESS else SURVEY
        for key in Energy.model_fields
        if key in stated or key in defaults
    }


def cost_sources(config: Config, *, is_comparison: bool = False) -> str:
    """Whether each figure of the energy and the area is the user's or a default, and from where.

    A comparison scales a stated cost of the logic, and gives the process's notes elsewhere.
    """
    figures = sources(config) | {"the area": _from_process(config)}
    headings = {
        YOURS: "Yours",
        _from_process(config): f"Defaults from {_process_and_memory(config)}",
        SURVEY: "Illustrative defaults, set to meet the median SAR of Murmann's ADC survey",
    }
    sentences = [
        f"{heading}: {', '.join(key for key in figures if figures[key] == source)}."
        for source, heading in headings.items()
        if source in figures.values()
    ]
    if not is_comparison:
        sentences += process_notes(config)
        if "logic_fj" in config.energy.model_fields_set:
            sentences.append("Your logic_fj holds for the conventional SAR too.")
    sentences += _reach_of_the_stated(config)
    if is_adaptive(config):
        sentences.append("The adapting DSP's own arithmetic is not costed.")
    return " ".join(sentences)


def _from_process(config: Config) -> str:
    return f"Default: {process_title(config)}"


def _process_and_memory(config: Config) -> str:
    title, kind = process_title(config), memory_of(config).kind
    if lacks_sram(config):
        return f"{title}, memory in {kind} because the process has no SRAM"
    return f"{title}, memory in {kind}" if kind else title


def _idle_keys(config: Config) -> list[str]:
    """Stated, but without effect. A stated cost is charged even for a binary tree in memory."""
    return [key for key in OF_THE_MEMORY if key in config.energy.model_fields_set and not has_memory(config)]


def _reach_of_the_stated(config: Config) -> list[str]:
    """Where a stated coefficient does more, or less, than its name says."""
    stated, sentences = config.energy.model_fields_set, []
    if "logic_fj" in stated and "logic_leakage_nw" not in stated:
        sentences.append("Your logic_fj replaces the default leakage.")
    if "tree_read_fj" in stated and "memory_leakage_nw" not in stated and built_search(config) == "tree":
        sentences.append("Your tree_read_fj replaces the memory's default leakage.")
    if idle := _idle_keys(config):
        sentences.append(f"Not used, as this search has no memory: {', '.join(idle)}.")
    return sentences
