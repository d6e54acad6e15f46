"""A comparison's verdicts in words: a headline, and a few short lines for each goal."""

import math
from typing import Any

from mersar._format import against, counted, format_rate, format_sample_rate, listed, multiple, percent
from mersar.explore.compare.designs import CONVENTIONAL, DESIGNS
from mersar.explore.compare.goals import AREA, CLOCK, ENERGY, GOALS, RATE, Goal, is_clear
from mersar.explore.compare.louder import LOUDER_DB
from mersar.explore.compare.start_up import START_SAMPLES

Summary = dict[str, Any]
TIMING_MARK = "*"
_SAME = 1.005
_NOTABLE_DB = 0.5
_NOTABLE_CLIPPING = 0.01
_UNHARMED = "it drops nothing"


def design_of(verdict: Summary, name: str) -> Summary:
    design: Summary = next(each for each in verdict["designs"] if each["name"] == name)
    return design


def verdicts_of(summary: Summary) -> list[tuple[Goal, Summary]]:
    return [(GOALS[name], verdict) for name, verdict in summary["goals"].items()]


def title_of(design: Summary) -> str:
    return DESIGNS[design["name"]].title


def energy_key(goal: Goal) -> str:
    """Whoever asks for the highest rate pays the energy at that rate, where leakage counts for less."""
    return "energy_at_max_rate_fj" if goal is RATE else ENERGY.key


def _only_a_rival_works(verdict: Summary) -> bool:
    base = design_of(verdict, CONVENTIONAL)
    return bool(verdict["best"]) and not base["may_win"]


def _signal_rate(summary: Summary) -> str:
    return format_sample_rate(summary["rate_hz"], 7)


def headline(summary: Summary) -> str:
    verdicts, gains, level = verdicts_of(summary), [], []
    for goal, verdict in verdicts:
        if not verdict["best"]:
            return _why_none(summary, verdict)
        best = design_of(verdict, verdict["best"])
        if _only_a_rival_works(verdict):
            noun = DESIGNS[best["name"]].noun
            return f"A conventional SAR cannot meet the limits at {_signal_rate(summary)}, but {noun} can."
        if is_clear(best["gain"]):
            gains.append(_gain_words(goal, best["gain"]) + timing_mark(best))
        else:
            level.append(goal.name)
    if not gains:
        return f"No clear gain over a conventional SAR in {_either(level)}."
    if len(verdicts) == 1:
        text = f"{DESIGNS[summary['best']].title}: {gains[0]} than a conventional SAR."
    else:
        rest = f"; no clear gain in {_either(level)}" if level else ""
        text = f"Against a conventional SAR: {_either(gains)}{rest}."
    return f"{text} {TIMING_MARK}Misses timing." if TIMING_MARK in text else text


def _gain_words(goal: Goal, gain: float) -> str:
    """Only a rate can gain more than 100 %."""
    return goal.gain_words.format(multiple(1 + gain) if gain > 1 else f"{100 * gain:.0f} %")


def timing_mark(design: Summary) -> str:
    return "" if design["meets_timing"] else TIMING_MARK


def whose_delays(summary: Summary) -> str:
    return "your delays" if summary["timing_is_stated"] else "the default delays"


def _either(items: list[str]) -> str:
    return listed(items).replace(" and ", " or ")


def _why_none(summary: Summary, verdict: Summary) -> str:
    allowed = summary["error_target_lsb"]
    if allowed and (summary["flaws_error_lsb"] or 0) > allowed:
        return (
            f"No design converts within {allowed:g} LSB RMS: the analog flaws alone give "
            f"{summary['flaws_error_lsb']:.3g}."
        )
    if summary["self_timed"] or any(design["depth"] for design in verdict["designs"]):
        return f"No design converts {_signal_rate(summary)} with these delays."
    return "No design converts this signal within the limits."


def verdict_lines(summary: Summary, goal: Goal) -> list[str]:
    """The winner and its gain, and then whatever a review would ask about it."""
    verdict = summary["goals"][goal.name]
    if not verdict["best"]:
        return [_why_none(summary, verdict)]
    best, base = design_of(verdict, verdict["best"]), design_of(verdict, CONVENTIONAL)
    lines = [_result(goal, verdict, best, base)]
    is_plain = best is base and best["depth"] == 1 and not best["whole"]["cut"]
    if not is_plain:
        lines.append(f"Settings: {_settings(goal, best)}.")
    if best is not base and base["depth"]:
        lines.append(f"Price: {_price(goal, best, base)}.")
    if not best["meets_timing"]:
        remedy = "" if summary["timing_is_stated"] else " State yours in [timing] to make them a limit."
        lines.append(
            f"Misses timing: with {whose_delays(summary)} it reaches {RATE.format(best['max_rate_hz'])}, "
            f"not {_signal_rate(summary)}.{remedy}"
        )
    louder = verdict["louder"] and _louder(verdict["louder"], best)
    if louder and not (is_plain and louder == _UNHARMED):
        lines.append(f"With {LOUDER_DB} dB more signal: {louder}.")
    if verdict["near_tie"]:
        lines.append(_near_tie(goal, design_of(verdict, verdict["near_tie"]), best))
    if best is not base and base["depth"] == 2 and not base["frames"]:
        lines.append("The conventional SAR has a second cell here.")
    if goal is ENERGY:
        lines += _fewer_bits(summary)
    return lines + _remarks(verdict)


def _fewer_bits(summary: Summary) -> list[str]:
    """Leaving out k bits adds (4^k - 1) / 12 to the mean square error."""
    allowed, flaws = summary["error_target_lsb"] ** 2, (summary["flaws_error_lsb"] or 0) ** 2
    spare = int(min(math.log2(1 + 12 * max(0, allowed - flaws)) // 2, summary["bits"] - 1))
    if not spare:
        return []
    rest_lsb = math.floor(100 * math.sqrt(max(0, allowed - (4**spare - 1) / 12)) / 2**spare) / 100
    return [
        "That error allows a conventional SAR of fewer bits, which may take less energy still. Compare with "
        f"adc.bits = {summary['bits'] - spare} and an error of {rest_lsb:g} too."
    ]


def _settings(goal: Goal, design: Summary) -> str:
    pace = ""
    if design["clock_hz"] and goal is not CLOCK:
        pace = f", {design['clocks_per_sample']:.10g} clocks per sample"
    return f"{design['settings']}; {counted(design['depth'], 'cell')}{pace}"


def _result(goal: Goal, verdict: Summary, best: Summary, base: Summary) -> str:
    ours = goal.format(best[goal.key]) + {ENERGY: " a sample", CLOCK: " per sample"}.get(goal, "")
    if goal is CLOCK:
        ours += f" ({format_rate(best['clock_hz'])})"
    if best is base:
        return f"{title_of(best)}, {ours}: no clear gain from any other design."
    if _only_a_rival_works(verdict):
        return f"{title_of(best)}, {ours}. A conventional SAR cannot meet the limits."
    figures = f"{percent(best['gain'] or 0)} {goal.better}: {ours} against {goal.format(base[goal.key])}"
    if is_clear(best["gain"]):
        return f"{title_of(best)}, {figures}."
    return f"{title_of(best)}, but no clear gain. It is {figures}."


def _in_words(ratio: float, noun: str) -> str:
    return f"{multiple(ratio)} the {noun}" if ratio >= 2 else f"{against(ratio)} {noun}"


def _ratios(goal: Goal, ours: Summary, theirs: Summary) -> dict[str, float]:
    keys = {"energy at that rate" if goal is RATE else "energy": energy_key(goal), "digital area": AREA.key}
    return {noun: ours[key] / theirs[key] for noun, key in keys.items() if theirs[key]}


def _price(goal: Goal, best: Summary, base: Summary) -> str:
    """Where the best design is worse than the conventional one."""
    worse = [_in_words(ratio, noun) for noun, ratio in _ratios(goal, best, base).items() if ratio > _SAME]
    if best[CLOCK.key] and (ratio := best[CLOCK.key] / base[CLOCK.key]) > _SAME:
        worse.append(f"a clock {against(ratio, more='faster', times='fast')}")
    if best[RATE.key] and base[RATE.key] and (ratio := best[RATE.key] / base[RATE.key]) < 1 / _SAME:
        worse.append(f"a highest rate {against(ratio, less='lower')}")
    if best["depth"] > base["depth"]:
        worse.append(counted(best["depth"] - base["depth"], "more cell"))
    ours, theirs = best["whole"]["error_max_lsb"], base["whole"]["error_max_lsb"]
    if ours > theirs:
        worse.append(f"a worst error of {ours:,} LSB against {theirs:,}")
    if best["sndr_db"] and base["sndr_db"] and best["sndr_db"] < base["sndr_db"] - _NOTABLE_DB:
        worse.append(f"an SNDR of {best['sndr_db']:.1f} dB against {base['sndr_db']:.1f}")
    return listed(worse) or "none"


def _louder(louder: Summary, best: Summary) -> str:
    faults, clips = [], louder["clipped"] > _NOTABLE_CLIPPING
    if clips:
        faults.append(f"clips {percent(louder['clipped'])} of its samples")
    if louder["loss"]:
        faults.append(f"drops {percent(louder['loss'])} of its samples")
    if louder["missed_deadlines"]:
        faults.append(f"misses {counted(louder['missed_deadlines'], 'deadline')}")
    if louder["cut"] or louder["error_rms_lsb"] > _SAME * best["whole"]["error_rms_lsb"]:
        faults.append(f"errs by {louder['error_rms_lsb']:.3g} LSB RMS")
    if not louder["keeps_up"] and not faults:
        faults.append("falls behind")
    parts = [f"it {listed(faults)}" if faults else _UNHARMED]
    if louder["clocks_per_sample"]:
        parts[0] += f", and needs {louder['clocks_per_sample']:.10g} clocks"
    elif louder["max_rate_hz"]:
        parts[0] += f", and reaches only {RATE.format(louder['max_rate_hz'])}"
    if louder["energy_gain"] is not None and not clips:
        parts.append(f"its energy is {against(1 - louder['energy_gain'])}")
    return "; ".join(parts)


def _near_tie(goal: Goal, other: Summary, best: Summary) -> str:
    savings = [_in_words(ratio, noun) for noun, ratio in _ratios(goal, other, best).items() if ratio < 1]
    noun = DESIGNS[other["name"]].noun
    return f"Near tie: {noun}, at {goal.format(other[goal.key])}, takes {listed(savings)}."


def _remarks(verdict: Summary) -> list[str]:
    remarks = []
    if change := verdict.get("crossover"):
        remarks.append(
            f"Leakage decides this: above {format_sample_rate(change['rate_hz'], 2)}, "
            f"{DESIGNS[change['design']].noun} takes less energy."
        )
    if rate_hz := verdict.get("interleaved_rate_hz"):
        remarks.append(
            f"Two interleaved conventional SARs would reach {RATE.format(rate_hz)}, with twice the hardware."
        )
    if clocks := verdict.get("clocks_after_start"):
        remarks.append(
            f"Its start-up sets that clock: {clocks:.10g} would do after the first {START_SAMPLES} samples."
        )
    return remarks
