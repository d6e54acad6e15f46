"""Runs a function in a process with a fresh SystemC, which can elaborate only once.

Loading SystemC takes seconds, so a server does it once and forks a child for each call (server.py).
"""

import atexit
import contextlib
import os
import pickle
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, TypeVarTuple, cast

from mersar._errors import InputError
from mersar.tlm.systemc.installation import Library, require

_R = TypeVar("_R")
_A = TypeVarTuple("_A")
_START = (
    "import sys; control, *sys.path[:] = sys.argv[1:]; "
    "from mersar.tlm.systemc.server import serve; serve(int(control))"
)


class _Server:
    """It serves one call at a time, and ends, with its child, when `control` closes."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self.control, theirs = socket.socketpair()
        self.control.settimeout(None)
        self.log = tempfile.TemporaryFile()  # noqa: SIM115
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _START, str(theirs.fileno()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=self.log,
                stderr=self.log,
                pass_fds=[theirs.fileno()],
            )

    def fork(self, channel: socket.socket, module: str) -> bool:
        """Start a child that has this channel and our standard streams. False if the server has gone."""
        streams = [stream for stream in range(3) if _is_open(stream)]
        try:
            socket.send_fds(self.control, [pickle.dumps((module, streams))], [channel.fileno(), *streams])
            return bool(self.control.recv(1))
        except ConnectionError:
            return False

    def wait(self) -> int | None:
        """The child's exit status, which is negative for a signal."""
        status = self.control.recv(1)
        return int.from_bytes(status, signed=True) if status else None

    def output(self) -> str:
        self.log.seek(0)
        return self.log.read().decode(errors="replace").strip()

    def close(self) -> None:
        with self.control, self.log:
            self.process.terminate()
        self.process.wait()


_idle: list[_Server] = []


def in_child(function: Callable[[*_A], _R], *args: *_A) -> _R:
    """Return `function(*args)`, or raise what it raised, with its traceback."""
    library = require()
    surroundings = (os.getcwd(), _umask(), dict(os.environ), sys.path, _module_files())
    request = pickle.dumps(surroundings) + _pickled(function, args)
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()
    channel, theirs = socket.socketpair()
    with channel, theirs:
        channel.settimeout(None)
        server = _start_child(library, function, theirs)
        try:
            theirs.close()
            reply = _exchange(channel, request)
            status = server.wait()
        except BaseException:
            channel.close()
            server.close()
            raise
    _idle.append(server)
    if reply is None:
        cause = signal.strsignal(-status) if status and status < 0 else f"exit status {status}"
        raise RuntimeError(f"the process that runs SystemC ended without a result: {cause}")
    succeeded, value = reply
    if not succeeded:
        raise value
    return cast(_R, value)


def _umask() -> int:
    """It can be read only by setting it. Meanwhile another thread's new file would be private, not open."""
    mask = os.umask(0o077)
    os.umask(mask)
    return mask


def _pickled(function: Callable[..., Any], args: tuple[Any, ...]) -> bytes:
    from mersar.tlm.systemc.pickling import dumps

    try:
        return dumps((function, args))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"SystemC runs in another process, and a model holds something that cannot go there ({error}). "
            'Create it in the model\'s __init__, or use engine="embedded".'
        ) from None


def _module_files() -> dict[str, str | None]:
    """Where our modules came from. Some, such as pytest's, cannot be found again by their names."""
    modules = {name: module for name, module in sys.modules.copy().items() if isinstance(module, ModuleType)}
    # Going round the module's own attribute lookup leaves a lazy module unloaded.
    files = {
        name: object.__getattribute__(module, "__dict__").get("__file__") for name, module in modules.items()
    }
    return {name: file if isinstance(file, str) else None for name, file in files.items()}


def _start_child(library: Library, function: Callable[..., Any], channel: socket.socket) -> _Server:
    while True:
        try:
            server, fresh = _idle.pop(), False
        except IndexError:
            server, fresh = _Server(library), True
        started = False
        try:
            started = server.library == library and server.fork(
                channel, getattr(function, "__module__", None) or ""
            )
            if started:
                return server
            if fresh:
                raise RuntimeError(f"the process that runs SystemC did not start:\n{server.output()}")
        finally:
            if not started:
                server.close()


def _exchange(channel: socket.socket, request: bytes) -> tuple[bool, Any] | None:
    try:
        channel.sendall(request)
        with channel.makefile("rb") as replies:
            return cast(tuple[bool, Any], pickle.load(replies))
    except (EOFError, ConnectionError, pickle.UnpicklingError):
        return None


def _is_open(descriptor: int) -> bool:
    try:
        return os.get_inheritable(descriptor)
    except OSError:
        return False


@atexit.register
def _close_servers() -> None:
    while _idle:
        _idle.pop().close()


def _forget_servers() -> None:
    """A fork of this process must neither use our servers nor keep them alive."""
    while _idle:
        server = _idle.pop()
        server.control.close()
        server.log.close()
        server.process.returncode = 0


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_servers)
