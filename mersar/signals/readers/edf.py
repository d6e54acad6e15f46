"""EDF and BDF, in which biosignal recorders keep their converters' codes."""

from fractions import Fraction
from pathlib import Path
from typing import Any

from mersar._errors import InputError
from mersar.signals.capture import Capture, FullScale, Spool, decoding, optional_module, quietly
from mersar.signals.resolver import resolve
from mersar.signals.settings import SignalSettings
from mersar.signals.source import spans
from mersar.signals.table import Column, Table, named

_BLOCK_BYTES = 2**22


def read_edf(path: Path, settings: SignalSettings) -> Capture:
    """The stored codes of one signal. edfio gets a few records at a time, so that memory stays flat."""
    edfio = optional_module("edfio", "edf", path)
    with decoding(path, "EDF"), path.open("rb") as file, quietly():
        header = file.read(256)
        count = int(header[252:256])
        header += file.read(256 * max(count, 0))
        kind, parse, word = ("BDF", edfio.read_bdf, 3) if header[0] == 255 else ("EDF", edfio.read_edf, 2)
        lengths = header[256 + 216 * count : 256 + 224 * count]
        record_bytes = word * sum(int(lengths[at : at + 8]) for at in range(0, 8 * count, 8))
        records, stated = (path.stat().st_size - len(header)) // record_bytes, int(header[236:244])
        if records < max(stated, 1):
            missing = f" of the {stated:,} that its header states" if stated > 0 else ""
            raise InputError(
                f"{path} is cut short: it holds {records:,} whole data records{missing}. Save it again."
            )

        def part(start: int, stop: int) -> Any:
            file.seek(len(header) + start * record_bytes)
            return parse(header + file.read((stop - start) * record_bytes), header_encoding="latin-1")

        signals = part(0, 1).signals
        if not signals:
            raise InputError(
                f"{path} holds annotations and no signal. Name the recording that they belong to."
            )

        def read(column: Column) -> Capture:
            signal, codes, paused = signals[column.position], Spool(), False
            for start, stop in spans(stated if stated > 0 else records, max(_BLOCK_BYTES // record_bytes, 1)):
                before = min(start, 1)  # a pause may lie between two parts
                block = part(start - before, stop)
                codes.append(
                    block.signals[column.position].digital[before * signal.samples_per_data_record :]
                )
                paused = paused or (block.reserved.endswith("+D") and not block.is_continuous)
            low, high = sorted(signal.digital_range)
            physical = f"{signal.physical_min:g} to {signal.physical_max:g} {signal.physical_dimension}"
            rate = signal.samples_per_data_record / Fraction(header[244:252].decode().strip())
            scale = FullScale(low, high + 1, (high - low).bit_length())
            capture = Capture(codes.size, codes.read, rate, scale)
            capture.format = f"{kind}, full scale stands for {physical.rstrip()}"
            if paused:
                capture.warnings.append(f"{path} has pauses between its data records, which are joined.")
            return capture

        return resolve(Table(kind, named(signal.label for signal in signals), read, name=str(path)), settings)
