"""A comparison's designs as platform files."""

import tomli_w

from mersar.config.keys import Config
from mersar.explore.compare import Comparison
from mersar.explore.compare.answer import Summary, design_of, title_of
from mersar.explore.compare.designs import CONVENTIONAL, DESIGNS
from mersar.explore.compare.entries import winner_file
from mersar.explore.compare.goals import GOALS

PLATFORM_FILES = ("best.toml", *map(winner_file, GOALS), *(f"{name}.toml" for name in DESIGNS))


def platform_files(comparison: Comparison, signal_file: str | None) -> dict[str, str]:
    """The text of each, by its name. `signal_file` stands in for an array."""
    summary = comparison.summary

    def text(verdict: Summary, name: str, config: Config) -> str:
        return _header(summary, design_of(verdict, name), config) + _keys(config, signal_file)

    files = {f"{name}.toml": text(summary, name, config) for name, config in comparison.configs.items()}
    if summary["best"]:
        files["best.toml"] = files[f"{summary['best']}.toml"]
    for goal, config in comparison.winners.items():
        verdict = summary["goals"][goal]
        files[verdict["file"]] = text(verdict, verdict["best"], config)
    return files


def _header(summary: Summary, design: Summary, config: Config) -> str:
    lines = [
        f"{title_of(design)}: {design['settings']}. Written by mersar compare.",
        "`mersar run THIS_FILE --engine fast` gives its figures.",
    ]
    if config.search.train_fraction:
        lines.append("They are for the signal's second half, since the first trains the tree.")
    if summary["scaled_keys"] and design["name"] != CONVENTIONAL:
        lines += [
            f"Scaled from yours by this controller's ratio: {', '.join(summary['scaled_keys'])}.",
            f"A run charges that to its conventional SAR too, so take the baseline from {CONVENTIONAL}.toml.",
        ]
    return "".join(f"# {line}\n" for line in lines)


def _keys(config: Config, signal_file: str | None) -> str:
    """Only those that the user or the comparison stated."""
    tables = config.model_dump(exclude_none=True, exclude_unset=True)
    if signal_file:
        tables["signal"] = tables.get("signal", {}) | {"file": signal_file}
    stated = {key: tables[key] for key in Config.model_fields if tables.get(key, {}) != {}}
    return tomli_w.dumps({"format_version": config.format_version} | stated)
