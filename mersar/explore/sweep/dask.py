"""Runs points on a Dask cluster."""

import sys
import warnings
from collections.abc import Generator, Iterator
from itertools import islice
from typing import Any

from mersar._errors import InputError
from mersar.explore.sweep.point import Answer, Point, Signal, run_point

_CONNECT_SECONDS = 5
_MOST_PENDING = 4096


def run_on_dask(
    points: Iterator[Point], signal: Signal, address: str, *, progress: bool
) -> Generator[tuple[Point, Answer], None, None]:
    """Yields the points as they finish. The scheduler gives a dead worker's points to another."""
    distributed = _distributed()
    with _connect(distributed, address) as client, client.as_current():
        if progress and not client.nthreads():
            print(f"Waiting for workers to join {address}.", file=sys.stderr)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Scattered data would be lost with its worker. The result of a task is made again.
            shared = client.submit(_identity, signal, pure=False)
        pending: dict[Any, Point] = {}
        finished = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for point in islice(points, count):
                future = client.submit(run_point, point, shared, pure=False)
                pending[future] = point
                finished.add(future)

        submit(_MOST_PENDING)
        for future in finished:
            try:
                answer = future.result()
            except distributed.KilledWorker:
                answer = Answer(
                    error="every worker that tried it died. It may need more memory than they have."
                )
            except Exception as error:
                if future.status != "error":
                    raise InputError(
                        f"the Dask scheduler at {address} went away, or cancelled the sweep. "
                        "Run the sweep again to resume."
                    ) from None
                answer = Answer(error=f"{type(error).__name__} on the cluster: {error}. Is mersar installed?")
            yield pending.pop(future), answer
            future.release()
            submit(1)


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
