"""The other end of `in_child`: loads SystemC once, and forks a child for each call."""

import contextlib
import importlib
import importlib.abc
import importlib.util
import os
import pickle
import select
import signal
import socket
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, BinaryIO

from mersar._errors import InputError
from mersar._jit import jit
from mersar.tlm.systemc import bridge, pickling

_IDLE_SECONDS = 60
_GRACE_SECONDS = 5
"""For an interrupted child to close its files."""


def serve(descriptor: int) -> None:
    # Ctrl-C reaches the whole group of processes. The caller decides what it means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["SYSTEMC_DISABLE_COPYRIGHT_MESSAGE"] = "1"
    control = socket.socket(fileno=descriptor)
    # The child then meets the same error, and reports it.
    with contextlib.suppress(InputError):
        bridge.load()
    signal.signal(signal.SIGTERM, _interrupt)
    with contextlib.suppress(ConnectionError, KeyboardInterrupt):
        while select.select([control], [], [], _IDLE_SECONDS)[0]:
            message, descriptors, _, _ = socket.recv_fds(control, 4096, 4)
            if not message:
                break
            module, streams = pickle.loads(message)
            # The function's module is loaded once for all children, unless it is a user's and may change.
            if module.startswith("mersar."):
                importlib.import_module(module)
                _start_numba()
            status = _supervise(control, descriptors[0], dict(zip(streams, descriptors[1:], strict=True)))
            control.sendall(max(-127, min(status, 127)).to_bytes(signed=True))
    os._exit(0)


@jit
def _start_numba() -> None:
    """Numba's first call takes most of a second, which each child is spared."""


def _interrupt(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise KeyboardInterrupt


def _supervise(control: socket.socket, channel: int, streams: dict[int, int]) -> int:
    ended, alive = os.pipe()
    sys.stdout.flush()
    control.sendall(b"+")
    if not (child := os.fork()):
        try:
            control.close()
            for stream, descriptor in streams.items():
                os.dup2(descriptor, stream)
            _answer(socket.socket(fileno=channel))
            os._exit(0)
        finally:
            os._exit(1)
    try:
        for descriptor in (alive, channel, *streams.values()):
            os.close(descriptor)
        select.select([control.fileno(), ended], [], [])
    finally:
        if not select.select([ended], [], [], 0)[0]:
            os.kill(child, signal.SIGTERM)
            if not select.select([ended], [], [], _GRACE_SECONDS)[0]:
                os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.close(ended)
    return status


def _answer(channel: socket.socket) -> None:
    channel.settimeout(None)
    try:
        with channel.makefile("rb") as requests:
            function, args = _receive(requests)
        reply = pickling.dumps((True, function(*args)))
    except BaseException as error:
        reply = pickling.dumps((False, pickling.portable(error)))
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    channel.sendall(reply)


def _receive(requests: BinaryIO) -> Any:
    folder, umask, environment, sys.path[:], files = pickle.load(requests)
    os.chdir(folder)
    os.umask(umask)
    os.environ.clear()
    os.environ.update(environment, SYSTEMC_DISABLE_COPYRIGHT_MESSAGE="1")
    importlib.invalidate_caches()
    sys.meta_path.append(_CallersModules(files))
    return pickle.load(requests)


class _CallersModules(importlib.abc.MetaPathFinder):
    """Finds a module that the caller has and that no path leads to."""

    def __init__(self, files: dict[str, str | None]) -> None:
        self._files = files

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if file := self._files.get(name):
            return importlib.util.spec_from_file_location(name, file)
        if name in self._files and any(other.startswith(f"{name}.") for other in self._files):
            return ModuleSpec(name, None, is_package=True)
        return None
