"""From a platform to a plan: opens the signal and trains the first tree."""

import dataclasses
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar.config.keys import Config, changed
from mersar.fast import engine as fast
from mersar.plan.plan import Plan
from mersar.plan.timing import Timing
from mersar.plan.tree_choice import tree_for
from mersar.plan.tree_files import read_image, read_weights
from mersar.search.buffer import fewest_overflows
from mersar.search.build import build_tree
from mersar.search.image import pack
from mersar.search.statistics import count_symbols, estimate
from mersar.search.tree import Tree
from mersar.signals import open_signal
from mersar.signals.source import Source

_FASTEST_CLOCK_HZ = 10**15
_UNSEEN_COUNT = 1e-6


def open_source(config: Config, signal: ArrayLike | None = None) -> Source:
    return open_signal(config.signal, bits=config.adc.bits, seed=config.seed, array=signal)


def prepare(config: Config, source: Source) -> Plan:
    """Check the platform against its signal, resolve every key, and make the first tree."""
    bits, search, timing = config.adc.bits, config.search, Timing.of(config)
    search = search.model_copy(update={"max_depth": search.max_depth or 2 * bits})
    adc = config.adc.model_copy(update={"clocks_per_sample": timing.clocks_per_sample})
    config = config.model_copy(update={"signal": source.settings, "adc": adc, "search": search})
    trained_on = int(source.samples * Fraction(str(search.train_fraction or 0)))
    _check(config, source, trained_on)

    binary = build_tree(np.ones(1 << bits), "binary")
    plan = Plan(config, source, source.samples, max(config.warmup, trained_on), binary, pack(binary))
    warnings = []
    if search.predict == "previous" and not plan.relative:
        warnings.append('search.predict has no effect with search.tree = "binary".')
    if search.weights and (search.image or search.start != "trained"):
        warnings.append('search.weights is not used: it needs search.start = "trained", and no search.image.')
    if search.image:
        words, tree = read_image(Path(search.image), bits, plan.relative)
        plan = dataclasses.replace(plan, tree=tree, words=words)
    elif search.start == "trained" and search.tree != "binary":
        plan = _with_tree(plan, _train(plan, trained_on or source.samples))
        if source.recorded and not search.weights and not trained_on:
            warnings.append(
                "The first tree was trained on the very samples that it is scored on, which flatters it. "
                "Set search.train_fraction = 0.5 to train on the first half and score on the rest."
            )
    return dataclasses.replace(plan, warnings=(*source.warnings, *warnings))


def training_weights(plan: Plan, samples: int) -> Floats:
    """What `search.start = "trained"` builds on, given the first `samples` samples."""
    given = plan.config.search.weights
    if given:
        weights = read_weights(Path(given)) if isinstance(given, str) else np.array(given)
        if len(weights) != plan.symbols:
            raise InputError(
                f"{given if isinstance(given, str) else 'search.weights'} has {len(weights)} weights, but "
                f"adc.bits = {plan.config.adc.bits} needs {plan.symbols}: one for each "
                f"{'difference between codes' if plan.relative else 'code'}. Change one or the other."
            )
        return weights
    is_whole = samples >= plan.samples
    if is_whole and not plan.relative and (known := plan.source.distribution()) is not None:
        return known
    counts = count_symbols(plan.source.chunks(0, samples), plan.config.adc.bits, relative=plan.relative)
    # Between exact zeros every threshold ties, and MER would find a lone code by a full binary search.
    return np.maximum(counts, _UNSEEN_COUNT) if is_whole else estimate(counts)


def _check(config: Config, source: Source, trained_on: int) -> None:
    if config.warmup >= source.samples:
        raise InputError(
            f"warmup = {config.warmup} leaves nothing to measure of the signal's {source.samples} samples. "
            "Lower it, or give more samples."
        )
    if config.search.train_fraction and not trained_on:
        raise InputError(
            f"search.train_fraction = {config.search.train_fraction} of {source.samples} samples is none. "
            "Raise it."
        )
    ratio = Timing.of(config).clocks_per_sample
    if source.rate * ratio > _FASTEST_CLOCK_HZ:
        raise InputError(
            f"signal.rate = {float(source.rate):g} with adc.clocks_per_sample = {float(ratio):g} gives "
            "a clock period under 1 fs. Lower one of them."
        )


def _with_tree(plan: Plan, tree: Tree) -> Plan:
    return dataclasses.replace(plan, tree=tree, words=pack(tree, relative=plan.relative))


def _train(plan: Plan, samples: int) -> Tree:
    config, weights = plan.config, training_weights(plan, samples)
    independent = plan.source.independent and not plan.relative and config.signal.frame == 1
    if config.search.tree != "buffer" or independent or config.search.weights:
        return tree_for(config, weights, thorough=True)

    fixed = changed(config, dsp={"adapt": False})
    trial = dataclasses.replace(
        plan, config=fixed, samples=samples, warmup=plan.warmup if samples == plan.samples else 0
    )

    def overflows(tree: Tree) -> float:
        return fast.run(_with_tree(trial, tree)).tally.dropped

    return fewest_overflows(weights, config.search.max_depth, overflows)
