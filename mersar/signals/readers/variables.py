"""Files of named arrays: NumPy's .npz and MATLAB's .mat. Nothing in them is ever unpickled."""

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mersar._errors import InputError
from mersar._text import read_bytes
from mersar.signals.capture import Capture, decoding, optional_module, quietly
from mersar.signals.readers.arrays import from_variables
from mersar.signals.readers.stand_ins import check_unpacked_size
from mersar.signals.settings import SignalSettings

_REMEDY = "Save the signal as .npy, which is read in pieces."
Named = Iterator[tuple[str, NDArray[Any]]]


def read_npz(path: Path, settings: SignalSettings) -> Capture:
    arrays = {}
    with decoding(path, "a NumPy archive"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_unpacked_size(path, sum(member.file_size for member in members), _REMEDY)
        for member in members:
            with archive.open(member) as file:
                if b"'|O'" not in file.peek(512)[:512].partition(b"\n")[0]:  # type: ignore[attr-defined]
                    arrays[member.filename[:-4]] = np.lib.format.read_array(file, allow_pickle=False)
    if {"format", "shape", "data"} <= arrays.keys() and arrays["format"].dtype.kind in "SU":
        raise InputError(f"{path} holds a sparse matrix. Save the samples as a plain array.")
    return from_variables(str(path), "NumPy archive", arrays, settings)


def read_mat(path: Path, settings: SignalSettings) -> Capture:
    header = read_bytes(path, 10)
    with decoding(path, "a MATLAB file"):
        arrays = dict(_hdf5_variables(path) if header == b"MATLAB 7.3" else _classic_variables(path))
    return from_variables(str(path), "MATLAB", arrays, settings)


def _classic_variables(path: Path) -> Named:
    from scipy.io import loadmat, whosmat

    dense = sum(8 * math.prod(shape) for _, shape, kind in whosmat(path) if kind != "sparse")
    check_unpacked_size(path, max(path.stat().st_size, dense), _REMEDY)

    def load(**options: bool) -> dict[str, NDArray[Any]]:
        variables = loadmat(path, **options).items()
        return dict(
            m for name, value in variables if not name.startswith("__") for m in _members(name, value)
        )

    arrays = load()
    if packed := [name for name, array in arrays.items() if array.dtype.kind in "iu"]:
        # MATLAB packs whole doubles as small integers. `mat_dtype` undoes that, but drops imaginary parts.
        with quietly():
            typed = load(mat_dtype=True)
        arrays |= {name: typed[name] for name in packed}
    yield from arrays.items()


def _members(name: str, value: object) -> Named:
    """A numeric array itself, or the numeric arrays within a single structure."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _members(f"{name}.{field}", value.flat[0][field])
    elif value.dtype.kind in "biufc":
        yield name, value


def _hdf5_variables(path: Path) -> Named:
    h5py = optional_module("h5py", "matlab", path)
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        numeric = {
            name: item
            for name in names
            if isinstance(item := file[name], h5py.Dataset)
            and not name.startswith("#")
            and "MATLAB_sparse" not in item.parent.attrs
            and item.attrs.get("MATLAB_class", b"double").startswith((b"double", b"single", b"int", b"uint"))
            and not (item.attrs.get("MATLAB_empty") or item.external or item.is_virtual)
        }
        check_unpacked_size(path, sum(item.nbytes for item in numeric.values()), _REMEDY)
        for name, item in numeric.items():
            array = np.asarray(item).T  # MATLAB stores column by column
            yield name.replace("/", "."), array["real"] + 1j * array["imag"] if array.dtype.names else array
