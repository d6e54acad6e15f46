"""The command line. Each command is a module with a `run`, imported only when it is the one asked for."""

import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

from mersar._errors import InputError
from mersar._files import FULL_DISK, cannot_write
from mersar.cli.arguments import parser
from mersar.plugin.fast.link import ARGUMENT as HELPER_ARGUMENT


class _Notes(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"mersar: {'warning: ' if record.levelno >= logging.WARNING else ''}{record.getMessage()}"


def main(argv: Sequence[str] | None = None) -> int:
    if list(sys.argv[1:] if argv is None else argv) == [HELPER_ARGUMENT]:
        from mersar.api import helper

        return helper.main()
    notes, log = logging.StreamHandler(), logging.getLogger("mersar")
    notes.setFormatter(_Notes())
    log.addHandler(notes)
    if argv is None:  # A program that calls `main` keeps its own level.
        log.setLevel(logging.INFO)
    try:
        return _run(argv)
    except InputError as error:
        return _fail(2, error)
    except KeyboardInterrupt as interrupt:
        return _fail(130, ". ".join(["interrupted", *getattr(interrupt, "__notes__", [])]))
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough.
        _abandon(sys.stdout)
        return 141
    except OSError as error:
        if error.errno not in FULL_DISK:
            raise
        _abandon(sys.stdout)
        return _fail(2, cannot_write(error.filename or "the output", error))
    finally:
        log.removeHandler(notes)


def _run(argv: Sequence[str] | None) -> int:
    try:
        args = parser().parse_args(argv)
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        status: int = importlib.import_module(f"mersar.cli.{args.command}").run(args)
        return status
    finally:
        if sys.stdout:
            sys.stdout.flush()


def _fail(status: int, message: object) -> int:
    try:
        print(f"mersar: {message}", file=sys.stderr, flush=True)
    except OSError:
        _abandon(sys.stderr)
    return status


def _abandon(stream: TextIO) -> None:
    """Keep Python from trying the stream's unwritten text again as it exits, and complaining."""
    with suppress(OSError, AttributeError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
