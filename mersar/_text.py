"""Reading text in whichever encoding an editor, a spreadsheet or an instrument saved it."""

import codecs
import re
import stat
from pathlib import Path

from mersar._errors import InputError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Without a mark, the zero bytes of ASCII characters give the width and the byte order away.
_ASCII_UNITS = (("utf-32-le", 4, 0), ("utf-32-be", 4, 3), ("utf-16-le", 2, 0), ("utf-16-be", 2, 1))
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_PADDING = "\x00\x1a"  # what DOS programs and fixed-size buffers leave at the end of a file


def read_bytes(path: Path, count: int) -> bytes:
    """Up to `count` bytes from the start of a regular file."""
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{path} is a folder. Name a file.")
        if not stat.S_ISREG(mode):
            raise InputError(f"{path} is a pipe or a device. Save its contents to a file and name that.")
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None


def detect_encoding(head: bytes) -> str | None:
    """The encoding of a file that starts with these bytes, or None if it is not text.

    A legacy code page cannot be told from its bytes. All of them agree on digits and punctuation,
    so Windows-1252 stands for them all.
    """
    encoding = likely_encoding(head)
    text = codecs.getincrementaldecoder(encoding)("replace").decode(head)
    # Instruments pad the odd string with zero bytes, but a binary file is full of them.
    body = text.rstrip(_PADDING) or text
    return None if _CONTROL.search(body) or body.count("\x00") > len(body) / 10 else encoding


def likely_encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:4096]
    for encoding, width, low_byte in _ASCII_UNITS:
        units = [start[i : i + width] for i in range(0, len(start) - width + 1, width)]
        if 0 in start and 2 * sum(u[low_byte] != 0 and u.count(0) == width - 1 for u in units) > len(units):
            return encoding
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    faults, beyond_ascii = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    return "utf-8-sig" if head.startswith(codecs.BOM_UTF8) or 4 * faults <= beyond_ascii else "cp1252"


def tidy(text: str) -> str:
    """Drop the byte-order marks that joining files leaves behind, and padding at the end."""
    return text.replace("\ufeff", "").rstrip(_PADDING)


def read_text(path: Path, limit_bytes: int) -> str:
    """The whole of a small text file, with every line ending turned into a line feed."""
    data = read_bytes(path, limit_bytes + 1)
    if len(data) > limit_bytes:
        raise InputError(f"{path} is larger than the limit of {limit_bytes:,} bytes. Is it the right file?")
    encoding = detect_encoding(data)
    if encoding is None or "\x00" in (text := tidy(data.decode(encoding, "replace"))):
        raise InputError(f"{path} is not a text file. Is it the right file?")
    return re.sub(r"\r+\n|\r", "\n", text)
