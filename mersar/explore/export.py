"""The tree that a platform trains, and the files that carry it to RTL and firmware."""

from pathlib import Path
from typing import Any

import numpy as np

from mersar._errors import InputError
from mersar._files import write_text
from mersar._folder import writing
from mersar.config.file import load_config
from mersar.config.keys import Config, has_memory, memoryless_key
from mersar.plan.plan import Plan
from mersar.plan.tree_files import EXPORTS, image_document
from mersar.plugin.register_map import register_header
from mersar.run.prepare import open_source, prepare, training_weights
from mersar.search.statistics import entropy


def trained_plan(config: Config) -> Plan:
    """Its first tree is the platform's image if it names one, and else the trained tree."""
    if not has_memory(config):
        raise InputError(
            f"{memoryless_key(config)} has no tree to show. "
            "Add --set search.tree=mer, with search.nodes above 0."
        )
    config = load_config(config, {"search.start": "trained"})
    return prepare(config, open_source(config))


def describe(plan: Plan) -> dict[str, Any]:
    """The image, which loads as it stands, and how the tree does on the weights or the whole signal."""
    bits, weights = plan.config.adc.bits, training_weights(plan, plan.samples)
    return image_document(plan.words, bits) | {
        "depths": plan.tree.depths.tolist(),
        "mean_comparisons": plan.tree.mean_depth(weights),
        "max_comparisons": int(np.max(plan.tree.depths)),
        "entropy": entropy(weights),
        "bank_bits": plan.bank.nodes * plan.bank.word_bits,
        "warnings": list(plan.source.warnings),
    }


def export(plan: Plan, folder: Path) -> list[Path]:
    texts = {name: render(plan.words, plan.config.adc.bits) for name, render in EXPORTS.items()}
    texts["mersar_registers.h"] = register_header()
    with writing(folder, "tree", texts) as stage:
        for name, text in texts.items():
            write_text(stage / name, text)
    return [folder / name for name in texts]
