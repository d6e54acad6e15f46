"""The figures of one controller or one memory."""

import math
import re
from importlib import resources
from pathlib import Path

import numpy as np

from mersar._errors import InputError
from mersar._format import significant
from mersar.config.file import load_config
from mersar.config.keys import Config, window_bits
from mersar.costs.hardware import design_of
from mersar.costs.process_file import BankRow, ControllerRow
from mersar.explore.rtl import write_rtl
from mersar.rtl.design import MODULES, walks_tree
from mersar.synthesis.library import Library
from mersar.synthesis.mapping import synthesise
from mersar.synthesis.netlist import Netlist
from mersar.synthesis.simulation import settling_ns, verilog
from mersar.synthesis.timing import Paths
from mersar.synthesis.tools import ToolError, run

_PROBE = """
module probe;
  final $display("ENERGY %0d", mersar_bench.controller.energy_aj);
endmodule
"""
_EARLIER_TREE = {"search.train_fraction": 0.67}


def controller(library: Library, config: Config, folder: Path) -> ControllerRow:
    """The netlist runs in the bench of `mersar rtl`, so it too is held to the model."""
    comparisons = write_rtl(config, folder)["comparisons"]
    netlist = controller_netlist(library, folder)
    (folder / "gates.sv").write_text(verilog(netlist, "mersar_controller", "clk", "valid") + _PROBE)
    printed = _simulate(folder, "mersar_bench", {"HALF_PERIOD_NS": _half_period_ns(netlist, "clk")})
    if "PASS:" not in printed:
        raise ToolError("the bench ended before its last vector")

    paths = Paths(netlist)
    # A threshold that no register holds is constant, and an answer may reach no register without a read.
    to_threshold = max(0.0, paths.clock_to("threshold"))
    reading = paths.through("below", "address") + paths.to_clock("node") if walks_tree(config) else None
    return ControllerRow(
        **design_of(config)._asdict(),
        bits=config.adc.bits,
        window_bits=window_bits(config),
        clock_fj=_rounded(_energies_aj(printed)[0] / comparisons / 1000),
        leakage_nw=_rounded(netlist.leakage_nw),
        area_um2=_rounded(netlist.area_um2, 6),
        loop_ns=_rounded(max(0.0, paths.to_clock("below")) + to_threshold),
        read_loop_ns=0.0 if reading is None else _rounded(reading + to_threshold),
    )


def controller_netlist(library: Library, folder: Path) -> Netlist:
    """Of a folder that `write_rtl` wrote."""
    return synthesise(library, folder, "mersar_controller", [f"rtl/{name}" for name in MODULES])


def memory(library: Library, config: Config, folder: Path) -> BankRow:
    """One trained tree is written over another, and then read as the controller would."""
    words = config.search.nodes
    assert words
    write_rtl(load_config(config, _EARLIER_TREE), folder / "earlier")
    width = write_rtl(config, folder)["node_bits"]
    for name in ("node_memory.sv", "memory_bench.sv"):
        (folder / name).write_bytes((resources.files("mersar.synthesis") / "sources" / name).read_bytes())
    addresses, reads = _addresses(folder, words)
    (folder / "addresses.hex").write_text("".join(f"{address:x}\n" for address in addresses))

    shape = {"WORDS": words, "WIDTH": width}
    netlist = synthesise(library, folder, "node_memory", ["node_memory.sv"], shape)
    (folder / "gates.sv").write_text(verilog(netlist, "gates", "write_clk", "1"))
    timing = {"CLOCKS": len(addresses), "HALF_PERIOD_NS": _half_period_ns(netlist, "write_clk")}
    writing_aj, reading_aj = _energies_aj(_simulate(folder, "memory_bench", shape | timing))
    return BankRow(
        words=words,
        bits=width,
        read_pj=_rounded(reading_aj / reads / 1e6),
        write_pj=_rounded(writing_aj / words / 1e6),
        leakage_nw=_rounded(netlist.leakage_nw),
        area_um2=_rounded(netlist.area_um2, 6),
        read_ns=_rounded(Paths(netlist).through("address", "node")),
    )


def _addresses(folder: Path, words: int) -> tuple[list[int], int]:
    """What the controller puts on `address` in each clock, and how many nodes the model reads."""
    nodes = [int(word, 16) for word in (folder / "nodes.hex").read_text().split()]
    target_bits, addresses, reads = (words - 1).bit_length(), [], 0
    node: int | None = 0
    for below, done in np.loadtxt(folder / "vectors.txt", dtype=int, usecols=(5, 6)).tolist():
        if node is not None:
            reads += 1
            branch = nodes[node] >> below * (target_bits + 1) & (2 << target_bits) - 1
            leaves, target = divmod(branch, 1 << target_bits)
            node = None if leaves else target
        addresses.append(node or 0)
        if done:
            node = 0
    return addresses, reads


def _half_period_ns(netlist: Netlist, clock: str) -> int:
    """A change may leave for the memory and come back, and so pass through the cells twice."""
    return 50 + math.ceil(2 * settling_ns(netlist, clock))


def _simulate(folder: Path, bench: str, parameters: dict[str, int]) -> str:
    settings = [f"-P{bench}.{key}={value}" for key, value in parameters.items()]
    run(["iverilog", "-g2012", "-o", "bench", *settings, f"{bench}.sv", "gates.sv"], folder)
    return run(["vvp", "-n", "bench"], folder)


def _energies_aj(printed: str) -> list[int]:
    energies = [int(energy) for energy in re.findall(r"ENERGY (-?\d+)", printed)]
    if min(energies) < 0:
        raise InputError("the library's energy comes out negative. Check the signs of its internal_power.")
    return energies


def _rounded(figure: float, digits: int = 4) -> float:
    return significant(figure, digits)
