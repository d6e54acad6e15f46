"""The `[energy]` and `[process]` tables of a platform file."""

from typing import Annotated, Any, Literal

from pydantic import Field

from mersar._schema import Amount, Number, Section, StatedSection


def _follows(figure: float, description: str) -> Any:
    """A default that follows the platform. Until a run works it out, it reads as the default platform's."""
    return Field(default_factory=lambda: figure, description=description)


class Energy(StatedSection):
    comparison_fj: Amount = _follows(440.0, "One decision of the comparator. By default it follows the bits.")
    logic_fj: Amount = _follows(
        2061.0, "The controller's logic, for one comparison. By default it follows the search and the bits."
    )
    tree_read_fj: Amount = _follows(150_900.0, "Reading one node. By default it follows the memory's size.")
    tree_write_fj: Amount = _follows(187_200.0, "Writing one node. By default it follows the memory's size.")
    buffer_store_fj: Amount = _follows(
        1485.2, "Passing one sample through a cell. By default it follows the bits and `buffer.depth`."
    )
    buffer_hold_fj: Amount = Field(default=0.0, description="Keeping one cell in use for one clock.")
    dac_unit_fj: Amount = Field(default=1.44, description="C*Vref^2 of the DAC's unit capacitor.")
    logic_leakage_nw: Amount = _follows(
        31.6,
        "Of the controller. By default it follows the search and the bits, or is 0 if `logic_fj` is set.",
    )
    memory_leakage_nw: Amount = _follows(
        3960.4, "Of all banks. By default it follows the memory's size, or is 0 if `tree_read_fj` is set."
    )


Scale = Annotated[Number, Field(ge=0, le=1e6)]


class Process(Section):
    name: Literal["ihp130", "sky130"] = Field(
        default="ihp130", description="The open process that the digital defaults come from."
    )
    file: str | None = Field(
        default=None, description="The process.toml that `mersar process` wrote, in place of `name`."
    )
    energy_scale: Scale = Field(default=1.0, description="A factor on every digital default's energy.")
    leakage_scale: Scale = Field(default=1.0, description="The same for its leakage.")
    delay_scale: Scale = Field(default=1.0, description="The same for its delay.")
