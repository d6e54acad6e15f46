"""The RTL's parameters and memory words for a platform."""

import re
from importlib import resources

import numpy as np

from mersar._arrays import Ints
from mersar._errors import InputError
from mersar.config.keys import Config, has_memory, longest_window, window_bits
from mersar.costs.hardware import built_search
from mersar.plan.plan import Plan
from mersar.plan.timing import Timing
from mersar.search.image import BELOW_SHIFT, HALVE, RELATIVE, STOP, THRESHOLD_SHIFT, Bank

Parameters = dict[str, int | str]

MODULES = tuple(
    f"mersar_{name}.sv"
    for name in ("controller", "limits", "timer", "binary", "tree", "follower", "window", "fixed_window")
)


def check_covered(config: Config) -> None:
    """The RTL makes one comparison in each clock of a conversion, and spends no other clock."""
    if config.timing.self_timed:
        ratio = " --set adc.clocks_per_sample=N, with your clock" if config.adc.clocks_per_sample else ""
        raise InputError(
            "timing.self_timed = true: the RTL is a clocked controller, and has no self-timed form. "
            f"Add --set timing.self_timed=false{ratio}."
        )
    timing = Timing.of(config)
    if timing.comparison_clocks == 1 and not timing.fixed_clocks:
        return
    covered = {
        "bus.latency_clocks": (config.bus.latency_clocks, 0),
        "controller.overhead_clocks": (config.controller.overhead_clocks, 0),
        "memory.read_clocks": (config.memory.read_clocks if has_memory(config) else 0, 0),
        "dac.settle_clocks": (config.dac.settle_clocks, 0),
        "comparator.decide_clocks": (config.comparator.decide_clocks, 1),
    }
    wrong = {key: pair for key, pair in covered.items() if pair[0] != pair[1]}
    raise InputError(
        f"{', '.join(f'{key} = {value}' for key, (value, _) in wrong.items())}: the RTL does not cover this. "
        "It makes one comparison a clock, with no clock between conversions. "
        f"Add {' '.join(f'--set {key}={value}' for key, (_, value) in wrong.items())}."
    )


def controller_parameters(plan: Plan) -> Parameters:
    """Each leaves out the logic that this platform can never use."""
    config, timing = plan.config, plan.timing
    return {
        "BITS": config.adc.bits,
        "SEARCH": built_search(config),
        "PREDICT": config.search.predict if plan.follows or plan.relative else "none",
        "NODES": plan.bank.nodes if walks_tree(config) else 0,
        "MAX_COMPARISONS": plan.limit if _needs_limit(plan) else 0,
        "HURRY": int(plan.hurries),
        "RATIO_NUMERATOR": timing.clocks_per_sample.numerator,
        "RATIO_DENOMINATOR": timing.clocks_per_sample.denominator,
        "CELLS": config.buffer.depth if _never_drops(plan) else 0,
        "FRAME": timing.frame,
        "TRACK_CLOCKS": timing.track_clocks,
        "WINDOW_BITS": window_bits(config),
    }


def walks_tree(config: Config) -> bool:
    """Whether the RTL reads a memory. Unlike the model's, its binary search needs none."""
    return built_search(config) == "tree"


def _needs_limit(plan: Plan) -> bool:
    if plan.kind.has_window:
        return plan.limit < longest_window(plan.config, limited=False)
    if walks_tree(plan.config):
        # A built tree keeps the limit by itself. Only an image can have more levels.
        return (plan.bank.is_compact or plan.hurries) and bool(plan.tree.depths.max() > plan.limit)
    return plan.follows


def _never_drops(plan: Plan) -> bool:
    """Whether each conversion starts at least a clock before its sample is due."""
    ratio, periods = plan.timing.clocks_per_sample, plan.config.buffer.depth - plan.timing.frame + 1
    return plan.hurries and not plan.adapts and ratio >= 1 and periods * ratio - plan.timing.track_clocks >= 1


def bench_parameters(plan: Plan, comparisons: int) -> Parameters:
    parameters: Parameters = {"BITS": plan.config.adc.bits, "COMPARISONS": comparisons}
    if walks_tree(plan.config):
        bank = plan.bank
        parameters |= {
            "NODES": bank.nodes,
            "ADDRESS_BITS": max(1, _target_bits(bank)),
            "NODE_BITS": bank.word_bits,
        }
    return parameters


def source(name: str, parameters: Parameters | None = None) -> str:
    """A shipped file, with these values as its parameters' defaults."""
    text = (resources.files("mersar.rtl") / "sources" / name).read_text(encoding="utf-8")
    for key, value in (parameters or {}).items():
        literal = f'"{value}"' if isinstance(value, str) else value
        text, found = re.subn(rf"(parameter .*\b{key} = (?:128'd)?)[^,;]+", rf"\g<1>{literal}", text, count=1)
        assert found, key
    return text


def narrow_words(words: Ints, bank: Bank) -> Ints:
    """The model's 64-bit words, cut to `bank.word_bits`."""
    target_bits, symbol_bits = _target_bits(bank), bank.bits + bank.relative
    narrow = words >> THRESHOLD_SHIFT & (1 << symbol_bits) - 1
    if bank.relative:
        narrow = narrow | (words & RELATIVE != 0) << symbol_bits
    for branch in (words >> BELOW_SHIFT, words):
        leaves = branch & (STOP | HALVE) != 0
        target = np.where(leaves & bank.is_compact, 0, branch & (1 << target_bits) - 1)
        narrow = (narrow << 1 | leaves) << target_bits | target
    return np.asarray(narrow, dtype=np.int64)


def memory_text(words: Ints, bank: Bank) -> str:
    """For $readmemh."""
    digits = -(-bank.word_bits // 4)
    return "".join(f"{word:0{digits}x}\n" for word in narrow_words(words, bank).tolist())


def _target_bits(bank: Bank) -> int:
    return (bank.word_bits - bank.bits) // 2 - bank.relative - 1
