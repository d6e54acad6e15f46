"""Runs points on a Dask cluster."""

import sys
import time
import warnings
from collections.abc import Generator, Iterator
from itertools import islice
from typing import Any

from mersar._errors import InputError
from mersar.explore.sweep.point import Answer, Point, Signal, run_point

_CONNECT_SECONDS = 5
_RESTART_SECONDS = 60
"""How long a cluster may be without workers before the points that are left to retry are given up."""
_MOST_PENDING = 4096
_DIED = Answer(error="every worker that tried it died. It may need more memory than they have.")


def run_on_dask(
    points: Iterator[Point], signal: Signal, address: str, *, progress: bool
) -> Generator[tuple[Point, Answer], None, None]:
    """Yields the points as they finish.

    The scheduler gives a dead worker's points to another. After a few deaths it fails them all, though one
    may be to blame, so those are tried again at the end, each alone.
    """
    distributed = _distributed()
    with _connect(distributed, address) as client, client.as_current():
        if progress and not client.nthreads():
            print(f"Waiting for workers to join {address}.", file=sys.stderr)
        shared = _share(client, signal)
        pending: dict[Any, Point] = {}
        suspects: list[Point] = []
        finished = distributed.as_completed(loop=client.loop)

        def submit(point: Point) -> Any:
            nonlocal shared
            if shared.status == "error":
                shared = _share(client, signal)
            return client.submit(run_point, point, shared, pure=False)

        def start(count: int) -> None:
            for point in islice(points, count):
                future = submit(point)
                pending[future] = point
                finished.add(future)

        start(_MOST_PENDING)
        for future in finished:
            point, answer = pending.pop(future), _answer(future, address)
            if answer is _DIED:
                suspects.append(point)
            else:
                yield point, answer
            start(1)
        has_workers = True
        for point in suspects:
            has_workers = has_workers and _finishes(client, future := submit(point), address)
            yield point, _answer(future, address) if has_workers else _DIED


def _share(client: Any, signal: Signal) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # Scattered data would be lost with its worker. The result of a task is made again.
        return client.submit(_identity, signal, pure=False)


def _finishes(client: Any, future: Any, address: str) -> bool:
    """Wait for it. False if the workers have all died, and nothing starts them again."""
    last_seen = time.monotonic()
    while not future.done():
        try:
            if client.nthreads():
                last_seen = time.monotonic()
        except Exception:
            raise _gone(address) from None
        if time.monotonic() - last_seen > _RESTART_SECONDS:
            return False
        time.sleep(0.1)
    return True


def _answer(future: Any, address: str) -> Answer:
    try:
        answer: Answer = future.result()
    except _distributed().KilledWorker:
        answer = _DIED
    except Exception as error:
        if future.status != "error":
            raise _gone(address) from None
        answer = Answer(error=f"{type(error).__name__} on the cluster: {error}. Is mersar installed?")
    future.release()
    return answer


def _gone(address: str) -> InputError:
    return InputError(
        f"the Dask scheduler at {address} went away, or cancelled the sweep. Run the sweep again to resume."
    )


def _identity(signal: Signal) -> Signal:
    return signal


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "mersar[dask]"') from None
    return distributed


def _connect(distributed: Any, address: str) -> Any:
    try:
        # A client that trips over its address cannot be closed.
        distributed.comm.get_address_host_port(address)
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {str(error).rstrip('.')}. "
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
