"""The process that mersar.h starts. It is no command for users: its standard input is the module's socket."""

import ctypes
import os
import select
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mersar.plugin.fast.link import Link

if TYPE_CHECKING:
    from mersar.config.keys import Config
    from mersar.results.record import Record

_WATCH_MILLISECONDS = 1000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def main() -> int:
    try:
        link = Link(socket.socket(fileno=0))
    except OSError:
        print("mersar: only mersar.h starts a helper. See `mersar --help`.", file=sys.stderr)
        return 2
    _close_the_hosts_descriptors()
    # The helper has one core, and these threads would spin on the host's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    threading.Thread(target=_end_with_the_host, args=(os.getppid(),), daemon=True).start()
    with suppress(EOFError, ConnectionError):
        # The greeting comes before the imports that take time.
        link.greet()
        from mersar.plugin.fast.session import Session

        _keep_freed_memory()
        Session(link, _write_report).serve()
    return 0


def _close_the_hosts_descriptors() -> None:
    """While we hold them, the host's pipes do not end and its ports stay bound.

    With glibc 2.34 or later, mersar.h has closed them already. Python's own descriptors are not inheritable.
    """
    with suppress(OSError):
        for descriptor in map(int, os.listdir("/proc/self/fd")):
            with suppress(OSError):
                if descriptor > 2 and os.get_inheritable(descriptor):
                    os.close(descriptor)


def _keep_freed_memory() -> None:
    """By default glibc returns each block's arrays to the system, and faulting them in again is slow."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def _end_with_the_host(parent: int) -> None:
    """Exit when the host does, even during long work or while a fork of the host holds the socket."""
    hang_up = select.poll()
    hang_up.register(0, select.POLLHUP)
    while not hang_up.poll(_WATCH_MILLISECONDS) and os.getppid() == parent:
        pass
    os._exit(0)


def _write_report(folder: Path, make_record: Callable[[], "Record"], config: "Config") -> None:
    import json

    from mersar._files import write_text
    from mersar._folder import writing
    from mersar.api.run import files_read
    from mersar.report.writing import write_report
    from mersar.run.result import result_of

    with writing(folder, "host", ["summary.json", "report.html"], inputs=files_read(config, None)) as stage:
        result = result_of(make_record())
        write_text(stage / "summary.json", json.dumps(result.summary, indent=2) + "\n")
        write_report(stage, result)
