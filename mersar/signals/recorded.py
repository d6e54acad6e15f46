"""A capture or an array as a converter's input."""

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar._format import counted, format_rate, percent
from mersar.signals.capture import Capture
from mersar.signals.repair import without_invalid
from mersar.signals.scaling import COARSE_LSB, choose_mapping, level_step, probe
from mersar.signals.settings import SignalSettings
from mersar.signals.source import CHUNK, DEFAULT_RATE, Source, random_stream
from mersar.signals.timebase import resampled

_DITHER_STREAM = 2**32 - 1
_NARROW_SHARE = 1 / 8  # of a format's full scale
_SLIVER_SHARE = 1 / 50  # of a range that the user set
_DIRECTED_SAMPLES = 1000  # a shorter file of codes is probably a directed test, so its range is not judged


class Recorded(Source):
    """The scale is set by the whole capture, so a shorter run is the start of a longer one."""

    recorded = True

    def __init__(
        self, capture: Capture, settings: SignalSettings, *, bits: int, seed: int, fine_dither: bool = False
    ) -> None:
        over_range = 0
        if not capture.all_finite():
            capture = without_invalid(capture, settings.invalid)
            over_range = capture.survey.over_range
        if capture.times:
            capture = resampled(capture, settings.rate)
        self._capture, self._seed = capture, seed
        self.files = capture.files
        self.warnings = list(capture.warnings)
        self.notes = tuple(capture.notes)
        if over_range:
            self.warnings.append(
                f"{capture.name} has {counted(over_range, 'sample')} marked as over range,"
                " which saturate the converter."
            )
        self._choose_count_and_rate(settings)
        self.settings = settings.model_copy(update={"samples": self.samples, "rate": self.rate})
        self._choose_scale(bits, fine_dither)
        self.scale = self._mapping.description
        self.description = self._describe(rate_assumed=not (capture.rate or settings.rate))

    def _choose_count_and_rate(self, settings: SignalSettings) -> None:
        capture = self._capture
        self.samples = min(settings.samples or capture.samples, capture.samples)
        if settings.samples and settings.samples > capture.samples:
            self.warnings.append(
                f"signal.samples is {settings.samples:,}, but {capture.name} has only {capture.samples:,}."
                " The run ends there."
            )
        if self.samples < capture.samples:
            self.notes += (
                f"Only the first {self.samples:,} of the {capture.samples:,} samples in {capture.name} are"
                " used, because signal.samples says so. Remove that key to use them all.",
            )
        self.rate = settings.rate or capture.rate or DEFAULT_RATE
        if not 1 <= 1000 * self.rate <= 10**15:
            raise InputError(
                f"{capture.name} gives a sample rate of {float(self.rate):g} Hz, outside 0.001 Hz to 1 THz."
                " Set signal.rate."
            )
        if capture.rate and abs(self.rate / capture.rate - 1) > 1e-6:
            recorded = f"{capture.name} was recorded at {format_rate(capture.rate)}"
            if capture.rate_doubt:  # the key may be there to settle that guess
                self.notes += (f"{recorded}, at a guess. Your {format_rate(self.rate)} is used instead.",)
            else:
                self.warnings.append(
                    f"{recorded}. Its samples are played at signal.rate, {format_rate(self.rate)}, without "
                    "resampling. Remove that key to use the file's own rate."
                )

    def _choose_scale(self, bits: int, fine_dither: bool) -> None:
        capture, scale = self._capture, self.settings.scale
        self._mapping = choose_mapping(capture, scale, bits)
        if not 0 < self._mapping.gain < np.inf:
            raise InputError(f"{capture.name} holds values too large to scale. Is it the right format?")
        values = probe(capture)
        step = level_step(values)
        whole_codes = scale == "codes" and not (values % 1).any()
        if whole_codes or (capture.full_scale and capture.full_scale.bits):
            step = max(step, 1.0)
        self.step_lsb = step_lsb = step * self._mapping.gain
        self._dither_lsb, self._keeps_codes = 0.0, step_lsb <= COARSE_LSB
        if step_lsb > COARSE_LSB and self.settings.dither:
            self._mapping = choose_mapping(capture, scale, bits, step)
            self._dither_lsb, self.step_lsb = step * self._mapping.gain, 0.0
        elif self.settings.dither and fine_dither:
            self._dither_lsb, self.step_lsb = step_lsb, 0.0
        elif step_lsb > COARSE_LSB:
            self.warnings.append(
                f"{capture.name} is coarser than the converter: its levels are {step_lsb:.3g} LSB apart at"
                f" {bits} bits, so the unused codes flatter the saving by up to"
                f" {min(np.log2(step_lsb), bits):.1f} comparisons a sample. Set signal.dither = true to fill"
                " the steps, or lower adc.bits."
            )
        self._warn_of_idle_range(values, bits)

    def _warn_of_idle_range(self, probed: Floats, bits: int) -> None:
        capture, scale = self._capture, self.settings.scale
        least, remedy = _SLIVER_SHARE, 'Set signal.scale to the true input range, or to "fit".'
        if isinstance(scale, tuple):
            span, what = scale[1] - scale[0], f"signal.scale = [{scale[0]:g}, {scale[1]:g}]"
        elif scale == "codes" and capture.samples > _DIRECTED_SAMPLES:
            span, what = 2**bits, f"the {2**bits:,} codes"
        elif scale == "auto" and capture.full_scale:
            span, what = capture.full_scale.high - capture.full_scale.low, "its format's full scale"
            least = _NARROW_SHARE
            remedy = (
                'If the converter would be driven harder, set signal.scale to "fit", "codes" or [low, high].'
            )
        else:
            return
        if not len(probed) or np.ptp(np.percentile(probed, [0.5, 99.5])) >= least * span:
            return
        share = (capture.survey.high - capture.survey.low) / span
        text = f"of {what}, and the idle range counts as a saving. {remedy}"
        if share >= least:  # these may well be pulses, so it is only a note
            self.notes += (f"{capture.name}, but for a few peaks, spans under {percent(least)} {text}",)
        elif share or scale == "auto":  # a constant has no range to fit
            self.warnings.append(f"{capture.name} spans only {percent(share)} {text}")

    def _describe(self, *, rate_assumed: bool) -> str:
        capture = self._capture
        name = capture.files[0].name if capture.files else capture.name
        if capture.channels != ["1"]:
            name += f", channel {capture.title}"
        count = counted(capture.samples, "sample")
        if self.samples < capture.samples:
            count = f"the first {self.samples:,} of {count}"
        parts = [f"{count} at {format_rate(self.rate)}", *capture.details, self._mapping.description]
        if rate_assumed:
            parts[0] += " (assumed)"
        if self.settings.dither:
            parts.append(f"dither of {self._dither_lsb:.3g} LSB" if self._dither_lsb else "no dither needed")
        return f"{name}: {', '.join(parts)}"

    def _read(self, start: int, stop: int) -> Floats:
        origin, gain, shift, _ = self._mapping
        index, first = divmod(start, CHUNK)
        stored = self._capture.read(start, min(stop, (index + 1) * CHUNK))
        if (origin, gain, shift, self._dither_lsb) == (0, 1, 0, 0):
            return np.ascontiguousarray(stored, np.float64)
        values: Floats = np.subtract(stored, origin, dtype=np.float64)
        values *= gain
        values += shift
        if self._dither_lsb:
            noise = random_stream(self._seed, _DITHER_STREAM, index).random(first + len(values))[first:]
            noise = (noise - 0.5) * self._dither_lsb
            if self._keeps_codes:  # what would cross into the next code wraps round within this one
                within = np.nan_to_num(values + 0.5) % 1
                noise = (within + noise) % 1 - within
            values += noise
        return values
