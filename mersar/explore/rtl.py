"""The folder of `mersar rtl`: the controller for a platform, and the model's own run as its vectors."""

import dataclasses
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from mersar._arrays import Ints
from mersar._errors import InputError
from mersar._files import make_folder, replacing, write_text
from mersar._folder import writing
from mersar.config.keys import Config, longest_window, window_bits
from mersar.costs.hardware import built_search
from mersar.models import Comparator, Controller, TreeMemory
from mersar.models.budget import Schedule
from mersar.plan.plan import Plan
from mersar.plan.tree_files import EXPORTS
from mersar.platform import transactions
from mersar.results.table import CODE, CUT, FINISH, START, Table
from mersar.rtl import design
from mersar.run.prepare import open_source, prepare
from mersar.tlm.embedded import EmbeddedKernel

_HEADING = "# clock sample tree budget threshold below done code cut\n"
_USUAL_SAMPLES, _USUAL_CLOCKS = 20_000, 10**6
_MOST_SAMPLES, _MOST_CLOCKS = 10**6, 10**8
_MOST_BUDGET = 31


@dataclass
class _Run:
    """What the model did."""

    thresholds: list[int] = field(default_factory=list)
    answers: list[bool] = field(default_factory=list)
    loads: list[tuple[int, Ints]] = field(default_factory=list)
    """The clock from which each later tree is in use, and its words."""
    tables: list[Table] = field(default_factory=list)


def write_rtl(config: Config, folder: Path, samples: int | None = None) -> dict[str, Any]:
    """Returns what was written, and what the vectors hold."""
    design.check_covered(config)
    source = open_source(config)
    names = ["Makefile", "bench.sh", "mersar_bench.sv", "vectors.txt", "loads.hex"]
    names += [f"rtl/{name}" for name in design.MODULES]
    inputs = [*source.files, config.search.image, config.search.weights]
    with writing(folder, "rtl", names, inputs=inputs) as stage:
        plan = prepare(config, source)
        plan = dataclasses.replace(plan, samples=_sample_count(plan, samples), warmup=0)
        run, parameters = _watch(plan), design.controller_parameters(plan)
        counts = _write_vectors(stage / "vectors.txt", plan, run)
        texts = {
            "Makefile": design.source("Makefile"),
            "bench.sh": design.source("bench.sh"),
            "mersar_bench.sv": design.source(
                "mersar_bench.sv", design.bench_parameters(plan, len(run.answers))
            ),
            "loads.hex": "".join(design.memory_text(words, plan.bank) for _, words in run.loads),
        }
        for name in design.MODULES:
            texts[f"rtl/{name}"] = design.source(name, parameters if name == design.MODULES[0] else None)
        if parameters["NODES"]:
            texts["nodes.hex"] = design.memory_text(plan.words, plan.bank)
            texts["tree.hex"] = EXPORTS["tree.hex"](plan.words, plan.config.adc.bits)
        make_folder(stage / "rtl")
        for name, text in texts.items():
            write_text(stage / name, text)
    return {
        "files": sorted([*texts, "vectors.txt"]),
        "parameters": parameters,
        "node_bits": plan.bank.word_bits if parameters["NODES"] else None,
        "signal": source.description,
        "notes": list(source.notes),
        "samples": plan.samples,
        **counts,
        "warnings": [*plan.warnings, *_idle_search_warnings(plan, run)],
    }


def _idle_search_warnings(plan: Plan, run: _Run) -> list[str]:
    config, walks_tree = plan.config, design.walks_tree(plan.config)
    if not (walks_tree or plan.follows) or not _only_halves(run, config.adc.bits):
        return []
    if plan.is_fixed_window and longest_window(config) == config.adc.bits:
        return []  # It is the binary search.
    remedies = []
    if plan.hurries:
        remedies.append("more adc.clocks_per_sample or buffer.depth")
    if walks_tree and config.search.start != "trained":
        remedies.append("search.start=trained")
    if window_bits(config):
        remedies.append("fewer search.window_bits")
    search = built_search(config)
    return [
        f"Every comparison in the vectors is that of a binary search, so they do not test the {search} "
        f"search: a controller without it passes too. Try {', or '.join([*remedies, 'more samples'])}."
    ]


def _only_halves(run: _Run, bits: int) -> bool:
    comparisons = zip(run.thresholds, run.answers, strict=True)
    for table in run.tables:
        start, finish = table.columns[[START, FINISH]]
        for count in (finish - start)[start >= 0].tolist():
            low, step = 0, 1 << bits
            for threshold, below in islice(comparisons, count):
                step >>= 1
                if not step or threshold != low + step:
                    return False
                low = low if below else threshold
    return True


def _sample_count(plan: Plan, asked: int | None) -> int:
    ratio = plan.timing.clocks_per_sample
    if asked is None:
        return min(plan.samples, _USUAL_SAMPLES, max(2, _USUAL_CLOCKS // ratio))
    most = min(_MOST_SAMPLES, _MOST_CLOCKS // ratio)
    if not 1 <= asked <= most:
        raise InputError(
            f"--samples {asked}: must be from 1 to {most}. The bench takes at most {_MOST_SAMPLES} samples "
            f"and {_MOST_CLOCKS} clocks."
        )
    if asked > plan.samples:
        remedy = "Ask for fewer" if plan.source.recorded else f"Add --set signal.samples={asked}"
        raise InputError(f"--samples {asked}: the signal has only {plan.samples}. {remedy}.")
    return asked


def _watch(plan: Plan) -> _Run:
    run = _Run()

    class WatchedController(Controller):
        def is_below(self, threshold: int) -> int:
            below = super().is_below(threshold)
            run.thresholds.append(self._thresholds[-1])
            return below

    class WatchedComparator(Comparator):
        def compare(self, input_lsb: float, reference_lsb: float) -> bool:
            run.answers.append(super().compare(input_lsb, reference_lsb))
            return run.answers[-1]

    class WatchedMemory(TreeMemory):
        def swap(self) -> None:
            super().swap()
            run.loads.append((self.kernel.now, np.array(self.active, dtype=np.int64)))

    models = {"controller": WatchedController, "comparator": WatchedComparator, "memory": WatchedMemory}
    transactions.run(plan, EmbeddedKernel(), models, sinks=[run.tables.append])
    return run


def _write_vectors(path: Path, plan: Plan, run: _Run) -> dict[str, int]:
    """A line for each comparison. Returns how much they cover."""
    columns = np.concatenate([table.columns for table in run.tables], axis=1)
    converted = np.flatnonzero(columns[START] >= 0)
    trees = np.searchsorted([clock for clock, _ in run.loads], columns[START], side="right")
    comparisons = zip(run.thresholds, run.answers, strict=True)
    timing = plan.timing
    schedule = Schedule(
        clocks_per_sample=timing.clocks_per_sample,
        frame=timing.frame,
        depth=plan.config.buffer.depth,
        track_clocks=timing.track_clocks,
        overhead_clocks=0,
        latency_clocks=0,
        read_clocks=0,
    )
    with replacing(path) as file:
        file.write(_HEADING)
        for sample in converted.tolist():
            start, finish, code, cut = columns[[START, FINISH, CODE, CUT], sample].tolist()
            due = timing.arrival(sample) + schedule.last_answer(sample, waited_clocks=0)
            for clock in range(start, finish):
                threshold, below = next(comparisons)
                budget = min(max(due - clock, 1), _MOST_BUDGET) if plan.hurries else _MOST_BUDGET
                result = f"1 {code} {cut}" if clock == finish - 1 else "0 0 0"
                file.write(f"{clock} {sample} {trees[sample]} {budget} {threshold} {below:d} {result}\n")
    return {
        "converted": len(converted),
        "cut": int(columns[CUT].sum()),
        "comparisons": len(run.answers),
        "clocks": int(columns[FINISH].max()),
        "tree_loads": int(trees[converted[-1]]),
    }
