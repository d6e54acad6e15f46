"""What sets a simulated depth: the order of the samples, the start-up, loads, or the part that was scored."""

from fractions import Fraction

import numpy as np

from mersar._format import counted
from mersar.explore.size.depths import DepthSearch
from mersar.explore.size.figures import Figures
from mersar.explore.size.plans import Plans
from mersar.explore.size.sources import shuffled
from mersar.explore.size.terms import Terms
from mersar.wording.diagnosis import LOAD_REMEDY


def causes(search: DepthSearch, trained: DepthSearch | None, depth: int | None) -> tuple[Figures, list[str]]:
    """Figures and warnings for the platform's own period, where the answer is `depth`."""
    period, warnings = search.plans.period, []
    least = search.depth(period)
    figures = _shuffle(search, least)
    if cells := trained_depth(search, trained, period):
        figures["trained_depth"] = cells
        warnings.append(_start_up_warning(search, least, cells))
    elif least and least > search.least_depth and search.run(period, least - 1).drops_follow_loads:
        warnings.append(f"Tree loads set the depth. {LOAD_REMEDY}")
    start, stop = search.plans.config.warmup, search.plans.base.warmup
    if depth and start < stop:
        training = search.of(search.plans.part(start, stop))
        figures["training_part_depth"] = training.finite_depth(period, search.target)
    return figures, warnings


def start_up_costs_time(rows: list[Figures], plans: Plans, depth: int) -> list[str]:
    """A warning if, by the table of periods, these cells would serve a shorter one but for the start-up."""
    terms = Terms(plans.config)
    for row in rows:
        if row["period"] < float(plans.period) and 0 < (row["trained_depth"] or 0) <= depth:
            return [
                f'The start-up on the binary tree sets the {terms.noun}. With search.start = "trained", '
                f"a depth of {depth:,} is enough at {terms.period(row['period'])}."
            ]
    return []


def trained_search(search: DepthSearch) -> DepthSearch | None:
    """The same search with a trained first tree, for a platform that has a start-up."""
    base = search.plans.base
    return search.of(search.plans.trained(adapt=True)) if base.adapts and base.starts_on_binary else None


def _shuffle(search: DepthSearch, depth: int | None) -> Figures:
    plans = search.plans
    if plans.base.source.independent:
        return {"shuffled_depth": depth}
    source, how = shuffled(plans.base.source, plans.config.adc.bits, plans.config.seed)
    return {"shuffled_depth": search.of(Plans(plans.config, source)).depth(plans.period), "shuffle": how}


def trained_depth(search: DepthSearch, trained: DepthSearch | None, period: Fraction) -> int | None:
    """The depth with a trained first tree, if it is the start on the binary tree that asks for more."""
    depth = search.depth(period)
    if trained is None or depth == search.least_depth:
        return None
    if depth is None:
        return None if search.sustained(period).settled else trained.depth(period)
    # One cell less shows where the depth is needed.
    run = search.run(period, depth - 1)
    starts = search.plans.base.warmup + np.cumsum(run.samples) - run.samples
    early = len(starts) if run.first_load is None else max(1, int(np.sum(starts <= run.first_load + depth)))
    if 2 * run.peaks[:early].max() < depth:
        return None
    cells = trained.depth(period)
    if cells is None or cells >= depth:
        return None
    # The start-up lasts until its backlog has cleared.
    early += int(np.argmax(np.append(run.peaks[early:] <= cells, True)))
    overflows = run.drops + run.cuts
    return cells if 2 * overflows[:early].sum() > overflows.sum() else None


def _start_up_warning(search: DepthSearch, depth: int | None, trained: int) -> str:
    cause = "sets the depth" if depth else "lasts for all or most of this signal"
    text = (
        f'The start-up on the binary tree {cause}. With search.start = "trained" this '
        f"{Terms(search.plans.config).noun} needs {counted(trained, 'cell')}."
    )
    if search.plans.config.memory.banks == 1:
        text += " But with one bank, any later tree load stops the conversions as the first one does."
    if first_load := search.run(search.plans.period, trained).first_load:
        text += (
            " If drops at start-up do no harm, set warmup well past the first tree load instead: with "
            f"{counted(trained, 'cell')} that is at sample {first_load:,}."
        )
    return text
