"""Finds what SystemC needs, without loading any of it."""

import importlib.util
import os
import re
import shlex
import shutil
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mersar._errors import InputError

PACKAGES = ("cppyy", "cloudpickle", "greenlet", "tblib")
GET_LIBRARY = (
    "Run `apt-get install libsystemc-dev g++`, or set SYSTEMC_HOME to a SystemC built as a shared library."
)
GET_COMPILER = "Run `apt-get install g++`, or set CXX to a C++ compiler."


@dataclass(frozen=True)
class Library:
    path: Path
    include: Path
    version: str
    cplusplus: int
    """The value of `__cplusplus` that it was built with, such as 201703."""
    threads: str
    is_loaded: bool = False
    """Whether the host had it in this process before mersar looked."""


def get_packages(*names: str) -> str:
    return f'Run `pip install ".[systemc]"` in a clone of mersar, or `pip install {" ".join(names)}`.'


def is_installed(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except ImportError:
        return False
    except ValueError:
        return sys.modules.get(package) is not None


def find_compiler() -> list[str] | None:
    """The command, with any arguments that CXX gives it."""
    for command in (os.environ.get("CXX", ""), "g++", "c++", "clang++"):
        try:
            words = shlex.split(command)
        except ValueError:
            continue
        if words and (program := shutil.which(words[0])):
            return [program, *words[1:]]
    return None


def find_library() -> Library:
    """The one in SYSTEMC_HOME if that is set, else the system's, else the one that comes with pysystemc."""
    home = os.environ.get("SYSTEMC_HOME")
    for prefix in [Path(home).expanduser().absolute()] if home else _prefixes():
        if (prefix / "include" / "systemc").is_file():
            for folder in (prefix / "lib" / (sysconfig.get_config_var("MULTIARCH") or ""), *_libs(prefix)):
                for name in ("libsystemc.so", "libsystemc.dylib"):
                    if (folder / name).is_file():
                        return describe(folder / name, prefix / "include")
    if home:
        raise InputError(
            f"SYSTEMC_HOME is {home}, which does not hold both include/systemc and lib*/libsystemc.so. "
            "Set it to a SystemC built as a shared library, or unset it and run "
            "`apt-get install libsystemc-dev g++`."
        )
    raise InputError(f"The SystemC library is not installed. {GET_LIBRARY}")


def _libs(prefix: Path) -> list[Path]:
    return [prefix / "lib", prefix / "lib64", *sorted(prefix.glob("lib-*"))]


def _prefixes() -> Iterator[Path]:
    yield from (Path("/usr/local"), Path("/usr"), Path(sys.prefix))
    yield Path(sysconfig.get_path("platlib")) / "amal" / "eda" / "systemc" / "_native"


def describe(path: Path, include: Path) -> Library:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. {GET_LIBRARY}") from None
    found = re.search(rb"sc_api_version_(\d+_\d+_\d+)_cxx(\d+)L", content)
    if not found:
        raise InputError(f"{path} is not the library of SystemC 2.3.2 or later. {GET_LIBRARY}")
    threads = "pthreads" if b"sc_cor_pkg_pthread" in content else "QuickThreads"
    return Library(path, include, found[1].decode().replace("_", "."), int(found[2]), threads)


def require(loaded: Library | None = None) -> Library:
    """The library, unless one is `loaded` already, or an InputError that lists all that is missing."""
    problems = []
    if missing := [name for name in PACKAGES if not is_installed(name)]:
        problems.append(f"SystemC needs {', '.join(missing)}, not installed here. {get_packages(*missing)}")
    try:
        library = loaded or find_library()
    except InputError as error:
        problems.append(str(error))
    if not find_compiler():
        problems.append(f"SystemC needs a C++ compiler, and none was found. {GET_COMPILER}")
    if problems:
        raise InputError(" ".join(problems))
    return library


def available() -> bool:
    try:
        require()
    except InputError:
        return False
    return True
