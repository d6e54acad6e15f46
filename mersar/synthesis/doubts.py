"""Notes on a library that can be measured, but whose figures look wrong or incomplete."""

from collections.abc import Iterator, Sequence

from mersar._format import listed
from mersar.synthesis.cells import Cell

# The smallest inverter of any process from 1 µm to 3 nm lies well within these.
_PLAUSIBLE_PF, _PLAUSIBLE_NS = (2e-5, 0.2), (5e-4, 5.0)


def doubts(inverter: Cell, flip_flops: Sequence[Cell]) -> Iterator[str]:
    (source,), (output,) = inverter.inputs.values(), inverter.outputs.values()
    load_pf = source.capacitance_pf
    delay_ns = output.mean_delay_ns(0.0, 4 * load_pf)
    for what, figure, (low, high), key in (
        (f"an input of {load_pf:.3g} pF", load_pf, _PLAUSIBLE_PF, "capacitive_load_unit"),
        (f"a delay of {delay_ns:.3g} ns", delay_ns, _PLAUSIBLE_NS, "time_unit"),
    ):
        if not low <= figure <= high:
            yield f"The inverter {inverter.name} has {what}, which is hard to believe. Check {key}."
    for cell in dict.fromkeys(flip_flops):
        assert cell.flip_flop
        has = {
            "leakage": cell.leakage_nw or not inverter.leakage_nw,
            "setup time": any(pin.setups for pin in cell.inputs.values()),
            "internal_power on its clock pin": cell.inputs[cell.flip_flop.clocked_on.variables[0]].energies,
        }
        if lacks := [what for what, is_stated in has.items() if not is_stated]:
            yield f"The flip-flop {cell.name} lacks {listed(lacks)}, so the figures are low."
