"""Running Yosys and Icarus Verilog."""

import re
import shutil
import subprocess
from pathlib import Path

from mersar._errors import InputError
from mersar.explore.doctor import GET_ICARUS, GET_YOSYS


class ToolError(RuntimeError):
    """With the tool's first complaint."""


def check_installed() -> None:
    for program, remedy in (("yosys", GET_YOSYS), ("iverilog", GET_ICARUS), ("vvp", GET_ICARUS)):
        if not shutil.which(program):
            raise InputError(f"{program} is not on the PATH. {remedy}")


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
