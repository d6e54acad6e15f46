import json
import os
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import psutil
import pytest

from mersar import InputError, load_config, models
from mersar.api.sweep import sweep
from mersar.explore.sweep import dask as sweep_dask

distributed = pytest.importorskip("distributed")

SMALL = load_config(None, {"signal.samples": 200, "adc.bits": 4})
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@dataclass
class Cluster:
    address: str
    folder: Path
    scheduler: psutil.Popen
    workers: dict
    client: distributed.Client

    def busy_worker(self):
        for address, tasks in self.client.processing().items():
            if "run_point" in str(tasks):
                return self.workers[self.client.scheduler_info()["workers"][address]["name"]]
        return None


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


@contextmanager
def dask(folder, *arguments):
    with psutil.Popen([sys.executable, "-m", "dask", *arguments, *LOOPBACK], cwd=folder) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


@contextmanager
def running(folder, names, threads=1):
    card = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(dask(folder, "scheduler", "--port=0", f"--scheduler-file={card}"))
        options = [
            f"--scheduler-file={card}",
            f"--local-directory={folder}",
            "--no-nanny",
            f"--nthreads={threads}",
        ]
        workers = {
            name: stack.enter_context(dask(folder, "worker", f"--name={name}", *options)) for name in names
        }
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        if names:
            client.wait_for_workers(len(names), timeout=120)
        yield Cluster(address, folder, scheduler, workers, client)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running(tmp_path_factory.mktemp("cluster"), ["one", "two"]) as cluster:
        yield cluster


def test_the_cluster_listens_on_loopback_alone(cluster):
    sockets = [
        s for process in (cluster.scheduler, *cluster.workers.values()) for s in process.net_connections()
    ]
    assert {s.laddr.ip for s in sockets} == {"127.0.0.1"}


@pytest.mark.skipif(not os.path.exists("/proc/self/cwd"), reason="needs a path that differs by process")
def test_a_worker_with_another_capture_or_none_gives_no_row(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("same", "other", "missing"):
        Path(f"{name}.csv").write_text("1\n5\n2\n")
    (cluster.folder / "same.csv").write_text("1\n5\n2\n")
    (cluster.folder / "other.csv").write_text("5\n5\n2\n")
    files = [f"/proc/self/cwd/{name}.csv" for name in ("same", "other", "missing")]
    same, other, missing = sweep(SMALL, {"signal.file": files}, scheduler=cluster.address).rows
    assert (same["samples"], other["samples"], missing["samples"]) == (3, None, None)
    assert "other.csv differs on the worker" in other["error"]
    assert "missing.csv does not exist" in missing["error"]


def test_a_worker_with_another_release_gives_no_row(cluster, monkeypatch):
    monkeypatch.setattr("mersar.explore.sweep.point.__version__", "99")
    (row,) = sweep(SMALL, {"seed": [1]}, scheduler=cluster.address.removeprefix("tcp://")).rows
    assert "but the sweep has mersar 99" in row["error"]


def test_an_edited_model_reaches_workers_that_ran_the_old_one(cluster, tmp_path, monkeypatch):
    config = load_config(SMALL, {"adc.bits": 10, "signal.samples": 20})
    for shift in (1, 2):
        module = ModuleType("shifted")
        module.__file__ = str(tmp_path / "shifted.py")
        monkeypatch.setitem(sys.modules, "shifted", module)
        source = f"class Shifted(Base):\n    def compare(self, x, y):\n        return x + {shift} < y"
        module.Base = models.Comparator
        exec(source, vars(module))
        result = sweep(
            config, {"seed": [1, 2]}, models={"comparator": module.Shifted}, scheduler=cluster.address
        )
        assert [row["error_rms_lsb"] for row in result.rows] == [shift, shift]


def test_results_are_the_local_ones_though_a_worker_is_killed(cluster, monkeypatch):
    monkeypatch.setattr(sweep_dask, "_MOST_PENDING", 5)
    config = load_config(None, {"adc.bits": 4, "comparator.noise_lsb": 0.3, "dsp.window": 64})
    array, over = np.random.default_rng(1).normal(size=3000), {"seed": range(6), "buffer.depth": [0, 1, 4]}
    with ThreadPoolExecutor() as threads:
        remote = threads.submit(
            sweep, config, over, signal=array, engine="embedded", scheduler=cluster.address
        )
        wait_until(cluster.busy_worker).kill()
        assert not remote.done()
    assert remote.result().rows == sweep(config, over, signal=array, engine="embedded", jobs=1).rows
    assert remote.result().rows[-1]["samples"] == 3000
    assert len(cluster.client.nthreads()) == 1


def test_a_point_that_kills_its_worker_fails_alone(tmp_path, monkeypatch):
    class Fatal(models.Comparator):
        """The first time, the innocent point waits to die beside the guilty one."""

        def compare(self, input_lsb, reference_lsb):
            if self.offset_lsb:
                wait_until(Path("waiting").exists)
                os._exit(1)
            if not Path("waiting").exists():
                Path("waiting").touch()
                time.sleep(120)
            return input_lsb < reference_lsb

    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    with ThreadPoolExecutor() as threads, running(tmp_path, ["first"], threads=2) as cluster:
        over, own = {"comparator.offset_lsb": [1, 0]}, {"comparator": Fatal}
        remote = threads.submit(sweep, SMALL, over, models=own, scheduler=cluster.address)
        worker = cluster.workers["first"]
        options = ["--no-nanny", "--nthreads=2", f"--local-directory={tmp_path}"]
        with ExitStack() as stack:
            # As a nanny would, start another whenever one dies. The guilty point kills two.
            for _ in range(2):
                wait_until(lambda worker=worker: worker.poll() is not None or remote.done())
                worker = stack.enter_context(dask(tmp_path, "worker", cluster.address, *options))
            guilty, innocent = remote.result(120).rows
    assert "every worker that tried it died" in guilty["error"]
    assert (innocent["error"], innocent["samples"]) == (None, 200)


def test_a_retry_does_not_wait_for_ever_on_a_cluster_that_has_died(monkeypatch):
    monkeypatch.setattr(sweep_dask, "_RESTART_SECONDS", 0.05)
    client, future = SimpleNamespace(nthreads=dict), SimpleNamespace(done=lambda: False)
    assert not sweep_dask._finishes(client, future, "unused")


def test_losing_the_scheduler_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep_dask, "_CONNECT_SECONDS", 1)
    with ThreadPoolExecutor() as threads, running(tmp_path, []) as cluster:
        remote = threads.submit(sweep, SMALL, {"seed": [1, 2]}, scheduler=cluster.address)
        wait_until(
            lambda: cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) == 3
        )
        cluster.client.close()
        cluster.scheduler.kill()
        with pytest.raises(InputError, match="went away"):
            remote.result(60)


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(sweep_dask, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"):
            sweep(SMALL, {"seed": [1]}, scheduler=address)


@pytest.mark.parametrize("address", ["127.0.0.1:port", "tpc://127.0.0.1:1"])
def test_a_malformed_address_makes_no_client(address, monkeypatch):
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: pytest.fail("a client was made"))
    with pytest.raises(InputError, match="Give the address"):
        sweep(SMALL, {"seed": [1]}, scheduler=address)


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "mersar\[dask\]"'):
        sweep(SMALL, {"seed": [1]}, scheduler="never used")
