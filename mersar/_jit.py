"""Numba's compiler, with the project's options and with the function's type kept."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])


def jit(function: _F) -> _F:
    """Compile on first call, and keep the machine code on disk.

    Numba notices an edit to the function's own file only. After editing a compiled function that
    another file calls, delete the `__pycache__` folders.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    # It raises this where neither the package's folder nor the user's cache can be written.
    with suppress(RuntimeError):
        if hasattr(compiled, "enable_caching"):  # not with NUMBA_DISABLE_JIT
            compiled.enable_caching()
    return cast(_F, compiled)
