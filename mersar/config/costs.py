"""The `[energy]` table of a platform file."""

from pydantic import Field

from mersar._schema import Amount, Section


class Energy(Section):
    comparison_fj: Amount = Field(default=40.0, description="One decision of the comparator.")
    logic_fj: Amount = Field(default=15.0, description="The controller's logic, for one comparison.")
    tree_read_fj: Amount = Field(default=20.0, description="Reading one node.")
    tree_write_fj: Amount = Field(default=30.0, description="Writing one node.")
    buffer_store_fj: Amount = Field(default=20.0, description="Passing one sample through a cell.")
    buffer_hold_fj: Amount = Field(default=0.1, description="Keeping one cell in use for one clock.")
    dac_unit_fj: Amount = Field(default=0.25, description="C*Vref^2 of the DAC's unit capacitor.")
