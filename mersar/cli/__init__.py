"""The command line. Each command is a module with a `run`, imported only when it is the one asked for."""

import importlib
import io
import os
import sys
from collections.abc import Sequence

from mersar._errors import InputError
from mersar.cli.arguments import parser


def main(argv: Sequence[str] | None = None) -> int:
    args = parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status: int = importlib.import_module(f"mersar.cli.{args.command}").run(args)
        sys.stdout.flush()
    except InputError as error:
        print(f"mersar: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as interrupt:
        print(". ".join(["mersar: interrupted", *getattr(interrupt, "__notes__", [])]), file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Keep Python from complaining as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
