"""Finding the reader for a file: by `signal.format`, else by its first bytes, else by its name."""

import re
from importlib import import_module
from pathlib import Path

from mersar._errors import InputError
from mersar._text import detect_encoding, read_bytes
from mersar.signals.capture import Capture
from mersar.signals.readers.iq import RAW_TYPES, read_raw
from mersar.signals.readers.stand_ins import UNPACKERS, read_unpacked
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
    "vcd": ("dumps.reader", "read_dump"),
    "fst": ("dumps.reader", "read_dump"),
    "spice": ("spice", "read_spice"),
    "xlsx": ("workbook", "read_workbook"),
    "edf": ("edf", "read_edf"),
}
_MAY_BE_PACKED = ("text", "vcd", "spice", "edf")  # their readers are done with the file when they return
_KEYS_OF = {"clock": ("vcd", "fst", "text", "xlsx"), "signed": ("vcd", "fst", "text", "xlsx")}
_SIGNATURES = {
    "audio": (b"RIFF", b"RIFX", b"RF64", b"riff.\x91", b"fLaC", b"FORM\x00", b"OggS"),
    "npy": (b"\x93NUMPY",),
    "mat": (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"),
    "png": (b"\x89PNG\r\n",),
    "tiff": (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"),
    "fst": (b"\x00" + (329).to_bytes(8),),
    "edf": (b"\xffBIOSEMI",),
}
_EDF = re.compile(rb"0 {7}[^\n]{160}\d\d.\d\d.(?:\d\d|yy)\d\d.\d\d.\d\d[^\n]{72}")
_TEXT_FORMATS = {
    "vcd": re.compile(
        r"^\s{0,9}\$(?:enddefinitions\s+\$end|scope\s+\w+\s+\S+\s+\$end|var\s+\w+\s+\d+\s)", re.M
    ),
    "spice": re.compile(r"\A\s*Title:(?s:.{0,4000}?)^No\. Variables:", re.M),
}
# Samples with no header can start with any bytes, so these names count for more than the contents.
_HEADERLESS = {
    "cu8": ".cu8 .complex16u",
    "cs8": ".cs8 .sc8 .ci8 .complex16s",
    "cs16": ".cs16 .sc16 .ci16 .complex32s",
    "cf32": ".cf32 .fc32 .cfile .complex",
    "sigmf": ".sigmf .sigmf-meta .sigmf-data",
    "wfdb": ".hea",
}
_SUFFIXES = {
    "audio": ".wav .flac .aif .aiff .w64 .au .caf",
    "npy": ".npy",
    "npz": ".npz",
    "mat": ".mat",
    "dicom": ".dcm",
    "png": ".png",
    "tiff": ".tif .tiff",
    "fst": ".fst",
    "edf": ".edf .bdf",
}
_OTHER_FILES = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a zip archive or a workbook. Unpack it, or save it as .xlsx or CSV",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|.{257}ustar": "an archive. Unpack it first",
    rb"\xff\xd8\xff": "a JPEG image, whose pixels are no longer the sensor's. Use PNG or TIFF",
    rb"%PDF|\{|<\?xml|<!DOC|<html": "a document, not a table of samples. Export it as CSV",
    rb"version https://git-lfs": "a Git LFS pointer, not the capture itself. Run `git lfs pull`",
    rb"TDS[mh]": "a National Instruments TDMS file. Export the channel from LabVIEW or DIAdem as CSV or .lvm",
    rb":?WFM(?:P|O)\w*:": "a Tektronix ISF file. Save the waveform on the oscilloscope as Spreadsheet (CSV)",
    rb"..:WFM#": "a Tektronix WFM file. Save the waveform on the oscilloscope as CSV",
    rb".{0,40}WAVEDESC": "a LeCroy TRC file. Save the waveform on the oscilloscope in the Excel (CSV) format",
    rb"AG\d\d.{4}[^\x00]\x00{3}": "a Keysight binary waveform. Save it on the oscilloscope as CSV",
    rb"<SALEAE>": "a Saleae binary export. Export the raw data as CSV",
    rb".{0,200}PSFversion": "a Cadence PSF file. Export the trace from ViVA as CSV or VCSV",
}


def read_capture(path: Path, settings: SignalSettings) -> Capture:
    head = _head(path)
    raw = settings.format in RAW_TYPES or _by_suffix(path, _HEADERLESS)
    unpacker = next((opener for mark, opener in UNPACKERS.items() if head.startswith(mark)), None)
    if unpacker and not raw:
        capture = read_unpacked(path, unpacker, lambda inner: _read(inner, settings, packed=True))
    else:
        capture = _read(path, settings)
    if not capture.samples:
        raise InputError(f"{path} holds no samples. Save the capture again.")
    capture.files = capture.files or (path,)
    return capture


def _head(path: Path) -> bytes:
    if head := read_bytes(path, 2**16):
        return head
    raise InputError(f"{path} is empty. Save the capture again.")


def _read(path: Path, settings: SignalSettings, *, packed: bool = False) -> Capture:
    kind = _detect(path, _head(path)) if settings.format == "auto" else settings.format
    if packed and kind not in _MAY_BE_PACKED:
        raise InputError(f"{path} is a compressed {kind} file. Unpack it first.")
    if kind in RAW_TYPES:
        capture = read_raw(path, kind, settings)
    else:
        module, function = _READERS[kind]
        capture = getattr(import_module(f"mersar.signals.readers.{module}"), function)(path, settings)
    for key, kinds in _KEYS_OF.items():
        if getattr(settings, key) is not None and kind not in kinds:
            capture.warnings.append(f"signal.{key} has no effect on {path}, whose format is {kind}.")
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
    if head.startswith(b"PK") and (path.suffix.lower() in (".xlsx", ".xlsm") or b"xl/workbook.xml" in head):
        return "xlsx"
    if _EDF.match(head):
        return "edf"
    for kind, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return kind
    # Of text in any encoding, this leaves the ASCII. A binary SPICE file starts with such text too.
    text = head.replace(b"\x00", b"").replace(b"\r", b"\n").decode("ascii", "ignore")
    for kind, pattern in _TEXT_FORMATS.items():
        if pattern.search(text):
            return kind
    for signature, what in _OTHER_FILES.items():
        if re.match(signature, head, re.S):
            raise InputError(f"{path} is {what}.")
    if kind := _by_suffix(path, _SUFFIXES):
        return kind
    if head.startswith(b"\x89HDF\r\n"):  # only now, since a .mat file may be one
        raise InputError(f"{path} is an HDF5 file. Save the dataset that holds the samples as .npy or CSV.")
    if detect_encoding(head):
        return "text"
    raise InputError(
        f"{path} is a binary file of no known format. If it is raw I and Q, set signal.format to cu8, cs8,"
        " cs16 or cf32. If it is an instrument's own format, export it as CSV."
    )
