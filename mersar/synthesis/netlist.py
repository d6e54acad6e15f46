"""A mapped design: its cells, and the load on each net."""

from collections import defaultdict
from graphlib import TopologicalSorter
from typing import NamedTuple

from mersar.synthesis.cells import Cell, Pin
from mersar.synthesis.library import Library
from mersar.synthesis.registers import ClockGate
from mersar.synthesis.wires import for_area

Net = int | str
"""A number, or one of the constants "0", "1" and "x"."""


class Instance(NamedTuple):
    cell: Cell
    nets: dict[str, Net]


class Netlist:
    def __init__(
        self,
        library: Library,
        instances: list[Instance],
        inputs: dict[str, list[Net]],
        outputs: dict[str, list[Net]],
    ) -> None:
        self.library, self.instances, self.inputs, self.outputs = library, instances, inputs, outputs
        self.area_um2 = sum(cell.area_um2 for cell, _ in instances)
        self.leakage_nw = sum(cell.leakage_nw for cell, _ in instances)

        self.sinks: dict[Net, list[Pin]] = defaultdict(list)
        drivers: dict[Net, tuple[Instance, Pin]] = {}
        for instance in instances:
            for name, pin in instance.cell.inputs.items():
                self.sinks[instance.nets[name]].append(pin)
            for name, pin in instance.cell.outputs.items():
                drivers[instance.nets[name]] = instance, pin
        order = TopologicalSorter({net: self._sources(instance) for net, (instance, _) in drivers.items()})
        self.drivers = {net: drivers[net] for net in order.static_order() if net in drivers}
        """Each net comes after those that it is computed from."""

        wires = for_area(library.wire_loads, self.area_um2)
        leaving = {net for nets in outputs.values() for net in nets}
        self.load_pf: dict[Net, float] = {
            net: wires.pf(len(self.sinks[net]) + (net in leaving))
            + sum(pin.capacitance_pf for pin in self.sinks[net])
            for net in [*self.sinks, *drivers]
            if isinstance(net, int)
        }

    def as_clock_gate(self, cell: Cell) -> ClockGate | None:
        gate = self.library.clock_gate
        return gate if gate and cell is gate.cell else None

    def _sources(self, instance: Instance) -> list[Net]:
        cell, nets = instance
        if gate := self.as_clock_gate(cell):
            return [nets[gate.clock]]
        return [] if cell.flip_flop else [nets[name] for name in cell.inputs]
