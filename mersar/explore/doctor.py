"""What is installed for SystemC, for waveforms and for synthesis, and how to get the rest."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata

from mersar._errors import InputError
from mersar._version import __version__
from mersar.tlm.systemc import available, installation

_TRIAL = """
import mersar
config = mersar.load_config(None, {"signal.samples": 8})
try:
    mersar.simulate(config, engine="systemc")
except Exception as error:
    raise SystemExit(" ".join(str(error).split()))
"""
_TRIAL_SECONDS = 300
"""cppyy may first have to build its precompiled header."""

GET_YOSYS = "Run `apt-get install yosys`. Only `mersar process` needs it."
GET_ICARUS = "Run `apt-get install iverilog`. Only `mersar process` and the bench of `mersar rtl` need it."


@dataclass(frozen=True)
class Finding:
    name: str
    found: bool
    detail: str
    """What was found, or how to get it."""


def examine() -> list[Finding]:
    return [
        Finding("mersar", True, f"{__version__} on Python {sys.version.split()[0]}"),
        _library(),
        *map(_package, installation.PACKAGES),
        _compiler(),
        _engine(),
        _gtkwave(),
        _tool("Yosys", "yosys", GET_YOSYS),
        _tool("Icarus Verilog", "iverilog", GET_ICARUS),
    ]


def check_settings() -> None:
    """Refuse an environment variable that points at nothing."""
    if os.environ.get("SYSTEMC_HOME"):
        installation.find_library()
    if compiler := os.environ.get("CXX", "").strip():
        with suppress(ValueError):
            if shutil.which(shlex.split(compiler)[0]):
                return
        raise InputError(f"CXX is {compiler}, which is no program. Set it to a C++ compiler, or unset it.")


def _library() -> Finding:
    try:
        library = installation.find_library()
    except InputError as error:
        return Finding("SystemC", False, str(error))
    standard = "C++98" if library.cplusplus < 201103 else f"C++{library.cplusplus // 100 % 100}"
    return Finding("SystemC", True, f"{library.version}, {standard}, {library.threads}: {library.path}")


def _package(name: str) -> Finding:
    if not installation.is_installed(name):
        return Finding(name, False, installation.get_packages(name))
    try:
        return Finding(name, True, metadata.version(name))
    except metadata.PackageNotFoundError:
        return Finding(name, True, "of unknown version")


def _compiler() -> Finding:
    if not (command := installation.find_compiler()):
        return Finding("compiler", False, installation.GET_COMPILER)
    works, text = _ask([*command, "--version"], 30)
    detail = f"{text}: {command[0]}" if works else f"{command[0]} does not run. {installation.GET_COMPILER}"
    return Finding("compiler", works, detail)


def _engine() -> Finding:
    """Parts that are all there may still not fit together, so this tries them."""
    if not available():
        return Finding("systemc engine", False, "It needs all of the above. The other engines need none.")
    works, text = _ask([sys.executable, "-c", _TRIAL], _TRIAL_SECONDS)
    return Finding("systemc engine", works, "ran a trial platform" if works else f"The trial failed: {text}")


def _gtkwave() -> Finding:
    if program := shutil.which("gtkwave"):
        return Finding("GTKWave", True, program)
    return Finding("GTKWave", False, "Run `apt-get install gtkwave`. Any VCD viewer opens the traces.")


def _tool(name: str, program: str, remedy: str) -> Finding:
    if not (path := shutil.which(program)):
        return Finding(name, False, remedy)
    works, text = _ask([path, "-V"], 30)
    return Finding(name, works, f"{text}: {path}" if works else f"{path} does not run. {remedy}")


def _ask(command: Sequence[str], seconds: int) -> tuple[bool, str]:
    """Whether it succeeded, with its first line of output or else its last line of errors."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        return False, f"no answer in {seconds} s"
    except OSError as error:
        return False, str(error)
    if done.returncode:
        return False, done.stderr.strip().rpartition("\n")[2]
    return True, done.stdout.partition("\n")[0]
