"""Finding the reader for a file: by `signal.format`, else by its first bytes, else by its name."""

from importlib import import_module
from pathlib import Path

from mersar._errors import InputError
from mersar._text import detect_encoding, read_bytes
from mersar.signals.capture import Capture
from mersar.signals.readers.iq import RAW_TYPES, read_raw
from mersar.signals.settings import SignalSettings

# Each reader takes the path and the settings. It is imported only when a file needs it.
_READERS = {
    "text": ("text.reader", "read_table"),
    "audio": ("audio", "read_audio"),
    "npy": ("arrays", "read_npy"),
    "npz": ("variables", "read_npz"),
    "mat": ("variables", "read_mat"),
    "sigmf": ("iq", "read_sigmf"),
    "wfdb": ("physionet", "read_wfdb"),
    "dicom": ("images", "read_dicom"),
    "png": ("images", "read_png"),
    "tiff": ("images", "read_tiff"),
}
_SIGNATURES = {
    "audio": (b"RIFF", b"RIFX", b"RF64", b"riff.\x91", b"fLaC", b"FORM\x00", b"OggS"),
    "npy": (b"\x93NUMPY",),
    "mat": (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"),
    "png": (b"\x89PNG\r\n",),
    "tiff": (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"),
}
# Samples with no header can start with any bytes, so these names count for more than the contents.
_HEADERLESS = {
    "cu8": ".cu8",
    "cs8": ".cs8 .sc8 .ci8",
    "cs16": ".cs16 .sc16 .ci16",
    "cf32": ".cf32 .fc32 .cfile",
    "sigmf": ".sigmf .sigmf-meta .sigmf-data",
    "wfdb": ".hea",
}
_SUFFIXES = {
    "audio": ".wav .flac .aif .aiff .w64",
    "npy": ".npy",
    "npz": ".npz",
    "mat": ".mat",
    "dicom": ".dcm",
    "png": ".png",
    "tiff": ".tif .tiff",
}
_OTHER_FILES = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or a zip archive. Save it as CSV, or unpack it",
    (b"\x1f\x8b", b"\xfd7zXZ", b"BZh9", b"\x28\xb5\x2f\xfd"): "compressed. Unpack it first",
    (b"\xff\xd8\xff",): "a JPEG image, whose pixels are no longer the sensor's. Use PNG or TIFF",
    (b"Title:", "Title:".encode("utf-16-le")): "a SPICE raw file. Export the waveform as text",
    (b"%PDF", b"{", b"<?xml", b"<!DOC", b"<html"): "a document, not a table of samples. Export it as CSV",
    (b"version https://git-lfs",): "a Git LFS pointer, not the capture itself. Run `git lfs pull`",
}


def read_capture(path: Path, settings: SignalSettings) -> Capture:
    head = read_bytes(path, 2**16)
    if not head:
        raise InputError(f"{path} is empty. Save the capture again.")
    kind = _detect(path, head) if settings.format == "auto" else settings.format
    if kind in RAW_TYPES:
        capture = read_raw(path, kind, settings)
    else:
        module, function = _READERS[kind]
        capture = getattr(import_module(f"mersar.signals.readers.{module}"), function)(path, settings)
    if not capture.samples:
        raise InputError(f"{path} holds no samples. Save the capture again.")
    capture.files = capture.files or (path,)
    return capture


def _by_suffix(path: Path, table: dict[str, str]) -> str | None:
    return next((kind for kind, suffixes in table.items() if path.suffix.lower() in suffixes.split()), None)


def _detect(path: Path, head: bytes) -> str:
    if kind := _by_suffix(path, _HEADERLESS):
        return kind
    if path.suffix.lower() == ".dat" and path.with_suffix(".hea").is_file():
        return "wfdb"
    if head[128:132] == b"DICM":
        return "dicom"
    if head.startswith(b"PK") and b".npy" in head[:300]:
        return "npz"
    for kind, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return kind
    for signatures, what in _OTHER_FILES.items():
        if head.startswith(signatures) and (b"Title" not in signatures[0] or path.suffix.lower() == ".raw"):
            raise InputError(f"{path} is {what}.")
    if kind := _by_suffix(path, _SUFFIXES):
        return kind
    if detect_encoding(head):
        return "text"
    raise InputError(
        f"{path} is a binary file of no known format. If it is raw I and Q, set signal.format to cu8, cs8,"
        " cs16 or cf32. If it is an instrument's own format, export it as CSV."
    )
