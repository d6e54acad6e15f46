"""Loads SystemC and the C++ beside this file into cppyy, and lets that C++ call Python."""

import atexit
import ctypes
import math
import os
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from mersar._errors import InputError
from mersar.tlm.systemc.installation import GET_COMPILER, GET_LIBRARY, Library, find_compiler, require
from mersar.tlm.systemc.loaded import KERNEL_SYMBOL, loaded_library

_HERE = Path(__file__).parent
_PYTHON_API = (
    "PyGILState_Check",
    "PyEval_SaveThread",
    "PyEval_RestoreThread",
    "PyGILState_Ensure",
    "PyGILState_Release",
    "PyErr_CheckSignals",
    "PyErr_Clear",
)
"""In the order of `python_api` in mersar_python.h."""
_callbacks: list[Callable[[], object]] = []
failures: list[BaseException] = []
"""What the callbacks raised. An exception cannot pass through SystemC, so SystemC gets an error report."""


@cache
def load() -> Any:
    """The C++ namespace `mersar`. Where the host has loaded a SystemC into cppyy, it builds on that one."""
    host = sys.modules.get("cppyy")
    if not (host and hasattr(host.gbl, "sc_core")):
        _load_library(require(loaded_library()))

    import cppyy

    cppyy.add_include_path(str(_HERE))
    cppyy.include("mersar_scheduler.h")
    native = cppyy.gbl.mersar
    native.set_python(_dispatch)
    api = (ctypes.c_void_p * len(_PYTHON_API)).from_address(native.python_api_address())
    api[:] = [ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value for name in _PYTHON_API]
    # A debug transaction needs the GIL, and may come from any thread of the operating system.
    cppyy.gbl.sc_core.sc_start.__release_gil__ = True
    return native


def resolution_exponent() -> int:
    """SystemC's time resolution is 10 to this power femtoseconds."""
    return round(math.log10(load().resolution_seconds())) + 15


@cache
def keep_interrupts() -> None:
    """From now on, Ctrl-C pauses the simulation, and comes out of sc_start as KeyboardInterrupt."""
    interrupts = load().interrupts
    interrupts.watch()
    atexit.register(interrupts.stop)
    os.register_at_fork(after_in_child=interrupts.forget)


def _load_library(library: Library) -> None:
    try:
        import cppyy
    except (ImportError, OSError, RuntimeError) as error:
        raise InputError(
            f"cppyy does not start: {error}. Run `pip install --force-reinstall --no-cache-dir cppyy`."
        ) from None

    if not library.is_loaded and not hasattr(ctypes.CDLL(None), "sc_main"):
        _define_sc_main()
    try:
        # One that is loaded already is only made visible to Cling.
        if not hasattr(ctypes.CDLL(None), KERNEL_SYMBOL):
            ctypes.CDLL(str(library.path), ctypes.RTLD_GLOBAL | (os.RTLD_NOLOAD if library.is_loaded else 0))
    except OSError as error:
        raise InputError(f"cannot load {library.path}: {error}. {GET_LIBRARY}") from None
    if library.include != Path("/usr/include"):
        cppyy.add_include_path(str(library.include))
    cppyy.cppdef(
        f"#define SC_CPLUSPLUS {library.cplusplus}L\n#define SC_INCLUDE_DYNAMIC_PROCESSES\n"
        "#include <systemc>\n#include <tlm>\n"
    )


def _define_sc_main() -> None:
    """The library will not load without this symbol, and the dynamic linker does not see Cling's."""
    with tempfile.TemporaryDirectory(prefix="mersar-") as folder:
        stub = Path(folder, "sc_main.so")
        command = [*(find_compiler() or []), "-shared", "-fPIC", str(_HERE / "sc_main.cpp"), "-o", str(stub)]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
        if done.returncode:
            raise InputError(f"{command[0]} cannot build a library: {done.stderr.strip()} {GET_COMPILER}")
        try:
            ctypes.CDLL(str(stub), ctypes.RTLD_GLOBAL)
        except OSError as error:
            raise InputError(f"cannot load {error}. Set TMPDIR to a folder that may hold programs.") from None


def callback(function: Callable[[], object]) -> int:
    """The number by which C++ calls `function`. It is kept for good, as SystemC's objects are."""
    _callbacks.append(function)
    return len(_callbacks) - 1


def _dispatch(number: int) -> bool:
    try:
        _callbacks[number]()
    except BaseException as error:
        failures.append(error)
        text = str(error) if isinstance(error, InputError) else traceback.format_exc()
        load().set_failure(text.encode(errors="replace").decode())
        return False
    return True
