"""Programs for plugin/driver.h, the hosts that run them, and their logs. Times are in picoseconds.

An access is made in one of these ways: "synced" waits for the returned delay, "ahead" keeps it as a quantum
keeper does, "method" does that from an SC_METHOD, "debug" is transport_dbg, and "thread" is transport_dbg
from another thread of the operating system.
"""

import json
import os
import random
import struct
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from plugin_steps import AT

import mersar
from mersar.config.file import to_toml
from mersar.plan.tree_choice import tree_for
from mersar.plugin.native import INCLUDE
from mersar.run.prepare import open_source, prepare
from mersar.tlm.systemc.installation import find_compiler, find_library

HERE = Path(__file__).with_name("plugin")
READ, WRITE, IGNORE = range(3)


def access(command, address, data, how="synced", width=0, enables=None):
    lanes = "-" if enables is None else bytes(enables).hex() or "."
    return f"access {how} {command} {address} {width} {data.hex() or '.'} {lanes}"


def read(address, words=1, how="synced", *, size=None, **more):
    return access(READ, address, b"\xee" * (4 * words if size is None else size), how, **more)


def write(address, *words, how="synced", **more):
    return access(WRITE, address, struct.pack(f"<{len(words)}I", *words), how, **more)


def write_tree(nodes, how="synced"):
    return access(WRITE, AT.TREE, np.asarray(nodes, dtype=np.int64).tobytes(), how)


def save(folder, stem, config, program, *marks, samples=None, asks=()):
    (folder / f"{stem}.toml").write_text(to_toml(config))
    (folder / f"{stem}.program").write_text("".join(f"{line}\n" for line in program))
    (folder / f"{stem}.asks").write_text("\n".join(asks))
    for mark in marks:
        (folder / f"{stem}.{mark}").touch()
    if samples is not None:
        np.asarray(samples, dtype=np.float64).tofile(folder / f"{stem}.samples")


def outcome(folder, stem):
    """The accesses, the interrupt's edges by callback and by signal, and the summary."""
    found = SimpleNamespace(accesses=[], callback=[], signal=[], mirror=[], end=None)
    for line in (folder / f"{stem}.log").read_text().splitlines():
        kind, *fields = line.split()
        if kind == "access":
            names = ("began", "returned", "delay_before", "delay", "address", "status")
            each = SimpleNamespace(**dict(zip(names, map(int, fields[:-1]), strict=True)))
            each.data = bytes.fromhex(fields[-1][1:])
            each.words = list(struct.unpack_from(f"<{len(each.data) // 4}I", each.data))
            found.accesses.append(each)
        elif kind == "end":
            found.end = int(fields[0])
        else:
            getattr(found, kind).append(tuple(map(int, fields)))
    assert found.end is not None, f"the driver of {stem} hangs"
    found.summary = json.loads((folder / f"{stem}.json").read_text() or "null")
    return found


def environment(folder):
    """In which MERSAR is this checkout's."""
    program = folder / "mersar"
    if not program.exists():
        root = Path(mersar.__file__).parents[1]
        program.write_text(f'#!/bin/sh\nPYTHONPATH="{root}" exec "{sys.executable}" -m mersar "$@"\n')
        program.chmod(0o755)
    quiet = {"SYSTEMC_DISABLE_COPYRIGHT_MESSAGE": "1", "MERSAR": str(program)}
    # SystemC never frees its kernel.
    return os.environ | quiet | {"ASAN_OPTIONS": "detect_leaks=0"}


def compile_command(source, program, *flags):
    library = find_library()
    standard = {201103: 11, 201402: 14, 201703: 17}.get(library.cplusplus, 20)
    command = [*find_compiler(), f"-std=c++{standard}", *flags, f"-I{INCLUDE}", source, "-o", program]
    if library.include != Path("/usr/include"):
        command += ["-isystem", library.include]
    return [*command, library.path, f"-Wl,-rpath,{library.path.parent}", "-pthread"]


def run_host(command, folder, stems):
    done = subprocess.run(
        [*command, *stems], cwd=folder, env=environment(folder), capture_output=True, text=True, timeout=900
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
    return done.stdout


def run_python_host(folder, stems):
    return run_host([sys.executable, HERE / "python_host.py"], folder, stems)


class RandomProgram:
    """Reads, pauses, resets, tree loads, overruns and faulty accesses, in step with time or ahead of it."""

    def __init__(self, seed, config, *, resets=True, drives=False):
        self.rng, self.config, self.resets, self.drives = random.Random(seed), config, resets, drives
        self.plan = prepare(config, open_source(config))
        self.sample_ps = 10**12 / self.plan.source.rate
        self.clock_ps = self.sample_ps / self.plan.timing.clocks_per_sample

    def lines(self, steps):
        weights = {
            self.pass_time: 30,
            self.serve_interrupt: 25,
            self.inspect: 25,
            self.configure: 8,
            self.enable: 9,
            self.disable: 3,
            self.load_tree: 6,
            self.anything: 15,
            self.reset: 0.7 * self.resets,
            self.drive: 30 * self.drives,
        }
        chosen = self.rng.choices(list(weights), list(weights.values()), k=steps)
        # A driven input has no end, so the program ends paused.
        ending = [write(AT.CONTROL, int(not self.drives)), f"wait {round(3000 * self.sample_ps)}"]
        return [line for step in (self.enable, *chosen) for line in step()] + ending + self.inspect()

    def how(self):
        return self.rng.choices(["synced", "ahead", "method"], [5, 5, 1])[0]

    def write_how(self):
        return self.rng.choices([self.how(), "debug", "thread"], [12, 1, 1])[0]

    def span(self):
        clocks = self.rng.choice([0, 1, 2, 5]) * self.clock_ps
        return round(self.rng.choice([clocks, clocks * 0.37, self.rng.expovariate(0.2) * self.sample_ps]))

    def pass_time(self):
        if self.rng.random() < 0.1:
            # Another initiator was ahead of this one.
            return [f"ahead {self.span()}", read(AT.SAMPLES, 1, "ahead"), "forget"]
        return [f"{self.rng.choice(['wait', 'wait', 'ahead'])} {self.span()}"]

    def serve_interrupt(self):
        how, style = self.how(), self.rng.choice(["burst", "window", "single"])
        clear = write(AT.STATUS, self.rng.choice([0, 4, 8, 31, 31]), how=how)
        return [f"irq {4 * self.span()}", read(AT.STATUS, 1, how), f"drain {how} {style}", clear]

    def inspect(self):
        how = self.how()
        if self.rng.random() < 0.2:
            return [read(0, 24, self.rng.choice(["debug", "thread"])), read(AT.WINDOW, 3, "debug")]
        return [read(AT.ID, 4, how), read(AT.LEVEL, 9, how), read(AT.BITS, 3, how), read(AT.CUT, 1, how)]

    def configure(self):
        mask = self.rng.choice([1, 1, 2, 3, 4, 8, 16, 63, self.rng.getrandbits(32)])
        level = self.rng.choice([0, 1, 2, 3, 8, 10**6])
        return [write(AT.IRQ_MASK, mask, how=self.write_how()), write(AT.WATERMARK, level, how=self.how())]

    def enable(self):
        return [write(AT.CONTROL, self.rng.choice([1, 2**32 - 1]), how=self.write_how())]

    def disable(self):
        pause = [write(AT.CONTROL, 0, how=self.write_how()), *self.pass_time(), *self.inspect()]
        return pause + self.enable() if self.rng.random() < 0.7 else pause

    def load_tree(self):
        rng, plan, lines = self.rng, self.plan, []
        if plan.bank.nodes and rng.random() < 0.8:
            weights = np.array([rng.random() ** 8 + 1e-9 for _ in range(plan.symbols)])
            config = (
                plan.config if plan.kind.builder else mersar.load_config(plan.config, {"search.tree": "mer"})
            )
            nodes = plan.bank.image(tree_for(config, weights, thorough=False))
            if rng.random() < 0.15:
                nodes[rng.randrange(len(nodes))] ^= 1 << rng.randrange(62)
            lines += [write_tree(nodes, self.write_how())]
        lines += [write(AT.SWAP, 0, how=self.write_how())] * rng.choice([1, 1, 2])
        return [*lines, read(AT.STATUS, 1, self.how()), read(AT.TREE, 2, self.how())]

    def anything(self):
        rng, tree_bytes = self.rng, 8 * self.plan.bank.nodes
        near = rng.choice([rng.randrange(0, AT.RESET, 4), AT.FIFO, AT.WINDOW, AT.WINDOW + 4 * 65535])
        address = rng.choice([near, near, AT.TREE + max(0, tree_bytes - 8)]) + rng.choice(
            [0, 0, 0, 1, 2, 3, 4]
        )
        data = rng.randbytes(rng.choice([0, 1, 1, 2, 2, 3, 4, 4, 4, 8, 12, 21]))
        command = rng.choices([READ, WRITE, IGNORE], [6, 4, 1])[0]
        if command == WRITE and not self.resets and address <= AT.RESET < address + len(data):
            return []
        enables = rng.choice([None] * 6 + [[], [255], [0], [255, 0], [0, 255, 255], [255, 255, 0, 0]])
        width = rng.choice([0, 0, 1, 2, 4, 4, 8, len(data)])
        return [access(command, address, data, self.write_how(), width, enables)]

    def reset(self):
        if self.rng.random() < 0.5:
            how = self.write_how()
            return [
                "pulse" if how == "synced" else write(AT.RESET, 1, how=how),
                *self.inspect(),
                *self.enable(),
            ]
        held = [*self.enable(), *self.configure(), *self.pass_time(), *self.inspect()]
        return ["reset 1", *held, "reset 0", *self.configure(), *self.enable()]

    def drive(self):
        return [f"drive {self.rng.uniform(-1, 1 << self.config.adc.bits):.3f}"]
