"""The built-in signals. Each block of samples has its own random stream, so any sample is one block away."""

import math
from bisect import bisect_right
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

import numpy as np

from mersar._arrays import Floats
from mersar._format import counted, format_rate
from mersar._jit import jit
from mersar.signals.settings import DEFAULT_SAMPLES, SignalSettings, Waveform, keys_in_use
from mersar.signals.source import CHUNK, DEFAULT_RATE, Source, random_stream

_INSIDE = 1 - 2.0**-40  # keeps a full-scale peak off the upper rail, which counts as clipped


@jit
def _fill_mixture(
    random: np.random.Generator, out: Floats, centre: float, loud: float, quiet: float, quiet_share: float
) -> None:
    for i in range(len(out)):
        sigma = quiet if quiet_share > 0 and random.random() < quiet_share else loud
        out[i] = centre + sigma * random.standard_normal()


def _normal_shares(edges: Floats, centre: float, sigma: float) -> Floats:
    """The probability between neighbouring edges, taken from the nearer tail so that none cancels."""
    z = (edges - centre) / (sigma * math.sqrt(2))
    tails = np.array([math.erfc(abs(value)) / 2 for value in z.tolist()])
    return np.where((z[:-1] < 0) & (z[1:] > 0), 1 - tails[:-1] - tails[1:], np.abs(np.diff(tails)))


class _Generator:
    """One waveform on one converter's range."""

    def __init__(self, wave: Waveform, bits: int) -> None:
        full_scale = 2.0 ** (bits - 1)
        self.wave = wave
        self.codes = 2**bits
        self.centre = full_scale * (1 + wave.offset) - 0.5
        self.peak = full_scale * wave.amplitude
        self.loud = full_scale * 10 ** (-wave.backoff_db / 20)
        self.quiet = full_scale * 10 ** (-wave.quiet_backoff_db / 20)
        self.quiet_share = wave.quiet_share if wave.kind == "mixture" else 0.0
        symbol = wave.fft_size + wave.cyclic_prefix
        self.block_size = CHUNK // symbol * symbol if wave.kind == "ofdm" else CHUNK

    def block(self, index: int, random: np.random.Generator) -> Floats:
        if self.wave.kind == "ofdm":
            return self.centre + self.loud * self._ofdm(random)
        if self.wave.kind == "sine":
            step = self.wave.cycles_per_sample
            first = float(Fraction(step) * index * CHUNK % 1)
            return self.centre + self.peak * _INSIDE * np.sin(2 * np.pi * (first + step * np.arange(CHUNK)))
        if self.wave.kind == "uniform":
            return random.uniform(self.centre - self.peak, self.centre + self.peak * _INSIDE, CHUNK)
        out = np.empty(CHUNK)
        _fill_mixture(random, out, self.centre, self.loud, self.quiet, self.quiet_share)
        return out

    def _ofdm(self, random: np.random.Generator) -> Floats:
        """The in-phase part of the baseband signal, with an RMS value of 1."""
        wave, side = self.wave, math.isqrt(self.wave.qam)
        symbols = self.block_size // (wave.fft_size + wave.cyclic_prefix)
        used = np.r_[-(wave.subcarriers // 2) : 0, 1 : (wave.subcarriers + 1) // 2 + 1]
        levels = 2 * random.integers(side, size=(2, symbols, wave.subcarriers)) - (side - 1)
        spectrum = np.zeros((symbols, wave.fft_size), complex)
        spectrum[:, used] = levels[0] + 1j * levels[1]
        body = np.fft.ifft(spectrum, norm="forward").real / math.sqrt(wave.subcarriers * (wave.qam - 1) / 3)
        return np.hstack([body[:, wave.fft_size - wave.cyclic_prefix :], body]).ravel()

    def distribution(self) -> Floats | None:
        if self.wave.kind in ("sine", "ofdm"):
            return None
        edges = np.r_[-np.inf, np.arange(1, self.codes) - 0.5, np.inf]
        if self.wave.kind == "uniform":
            shares: Floats = np.diff(np.clip((edges - self.centre) / (2 * self.peak), -0.5, 0.5))
            return shares
        loud, quiet = (_normal_shares(edges, self.centre, sigma) for sigma in (self.loud, self.quiet))
        return (1 - self.quiet_share) * loud + self.quiet_share * quiet


class Generated(Source):
    """One generator, or segments in sequence. A run longer than its segments goes round them again."""

    def __init__(self, settings: SignalSettings, *, bits: int, seed: int) -> None:
        waves: list[Waveform] = list(settings.segments) or [settings]
        self._generators = [_Generator(wave, bits) for wave in waves]
        self._lengths = [wave.samples or DEFAULT_SAMPLES for wave in waves]
        self._starts = [0, *accumulate(self._lengths)]
        self._seed = seed
        self._block: Callable[[int, int], Floats] = lru_cache(min(len(waves), 64))(self._make_block)

        self.samples = settings.samples or self._starts[-1]
        self.rate = settings.rate or DEFAULT_RATE
        segments = [
            wave.model_copy(update={"samples": length})
            for wave, length in zip(settings.segments, self._lengths, strict=False)
        ]
        self.settings = settings.model_copy(
            update={"samples": self.samples, "rate": self.rate, "segments": segments}
        )
        self.independent = len(waves) == 1 and waves[0].kind in ("gaussian", "mixture", "uniform")
        self.sine = len(waves) == 1 and waves[0].kind == "sine"
        self.warnings = _idle_keys(settings)
        what = ", then ".join(map(_describe, waves)) if len(waves) <= 4 else f"{len(waves)} segments"
        again = ", going round again" if self.samples > self._starts[-1] and len(waves) > 1 else ""
        self.description = f"{what}{again}: {counted(self.samples, 'sample')} at {format_rate(self.rate)}"

    def _make_block(self, segment: int, index: int) -> Floats:
        return self._generators[segment].block(index, random_stream(self._seed, segment, index))

    def _read(self, start: int, stop: int) -> Floats:
        segment, position = 0, start
        if len(self._generators) > 1:
            rounds, within = divmod(start, self._starts[-1])
            segment = bisect_right(self._starts, within) - 1
            position = rounds * self._lengths[segment] + within - self._starts[segment]
            stop = min(stop, start + self._starts[segment + 1] - within)
        index, first = divmod(position, self._generators[segment].block_size)
        return self._block(segment, index)[first : first + stop - start]

    def distribution(self) -> Floats | None:
        rounds, rest = divmod(self.samples, self._starts[-1])
        total = np.zeros(self._generators[0].codes)
        for generator, start, length in zip(self._generators, self._starts, self._lengths, strict=False):
            if count := rounds * length + min(max(rest - start, 0), length):
                shares = generator.distribution()
                if shares is None:
                    return None
                total += shares * (count / self.samples)
        return total


def _describe(wave: Waveform) -> str:
    detail = {
        "gaussian": f"{wave.backoff_db:g} dB below full scale",
        "mixture": f"{1 - wave.quiet_share:g} at {wave.backoff_db:g} dB and {wave.quiet_share:g} at"
        f" {wave.quiet_backoff_db:g} dB below full scale",
        "uniform": f"{wave.amplitude:g} of full scale",
        "sine": f"{wave.amplitude:g} of full scale, {wave.cycles_per_sample:g} cycles a sample",
        "ofdm": f"{wave.subcarriers} of {wave.fft_size} subcarriers, {wave.qam}-QAM,"
        f" {wave.backoff_db:g} dB below full scale",
    }[wave.kind]
    return f"{wave.kind} ({detail}{f', offset {wave.offset:g}' if wave.offset else ''})"


def _idle_keys(settings: SignalSettings) -> list[str]:
    """Keys that were changed and that the signal does not use.

    They are no error, so that `signal.kind` can be set on top of any platform file.
    """
    waves = {f"signal.segments[{index}]": wave for index, wave in enumerate(settings.segments)}
    return [
        f"{name}.{key} has no effect on "
        + (
            "segments, which have their own keys."
            if waves and wave is settings
            else f"the {wave.kind} generator."
        )
        for name, wave in {"signal": settings, **waves}.items()
        for key, field in type(wave).model_fields.items()
        if key not in keys_in_use(wave) and getattr(wave, key) != field.default
    ]
