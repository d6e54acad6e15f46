"""Finds a SystemC that the host has loaded. A second one would have a kernel of its own, or crash."""

import ctypes
import dataclasses
import mmap
import os
import re
from contextlib import suppress
from pathlib import Path

from mersar._errors import InputError
from mersar.tlm.systemc.installation import Library, describe, find_library

KERNEL_SYMBOL = "_ZN7sc_core18sc_curr_simcontextE"
_KERNEL_TEXT = b"SYSTEMC_DISABLE_COPYRIGHT_MESSAGE"
"""It is in every build of the kernel, stripped or not."""
_PROGRAM = Path("/proc/self/exe")
_USE_THE_HEADER = "From a C++ program, use mersar::adc of <mersar.h>, which needs no Python in the host."


def loaded_library() -> Library | None:
    """It may be a shared library, or linked into the program that embeds Python."""
    if shared := _shared_library():
        return _with_headers(shared)
    if not _holds_kernel(_PROGRAM):
        return None
    if not hasattr(ctypes.CDLL(None), KERNEL_SYMBOL):
        raise InputError(
            f"{_PROGRAM.resolve()} has SystemC linked in, but does not export it, so Python cannot use that "
            f"one and must not load another. Link it with -rdynamic. {_USE_THE_HEADER}"
        )
    return _with_headers(_PROGRAM.resolve())


def _shared_library() -> Path | None:
    with suppress(OSError):
        mapped = os.fsdecode(Path("/proc/self/maps").read_bytes())
        if found := re.search(r" (/.*/libsystemc[-.][^/\n]*)$", mapped, re.MULTILINE):
            return Path(found[1])
    return None


def _holds_kernel(path: Path) -> bool:
    with (
        suppress(OSError, ValueError),
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        return content.find(_KERNEL_TEXT) >= 0
    return False


def _with_headers(path: Path) -> Library:
    """Those beside it or those that mersar would have used, if they are of its version."""
    folders = [parent / "include" for parent in path.parents[1:3]]
    with suppress(InputError):
        folders.append(find_library().include)
    if home := os.environ.get("SYSTEMC_HOME"):
        folders.append(Path(home).expanduser().absolute() / "include")
    library = dataclasses.replace(describe(path, Path()), is_loaded=True)
    for folder in folders:
        if _version_of_headers(folder) == library.version:
            return dataclasses.replace(library, include=folder)
    raise InputError(
        f"This process has already loaded SystemC {library.version}, from {path}, and mersar found no "
        f"headers of that version. Set SYSTEMC_HOME to where it is installed. {_USE_THE_HEADER}"
    )


def _version_of_headers(include: Path) -> str | None:
    with suppress(OSError):
        text = (include / "sysc" / "kernel" / "sc_ver.h").read_text(errors="replace")
        return ".".join(re.findall(r"#define\s+SC_VERSION_(?:MAJOR|MINOR|PATCH)\s+(\d+)", text))
    return None
