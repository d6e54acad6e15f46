"""Finding the reader for a file: by `signal.format`, else by its first bytes, else by its name."""

import re
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from mersar._errors import InputError
from mersar._text import detect_encoding, read_bytes
from mersar.signals.capture import Capture
from mersar.signals.readers.stand_ins import UNPACKERS, read_unpacked
from mersar.signals.settings import SignalSettings


class _Format(NamedTuple):
    reader: str
    """Its module and function, which takes the path and the settings. It is imported only when needed."""
    suffixes: str = ""
    signature: bytes | None = None
    """A format without one may start with any bytes, so its suffix counts for more than the contents."""


_AUDIO = rb"RIF[FX]|RF64|riff\.\x91|fLaC|FORM\x00|OggS"
_EDF = rb"\xffBIOSEMI|0 {7}[^\n]{160}\d\d.\d\d.(?:\d\d|yy)\d\d.\d\d.\d\d[^\n]{72}"
_FORMATS = {
    "cu8": _Format("iq:read_raw", ".cu8 .complex16u"),
    "cs8": _Format("iq:read_raw", ".cs8 .sc8 .ci8 .complex16s"),
    "cs16": _Format("iq:read_raw", ".cs16 .sc16 .ci16 .complex32s"),
    "cf32": _Format("iq:read_raw", ".cf32 .fc32 .cfile .complex"),
    "sigmf": _Format("iq:read_sigmf", ".sigmf .sigmf-meta .sigmf-data"),
    "wfdb": _Format("physionet:read_wfdb", ".hea"),
    "dicom": _Format("images:read_dicom", ".dcm", rb".{128}DICM"),
    "npz": _Format("variables:read_npz", ".npz", rb"PK.{0,294}\.npy"),
    "xlsx": _Format("workbook:read_workbook", "", rb"PK.*xl/workbook\.xml"),
    "edf": _Format("edf:read_edf", ".edf .bdf", _EDF),
    "audio": _Format("audio:read_audio", ".wav .flac .aif .aiff .w64 .au .caf", _AUDIO),
    "npy": _Format("arrays:read_npy", ".npy", rb"\x93NUMPY"),
    "mat": _Format("variables:read_mat", ".mat", rb"MATLAB (?:5\.0|7\.3) MAT"),
    "png": _Format("images:read_png", ".png", rb"\x89PNG\r\n"),
    "tiff": _Format("images:read_tiff", ".tif .tiff", rb"II[*+]\x00|MM\x00[*+]"),
    "fst": _Format("dumps.reader:read_dump", ".fst", rb"\x00{7}\x01\x49"),
    "vcd": _Format("dumps.reader:read_dump"),
    "spice": _Format("spice:read_spice"),
    "text": _Format("text.reader:read_table"),
}
_TEXT_SIGNATURES = {
    "vcd": r"(?:^\s{0,9}|\$end )\$(?:enddefinitions\s+\$end|scope\s+\w+\s+\S+\s+\$end|var\s+\w+\s+\d+\s)",
    "spice": r"\A\s*Title:(?s:.{0,4000}?)^No\. Variables:",
}
_MAY_BE_PACKED = ("text", "vcd", "spice", "edf")  # their readers are done with the file when they return
_WITH_BUSES = ("vcd", "fst", "text", "xlsx", "npy", "npz", "mat")
_HSPICE = "an HSPICE waveform file. Write the node with .print, or export it from the viewer as CSV"
_OTHER_FILES = {
    rb"PK\x03\x04.{26}(?:version|metadata|logic-1|analog-1)": "a sigrok session. Export it as CSV or VCD",
    rb"(?:[\x00\x04]{4}.{12})?00\d{14}(?:9007|9601|\d{4}2001) ": _HSPICE,
    rb"\s*#H\s+SOURCE=": "a Probe CSDF file. Export the trace from PSpice as text or CSV",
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
    raw = settings.format in ("cu8", "cs8", "cs16", "cf32") or _by_suffix(path, headerless=True)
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
    module, function = _FORMATS[kind].reader.split(":")
    read = getattr(import_module(f"mersar.signals.readers.{module}"), function)
    capture: Capture = read(path, settings.model_copy(update={"format": kind}))
    for key in ("clock", "signed"):
        if getattr(settings, key) is not None and kind not in _WITH_BUSES:
            capture.warnings.append(f"signal.{key} has no effect on {path}, whose format is {kind}.")
    return capture


def _by_suffix(path: Path, *, headerless: bool) -> str | None:
    kinds = (kind for kind, entry in _FORMATS.items() if path.suffix.lower() in entry.suffixes.split())
    return next((kind for kind in kinds if headerless != bool(_FORMATS[kind].signature)), None)


def _detect(path: Path, head: bytes) -> str:
    if kind := _by_suffix(path, headerless=True):
        return kind
    if path.suffix.lower() == ".dat" and path.with_suffix(".hea").is_file():
        return "wfdb"
    for kind, entry in _FORMATS.items():
        if entry.signature and re.match(entry.signature, head, re.S):
            return kind
    if head.startswith(b"PK") and path.suffix.lower() in (".xlsx", ".xlsm"):
        return "xlsx"
    # Of text in any encoding, this leaves the ASCII. A binary SPICE file starts with such text too.
    text = head.replace(b"\x00", b"").replace(b"\r", b"\n").decode("ascii", "ignore")
    for kind, pattern in _TEXT_SIGNATURES.items():
        if re.search(pattern, text, re.M):
            return kind
    for signature, what in _OTHER_FILES.items():
        if re.match(signature, head, re.S):
            raise InputError(f"{path} is {what}.")
    if kind := _by_suffix(path, headerless=False):
        return kind
    if head.startswith(b"\x89HDF\r\n"):  # only now, since a .mat file may be one
        raise InputError(f"{path} is an HDF5 file. Save the dataset that holds the samples as .npy or CSV.")
    if detect_encoding(head):
        return "text"
    if re.fullmatch(r"\.(?:tr|ac|sw)\d+", path.suffix.lower()):
        raise InputError(f"{path} is {_HSPICE}.")
    raise InputError(
        f"{path} is a binary file of no known format. If it is raw I and Q, set signal.format to cu8, cs8,"
        " cs16 or cf32. If it is an instrument's own format, export it as CSV."
    )
