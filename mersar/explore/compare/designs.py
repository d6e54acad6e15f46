"""The rival converters, and the settings that each may choose from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from mersar._format import counted
from mersar.config.file import load_config
from mersar.config.keys import Config
from mersar.config.search_kinds import SEARCH_KINDS, SearchKind
from mersar.search.image import symbol_count

CONVENTIONAL = "conventional"
_CHOSEN_SEARCH_KEYS = (
    "tree",
    "nodes",
    "start",
    "weights",
    "train_fraction",
    "image",
    "predict",
    "window_bits",
)
CHOSEN_KEYS = (
    *("warmup", "adc.clocks_per_sample", "buffer.depth", "buffer.when_full", "dsp.adapt"),
    *(f"search.{key}" for key in _CHOSEN_SEARCH_KEYS),
)
"""What a comparison sets for each design. The platform's other keys apply to all alike."""

_NODES = (1, 3, 7, 15, 31, 63, 127, 255)
_SPARE_COMPARISONS = (6, 4, 2, 1)
_PREDICTIONS = {"none": "no prediction", "previous": "predicts the last code", "linear": "predicts linearly"}


@dataclass(frozen=True)
class Variant:
    """A design with all its settings but the clock and the cells."""

    name: str
    tree: str
    predict: str = "none"
    nodes: int | None = None
    window_bits: int | None = None
    adapts: bool = False
    hurries: bool = False
    max_depth: int | None = None

    @property
    def kind(self) -> SearchKind:
        return SEARCH_KINDS[self.tree]

    @property
    def is_trained(self) -> bool:
        return self.kind.builds_trees

    @property
    def is_conventional(self) -> bool:
        return self.name == CONVENTIONAL

    @property
    def plain(self) -> "Variant":
        """The same search, with no hurrying and no depth limit."""
        return replace(self, hurries=False, max_depth=None)

    def __str__(self) -> str:
        parts = []
        if self.is_trained:
            size = f"{counted(self.nodes, 'node')} of " if self.nodes else ""
            parts.append(f"{size}{'an adapting' if self.adapts else 'a fixed'} {self.kind.title} tree")
        if self.window_bits is not None:
            parts.append(f"a window of {counted(1 << self.window_bits, 'code')}")
        parts.append("binary search" if self.is_conventional else _PREDICTIONS[self.predict])
        if self.max_depth:
            parts.append(f"at most {self.max_depth} comparisons")
        if self.hurries:
            parts.append("may stop early" if self.is_conventional else "hurries")
        return ", ".join(parts)

    def config(self, platform: Config) -> Config:
        """`platform` states none of CHOSEN_KEYS. Only those that matter are added, to keep a file short."""
        keys: dict[str, Any] = {
            "search.tree": self.tree,
            "search.nodes": self.nodes,
            "search.window_bits": self.window_bits,
            "search.predict": None if self.is_conventional else self.predict,
            "search.max_depth": self.max_depth,
            "buffer.when_full": "hurry" if self.hurries else None,
        }
        keys = {key: value for key, value in keys.items() if value is not None}
        if self.is_trained:
            keys |= {"search.start": "trained", "search.train_fraction": 0.5, "dsp.adapt": self.adapts}
            if not self.adapts and "banks" not in platform.memory.model_fields_set:
                keys["memory.banks"] = 1
        else:
            keys |= dict.fromkeys({"memory", "dsp"} & platform.model_fields_set)
        if self.is_conventional:
            # A stated cost of the buffer is that of the elastic buffer, which this converter lacks.
            stated = {"buffer_store_fj", "buffer_hold_fj"} & platform.energy.model_fields_set
            keys |= {f"energy.{key}": 0.0 for key in sorted(stated)}
        return load_config(platform, keys)


def _binary(name: str, platform: Config, samples: int) -> list[Variant]:
    return [Variant(name, "binary", nodes=0)]


def _followers(name: str, platform: Config, samples: int) -> list[Variant]:
    kind = SEARCH_KINDS[name]
    widths = range(max(1, platform.adc.bits - 1)) if kind.has_window else [None]
    return [Variant(name, name, predict, window_bits=k) for predict, k in product(kind.predictions, widths)]


def _full_trees(name: str, platform: Config, samples: int) -> list[Variant]:
    # The DSP does nothing before its first window ends, and a tree of differences needs one more level.
    adapting = (False, True) if samples > platform.dsp.window else (False,)
    predictions = ("none",) if platform.search.max_depth == platform.adc.bits else ("none", "previous")
    return [
        Variant(name, "mer", predict, adapts=adapts) for adapts, predict in product(adapting, predictions)
    ]


def _compact_trees(name: str, platform: Config, samples: int) -> list[Variant]:
    trees = _full_trees(name, platform, samples)
    # No DSP would work out optimal trees as it runs.
    trees += [replace(tree, tree="optimal") for tree in trees if not tree.adapts]
    return [
        replace(tree, nodes=nodes)
        for nodes, tree in product(_NODES, trees)
        if nodes == 1 or nodes < symbol_count(platform.adc.bits, tree.predict == "previous") - 1
    ]


@dataclass(frozen=True)
class Design:
    title: str
    noun: str
    """As it stands within a sentence."""
    searches: Callable[[str, Config, int], list[Variant]]
    """Its settings with no hurrying and no depth limit, from its name, the platform and the samples."""
    limited_tree: str | None = None
    """If set, only this one of its trees is tried with depth limits, since it makes the most of them."""


DESIGNS = {
    CONVENTIONAL: Design("Conventional SAR", "the conventional SAR", _binary),
    "lsb-first": Design("LSB-first", "LSB-first", _followers),
    "tracking": Design("Tracking", "tracking", _followers),
    "compact": Design("Compact tree", "the compact tree", _compact_trees, limited_tree="optimal"),
    "mer": Design("MER, full tree", "the full MER tree", _full_trees),
    "window": Design("Window search", "the window search", _followers),
}
"""By name, in the order of compare.json."""


def variants_of(name: str, platform: Config, samples: int) -> list[Variant]:
    """The simplest first. Each search also comes hurrying, and with limits on its longest conversion.

    Few cells overflow on the rare long conversions, which a search that is good on average allows itself.
    """
    design, bits = DESIGNS[name], platform.adc.bits
    searches = design.searches(name, platform, samples)
    variants = searches + [replace(search, hurries=True) for search in searches]
    if name != CONVENTIONAL and not platform.search.max_depth:
        variants += [
            replace(search, max_depth=bits + spare)
            for search, spare in product(searches, _SPARE_COMPARISONS)
            if spare < bits and not search.adapts and design.limited_tree in (None, search.tree)
        ]
    return sorted(variants, key=lambda variant: (variant.adapts, variant.nodes or 0))
