"""Numba's compiler, with the project's options and with the function's type kept."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])


def jit(function: _F) -> _F:
    """Compile on first call, and keep the machine code on disk.

    Numba notices an edit to the function's own file only. After editing a compiled function that
    another file calls, delete the `__pycache__` folders.
    """
    return cast(_F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
