"""Maps RTL to a library's cells with Yosys, and writes it back as Verilog that adds up its own energy."""

import json
import re
import subprocess
from collections import defaultdict
from functools import cache

from liberty import delay_ns, internal_pj

# Every register with an enable gets a gated clock, as a low-power flow would give it.
_GATING = """
(* techmap_celltype = "$_DFFE_PP_ $_DFFE_PN0P_ $_DFFE_PN1P_" *)
module gated (input D, C, R, E, output Q);
  parameter _TECHMAP_CELLTYPE_ = "";
  wire G;
  {cell} gate (.{clock}(C), .{enable}(E), .{out}(G));
  if (_TECHMAP_CELLTYPE_ == "$_DFFE_PN0P_") \\$_DFF_PN0_ ff (.D(D), .C(G), .R(R), .Q(Q));
  else if (_TECHMAP_CELLTYPE_ == "$_DFFE_PN1P_") \\$_DFF_PN1_ ff (.D(D), .C(G), .R(R), .Q(Q));
  else \\$_DFF_P_ ff (.D(D), .C(G), .Q(Q));
endmodule
"""
_FOR_AREA = "strash; &get -n; &dch; &nf; &put; topo"
_SCRIPT = """
read_liberty -lib {library}
read_verilog -sv {sources}
{parameters}
synth -flatten -noabc -top {top}
dfflegalize -cell $_DFF_P_ x -cell $_DFF_PN?_ x -cell $_DFFE_PP_ x -cell $_DFFE_PN?P_ x
techmap -map gating.v
opt_clean
opt_merge -share_all
dfflibmap -liberty {library}
abc -liberty {library} -script abc.script
setattr -mod -unset keep_hierarchy
flatten
opt_clean -purge
write_json netlist.json
"""


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout


def synthesise(library, folder, top, sources, parameters=None):
    (folder / "cells.lib").symlink_to(library.path.resolve())
    (folder / "gating.v").write_text(_GATING.format(cell=library.gate.name, **library.gate_pins))
    (folder / "abc.script").write_text(_FOR_AREA + "\n")
    settings = "".join(f" -set {key} {value}" for key, value in (parameters or {}).items())
    script = _SCRIPT.format(
        library="cells.lib",
        sources=" ".join(sources),
        top=top,
        parameters=settings and f"chparam{settings} {top}",
    )
    (folder / "synthesis.ys").write_text(script)
    run(["yosys", "-q", "synthesis.ys"], folder)
    return Netlist(library, json.loads((folder / "netlist.json").read_text())["modules"][top])


class Netlist:
    def __init__(self, library, module):
        self.library, self.ports = library, module["ports"]
        self.cells = [
            (library.cells[cell["type"]], {pin: bits[0] for pin, bits in cell["connections"].items() if bits})
            for cell in module["cells"].values()
        ]
        self.area_um2 = sum(float(cell.get("area")) for cell, _ in self.cells)
        self.leakage_nw = sum(float(cell.get("cell_leakage_power", 0)) for cell, _ in self.cells) / 1000

        self._drivers, sinks = {}, defaultdict(list)
        for cell, nets in self.cells:
            for pin in cell.all("pin"):
                if pin.name in nets and pin.get("direction") == "input":
                    sinks[nets[pin.name]].append(pin)
                elif pin.name in nets:
                    self._drivers[nets[pin.name]] = cell, pin, nets
        outputs = {
            net for port in self.ports.values() if port["direction"] == "output" for net in port["bits"]
        }
        wire_pf = library.wire_pf(self.area_um2)
        self._delay_ns, self._edge_pj = {}, {}
        for net in {*sinks, *self._drivers} - {"0", "1", "x"}:
            load = wire_pf(len(sinks[net]) + (net in outputs))
            load += sum(float(pin.get("capacitance")) for pin in sinks[net])
            self._edge_pj[net] = load * library.volts**2 / 2 + sum(internal_pj(pin, 0) for pin in sinks[net])
            if net in self._drivers:
                self._edge_pj[net] += internal_pj(self._drivers[net][1], load)
                self._delay_ns[net] = delay_ns(self._drivers[net][1], load)

    def path_ns(self, port):
        """The longest path from an input to a flip-flop, a clock gate or an output."""
        starts = set(self.ports[port]["bits"])

        @cache
        def arrival(net):
            cell, _, nets = self._drivers.get(net, (None, None, None))
            if cell is None or cell.all("ff") or cell is self.library.gate:
                return 0.0 if net in starts else -float("inf")
            return self._delay_ns[net] + max(arrival(other) for other in nets.values() if other != net)

        return max(map(arrival, self._drivers))

    def verilog(self, name, counts_while):
        """Each cell has its delay, so glitches count. `energy_aj` grows while the expression is true."""
        lines = ["`timescale 1ns / 1ps", f"module {name} ({', '.join(self.ports)});"]
        lines += ["longint energy_aj = 0;", *(f"wire n{net};" for net in self._edge_pj)]
        for port, facts in self.ports.items():
            lines.append(f"{facts['direction']} [{len(facts['bits']) - 1}:0] {port};")
            for i, net in enumerate(facts["bits"]):
                if facts["direction"] == "output":
                    lines.append(f"assign {port}[{i}] = {_wire(net)};")
                else:
                    lines.append(f"assign n{net} = {port}[{i}] === 1'b1;")
        lines += [self._model(net) for net in self._drivers]
        lines.append(f"wire counts = {counts_while};")
        lines += [
            f"always @(n{n}) if (counts) energy_aj += {round(pj * 1e6)};" for n, pj in self._edge_pj.items()
        ]
        return "\n".join([*lines, "endmodule", ""])

    def _model(self, net):
        cell, pin, nets = self._drivers[net]
        names, delay = {name: _wire(each) for name, each in nets.items()}, f"#{self._delay_ns[net]:.3f}"

        def expression(function):
            function = function.replace("!", "~").replace("*", "&").replace("+", "|")
            return re.sub(r"[A-Za-z_]\w*", lambda word: names[word[0]], function)

        if cell is self.library.gate:
            clock, enable = (names[self.library.gate_pins[role]] for role in ("clock", "enable"))
            return (
                f"reg s{net} = 0; always @* if (!{clock}) s{net} = {enable};\n"
                f"assign n{net} = {clock} & s{net};"
            )
        if not cell.all("ff"):
            return f"assign {delay} n{net} = {expression(pin.get('function'))};"
        (ff,) = cell.all("ff")
        state, inverse = re.findall(r"\w+", ff.name)
        names |= {state: f"s{net}", inverse: f"~s{net}"}
        clear = expression(re.sub(r"(\w+)'", r"!\1", ff.get("clear", "0")))
        return (
            f"reg s{net} = 0; wire c{net} = {clear};\n"
            f"assign {delay} n{net} = {expression(pin.get('function'))};\n"
            f"always @(posedge {expression(ff.get('clocked_on'))} or posedge c{net}) "
            f"s{net} <= !c{net} && {expression(ff.get('next_state'))};"
        )


def _wire(net):
    return f"n{net}" if isinstance(net, int) else f"1'b{net == '1':d}"
