"""Generators and capture readers. Both give a `Source`, which yields the converter's input in chunks."""

from pathlib import Path

from numpy.typing import ArrayLike

from mersar.signals.settings import SignalSettings
from mersar.signals.source import Source

__all__ = ["SignalSettings", "Source", "open_signal"]


def open_signal(
    settings: SignalSettings,
    *,
    bits: int,
    seed: int,
    array: ArrayLike | None = None,
    fine_dither: bool = False,
) -> Source:
    """The array if there is one, else the file that the settings name, else their generator.

    With `fine_dither`, `signal.dither` also fills steps of an LSB or less, and each sample keeps its code.
    """
    # Imported here so that loading a platform file costs neither the compiler nor the readers.
    if array is None and settings.file is None:
        from mersar.signals.generators import Generated

        return Generated(settings, bits=bits, seed=seed)

    from mersar.signals.readers.arrays import from_array
    from mersar.signals.readers.formats import read_capture
    from mersar.signals.recorded import Recorded

    if array is not None:
        settings = settings.model_copy(update={"file": None})
    capture = (
        read_capture(Path(str(settings.file)), settings) if array is None else from_array(array, settings)
    )
    return Recorded(capture, settings, bits=bits, seed=seed, fine_dither=fine_dither)
