"""How far to trust a comparison: its evidence, the sources of its costs, and its warnings."""

from mersar._format import compact, format_seconds, listed, percent
from mersar.config.keys import Config, changed
from mersar.costs.hardware import memory_of
from mersar.explore.compare.designs import CONVENTIONAL, DESIGNS
from mersar.explore.compare.stated_costs import scaled_keys
from mersar.explore.compare.trials import Trial
from mersar.explore.compare.verdicts import Verdict
from mersar.explore.size.passes import other_warnings
from mersar.explore.target import UNSEEN_BURSTS
from mersar.plan.plan import Plan
from mersar.wording.costs import cost_sources
from mersar.wording.time import speed_warnings

_FEW_SAMPLES = 10_000
_NOTABLE_LEAKAGE = 0.1


def least_loss_shown(samples: int) -> str:
    return compact(min(1.0, UNSEEN_BURSTS / samples), 2)


def evidence(samples: int, rate_hz: float) -> str:
    return (
        f"The recording lasts {format_seconds(samples / rate_hz)}. Each design just fits it, with no margin "
        f"for a burst that it lacks. Seeing no drop in {samples:,} samples shows at best a loss under "
        f"{least_loss_shown(samples)}; `mersar size` sizes a design for a stated loss."
    )


def costs(platform: Config, verdict: Verdict) -> str | None:
    """Where the figures come from."""
    if not verdict.trials:
        return None
    trees = [trial for trial in verdict.trials.values() if trial.variant.is_trained]
    # A tree's platform uses every coefficient.
    example = next(iter(trees or verdict.trials.values())).plan.config
    sentences = [cost_sources(changed(example, dsp={"adapt": False}), is_comparison=True)]
    if keys := [key for _, key in scaled_keys(platform)]:
        sentences.append(
            f"Your {listed(keys)} {'are' if keys[1:] else 'is'} taken as the conventional SAR's, and scaled "
            "for each other controller by its measured ratio."
        )
    for tree in trees:
        if (kind := memory_of(tree.plan.config).kind) != memory_of(example).kind:
            sentences.append(f"The memory of {DESIGNS[tree.variant.name].noun} is in {kind}.")
    sentences.append("The area leaves out the analog cells, and no figure counts a DSP that adapts a tree.")
    if (best := verdict.best) and best.leakage_fj > _NOTABLE_LEAKAGE * best.summary["energy_fj"]:
        share = percent(best.leakage_fj / best.summary["energy_fj"])
        sentences.append(f"At this sample rate, leakage is {share} of the energy of {_noun(best)}.")
    return " ".join(sentences)


def _noun(trial: Trial) -> str:
    return DESIGNS[trial.variant.name].noun


def _mismatch_warning(one_cell: Trial, winners: list[Trial]) -> str:
    sndrs = [trial.summary["sndr_db"] for trial in (one_cell, *winners)]
    harm = "Compare on a sine for the SNDR"
    if None not in sndrs:
        harm = f"The SNDR falls from {sndrs[0]:.1f} dB with one cell to {min(sndrs[1:]):.1f}"
    return (
        "A winner has several cells, whose mismatch adds spurs. The limit on the error misses that, since it "
        f"counts one cell's harmless offset too. {harm}. Try other values of seed, or --cells 1."
    )


def warnings_of(verdicts: list[Verdict], conventional: Plan, one_cell: Trial | None) -> list[str]:
    """Those of the signal and the platform, and then those of the winners' runs. Each comes once.

    `one_cell` is the run of a conventional SAR with the analog flaws, if there are any.
    """
    plans = [conventional, *(trial.plan for verdict in verdicts for trial in verdict.trials.values())]
    warnings, samples = [text for plan in plans for text in plan.warnings], conventional.samples
    winners = [verdict.best for verdict in verdicts if verdict.best]
    baselines = [verdict.trials[CONVENTIONAL] for verdict in verdicts if CONVENTIONAL in verdict.trials]
    for trial in baselines + winners:
        # The verdicts mark a design that is too slow. Two runs may differ in a warning's counts alone.
        said = {text.partition(":")[0] for text in warnings + speed_warnings(trial.plan.config)}
        warnings += [text for text in other_warnings(trial.summary) if text.partition(":")[0] not in said]
    if samples < _FEW_SAMPLES:
        warnings.append(
            f"{samples:,} samples are too few to choose a converter by: trees learn from only "
            f"{samples // 2:,}, and the signal's worst bursts are probably missing. Record for longer."
        )
    if conventional.mismatch and one_cell and any(trial.depth > 1 for trial in winners):
        warnings.append(_mismatch_warning(one_cell, winners))
    if flattered := [trial for trial in winners if trial.variant.adapts]:
        warnings.append(
            "The DSP that adapts a tree is in neither the energy nor the area, which flatters "
            f"{listed(list(dict.fromkeys(map(_noun, flattered))))}."
        )
    return list(dict.fromkeys(warnings))
