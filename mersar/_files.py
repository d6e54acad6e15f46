"""Writing a file so that it is either whole or as it was."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from mersar._errors import InputError

FULL_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def cannot_write(what: object, error: OSError) -> InputError:
    remedy = "Make room, or choose another place" if error.errno in FULL_DISK else "Choose another place"
    return InputError(f"cannot write {what}: {error.strerror or error}. {remedy}.")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}. Choose another.") from None


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Write UTF-8 text beside `path`, and move it there only if the block ends without an error."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        if error.filename not in (None, str(draft)):
            raise
        raise cannot_write(path, error) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text)
