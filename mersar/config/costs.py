"""The `[energy]` table of a platform file."""

from typing import Any

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from mersar._schema import Amount, Section


def _follows(figure: float, description: str) -> Any:
    """A default that follows the platform. Until a run works it out, it reads as the default platform's."""
    return Field(default_factory=lambda: figure, description=description)


class Energy(Section):
    """Only the stated keys are stored and compared, so that a default never turns into the user's figure."""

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

    def _stated(self) -> dict[str, float]:
        return {key: value for key, value in self if key in self.model_fields_set}

    @model_serializer(mode="wrap")
    def _only_stated(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Energy) and self._stated() == other._stated()

    def __hash__(self) -> int:
        return hash(tuple(self._stated().items()))
