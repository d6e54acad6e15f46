"""What a capture holds, and what a run would make of it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mersar.search.statistics import count_symbols, entropy
from mersar.signals.readers.formats import read_capture
from mersar.signals.recorded import Recorded
from mersar.signals.repair import without_invalid
from mersar.signals.scaling import choose_mapping
from mersar.signals.settings import SignalSettings
from mersar.signals.timebase import needs_rate


@dataclass(frozen=True)
class Inspection:
    file: str
    format: str
    channels: list[str]
    channel: str
    samples: int
    """In the file, whatever `signal.samples` says, and before any resampling."""
    rate: float | None
    """The file's own, in Hz."""
    min: float | None
    """Of the finite values, in the file's own numbers."""
    max: float | None
    unit: str
    over_range: int
    bits: int
    scale: str
    entropy: float | None
    """Of the codes, in bits. None, like the next three, where a run needs `signal.rate` first."""
    codes_used: int | None
    clipped: int | None
    run: str | None
    """The line in which a run states its choices."""
    warnings: list[str]
    notes: list[str]
    """The guesses that nothing speaks against."""


def inspect_capture(path: Path, settings: SignalSettings, *, bits: int, seed: int) -> Inspection:
    capture = without_invalid(read_capture(path, settings), settings.invalid)
    survey = capture.survey
    has_range = survey.low <= survey.high
    source = (
        None if capture.times and not settings.rate else Recorded(capture, settings, bits=bits, seed=seed)
    )
    code_entropy, codes_used, clipped = _code_statistics(source, bits) if source else (None, None, None)
    return Inspection(
        file=str(path),
        format=", ".join([capture.format, *capture.details]),
        channels=capture.channels,
        channel=capture.title,
        samples=capture.samples,
        rate=float(capture.rate) if capture.rate else None,
        min=survey.low if has_range else None,
        max=survey.high if has_range else None,
        unit=capture.unit,
        over_range=survey.over_range,
        bits=bits,
        scale=source.scale if source else choose_mapping(capture, settings.scale, bits).description,
        entropy=code_entropy,
        codes_used=codes_used,
        clipped=clipped,
        run=source.description if source else None,
        warnings=source.warnings if source else [*capture.warnings, needs_rate(capture)],
        notes=list(source.notes if source else capture.notes),
    )


def _code_statistics(source: Recorded, bits: int) -> tuple[float, int, int]:
    """The entropy, the number of codes in use, and the number of clipped samples."""
    counts = count_symbols(source.chunks(), bits)
    clipped = sum(int(((chunk < -0.5) | (chunk >= 2**bits - 0.5)).sum()) for chunk in source.chunks())
    return entropy(counts), int(np.count_nonzero(counts)), clipped
