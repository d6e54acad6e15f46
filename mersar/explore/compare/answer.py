"""A comparison's verdict in one sentence that can be quoted alone, and how far to trust it."""

from fractions import Fraction

from mersar._format import counted, format_rate, format_seconds
from mersar.config.keys import Config, changed, is_adaptive
from mersar.costs.energy import leakage_share
from mersar.costs.hardware import memory_of
from mersar.explore.compare.designs import CONVENTIONAL, TITLES
from mersar.explore.compare.start_up import START_SAMPLES
from mersar.explore.size.answer import Summary, share
from mersar.explore.size.passes import other_warnings
from mersar.explore.target import UNSEEN_BURSTS
from mersar.wording.costs import cost_sources

FLAW_MARGIN = 0.1
"""With analog flaws and no error allowed, how far a design's RMS error may exceed a conventional SAR's."""
_FEW_SAMPLES = 10_000
_NOTABLE_LEAKAGE = 0.1
_SAME = 1.005
_NOUNS = {
    CONVENTIONAL: "the conventional SAR",
    "lsb-first": "the LSB-first converter",
    "tracking": "the tracking converter",
    "compact": "the compact tree",
    "mer": "the MER converter with a full tree",
}


def design_of(summary: Summary, name: str) -> Summary:
    design: Summary = next(each for each in summary["designs"] if each["name"] == name)
    return design


def energy(fj: float) -> str:
    size, unit = next((each for each in ((1e9, "µJ"), (1e6, "nJ"), (1e3, "pJ")) if fj >= each[0]), (1, "fJ"))
    return f"{fj / size:.4g} {unit}"


def area(um2: float) -> str:
    return f"{um2:,.0f} µm²"


def percent(part: float) -> str:
    return f"{100 * part:,.0f} %" if abs(part) >= 0.095 else f"{100 * part:.2g} %"


def clock(design: Summary) -> str:
    return (
        f"{design['clocks_per_sample']:.10g} clocks per sample ({format_rate(Fraction(design['clock_hz']))})"
    )


def accuracy(summary: Summary) -> str:
    """The limit that every design is held to."""
    if summary["error_target_lsb"]:
        return f"no drop and an error of at most {summary['error_target_lsb']:g} LSB RMS"
    if summary["flaws_error_lsb"]:
        most = (1 + FLAW_MARGIN) * summary["flaws_error_lsb"]
        return f"no drop, no cut and at most {most:.3g} LSB RMS of error from the analog flaws"
    return "no drop and no wrong code"


def answer(summary: Summary) -> str:
    goal, samples = summary["goal"], summary["samples"]
    scope = f"these {samples:,} samples at {counted(summary['bits'], 'bit')} with {accuracy(summary)}"
    doubt = "; so short a recording shows little" * (samples < _FEW_SAMPLES)
    if summary["best"] is None:
        return (
            f"No design converts {scope}: the analog flaws alone give a conventional SAR "
            f"{summary['flaws_error_lsb']:.3g} LSB RMS."
        )
    best, base = design_of(summary, summary["best"]), design_of(summary, CONVENTIONAL)
    if best is base:
        beats = {"clock": "on a slower clock", "energy": "on less energy", "area": "in less area"}[goal]
        own = "" if goal == "clock" else f"{_figure(best, goal)}, at "
        return (
            f"Build the conventional SAR{', stopping early' * bool(best['whole']['cut'])}: no design with up "
            f"to {counted(summary['cells'], 'cell')} converts {scope} {beats} than its {own}{clock(best)}"
            f"{doubt}."
        )
    memory = f"{counted(best['memory_bits'], 'bit')} of memory" if best["memory_bits"] else "no memory"
    does = (
        f"Build {_NOUNS[best['name']]}: with {counted(best['depth'], 'cell')} and {memory} it converts "
        f"{scope} at {clock(best)}"
    )
    if after_start := summary["clocks_after_start"]:
        doubt = (
            f"; its start-up sets that clock, and {after_start:.10g} would do if the first {START_SAMPLES} "
            f"samples did not matter{doubt}"
        )
    if best["gain"] is None:
        return f"{does}, which a conventional SAR cannot do at any clock{doubt}."
    rival = "a conventional SAR" + " that stops early" * bool(base["whole"]["cut"])
    if goal == "clock":
        gain = f"a clock {percent(best['gain'])} slower than the {base['clocks_per_sample']:.10g} of {rival}"
    else:
        gain = f"for {_figure(best, goal)}, {percent(best['gain'])} less than {rival}"
    return f"{does}, {gain}{_price(best, base)}{doubt}."


def _price(best: Summary, base: Summary) -> str:
    """Where the best design is worse than the conventional one."""
    figures = {"clock": "clocks_per_sample", "energy": "energy_fj", "digital area": "area_um2"}
    worse = [
        f"{_times(best[key] / base[key])} times its {name}"
        for name, key in figures.items()
        if 0 < _SAME * base[key] < best[key]
    ]
    ours, theirs = best["whole"]["error_max_lsb"], base["whole"]["error_max_lsb"]
    worse += [f"a worst error of {ours:,} LSB against its {theirs:,}"] * (ours > theirs)
    if len(worse) > 2:
        worse = [", ".join(worse[:-1]), worse[-1]]
    return f", but with {' and '.join(worse)}" * bool(worse)


def _times(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}" if ratio >= 2 else f"{ratio:.2f}"


def _figure(design: Summary, goal: str) -> str:
    return f"{energy(design['energy_fj'])} a sample" if goal == "energy" else area(design["area_um2"])


def evidence(summary: Summary) -> str:
    samples = summary["samples"]
    text = f"The recording lasts {format_seconds(samples / summary['rate_hz'])}."
    if summary["best"] == CONVENTIONAL and not summary["error_target_lsb"]:
        text += " A conventional SAR's clock holds for any signal. The others'"
    else:
        text += " The"
    least = share(min(1.0, UNSEEN_BURSTS / samples))
    return (
        f"{text} clocks and cells just fit it, with no margin for a burst that it lacks. Seeing no drop in "
        f"{samples:,} samples shows at best a loss under {least}; `mersar size` sizes a design for a "
        "stated loss."
    )


def costs(summary: Summary, configs: dict[str, Config]) -> str | None:
    """Where the figures come from. A tree's platform uses every coefficient."""
    if not configs:
        return None
    name = "compact" if "compact" in configs else summary["best"]
    text = cost_sources(changed(configs[name], dsp={"adapt": False}))
    if "mer" in configs and (kind := memory_of(configs["mer"]).kind) != memory_of(configs[name]).kind:
        text += f" The full tree is in {kind}."
    text += " The area leaves out the analog cells, and neither figure counts a DSP that adapts a tree."
    best = design_of(summary, summary["best"])
    if (leaked := leakage_share(configs[summary["best"]], best)) >= _NOTABLE_LEAKAGE:
        text += f" At this sample rate, leakage is {percent(leaked)} of the best design's energy."
    return text


def warnings_of(summary: Summary, configs: dict[str, Config], of_the_signal: list[str]) -> list[str]:
    warnings, samples = list(of_the_signal), summary["samples"]
    if summary["best"]:
        warnings += other_warnings(design_of(summary, summary["best"]))
    if samples < _FEW_SAMPLES:
        warnings.append(
            f"{samples:,} samples are too few to choose a converter by: trees learn from only "
            f"{samples // 2:,}, and the signal's worst bursts are probably missing. Record for longer."
        )
    adapting = [TITLES[name] for name, config in configs.items() if is_adaptive(config)]
    if adapting and (summary["goal"] != "clock" or is_adaptive(configs[summary["best"]])):
        warnings.append(
            f"The DSP that adapts the tree is in neither the energy nor the area, which flatters these: "
            f"{'; '.join(adapting)}."
        )
    return list(dict.fromkeys(warnings))
