"""Static timing analysis of a netlist, with an ideal clock."""

import math
from collections.abc import Iterator

from mersar.synthesis.cells import EDGES, RISE, Arc, Pin
from mersar.synthesis.netlist import Instance, Net, Netlist

Arrivals = dict[tuple[Net, int], float]
"""The latest time of each net's rising and falling edge."""


class Paths:
    """The longest paths, in ns. Each is -inf where there is none."""

    def __init__(self, netlist: Netlist) -> None:
        self._netlist, self._clock_slew = netlist, netlist.library.slew_ns
        self._slews: Arrivals = {
            (net, edge): self._clock_slew
            for nets in netlist.inputs.values()
            for net in nets
            for edge in EDGES
        }
        self._launches: Arrivals = {}
        self._steps: list[tuple[tuple[Net, int], tuple[Net, int], float]] = []
        for net, (instance, pin) in netlist.drivers.items():
            if netlist.as_clock_gate(instance.cell):
                continue
            load = netlist.load_pf[net]
            for arc, source, slew in self._active_arcs(instance, pin):
                target, delay = (net, arc.edge), arc.delay.at(slew, load)
                _raise(self._slews, target, arc.slew.at(slew, load))
                if source is None:
                    _raise(self._launches, target, delay)
                else:
                    self._steps.append((source, target, delay))

    def clock_to(self, output: str) -> float:
        return self._at_output(self._spread(self._launches), output)

    def through(self, source: str, output: str) -> float:
        return self._at_output(self._from_input(source), output)

    def to_clock(self, source: str) -> float:
        """With the setup time. A clock gate's own delay counts too, since its clock must come that early."""
        netlist, arrivals, latest = self._netlist, self._from_input(source), -math.inf
        for cell, nets in netlist.instances:
            if gate := netlist.as_clock_gate(cell):
                load = netlist.load_pf[nets[gate.output]]
                arcs = [arc for arc in cell.outputs[gate.output].arcs if arc.edge == RISE]
                early = max((arc.delay.at(self._clock_slew, load) for arc in arcs), default=0.0)
            elif cell.flip_flop:
                early = 0.0
            else:
                continue
            for name, pin in cell.inputs.items():
                for edge in EDGES:
                    if (end := (nets[name], edge)) in arrivals:
                        setups = [
                            t.at(self._slews[end], self._clock_slew) for e, t in pin.setups if e == edge
                        ]
                        latest = max(latest, arrivals[end] + max(setups, default=0.0) + early)
        return latest

    def _active_arcs(
        self, instance: Instance, pin: Pin
    ) -> Iterator[tuple[Arc, tuple[Net, int] | None, float]]:
        """Each with the edge that sets it off, or None for the clock, and with that edge's slew."""
        ff = instance.cell.flip_flop
        for arc in pin.arcs:
            if ff:
                if arc.source in ff.clocked_on.variables:
                    yield arc, None, self._clock_slew
                continue
            for edge in arc.source_edges:
                if (source := (instance.nets.get(arc.source, "x"), edge)) in self._slews:
                    yield arc, source, self._slews[source]

    def _from_input(self, port: str) -> Arrivals:
        return self._spread({(net, edge): 0.0 for net in self._netlist.inputs[port] for edge in EDGES})

    def _spread(self, starts: Arrivals) -> Arrivals:
        arrivals = dict(starts)
        for source, target, delay in self._steps:
            if source in arrivals:
                _raise(arrivals, target, arrivals[source] + delay)
        return arrivals

    def _at_output(self, arrivals: Arrivals, port: str) -> float:
        return max(
            arrivals.get((net, edge), -math.inf) for net in self._netlist.outputs[port] for edge in EDGES
        )


def _raise(latest: Arrivals, key: tuple[Net, int], value: float) -> None:
    latest[key] = max(value, latest.get(key, value))
