"""Running Yosys and Icarus Verilog."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from mersar._errors import InputError
from mersar.explore.doctor import GET_ICARUS, GET_YOSYS


class ToolError(RuntimeError):
    """With the tool's first complaint."""


def check_usable() -> None:
    for program, remedy in (("yosys", GET_YOSYS), ("iverilog", GET_ICARUS), ("vvp", GET_ICARUS)):
        if not shutil.which(program):
            raise InputError(f"{program} is not on the PATH. {remedy}")
    if " " in tempfile.gettempdir():
        raise InputError(
            f"Yosys cannot work in {tempfile.gettempdir()}. Set TMPDIR to a path without spaces."
        )


def run(command: list[str], folder: Path) -> str:
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        complaint = re.search(r"(?i).*(mismatch|error|fatal).*", done.stderr + done.stdout)
        raise ToolError(
            f"{command[0]} failed: {complaint[0].strip()[:300] if complaint else done.returncode}"
        )
    return done.stdout
