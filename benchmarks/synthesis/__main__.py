"""The tables of default costs: python benchmarks/synthesis CELLS.lib FOLDER --out mersar/costs/process

It needs Yosys and Icarus Verilog. FOLDER holds the public recordings that docs/learn/searches.md names.
docs/reference/costs.md describes the method.
"""

import argparse
import csv
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
from liberty import Library
from netlist import run, synthesise

import mersar
from mersar.explore.rtl import write_rtl
from mersar.rtl.design import MODULES
from mersar.run.prepare import open_source

HERE = Path(__file__).parent
RESOLUTIONS = (8, 12, 16)
MEMORY_WORDS = (3, 7, 15, 31, 63, 127)
# Each recording, and a sample at which it is busy.
RECORDINGS = {"ecg/100.hea": 0, "audio/arctic_a0007.wav": 16_000, "iq/wifi_11a_24mbps.sigmf-meta": 500}
SAMPLES_EACH = 150
TRAINED = {"search.start": "trained", "dsp.adapt": False}
SEARCHES = {
    ("binary", "none"): {"search.tree": "binary", "search.nodes": 0},
    **{
        (tree, predict): {"search.tree": tree}
        for tree in ("tracking", "lsb-first")
        for predict in ("previous", "linear", "none")
    },
    **{("compact", predict): TRAINED | {"search.nodes": 31} for predict in ("none", "previous")},
    **{("full", predict): TRAINED for predict in ("none", "previous")},
}
# Notes the energy whenever the bench goes on to the next recording.
PROBE = f"""
module probe;
  int clocks = 0;
  always @(posedge mersar_bench.clk) if (mersar_bench.valid) begin
    clocks++;
    if (mersar_bench.done && (mersar_bench.sample + 2) % {SAMPLES_EACH} == 0)
      $display("ENERGY %0d %0d", clocks, mersar_bench.controller.energy_aj);
  end
endmodule
"""


def timing(hurry, bits):
    """Without hurrying the controller is never idle. With it, the clock is slower than binary, or not."""
    if hurry == "no":
        return {"adc.clocks_per_sample": 1, "buffer.depth": 1 << 16}
    ratio = bits + 1 if hurry == "exact" else bits * 3 // 4
    return {"adc.clocks_per_sample": ratio, "buffer.depth": 4, "buffer.when_full": "hurry"}


def signal_keys(recordings, bits, folder):
    """A stretch of each recording, one after another."""
    parts = []
    for name, first in RECORDINGS.items():
        source = open_source(mersar.load_config(None, {"signal.file": recordings / name, "adc.bits": bits}))
        parts += source.chunks(first, first + SAMPLES_EACH)
    np.save(folder / f"{bits}.npy", np.concatenate(parts))
    return {"signal.file": folder / f"{bits}.npy", "signal.scale": "codes", "adc.bits": bits}


def controller(library, keys, folder):
    """The netlist runs in the bench of `mersar rtl`, so it too is held to the model."""
    write_rtl(mersar.load_config(None, keys), folder)
    netlist = synthesise(library, folder, "mersar_controller", [f"rtl/{name}" for name in MODULES])
    (folder / "gates.sv").write_text(netlist.verilog("mersar_controller", counts_while="valid") + PROBE)
    run(["iverilog", "-g2012", "-o", "bench", "mersar_bench.sv", "gates.sv"], folder)
    marks = np.array([(0, 0), *re.findall(r"ENERGY (\d+) (\d+)", run(["vvp", "-n", "bench"], folder))], float)
    clocks, energy_aj = np.diff(marks, axis=0).T
    each_fj = energy_aj / clocks / 1000
    return {
        "clock_fj": round(energy_aj.sum() / clocks.sum() / 1000),
        "least_fj": round(each_fj.min()),
        "most_fj": round(each_fj.max()),
        "leakage_nw": round(netlist.leakage_nw, 1),
        "area_um2": round(netlist.area_um2),
        "path_ns": round(netlist.path_ns("below"), 1),
    }


def addresses(folder, words):
    """What the controller puts on `address` in each clock, and how many nodes the model reads."""
    nodes = [int(word, 16) for word in (folder / "nodes.hex").read_text().split()]
    target_bits, node, trace, reads = (words - 1).bit_length(), 0, [], 0
    for below, done in np.loadtxt(folder / "vectors.txt", dtype=int, usecols=(5, 6)).tolist():
        if node is not None:
            reads += 1
            leaves, target = divmod(
                nodes[node] >> below * (target_bits + 1) & (2 << target_bits) - 1, 1 << target_bits
            )
            node = None if leaves else target
        trace.append(node or 0)
        node = 0 if done else node
    return trace, reads


def memory(library, keys, words, folder):
    keys = keys | TRAINED | timing("no", 12) | {"search.nodes": words}
    write_rtl(mersar.load_config(None, keys | {"search.train_fraction": 0.67}), folder / "earlier")
    width = write_rtl(mersar.load_config(None, keys), folder)["node_bits"]
    shutil.copy(folder / "earlier/nodes.hex", folder / "earlier.hex")
    shutil.copy(HERE / "node_memory.sv", folder)
    trace, reads = addresses(folder, words)
    (folder / "addresses.hex").write_text("".join(f"{address:x}\n" for address in trace))
    shape = {"WORDS": words, "WIDTH": width}
    netlist = synthesise(library, folder, "node_memory", ["node_memory.sv"], shape)
    (folder / "gates.sv").write_text(netlist.verilog("gates", counts_while="1"))
    settings = [f"-Pmemory_bench.{key}={value}" for key, value in (shape | {"CLOCKS": len(trace)}).items()]
    run(
        ["iverilog", "-g2012", "-o", "bench", *settings, str(HERE.resolve() / "memory_bench.sv"), "gates.sv"],
        folder,
    )
    writing_aj, reading_aj = map(int, run(["vvp", "-n", "bench"], folder).split())
    return {
        "words": words,
        "bits": width,
        "read_pj": round(reading_aj / reads / 1e6, 3),
        "write_pj": round(writing_aj / words / 1e6, 3),
        "leakage_nw": round(netlist.leakage_nw, 1),
        "area_um2": round(netlist.area_um2),
    }


def cases(library, recordings, work):
    """Each one's name, its table, and the function that measures it in a folder."""
    signals = {bits: signal_keys(recordings, bits, work) for bits in RESOLUTIONS}
    for (search, predict), keys in SEARCHES.items():
        for hurry in ("no", "cut", "exact"):
            for bits in RESOLUTIONS:
                row = {"search": search, "predict": predict, "hurry": hurry, "bits": bits}
                platform = keys | signals[bits] | timing(hurry, bits) | {"search.predict": predict}
                yield (
                    ",".join(map(str, row.values())),
                    "controllers.csv",
                    lambda folder, row=row, keys=platform: row | controller(library, keys, folder),
                )
    for words in MEMORY_WORDS:
        yield (
            f"memory,{words}",
            "flip_flops.csv",
            lambda folder, n=words: memory(library, signals[12], n, folder),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("liberty", type=Path)
    parser.add_argument("recordings", type=Path)
    parser.add_argument(
        "--only", default="", help="a pattern for the cases to run, such as tracking,previous,no,12"
    )
    parser.add_argument("--out", type=Path, help="the folder for controllers.csv and flip_flops.csv")
    args = parser.parse_args()
    if args.out and args.only not in ("", "memory"):
        parser.error("--out writes whole tables, so it goes only with --only memory")
    library, tables = Library(args.liberty), {}
    with tempfile.TemporaryDirectory() as work:
        for name, table, measure in cases(library, args.recordings, Path(work)):
            if re.search(args.only, name):
                tables.setdefault(table, []).append(measure(Path(work) / name))
                print(tables[table][-1], flush=True)
    for table, rows in tables.items() if args.out else ():
        args.out.mkdir(parents=True, exist_ok=True)
        with (args.out / table).open("w", newline="") as file:
            file.write(f"# Written by benchmarks/synthesis, with the cells of {library.top.name}.\n")
            writer = csv.DictWriter(file, rows[0], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    main()
