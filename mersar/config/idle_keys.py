"""The keys that have no effect on a platform. A run warns of a changed one, and a report omits them."""

from mersar.config.keys import Config, has_memory, kind_of, memoryless_key


def idle_keys(config: Config) -> dict[str, str]:
    """Each dotted key, with the setting that makes it idle."""
    search, kind = config.search, kind_of(config)
    idle, by_search = {}, f'search.tree = "{search.tree}"'
    if not (kind.follows or kind.builds_trees):
        idle["search.predict"] = by_search
    if not kind.has_window:
        idle["search.window_bits"] = by_search
    if config.process.file:
        idle["process.name"] = "process.file"
    if config.timing.self_timed:
        clocks = ("dac.settle_clocks", "comparator.decide_clocks")
        idle |= dict.fromkeys(clocks, "timing.self_timed, whose delays are in [timing]")
    if not has_memory(config):
        keys = ["search.nodes"] if search.nodes else []
        keys += ["search.weights", "search.image"]
        if not search.train_fraction:
            keys.append("search.start")
        keys += [f"{table}.{key}" for table in ("memory", "dsp") for key, _ in getattr(config, table)]
        idle |= dict.fromkeys(keys, f"{memoryless_key(config)}, which has no tree memory and no DSP")
    return idle
