"""Maps RTL to a library's cells with Yosys.

Yosys never sees the Liberty files. It gets each gate's area and function under a made-up name, and rules
that wire up the flip-flops and the clock gate. So what a library may hold does not depend on Yosys's reader.
"""

import json
from pathlib import Path

from mersar.synthesis.cells import Cell
from mersar.synthesis.functions import Function
from mersar.synthesis.library import BUFFER, Library
from mersar.synthesis.netlist import Instance, Netlist
from mersar.synthesis.registers import Register
from mersar.synthesis.tools import run

_FOR_AREA = "strash; &get -n; &dch; &nf; &put; topo\n"
_SCRIPT = """
read_verilog -lib cells.v
read_verilog -sv {sources}
{parameters}
synth -flatten -noabc -top {top}
dfflegalize -cell $_DFF_P_ x -cell $_DFF_PN?_ x {with_enables}
techmap -map gating.v
opt_clean
opt_merge -share_all
techmap -map registers.v
opt_merge
abc -genlib gates.genlib -script abc.script
techmap -map wire.v
setattr -mod -unset keep_hierarchy
flatten
opt_clean -purge
write_json netlist.json
"""
_WITH_ENABLES = "-cell $_DFFE_PP_ x -cell $_DFFE_PN?P_ x"
_RESETS = {"none": "P", "to 0": "PN0", "to 1": "PN1"}
_SYNCHRONOUS_RESET = """
(* techmap_celltype = "$_DFF_PN{value}_" *)
module plain_{value} (input D, C, R, output Q);
  wire next;
  \\$_{gate}_ reset (.A(D), .B(R), .Y(next));
  \\$_DFF_P_ ff (.D(next), .C(C), .Q(Q));
endmodule
(* techmap_celltype = "$_DFFE_PN{value}P_" *)
module enabled_{value} (input D, C, R, E, output Q);
  wire next, loads;
  \\$_{gate}_ reset (.A(D), .B(R), .Y(next));
  \\$_ORNOT_ enable (.A(E), .B(R), .Y(loads));
  \\$_DFFE_PP_ ff (.D(next), .C(C), .E(loads), .Q(Q));
endmodule
"""
# ABC insists on a buffer. If the library has none, it gets this one, which then becomes a wire.
_WIRE = "module plain_wire (input p0, output p1); assign p1 = p0; endmodule\n"


def synthesise(
    library: Library, folder: Path, top: str, sources: list[str], parameters: dict[str, int] | None = None
) -> Netlist:
    cells = [*library.gates.values(), *(register.cell for register in library.registers.values())]
    if library.clock_gate:
        cells.append(library.clock_gate.cell)
    names = {cell: f"cell{place:04}" for place, cell in enumerate(sorted(set(cells), key=lambda c: c.name))}
    settings = "".join(f" -set {key} {value}" for key, value in (parameters or {}).items())
    files = {
        "cells.v": "".join(_black_box(cell, name) for cell, name in names.items()),
        "gates.genlib": _genlib(library, names),
        "gating.v": _gating(library, names),
        "registers.v": "".join(_register(each, names) for each in library.registers.values()),
        "wire.v": _WIRE,
        "abc.script": _FOR_AREA,
        "synthesis.ys": _SCRIPT.format(
            sources=" ".join(sources),
            top=top,
            parameters=f"chparam{settings} {top}" if settings else "",
            with_enables=_WITH_ENABLES if library.clock_gate else "",
        ),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    run(["yosys", "-q", "synthesis.ys"], folder)

    module = json.loads((folder / "netlist.json").read_text())["modules"][top]
    by_name = {name: cell for cell, name in names.items()}
    instances = []
    for each in module["cells"].values():
        cell, nets = by_name[each["type"]], each["connections"]
        instances.append(Instance(cell, {pin: nets[port][0] for pin, port in _ports(cell).items()}))
    inputs, outputs = (
        {name: port["bits"] for name, port in module["ports"].items() if port["direction"] == direction}
        for direction in ("input", "output")
    )
    return Netlist(library, instances, inputs, outputs)


def _ports(cell: Cell) -> dict[str, str]:
    return {pin: f"p{place}" for place, pin in enumerate(cell.pins)}


def _black_box(cell: Cell, name: str) -> str:
    ports = [f"{'input' if pin in cell.inputs else 'output'} {port}" for pin, port in _ports(cell).items()]
    return f"module {name} ({', '.join(ports)}); endmodule\n"


def _instance(cell: Cell, name: str, wiring: dict[str, str]) -> str:
    """Other inputs are tied low. Other outputs get a net all the same, since they switch too."""
    ports = _ports(cell)
    spare = {pin: f"spare_{ports[pin]}" for pin in cell.outputs if pin not in wiring}
    wiring = dict.fromkeys(cell.inputs, "1'b0") | spare | wiring
    connections = ", ".join(f".{port}({wiring[pin]})" for pin, port in ports.items())
    return "".join(f"  wire {net};\n" for net in spare.values()) + f"  {name} it ({connections});\n"


def _genlib(library: Library, names: dict[Cell, str]) -> str:
    """Every gate has the same delay, so the mapper keeps the logic shallow and then makes it small."""
    timing = "UNKNOWN 1 999 1 0 1 0"
    lines = ["GATE _const0_ 0 z=CONST0;", "GATE _const1_ 0 z=CONST1;"]
    if BUFFER not in library.gates:
        lines.append(f"GATE plain_wire 0 p1=p0; PIN p0 {timing}")
    for cell in sorted(library.gates.values(), key=lambda cell: (len(cell.inputs), cell.area_um2, cell.name)):
        ports, (output,) = _ports(cell), cell.outputs.values()
        assert output.function
        pins = " ".join(f"PIN {ports[pin]} {timing}" for pin in cell.inputs)
        formula = _formula(output.function, ports)
        lines.append(f"GATE {names[cell]} {cell.area_um2:.6f} {ports[output.name]}={formula}; {pins}")
    return "\n".join([*lines, ""])


def _formula(function: Function, ports: dict[str, str]) -> str:
    if not function.operands:
        return ports.get(function.operator, f"CONST{function.operator}")
    parts = [_formula(operand, ports) for operand in function.operands]
    if function.operator == "!":
        return f"(!{parts[0]})"
    return f"({function.operator.replace('&', '*').replace('|', '+').join(parts)})"


def _gating(library: Library, names: dict[Cell, str]) -> str:
    """Every register with an enable gets a gated clock, as a low-power flow would give it."""
    rules = []
    if "to 0" not in library.registers:
        rules += [
            _SYNCHRONOUS_RESET.format(value=0, gate="AND"),
            _SYNCHRONOUS_RESET.format(value=1, gate="ORNOT"),
        ]
    if gate := library.clock_gate:
        gated = _instance(gate.cell, names[gate.cell], {gate.clock: "C", gate.enable: "E", gate.output: "G"})
        for reset in library.registers:
            kind, reset_port = _RESETS[reset], "" if reset == "none" else ".R(R), "
            rules.append(
                f'(* techmap_celltype = "$_DFFE_{kind}P_" *)\n'
                f"module gated_{kind} (input D, C, R, E, output Q);\n  wire G;\n{gated}"
                f"  \\$_DFF_{kind}_ ff (.D(D), .C(G), {reset_port}.Q(Q));\nendmodule\n"
            )
    return "".join(rules)


def _register(register: Register, names: dict[Cell, str]) -> str:
    kind = _RESETS[register.reset]
    lines = [
        f'(* techmap_celltype = "$_DFF_{kind}_" *)',
        f"module register_{kind} (input D, C, R, output Q);",
    ]
    wiring = {pin: wire.replace("~", "not_") for pin, wire in register.inputs.items()}
    wiring[register.output] = "not_Q" if register.output_inverted else "Q"
    for port in "DCRQ":
        if f"not_{port}" in wiring.values():
            source, target = ("not_Q", "Q") if port == "Q" else (port, f"not_{port}")
            lines.append(f"  wire not_{port}; \\$_NOT_ invert_{port} (.A({source}), .Y({target}));")
    return "\n".join([*lines, _instance(register.cell, names[register.cell], wiring), "endmodule", ""])
