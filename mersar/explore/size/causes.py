"""What sets a simulated depth: the order of the samples, the start-up, loads, or the part that was scored."""

from fractions import Fraction
from typing import Any

import numpy as np

from mersar._format import counted
from mersar.explore.size.plans import Plans
from mersar.explore.size.search import Search
from mersar.explore.size.sources import shuffled
from mersar.wording.diagnosis import LOAD_REMEDY


def causes(search: Search, trained: Search | None, depth: int | None) -> tuple[dict[str, Any], list[str]]:
    """Figures and warnings for the platform's own clock, where the answer is `depth`."""
    ratio, warnings = search.plans.ratio, []
    least = search.depth(ratio)
    figures = _shuffle(search, least)
    if cells := trained_depth(search, trained, ratio):
        figures["trained_depth"] = cells
        warnings.append(_start_up_warning(search, least, cells))
    elif least and least > search.least_depth and search.run(ratio, least - 1).drops_follow_loads:
        warnings.append(f"Tree loads set the depth. {LOAD_REMEDY}")
    start, stop = search.plans.config.warmup, search.plans.base.warmup
    if depth and start < stop:
        training = search.of(search.plans.part(start, stop))
        figures["training_part_depth"] = training.finite_depth(ratio, search.target)
    return figures, warnings


def start_up_costs_clock(rows: list[dict[str, Any]], ratio: Fraction, depth: int) -> list[str]:
    """A warning if, by the table of clocks, these cells would serve a slower one but for the start-up."""
    for row in rows:
        if row["clocks_per_sample"] < float(ratio) and 0 < (row["trained_depth"] or 0) <= depth:
            return [
                'The start-up on the binary tree sets the clock. With search.start = "trained", a depth of '
                f"{depth:,} is enough at {row['clocks_per_sample']:.10g} clocks per sample."
            ]
    return []


def trained_search(search: Search) -> Search | None:
    """The same search with a trained first tree, for a platform that has a start-up."""
    base = search.plans.base
    return search.of(search.plans.trained(adapt=True)) if base.adapts and base.starts_on_binary else None


def _shuffle(search: Search, depth: int | None) -> dict[str, Any]:
    plans = search.plans
    if plans.base.source.independent:
        return {"shuffled_depth": depth}
    source, how = shuffled(plans.base.source, plans.config.adc.bits, plans.config.seed)
    return {"shuffled_depth": search.of(Plans(plans.config, source)).depth(plans.ratio), "shuffle": how}


def trained_depth(search: Search, trained: Search | None, ratio: Fraction) -> int | None:
    """The depth with a trained first tree, if it is the start on the binary tree that asks for more."""
    depth = search.depth(ratio)
    if trained is None or depth == search.least_depth:
        return None
    if depth is None:
        return None if search.sustained(ratio).settled else trained.depth(ratio)
    # One cell less shows where the depth is needed.
    run = search.run(ratio, depth - 1)
    starts = search.plans.base.warmup + np.cumsum(run.samples) - run.samples
    early = len(starts) if run.first_load is None else max(1, int(np.sum(starts <= run.first_load + depth)))
    if 2 * run.peaks[:early].max() < depth:
        return None
    cells = trained.depth(ratio)
    if cells is None or cells >= depth:
        return None
    # The start-up lasts until its backlog has cleared.
    early += int(np.argmax(np.append(run.peaks[early:] <= cells, True)))
    overflows = run.drops + run.cuts
    return cells if 2 * overflows[:early].sum() > overflows.sum() else None


def _start_up_warning(search: Search, depth: int | None, trained: int) -> str:
    cause = "sets the depth" if depth else "lasts for all or most of this signal"
    text = (
        f'The start-up on the binary tree {cause}. With search.start = "trained" this clock needs '
        f"{counted(trained, 'cell')}."
    )
    if search.plans.config.memory.banks == 1:
        text += " But with one bank, any later tree load stops the conversions as the first one does."
    if first_load := search.run(search.plans.ratio, trained).first_load:
        text += (
            " If drops at start-up do no harm, set warmup well past the first tree load instead: with "
            f"{counted(trained, 'cell')} that is at sample {first_load:,}."
        )
    return text
