"""Where a platform's costs come from, in words."""

from mersar.config.costs import Energy
from mersar.config.keys import Config, has_memory, is_adaptive
from mersar.costs.coefficients import FROM_THE_PROCESS, OF_THE_MEMORY, default_keys
from mersar.costs.hardware import built_search, memory_of, process_title

YOURS, PROCESS, SURVEY = "Yours", "Default: 130 nm process", "Default: illustrative"


def cost_line(config: Config) -> str:
    """In a few words. `cost_sources` has the detail."""
    kind, used = memory_of(config).kind, sources(config)
    parts = [f"{process_title(config)}{kind and f', memory in {kind}'}"]
    if SURVEY in used.values():
        parts.append("analog costs illustrative")
    if yours := [key for key in used if used[key] == YOURS]:
        parts.append(f"your {', '.join(yours)}")
    if idle := _idle_keys(config):
        parts.append(f"not used: {', '.join(idle)}")
    if is_adaptive(config):
        parts.append("DSP not costed")
    return "; ".join(parts)


def sources(config: Config) -> dict[str, str]:
    """Where each coefficient that counts comes from: YOURS, PROCESS or SURVEY."""
    stated, defaults = config.energy.model_fields_set - set(_idle_keys(config)), default_keys(config)
    return {
        key: YOURS if key in stated else PROCESS if key in FROM_THE_PROCESS else SURVEY
        for key in Energy.model_fields
        if key in stated or key in defaults
    }


def cost_sources(config: Config) -> str:
    """Whether each figure of the energy and the area is the user's or a default, and from where."""
    figures, kind = sources(config) | {"the area": PROCESS}, memory_of(config).kind
    headings = {
        YOURS: "Yours",
        PROCESS: f"Defaults from IHP's open 130 nm process{kind and f', with the memory in {kind}'}",
        SURVEY: "Illustrative defaults, set to meet the median SAR of Murmann's ADC survey",
    }
    sentences = [
        f"{heading}: {', '.join(key for key in figures if figures[key] == source)}."
        for source, heading in headings.items()
        if source in figures.values()
    ]
    sentences += _reach_of_the_stated(config)
    if is_adaptive(config):
        sentences.append("The adapting DSP's own arithmetic is not costed.")
    return " ".join(sentences)


def _idle_keys(config: Config) -> list[str]:
    """Stated, but without effect. A stated cost is charged even for a binary tree in memory."""
    return [key for key in OF_THE_MEMORY if key in config.energy.model_fields_set and not has_memory(config)]


def _reach_of_the_stated(config: Config) -> list[str]:
    """Where a stated coefficient does more, or less, than its name says."""
    stated, sentences = config.energy.model_fields_set, []
    if "logic_fj" in stated:
        leakage = "" if "logic_leakage_nw" in stated else ", and replaces the default leakage"
        sentences.append(f"Your logic_fj holds for the conventional SAR too{leakage}.")
    if "tree_read_fj" in stated and "memory_leakage_nw" not in stated and built_search(config) == "tree":
        sentences.append("Your tree_read_fj replaces the memory's default leakage.")
    if idle := _idle_keys(config):
        sentences.append(f"Not used, as this search has no memory: {', '.join(idle)}.")
    return sentences
