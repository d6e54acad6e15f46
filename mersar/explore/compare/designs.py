"""The rival converters, and the settings that each may choose from."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from mersar._format import counted
from mersar.config.file import load_config
from mersar.config.keys import Config
from mersar.config.search_kinds import SEARCH_KINDS
from mersar.search.image import symbol_count

CONVENTIONAL = "conventional"
TITLES = {
    CONVENTIONAL: "Conventional SAR",
    "lsb-first": "LSB-first",
    "tracking": "Tracking",
    "compact": "Compact tree",
    "mer": "MER, full tree",
}
"""By name, the simplest first."""
CHOSEN_KEYS = (
    *("warmup", "adc.clocks_per_sample", "buffer.depth", "buffer.when_full", "dsp.adapt"),
    *(f"search.{key}" for key in ("tree", "nodes", "start", "weights", "train_fraction", "image", "predict")),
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
    adapts: bool = False
    hurries: bool = False
    max_depth: int | None = None

    @property
    def has_memory(self) -> bool:
        return self.name in ("compact", "mer")

    def __str__(self) -> str:
        parts = ["binary search"] if self.name == CONVENTIONAL else [_PREDICTIONS[self.predict]]
        if self.has_memory:
            size = f"{counted(self.nodes, 'node')} of " if self.nodes else ""
            kind = "MER" if self.tree == "mer" else self.tree
            parts.insert(0, f"{size}{'an adapting' if self.adapts else 'a fixed'} {kind} tree")
        parts += [f"at most {self.max_depth} comparisons"] * bool(self.max_depth)
        return ", ".join(parts + ["hurries"] * self.hurries)

    def config(self, platform: Config, samples: int) -> Config:
        """Only the keys that matter count as stated, so that the design's file is short."""
        keys: dict[str, Any] = {"search.tree": self.tree, "search.nodes": self.nodes}
        keys["buffer.when_full"] = "hurry" if self.hurries else None
        keys["search.predict"] = None if self.name == CONVENTIONAL else self.predict
        keys["search.max_depth"] = self.max_depth or platform.search.max_depth
        if self.has_memory:
            keys |= {"search.start": "trained", "search.train_fraction": 0.5, "dsp.adapt": self.adapts}
            if not self.adapts and "banks" not in platform.memory.model_fields_set:
                keys["memory.banks"] = 1
        else:
            keys |= {"warmup": samples // 2, "memory": None, "dsp": None}
        if self.name == CONVENTIONAL:
            # A stated cost of the buffer is that of the elastic buffer, which this converter lacks.
            stated = {"buffer_store_fj", "buffer_hold_fj"} & platform.energy.model_fields_set
            keys |= {f"energy.{key}": 0.0 for key in sorted(stated)}
        return load_config(platform, keys)


def variants_of(name: str, platform: Config, samples: int, *, limited: bool) -> list[Variant]:
    """The simplest first. If `limited`, some have a tighter limit on their longest search.

    Few cells overflow on the rare long searches, which a search that is good on average allows itself.
    """
    variants, bits = _unlimited(name, platform, samples), platform.adc.bits
    if not limited or name == CONVENTIONAL or platform.search.max_depth:
        return variants
    limits = [bits + spare for spare in _SPARE_COMPARISONS if spare < bits]
    plain = [variant for variant in variants if not (variant.adapts or variant.hurries)]
    # Within a limit, the optimal tree is the one that makes the most of it.
    plain = [variant for variant in plain if name != "compact" or variant.tree == "optimal"]
    variants += [replace(variant, max_depth=limit) for variant in plain for limit in limits]
    return sorted(variants, key=lambda variant: (variant.adapts, variant.nodes or 0))


def _unlimited(name: str, platform: Config, samples: int) -> list[Variant]:
    both, bits = (False, True), platform.adc.bits
    if name == CONVENTIONAL:
        return [Variant(name, "binary", nodes=0, hurries=hurries) for hurries in both]
    if name in SEARCH_KINDS and SEARCH_KINDS[name].follows:
        settings = product(both, ("previous", "none", "linear"))
        return [Variant(name, name, predict, hurries=hurries) for hurries, predict in settings]
    # The DSP does nothing before its first window ends, and a tree of differences needs one more level.
    adapting = both if samples > platform.dsp.window else (False,)
    predictions = ("none",) if platform.search.max_depth == bits else ("none", "previous")
    sizes, trees = (_NODES, ("mer", "optimal")) if name == "compact" else ((None,), ("mer",))
    return [
        Variant(name, tree, predict, nodes, adapts, hurries)
        for adapts, nodes, predict, hurries, tree in product(adapting, sizes, predictions, both, trees)
        # No DSP would work out optimal trees as it runs.
        if not (adapts and tree == "optimal")
        and (nodes in (None, 1) or (nodes or 0) < symbol_count(bits, predict == "previous") - 1)
    ]
