"""Runs points in worker processes on this machine.

The standard pools import the user's script again, lose every pending point when one worker dies, and
outlive a parent that is killed. A worker here is a fresh interpreter with one point at a time, and it ends
when the pipe from its parent closes.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from signal import Signals
from typing import Any

from mersar.explore.sweep.point import Answer, Point, Signal, run_point

_SERVE = "from mersar.explore.sweep.local import serve; serve()"


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(
    points: Iterator[Point], signal: Signal, jobs: int
) -> Generator[tuple[Point, Answer], None, None]:
    """Yields the points as they finish. A worker starts only when there is a point for it."""
    idle: list[_Worker] = []
    busy: dict[Future[Answer], tuple[_Worker, Point]] = {}
    with ThreadPoolExecutor(jobs) as threads:
        try:
            while True:
                while len(busy) < jobs and (point := next(points, None)):
                    worker = idle.pop() if idle else _Worker(signal)
                    busy[threads.submit(worker.run, point)] = worker, point
                if not busy:
                    return
                for future in wait(busy, return_when=FIRST_COMPLETED).done:
                    worker, finished = busy.pop(future)
                    if worker.is_alive():
                        idle.append(worker)
                    yield finished, future.result()
        finally:
            for worker in [*idle, *(worker for worker, _ in busy.values())]:
                worker.stop()


class _Worker:
    def __init__(self, signal: Signal) -> None:
        self._unsent: list[Any] = [signal]
        self._stopping = threading.Lock()
        # In a session of its own, Ctrl-C does not reach it, and its children can be ended with it.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
        )

    def is_alive(self) -> bool:
        return self._process.returncode is None

    def run(self, point: Point) -> Answer:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests
        assert replies
        try:
            for message in (*self._unsent, point):
                pickle.dump(message, requests, pickle.HIGHEST_PROTOCOL)
            requests.flush()
            self._unsent.clear()
            answer: Answer = pickle.load(replies)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            status = self.stop()
            how = f"signal {-status}" if status < 0 else f"exit status {status}"
            return Answer(error=f"the worker process died with {how}. If memory ran out, lower --jobs.")
        return answer

    def stop(self) -> int:
        with self._stopping:
            if self.is_alive():
                _kill(self._process.pid)
            status = self._process.wait()
            for pipe in filter(None, (self._process.stdin, self._process.stdout)):
                with suppress(OSError):
                    pipe.close()
        return status


def _kill(worker: int) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(worker, Signals.SIGTERM)
        else:
            os.killpg(worker, Signals.SIGKILL)


def serve() -> None:
    """A worker's life. Its parent sends the signal, then points."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    inbox.put(pickle.load(requests))
        finally:
            _kill(os.getpid())

    threading.Thread(target=listen, daemon=True).start()
    signal = inbox.get()
    with suppress(BrokenPipeError):
        while True:
            pickle.dump(run_point(inbox.get(), signal), replies)
            replies.flush()
    _kill(os.getpid())
