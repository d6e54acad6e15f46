"""From a platform to a plan: opens the signal and trains the first tree."""

import dataclasses
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar.config.file import load_config
from mersar.config.keys import Config, builds_trees, changed, has_memory, kind_of, window_bits
from mersar.costs.coefficients import coefficients
from mersar.costs.delays import cycle_ns, resolved_timing
from mersar.fast import engine as fast
from mersar.plan.plan import Plan
from mersar.plan.timing import Timing
from mersar.plan.tree_choice import bank_of, least_overflowing, tree_for
from mersar.plan.tree_files import read_image, read_weights
from mersar.plan.window_tree import window_tree
from mersar.search.build import build_tree
from mersar.search.statistics import count_symbols, estimate
from mersar.search.tree import Tree
from mersar.signals import open_signal
from mersar.signals.source import Source
from mersar.wording.costs import unit_warnings
from mersar.wording.settings import idle_key_warnings, self_timing_warnings

FASTEST_CLOCK_HZ = 10**15
_UNSEEN_COUNT = 1e-6
_MOST_PERIODS = 1000


def open_source(config: Config, signal: ArrayLike | None = None) -> Source:
    return open_signal(
        config.signal,
        bits=config.adc.bits,
        seed=config.seed,
        array=signal,
        fine_dither=config.timing.self_timed,
    )


def prepare(config: Config, source: Source) -> Plan:
    """Check the platform against its signal, resolve every key, and make the first tree."""
    bits, search, timing = config.adc.bits, config.search, Timing.of(config)
    search = search.model_copy(update={"max_depth": search.max_depth or 2 * bits})
    if kind_of(config).has_window:
        search = search.model_copy(update={"window_bits": window_bits(config)})
    adc = config.adc.model_copy(update={"clocks_per_sample": timing.clocks_per_sample})
    config = config.model_copy(update={"signal": source.settings, "adc": adc, "search": search})
    config = config.model_copy(update={"timing": resolved_timing(config)})
    trained_on = int(source.samples * Fraction(str(search.train_fraction or 0)))
    _check(config, source, trained_on)

    binary = build_tree(np.ones(1 << bits), "binary")
    plan = Plan(
        config, source, source.samples, max(config.warmup, trained_on), binary, bank_of(config).image(binary)
    )
    warnings = idle_key_warnings(config) + unit_warnings(config) + self_timing_warnings(config, source)
    if plan.is_fixed_window:
        plan = dataclasses.replace(plan, tree=window_tree(bits, window_bits(config), plan.limit))
    elif search.image and has_memory(config):
        plan = _with_image(plan, search.image)
    elif search.start == "trained" and builds_trees(config):
        plan = _with_tree(plan, _train(plan, trained_on or source.samples))
        if source.recorded and not search.weights and not trained_on:
            warnings.append(
                "The first tree was trained on the very samples that it is scored on, which flatters it. "
                "Set search.train_fraction = 0.5 to train on the first half and score on the rest."
            )
    # An image may have changed the memory's size.
    costs = {"energy": coefficients(plan.config), "timing": resolved_timing(plan.config)}
    config = plan.config.model_copy(update=costs)
    return dataclasses.replace(plan, config=config, warnings=(*source.warnings, *warnings))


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
    if source.rate * ratio > FASTEST_CLOCK_HZ:
        raise InputError(
            f"signal.rate = {float(source.rate):g} with adc.clocks_per_sample = {float(ratio):g} gives "
            "a clock period under 1 fs. Lower one of them."
        )
    if config.timing.self_timed and cycle_ns(config) * 1e-9 * source.rate > _MOST_PERIODS:
        raise InputError(
            f"At signal.rate = {float(source.rate):g}, a comparison of {cycle_ns(config):.3g} ns lasts over "
            f"{_MOST_PERIODS} sample periods. Lower the rate, or the [timing] keys, which are in nanoseconds."
        )


def _with_image(plan: Plan, path: str) -> Plan:
    """A compact image sets the memory's size, unless the platform does."""
    config = plan.config
    words, tree = read_image(Path(path), config.adc.bits, plan.relative)
    if len(words) < plan.symbols - 1 and not plan.bank.is_compact:
        config = load_config(config, {"search.nodes": len(words)})
    nodes = bank_of(config).nodes
    if len(words) > nodes:
        raise InputError(
            f"{path} has {len(words)} nodes, but search.nodes = {nodes}. Raise that, or export the tree "
            f"again with `mersar tree --set search.nodes={nodes} --out`."
        )
    # A full tree that is never hurried is walked to its end, however long that takes.
    levels = int(tree.depths.max())
    if bank_of(config).is_compact and levels > plan.limit:
        raise InputError(
            f"{path} takes up to {levels} comparisons, but search.max_depth is {plan.limit}. "
            f"Set search.max_depth = {levels}."
        )
    return dataclasses.replace(plan, config=config, tree=tree, words=np.pad(words, (0, nodes - len(words))))


def _with_tree(plan: Plan, tree: Tree) -> Plan:
    return dataclasses.replace(plan, tree=tree, words=plan.bank.image(tree))


def _train(plan: Plan, samples: int) -> Tree:
    config, weights = plan.config, training_weights(plan, samples)
    independent = plan.source.independent and not plan.relative and config.signal.frame == 1
    if not plan.kind.fits_buffer or independent or config.search.weights:
        return tree_for(config, weights, thorough=True)

    fixed = changed(config, dsp={"adapt": False})
    trial = dataclasses.replace(
        plan, config=fixed, samples=samples, warmup=plan.warmup if samples == plan.samples else 0
    )

    def overflows(tree: Tree) -> float:
        tally = fast.run(_with_tree(trial, tree)).tally
        return tally.dropped + tally.cut

    return least_overflowing(config, weights, overflows)
