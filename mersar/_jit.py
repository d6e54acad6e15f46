"""Numba's compiler, with the project's options and with the function's type kept."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])
_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from (mersar[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def jit(function: _F) -> _F:
    """Compile on first call, and keep the machine code on disk.

    Machine code holds the functions and constants of other files too, but Numba watches only the
    function's own. It names the cached files after the function, so the name gets a digest of them all.

    Return no named tuple to Python: Numba runs Python code to make one, and crashes if Ctrl-C falls in it.
    """
    function.__qualname__ += f"_{_digest(function.__module__)}"
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    # It raises this where neither the package's folder nor the user's cache can be written.
    with suppress(RuntimeError):
        if hasattr(compiled, "enable_caching"):  # not with NUMBA_DISABLE_JIT
            compiled.enable_caching()
    return cast(_F, compiled)


def inlined(function: _F) -> _F:
    """Compile into each caller, where its constant arguments fold away. For the parts of a hot loop.

    It cannot allocate. `_nrt` is the option by which Numba's own library spares such functions the counting
    of references to their arrays, which would take a quarter of the time. pyproject.toml bounds the version.
    """
    return cast(_F, numba.njit(forceinline=True, _nrt=False, error_model="numpy")(function))


@cache
def _digest(module: str) -> str:
    """Of the module and of all that it imports from mersar, however indirectly."""
    digest = hashlib.sha256(b"checked" if numba.config.BOUNDSCHECK else b"")
    names = [module]
    for name in names:
        source = _source(name)
        digest.update(source)
        for parent, members in _IMPORT.findall(source):
            found = [parent, *(parent + b"." + member for member in re.findall(rb"\b[a-z_]+\b", members))]
            names += [other for other in map(bytes.decode, found) if other not in names]
    return digest.hexdigest()[:12]


@cache
def _source(module: str) -> bytes:
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        with suppress(OSError):
            return file.read_bytes()
    return b""
