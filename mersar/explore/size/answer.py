"""A sizing's answer, in one sentence that can be quoted alone."""

from mersar._format import compact, counted, listed, significant
from mersar.config.keys import MOST_CELLS, Config, hurries
from mersar.explore.size.figures import Figures
from mersar.explore.size.terms import Terms
from mersar.plan.queueing import SMALLEST_LOSS
from mersar.wording.summary_text import warmup_key

_ASSUMPTION = "this assumes that the signal goes on as in these samples, with no kind of burst that they lack"


def share(value: float) -> str:
    text = compact(value, 3)
    return f"under {text}" if 0 < value <= SMALLEST_LOSS else text


def demand(figures: Figures, terms: Terms) -> str:
    """What each sample asks of the bus."""
    text = f"a conversion takes {terms.time(figures['mean_conversion'])} on average"
    loads = figures["load_time"]
    return f"{text}, plus {terms.time(significant(loads, 3))} for tree loads" if loads else text


def answer(figures: Figures, config: Config) -> str:
    terms, whole = Terms(config), _whole_signal(figures, config)
    if figures["depth"] is None:
        return "; ".join(filter(None, [_no_answer(figures, terms), whole])) + "."
    clauses = [f"{_subject(figures, terms)} {_outcome(figures, config)}"]
    if figures["demonstrated_depth"] and not figures["demonstrated"]:
        clauses.append(f"the smallest depth that demonstrates it is {figures['demonstrated_depth']:,}")
    if whole:
        clauses.append(whole)
    elif (figures["training_part_depth"] or 0) > figures["depth"]:
        clauses.append(
            f"the samples that trained the tree need a depth of {figures['training_part_depth']:,}"
        )
    if figures["method"] == "simulated" and not _holds_for_any_signal(figures):
        clauses.append(_ASSUMPTION)
    return "; ".join(filter(None, [*clauses, understatement(figures, terms)])) + "."


def warmup_of(figures: Figures, config: Config) -> int:
    assert config.signal.samples
    return int(config.signal.samples - figures["samples"])


def _whole_signal(figures: Figures, config: Config) -> str:
    if not (whole := figures["whole_signal"]):
        return ""
    terms, warmup = Terms(config), warmup_of(figures, config)
    if figures["given_depth"] or not figures["depth"]:
        needs = (
            f"needs {terms.in_full(whole['period'])}"
            if whole["period"]
            else f"meets the target at no {terms.noun}"
        )
    else:
        needs = f"needs a depth of {whole['depth']:,}" if whole["depth"] else "meets the target at no depth"
    key = warmup_key(config, warmup)
    remedy = "set warmup = 0 to size for all of it"
    if key != "warmup":
        remedy = "build for that, or remove that key to train and size on all of it"
    return (
        f"but the key {key} leaves out the first {counted(warmup, 'sample')}, and the whole signal {needs}: "
        f"{remedy}"
    )


def understatement(figures: Figures, terms: Terms) -> str:
    """What the exact queue asks for, if that is more than the simulation found."""
    depth, steady = figures["depth"], figures["steady_state"]
    if not (depth and steady) or (steady["depth"] and steady["depth"] <= depth):
        return ""
    near = f" at {terms.period(steady['period'])}" if steady["period"] != figures["period"] else ""
    needs = f"needs a depth of {steady['depth']:,}" if steady["depth"] else "meets the target at no depth"
    return f"solved exactly{near}, an endless stream {needs}"


def _holds_for_any_signal(figures: Figures) -> bool:
    return bool(figures["demonstrated"] and figures["loss_high"] == 0)


def _roughly(count: int) -> str:
    if count < 10**7:
        return f"{significant(count, 2):,.0f}"
    return f"{count:.1e}".replace("+0", "").replace("+", "")


def _subject(figures: Figures, terms: Terms) -> str:
    period, depth, given = figures["period"], figures["depth"], figures["given_depth"]
    start_up = ", set by the start-up on the binary tree," if figures["trained_depth"] else ""
    if not given:
        return f"At {terms.period(period)}, a depth of {depth:,}{start_up}"
    used = "that depth" if depth == given else f"a depth of only {depth:,}"
    return f"The {terms.best} for {counted(given, 'cell')}{start_up} is {terms.in_full(period)}, where {used}"


def _overflows(figures: Figures, config: Config) -> str:
    done = [
        f"{verb} {figures[key]:,}" for verb, key in (("drops", "dropped"), ("cuts", "cut")) if figures[key]
    ]
    none = "cuts none" if hurries(config) else "drops none"
    return f"{listed(done) or none} of these {counted(figures['samples'], 'sample')}"


def _outcome(figures: Figures, config: Config) -> str:
    target = share(figures["target"])
    if figures["method"] == "exact":
        return f"meets a loss of {target}: the exact loss is {share(figures['loss'])}"
    if _holds_for_any_signal(figures):
        search = "a binary search" if hurries(config) else "the longest conversion"
        return f"drops and cuts nothing on any signal, because {search} fits in the period"
    seen, high = _overflows(figures, config), share(figures["loss_high"])
    if figures["error_target_lsb"] is not None:
        return (
            f"{seen}, with an error of {figures['error_rms_lsb']:.3g} LSB RMS for a target of "
            f"{figures['error_target_lsb']:g}, and of {figures['error_max_lsb']:,} LSB at worst"
        )
    if not figures["target"]:
        return f"{seen}; on more of the same signal the loss may be up to {high}"
    if figures["demonstrated"]:
        return f"{seen} and meets a loss of {target}: the loss is under {high}"
    if not figures["samples_needed"]:
        doubt = f"that does not demonstrate it: the loss may be up to {high}"
        return f"{seen}, within a loss of {target}, but {doubt}"
    why = f"so few samples can show only that the loss is under {high}"
    if figures["has_few_bursts"]:
        why = "they hold too few bursts to tell how large one can be"
    clean = " with none lost" if figures["dropped"] or figures["cut"] else ""
    return (
        f"{seen}, but that does not demonstrate a loss of {target}: {why}, and the target would take about "
        f"{_roughly(figures['samples_needed'])} samples{clean}"
    )


def _no_answer(figures: Figures, terms: Terms) -> str:
    period, shortest, error = figures["period"], figures["shortest_period"], figures["error_target_lsb"]
    goal = f"a loss of {share(figures['target'])}" if error is None else f"an error of {error:g} LSB RMS"
    if figures["given_depth"]:
        return f"With {counted(figures['given_depth'], 'cell')}, no {terms.noun} meets {goal}"
    if shortest <= period:
        return f"At {terms.period(period)}, no depth up to the limit of {MOST_CELLS:,} meets {goal}"
    if figures["keeps_up"] and figures["missed_deadlines"]:
        return (
            f"No depth helps at {terms.period(period)}: {counted(figures['missed_deadlines'], 'frame')} "
            f"would finish late, and the {terms.best} that meets the deadlines is {terms.in_full(shortest)}"
        )
    when = " while the start-up on the binary tree lasts" if figures["trained_depth"] else ""
    helps, works = ("", "works") if error is None else (f" to {goal}", "needs no cuts")
    return (
        f"No depth helps a continuous stream{helps}{when}: {demand(figures, terms)}, and a sample "
        f"arrives every {terms.time(period)}, so the {terms.best} that {works} is {terms.in_full(shortest)}"
    )
