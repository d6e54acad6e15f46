"""DICOM, PNG and TIFF images, read row by row and frame by frame as a sensor is read out."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mersar._errors import InputError
from mersar._text import read_bytes
from mersar.signals.capture import Capture, FullScale, check_size, decoding, optional_module, quietly
from mersar.signals.readers.arrays import integer_scale
from mersar.signals.resolver import resolve
from mersar.signals.settings import SignalSettings
from mersar.signals.table import Column, Table, named

MAX_IMAGE_VALUES = 2**27  # pixels x colours x frames
_COLOURS = {2: ["grey", "alpha"], 3: ["R", "G", "B"], 4: ["R", "G", "B", "alpha"]}


def _check_size(path: Path, *shape: int) -> None:
    check_size(path, math.prod(shape), MAX_IMAGE_VALUES, "pixel values", "Crop it, or save it as .npy.")


def _raster(path: Path, what: str, pixels: NDArray[Any], colours: int, scale: FullScale | None) -> Table:
    """`pixels` has the colours along its last axis, if there are several."""
    if pixels.dtype.kind not in "biuf":
        raise InputError(f"{path} holds pixels of type {pixels.dtype}. Save it with real values.")

    def read(column: Column) -> Capture:
        plane = pixels[..., column.position] if colours > 1 else pixels
        values, shape = plane.ravel(), f"{plane.size // max(plane.shape[-1], 1)} rows of {plane.shape[-1]}"
        return Capture(values.size, lambda start, stop: values[start:stop], None, scale, details=[shape])

    return Table(what, named(_COLOURS.get(colours) or [""] * colours), read, name=str(path))


def read_dicom(path: Path, settings: SignalSettings) -> Capture:
    """The stored values, before any rescaling or windowing."""
    pydicom = optional_module("pydicom", "images", path)
    with decoding(path, "a DICOM image"), quietly():
        data = pydicom.dcmread(path, defer_size=2**20)
        if "Rows" not in data:
            raise InputError(f"{path} is a DICOM file with no image in it, or is cut short. Name an image.")
        colours = int(data.get("SamplesPerPixel", 1))
        _check_size(path, data.Rows, data.Columns, colours, int(data.get("NumberOfFrames") or 1))
        pixels = data.pixel_array
        scale = None
        if pixels.dtype.kind != "f":
            scale = FullScale.of_integers(int(data.BitsStored), signed=bool(data.PixelRepresentation))
    return resolve(_raster(path, "DICOM", pixels, colours, scale), settings)


def read_png(path: Path, settings: SignalSettings) -> Capture:
    from PIL import Image, ImageSequence

    header = read_bytes(path, 26)
    if header[12:16] == b"IHDR":
        _check_size(path, int.from_bytes(header[16:20]), int.from_bytes(header[20:24]))
    with decoding(path, "a PNG image"), quietly(), Image.open(path, formats=["PNG"]) as image:
        mode = {"P": "RGB", "1": "L"}.get(image.mode, image.mode)
        colours = Image.getmodebands(mode)
        _check_size(path, *image.size, colours, getattr(image, "n_frames", 1))
        pixels = np.stack([np.asarray(frame.convert(mode)) for frame in ImageSequence.Iterator(image)])
    scale = FullScale.of_integers(16, signed=False) if mode == "I" else integer_scale(pixels.dtype)
    table = _raster(path, "PNG", pixels, colours, scale)
    if header[24] == 16 and header[25] != 0:
        table.warn("only the top 8 bits of a 16-bit colour PNG are read. Save it as TIFF to keep all 16.")
    return resolve(table, settings)


def read_tiff(path: Path, settings: SignalSettings) -> Capture:
    """The stored values in the stored order, whatever look-up table or orientation a viewer would apply."""
    tifffile = optional_module("tifffile", "images", path)
    with decoding(path, "a TIFF image"), quietly(), tifffile.TiffFile(path) as file:
        series, page = file.series[0], file.pages[0]
        _check_size(path, *series.shape)
        try:
            pixels, colours = series.asarray(), 1
        except Exception as error:
            if "imagecodecs" in str(error):
                optional_module("imagecodecs", "images", path)
            raise
        palette = page.photometric == tifffile.PHOTOMETRIC.PALETTE and not file.is_imagej
        # In a look-up table, next values have like colours. In a picture's palette they need not.
        picture = (
            palette and np.abs(np.diff(page.colormap[:, np.unique(pixels)].astype(int))).sum() > 12 * 2**16
        )
        if across := [series.axes.index(axis) for axis in "CS" if axis in series.axes]:
            pixels = np.moveaxis(pixels, across, range(-len(across), 0))
            pixels = pixels.reshape(*pixels.shape[: -len(across)], -1)
            colours = pixels.shape[-1]
        scale = None
        if pixels.dtype.kind in "biu" and page.bitspersample <= 16:
            scale = FullScale.of_integers(page.bitspersample, signed=pixels.dtype.kind == "i")
        others = len(file.series) - 1
    table = _raster(path, "TIFF", pixels, colours, scale)
    if "C" in series.axes:  # the channels of a stack, which are no colours
        table.columns = table.shortlist = named([""] * colours)
    if picture:
        table.warn("its values seem to be places in a palette of colours. If so, save it as grey or RGB.")
    if others:
        table.warn(f"it holds {others + 1} separate images. Only the first is read.")
    return resolve(table, settings)
