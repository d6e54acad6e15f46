"""Loads SystemC and the C++ beside this file into cppyy, and lets that C++ call Python."""

import ctypes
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

_HERE = Path(__file__).parent
_callbacks: list[Callable[[], object]] = []
failures: list[BaseException] = []
"""What the callbacks raised. An exception cannot pass through SystemC, which sees a report in its place."""


@cache
def load() -> Any:
    """The C++ namespace `mersar`. Where the host has loaded a SystemC into cppyy, it builds on that one."""
    host = sys.modules.get("cppyy")
    if not (host and hasattr(host.gbl, "sc_core")):
        _load_library(require())

    import cppyy

    cppyy.add_include_path(str(_HERE))
    cppyy.include("mersar_scheduler.h")
    cppyy.gbl.mersar.set_python(_dispatch)
    if hasattr(ctypes.CDLL(None), "_ZN7sc_core18sc_cor_pkg_pthreadD1Ev"):
        # Each SC_THREAD is then a thread of its own, which needs the GIL for a debug transaction.
        cppyy.gbl.sc_core.sc_start.__release_gil__ = True
    return cppyy.gbl.mersar


def _load_library(library: Library) -> None:
    try:
        import cppyy
    except (ImportError, OSError, RuntimeError) as error:
        raise InputError(
            f"cppyy does not start: {error}. Run `pip install --force-reinstall --no-cache-dir cppyy`."
        ) from None

    if not hasattr(ctypes.CDLL(None), "sc_main"):
        _define_sc_main()
    try:
        ctypes.CDLL(str(library.path), ctypes.RTLD_GLOBAL)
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
