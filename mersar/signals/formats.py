"""Finding the reader for a file."""

from pathlib import Path

from mersar._text import read_bytes
from mersar.signals.arrays import read_npy
from mersar.signals.capture import Capture
from mersar.signals.settings import SignalSettings


def read_capture(path: Path, settings: SignalSettings) -> Capture:
    read_bytes(path, 1)
    capture = read_npy(path, settings)
    capture.files = capture.files or (path,)
    return capture
