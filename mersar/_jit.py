"""Numba's compiler, with the project's options and with the function's type kept."""

import hashlib
import logging
import signal
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable

_F = TypeVar("_F", bound=Callable[..., Any])
_call = CPUDispatcher.__call__


class _Compiled(CPUDispatcher):  # type: ignore[misc]
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return _call(self, *arguments, **keywords)
        except SystemError as error:
            # Numba runs Python code to return an array, and reports a Ctrl-C there as its own fault.
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            if isinstance(cause, KeyboardInterrupt):
                raise cause from None
            raise


class _Uninterrupted(_Compiled):
    """Numba crashes if Ctrl-C falls while it unpacks a random generator, so Ctrl-C waits for such a call."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        handler = signal.getsignal(signal.SIGINT)
        if not callable(handler) or threading.current_thread() is not threading.main_thread():
            return _call(self, *arguments, **keywords)
        held: list[Any] = []
        signal.signal(signal.SIGINT, lambda *interrupt: held.append(interrupt))
        try:
            return _call(self, *arguments, **keywords)
        finally:
            signal.signal(signal.SIGINT, handler)
            if held:
                handler(*held[0])


class _Notice(event.Listener):  # type: ignore[misc]
    """Says why nothing seems to happen, the first time that a process compiles."""

    has_cache = True
    _is_given = False

    def on_start(self, started: Any) -> None:
        if self._is_given or not isinstance(started.data["dispatcher"], _Compiled):
            return
        self._is_given, log = True, logging.getLogger("mersar")
        if self.has_cache:
            log.info("compiling. It can take up to a minute, once for each kind of platform.")
        else:
            log.warning(
                "compiling, as every run must, because there is no folder in which to keep the code. "
                "Set NUMBA_CACHE_DIR to a folder that you can write."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def jit(function: _F) -> _F:
    """Compile on first call, and keep the machine code on disk.

    Machine code holds the functions and constants of other files too, but Numba watches only the
    function's own. It names the cached files after the function, so the name gets a digest of the package.

    Return no named tuple to Python: Numba runs Python code to make one, and crashes if Ctrl-C falls in it.
    """
    function.__qualname__ += f"_{_digest()}"
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if isinstance(compiled, CPUDispatcher):  # not with NUMBA_DISABLE_JIT
        takes_generator = np.random.Generator in function.__annotations__.values()
        compiled.__class__ = _Uninterrupted if takes_generator else _Compiled
        try:
            compiled.enable_caching()
        except RuntimeError:
            _Notice.has_cache = False
    return cast(_F, compiled)


def inlined(function: _F) -> _F:
    """Compile into each caller, where its constant arguments fold away. For the parts of a hot loop.

    It cannot allocate. `_nrt` is the option by which Numba's own library spares such functions the counting
    of references to their arrays, which would take a quarter of the time. pyproject.toml bounds the version.
    """
    return cast(_F, numba.njit(forceinline=True, _nrt=False, error_model="numpy")(function))


def shared(function: _F) -> _F:
    """Plain Python for the models, and `inlined` where compiled code calls it."""
    return cast(_F, register_jitable(forceinline=True, _nrt=False, error_model="numpy")(function))


@cache
def _digest() -> str:
    digest = hashlib.sha256(b"checked" if numba.config.BOUNDSCHECK else b"")
    for file in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:12]
