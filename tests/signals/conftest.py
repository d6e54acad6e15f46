import re
from pathlib import Path

import pytest

from mersar._errors import InputError
from mersar.signals import SignalSettings
from mersar.signals.readers.formats import read_capture
from mersar.signals.repair import without_invalid


@pytest.fixture
def load(tmp_path):
    """Reads a file or a text. The capture gains `values`, `name_read`, and as texts `warned` and `noted`."""

    def load(file, **keys):
        if isinstance(file, str):
            text, file = file, tmp_path / "capture.txt"
            file.write_text(text, encoding="utf-8")
        settings = SignalSettings(**keys)
        capture = without_invalid(read_capture(file, settings), settings.invalid)
        capture.values = capture.read(0, capture.samples).tolist()
        capture.name_read = capture.channels[capture.channel]
        capture.warned = " ".join(capture.warnings)
        capture.noted = " ".join(capture.notes)
        return capture

    return load


@pytest.fixture
def advised(load):
    """Reads a file again with the first setting that its refusal, or else its warning, proposes."""

    def advised(file, **keys):
        try:
            message = load(file, **keys).warned
        except InputError as error:
            message = str(error)
        advice = re.search(r'signal\.(\w+) = (?:"([^"]+)"|(\w+))', message)
        assert advice, message
        return load(file, **keys | {advice[1]: advice[2] or advice[3]})

    return advised


@pytest.fixture
def layouts():
    """Small synthetic files, in layouts that real exports have."""
    return Path(__file__).parent / "layouts"
