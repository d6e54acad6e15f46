"""A netlist as Verilog that adds up its own energy."""

from functools import cache

from mersar.synthesis.cells import Pin
from mersar.synthesis.netlist import Instance, Net, Netlist

_LEAST_DELAY_NS = 0.001


def verilog(netlist: Netlist, name: str, clock: str, counts_while: str) -> str:
    """Each cell has its delay, so glitches count. `energy_aj` grows while the expression is true."""
    lines = ["`timescale 1ns / 1ps", f"module {name} ({', '.join([*netlist.inputs, *netlist.outputs])});"]
    lines += ["longint energy_aj = 0;", *(f"wire n{net};" for net in netlist.load_pf)]
    for port, nets in netlist.inputs.items():
        lines.append(f"input [{len(nets) - 1}:0] {port};")
        lines += [f"assign n{net} = {port}[{i}] === 1'b1;" for i, net in enumerate(nets)]
    for port, nets in netlist.outputs.items():
        lines.append(f"output [{len(nets) - 1}:0] {port};")
        lines += [f"assign {port}[{i}] = {_wire(net)};" for i, net in enumerate(nets)]

    delays = delays_ns(netlist, clock)
    for net, (instance, pin) in netlist.drivers.items():
        lines.append(_model(netlist, instance, pin, f"#{delays[net]:.3f}" if delays[net] else ""))
    lines.append(f"wire counts = {counts_while};")
    lines += [
        f"always @(n{net}) if (counts) energy_aj += {round(1e6 * pj)};" for net, pj in _edges_pj(netlist)
    ]
    return "\n".join([*lines, "endmodule", ""])


def delays_ns(netlist: Netlist, clock: str) -> dict[Net, float]:
    """Of each net's driver. The clock's own cells have none, as if its tree were balanced."""
    delays: dict[Net, float] = {}
    clocks = set(netlist.inputs[clock])
    for net, ((cell, nets), pin) in netlist.drivers.items():
        if not cell.flip_flop and any(nets[name] in clocks for name in cell.inputs):
            clocks.add(net)
            delays[net] = 0.0
        else:
            delays[net] = max(
                _LEAST_DELAY_NS, pin.mean_delay_ns(netlist.library.slew_ns, netlist.load_pf[net])
            )
    return delays


def settling_ns(netlist: Netlist, clock: str) -> float:
    """No change takes longer than this to pass through the simulated cells."""
    delays, settled = delays_ns(netlist, clock), dict[Net, float]()
    for net, ((cell, nets), _) in netlist.drivers.items():
        sources = [] if cell.flip_flop else [settled.get(nets[name], 0.0) for name in cell.inputs]
        settled[net] = delays[net] + max(sources, default=0.0)
    return max(settled.values())


def _edges_pj(netlist: Netlist) -> list[tuple[Net, float]]:
    """What one edge on each net costs."""
    library = netlist.library

    @cache
    def inside_pj(pin: Pin, load_pf: float) -> float:
        return pin.energy_pj(library.slew_ns, load_pf)

    edges = []
    for net, load_pf in netlist.load_pf.items():
        pj = load_pf * library.volts**2 / 2 + sum(inside_pj(pin, 0.0) for pin in netlist.sinks[net])
        if net in netlist.drivers:
            pj += inside_pj(netlist.drivers[net][1], load_pf)
        edges.append((net, pj))
    return edges


def _model(netlist: Netlist, instance: Instance, pin: Pin, delay: str) -> str:
    cell, net = instance.cell, instance.nets[pin.name]
    names = {name: _wire(each) for name, each in instance.nets.items()}
    gate = netlist.as_clock_gate(cell)
    if gate and pin.name == gate.output:
        return (
            f"reg s{net} = 0; always @* if (!{names[gate.clock]}) s{net} = {names[gate.enable]};\n"
            f"assign n{net} = {names[gate.clock]} & s{net};"
        )
    if gate or not pin.function:
        return f"assign n{net} = 1'b0;"  # A spare output, for test.
    if not (ff := cell.flip_flop):
        return f"assign {delay} n{net} = {pin.function.verilog(names)};"
    names |= {ff.state: f"s{net}", ff.inverse: f"(~s{net})"}
    return (
        f"reg s{net} = 0; wire c{net} = {ff.clear.verilog(names)}, p{net} = {ff.preset.verilog(names)};\n"
        f"assign {delay} n{net} = {pin.function.verilog(names)};\n"
        f"always @(posedge {ff.clocked_on.verilog(names)} or posedge c{net} or posedge p{net}) "
        f"s{net} <= !c{net} && (p{net} || {ff.next_state.verilog(names)});"
    )


def _wire(net: Net) -> str:
    return f"n{net}" if isinstance(net, int) else f"1'b{net == '1':d}"
