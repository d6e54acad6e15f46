"""A design as a platform file."""

import tomli_w

from mersar.config.keys import Config
from mersar.explore.compare.answer import design_of
from mersar.explore.compare.designs import TITLES
from mersar.explore.size.answer import Summary


def platform_text(summary: Summary, name: str, config: Config, signal_file: str | None) -> str:
    """Only the keys that the user or the comparison stated. `signal_file` stands in for an array."""
    tables = config.model_dump(exclude_none=True, exclude_unset=True)
    if signal_file:
        tables["signal"] = tables.get("signal", {}) | {"file": signal_file}
    stated = {key: tables[key] for key in Config.model_fields if tables.get(key, {}) != {}}
    whole = "Set warmup = 0 for the whole signal's."
    if config.search.train_fraction:
        whole = "The first half trains the tree, whatever warmup is. A run's samples.csv has both halves."
    return (
        f"# {TITLES[name]}: {design_of(summary, name)['settings']}. Written by mersar compare.\n"
        "# `mersar run THIS_FILE --engine fast` gives its figures, which are for the signal's second half.\n"
        f"# {whole}\n" + tomli_w.dumps({"format_version": config.format_version} | stated)
    )
