"""A sizing's answer, in one sentence that can be quoted alone."""

from fractions import Fraction
from typing import Any

from mersar._format import counted, format_rate
from mersar.config.keys import MOST_CELLS, Config, hurries
from mersar.plan.queueing import SMALLEST_LOSS
from mersar.wording.summary_text import warmup_key

Summary = dict[str, Any]

_ASSUMPTION = "this assumes that the signal goes on as in these samples, with no kind of burst that they lack"


def share(value: float) -> str:
    return "under " * (0 < value <= SMALLEST_LOSS) + f"{value:.3g}".replace("e-0", "e-")


def clock_rate(config: Config, ratio: float) -> str:
    assert config.signal.rate
    return format_rate(config.signal.rate * Fraction(ratio))


def ratio_of(config: Config) -> float:
    """The clock of the figures. Unlike the summary's, it is there even if no clock works."""
    assert config.adc.clocks_per_sample
    return float(config.adc.clocks_per_sample)


def needed_clocks(summary: Summary) -> float:
    return float(summary["mean_conversion_clocks"] + summary["load_clocks_per_sample"])


def demand(summary: Summary, unit: str = "") -> str:
    """What each sample asks of the bus."""
    text = f"a conversion takes {summary['mean_conversion_clocks']:.5g}{unit} on average"
    loads = summary["load_clocks_per_sample"]
    return f"{text}, plus {loads:.3g} for tree loads" if loads else text


def answer(summary: Summary, config: Config) -> str:
    if summary["depth"] is None:
        return "; ".join(filter(None, [_no_answer(summary, config), _whole_signal(summary, config)])) + "."
    clauses = [_with_depth(summary, config)]
    if summary["demonstrated_depth"] and not summary["demonstrated"]:
        clauses.append(f"the smallest depth that demonstrates it is {summary['demonstrated_depth']:,}")
    if summary["whole_signal"]:
        clauses.append(_whole_signal(summary, config))
    elif (summary["training_part_depth"] or 0) > summary["depth"]:
        clauses.append(
            f"the samples that trained the tree need a depth of {summary['training_part_depth']:,}"
        )
    if summary["method"] == "simulated" and not _holds_for_any_signal(summary):
        clauses.append(_ASSUMPTION)
    return "; ".join(filter(None, [*clauses, understatement(summary)])) + "."


def warmup_of(summary: Summary, config: Config) -> int:
    assert config.signal.samples
    return int(config.signal.samples - summary["samples"])


def _whole_signal(summary: Summary, config: Config) -> str:
    if not (whole := summary["whole_signal"]):
        return ""
    ratio, depth, warmup = whole["clocks_per_sample"], whole["depth"], warmup_of(summary, config)
    seeks_clock = summary["given_depth"] or not summary["depth"]
    if not (ratio if seeks_clock else depth):
        needs = f"meets the target at no {'clock' if seeks_clock else 'depth'}"
    elif seeks_clock:
        needs = f"needs {ratio:.10g} clocks per sample ({clock_rate(config, ratio)})"
    else:
        needs = f"needs a depth of {depth:,}"
    key = warmup_key(config, warmup)
    remedy = "set warmup = 0 to size for all of it"
    if key != "warmup":
        remedy = "build for that, or remove that key to train and size on all of it"
    return (
        f"but the key {key} leaves out the first {counted(warmup, 'sample')}, and the whole signal {needs}: "
        f"{remedy}"
    )


def understatement(summary: Summary) -> str:
    """What the exact queue asks for, if that is more than the simulation found."""
    depth, steady = summary["depth"], summary["steady_state"]
    if not (depth and steady) or (steady["depth"] and steady["depth"] <= depth):
        return ""
    ratio = steady["clocks_per_sample"]
    near = f" at {ratio:g} clocks per sample" if ratio != summary["clocks_per_sample"] else ""
    needs = f"needs a depth of {steady['depth']:,}" if steady["depth"] else "meets the target at no depth"
    return f"solved exactly{near}, an endless stream {needs}"


def _holds_for_any_signal(summary: Summary) -> bool:
    return bool(summary["demonstrated"] and summary["loss_high"] == 0)


def _roughly(count: int) -> str:
    return (
        f"{float(f'{count:.2g}'):,.0f}"
        if count < 10**7
        else f"{count:.1e}".replace("+0", "").replace("+", "")
    )


def _subject(summary: Summary, config: Config) -> str:
    ratio, depth = summary["clocks_per_sample"], summary["depth"]
    start_up = ", set by the start-up on the binary tree," if summary["trained_depth"] else ""
    if not summary["given_depth"]:
        return f"At {ratio:.10g} clocks per sample, a depth of {depth:,}{start_up}"
    given = summary["given_depth"]
    used = "that depth" if depth == given else f"a depth of only {depth:,}"
    return (
        f"The slowest clock for {counted(given, 'cell')}{start_up} is {ratio:.10g} clocks per sample "
        f"({clock_rate(config, ratio)}), where {used}"
    )


def _overflows(summary: Summary, config: Config) -> str:
    dropped, cut = summary["dropped"], summary["cut"]
    done = [f"drops {dropped:,}"] * bool(dropped) + [f"cuts {cut:,}"] * bool(cut)
    none = "cuts none" if hurries(config) else "drops none"
    return f"{' and '.join(done) or none} of these {counted(summary['samples'], 'sample')}"


def _with_depth(summary: Summary, config: Config) -> str:
    subject, target = _subject(summary, config), share(summary["target"])
    if summary["method"] == "exact":
        return f"{subject} meets a loss of {target}: the exact loss is {share(summary['loss'])}"
    if _holds_for_any_signal(summary):
        return f"{subject} drops and cuts nothing on any signal, because a binary search fits in the period"
    seen, high = f"{subject} {_overflows(summary, config)}", share(summary["loss_high"])
    if summary["error_target_lsb"] is not None:
        return (
            f"{seen}, with an error of {summary['error_rms_lsb']:.3g} LSB RMS for a target of "
            f"{summary['error_target_lsb']:g}, and of {summary['error_max_lsb']:,} LSB at worst"
        )
    if not summary["target"]:
        return f"{seen}; on more of the same signal the loss may be up to {high}"
    if summary["demonstrated"]:
        return f"{seen} and meets a loss of {target}: the loss is under {high}"
    if summary["samples_needed"]:
        return (
            f"{seen}, but that does not demonstrate a loss of {target}: so few samples can show only that "
            f"the loss is under {share(summary['supported_loss'])}, and the target would take about "
            f"{_roughly(summary['samples_needed'])} samples"
        )
    return (
        f"{seen}, within a loss of {target}, but that does not demonstrate it: the loss may be up to {high}"
    )


def _no_answer(summary: Summary, config: Config) -> str:
    ratio, error = ratio_of(config), summary["error_target_lsb"]
    goal = f"a loss of {share(summary['target'])}" if error is None else f"an error of {error:g} LSB RMS"
    if summary["given_depth"]:
        return f"With {counted(summary['given_depth'], 'cell')}, no clock meets {goal}"
    if summary["slowest_clocks_per_sample"] <= ratio:
        return f"At {ratio:.10g} clocks per sample, no depth up to the limit of {MOST_CELLS:,} meets {goal}"
    slowest = summary["slowest_clocks_per_sample"]
    if summary["missed_deadlines"] and needed_clocks(summary) <= ratio:
        return (
            f"No depth helps at {ratio:.10g} clocks per sample: {summary['missed_deadlines']:,} frames miss "
            f"their deadlines, and the slowest clock that meets them is {slowest:g} "
            f"({clock_rate(config, slowest)})"
        )
    when = " while the start-up on the binary tree lasts" if summary["trained_depth"] else ""
    helps, works = ("", "works") if error is None else (f" to {goal}", "needs no cuts")
    return (
        f"No depth helps a continuous stream{helps}{when}: {demand(summary, ' clocks')}, and a sample "
        f"arrives every {ratio:.10g}, so the slowest clock that {works} is {slowest:g} clocks per sample "
        f"({clock_rate(config, slowest)})"
    )
