"""How fast signals are made and read, and how much memory a large capture takes.

    python benchmarks/captures.py [--rows 1e7] [--gigabytes 2]

Times are CPU time, the best of three. The files go to a temporary folder and are deleted.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from mersar.signals import SignalSettings, open_signal

BLOCK = 10**6
# The child reports its own high-water mark: the one in its resource usage starts from the parent's.
RUN_AND_REPORT = """
import re, sys
from mersar.cli import main
status = main(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
sys.exit(status)
"""


def cpu_seconds(*jobs: Callable[[], object]) -> list[float]:
    """The jobs take turns, so that a busy spell on the machine slows them all."""
    best = [float("inf")] * len(jobs)
    for _ in range(3):
        for index, job in enumerate(jobs):
            start = time.process_time()
            job()
            best[index] = min(best[index], time.process_time() - start)
    return best


def read_all(**keys: object) -> int:
    return sum(map(len, open_signal(SignalSettings(**keys), bits=12, seed=1).chunks()))


def generators() -> None:
    count, random = 50 * BLOCK, np.random.default_rng(1)

    def normals() -> None:
        for _ in range(count // 65536):
            random.standard_normal(65536)

    for kind in ("gaussian", "mixture", "uniform", "sine", "ofdm"):
        bare, seconds = cpu_seconds(normals, partial(read_all, kind=kind, samples=count))
        print(f"{kind:<30}{count / seconds / 1e6:6.1f} M samples/s, {bare / seconds:.2f} x standard_normal")


def tables(folder: Path, rows: int) -> None:
    clean, other = folder / "clean.csv", folder / "other.csv"
    random = np.random.default_rng(1)
    with clean.open("w") as file:
        for start in range(0, rows, BLOCK):
            times = np.arange(start, min(start + BLOCK, rows)) * 1e-9
            pairs = zip(times.tolist(), random.normal(size=len(times)).tolist(), strict=True)
            file.writelines(f"{t:.7e},{v:.5f}\n" for t, v in pairs)
    layouts: dict[str, tuple[str, Callable[[str], str]]] = {
        "clean": ("", str),
        "preamble, trailing commas, CRLF": ("Model,X\r\nTIME,CH1,\r\n", lambda t: t.replace("\n", ",\r\n")),
        "semicolons, decimal commas": ("Zeit;U\n", lambda t: t.replace(",", ";").replace(".", ",")),
        "spaces": ("time v\n", lambda t: t.replace(",", "  ")),
    }
    for name, (header, rewrite) in layouts.items():
        with clean.open() as source, other.open("w", encoding="utf-8", newline="") as file:
            file.write(header)
            while text := source.read(2**24):
                file.write(rewrite(text))
        assert read_all(file=other) == rows
        bare, seconds = cpu_seconds(partial(np.loadtxt, clean, delimiter=","), partial(read_all, file=other))
        print(
            f"{name:<32}{rows / seconds / 1e6:4.1f} M rows/s, {bare / seconds:.2f} x loadtxt on the clean one"
        )


def memory(folder: Path, size: int) -> None:
    noise = np.random.default_rng(1).normal(size=BLOCK)
    for name, block in (("large.cs16", (noise * 3000).astype("<i2")), ("large.npy", noise)):
        path, blocks = folder / name, max(size // block.nbytes, 1)
        with path.open("wb") as file:
            if name.endswith(".npy"):
                header = {"descr": "<f8", "fortran_order": False, "shape": (blocks * BLOCK,)}
                np.lib.format.write_array_header_1_0(file, header)
            for _ in range(blocks):
                file.write(block.data)
        for command in (["inspect"], ["run", "--engine", "fast", "--input"]):
            child = [sys.executable, "-c", RUN_AND_REPORT, *command, str(path)]
            output = subprocess.run(child, check=True, stdout=subprocess.PIPE, text=True).stdout
            peak_mb = int(output.split()[-1]) * 1024 / 1e6
            print(f"{command[0]} on {path.stat().st_size / 1e9:.1f} GB of {path.suffix}: {peak_mb:.0f} MB")
        path.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=float, default=1e7, help="rows of CSV; 0 leaves that part out")
    parser.add_argument("--gigabytes", type=float, default=2, help="size of the large files; 0 likewise")
    args = parser.parse_args()
    generators()
    with tempfile.TemporaryDirectory() as folder:
        if args.rows:
            tables(Path(folder), int(args.rows))
        if args.gigabytes:
            memory(Path(folder), int(args.gigabytes * 1e9))


if __name__ == "__main__":
    main()
