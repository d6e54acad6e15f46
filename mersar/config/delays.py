"""The `[timing]` table of a platform file."""

from typing import Annotated

from pydantic import Field

from mersar._schema import Flag, Number, StatedSection

Nanoseconds = Annotated[Number, Field(ge=0, le=1e6)]


class TimingKeys(StatedSection):
    settle_ns: Nanoseconds = Field(default=1.5, description="For the DAC to settle.")
    decide_ns: Nanoseconds = Field(default=0.8, description="The comparator's fixed delay.")
    tau_ns: Nanoseconds = Field(default=0.055, description="The comparator's regeneration constant.")
    resolves_lsb: Number = Field(
        default=0.001,
        ge=1e-90,
        le=1e9,
        description="The comparator is given time for an input this near the reference. A nearer one takes "
        "no longer, and is decided all the same.",
    )
    logic_ns: Nanoseconds | None = Field(
        default=None,
        description="The controller's loop, from an answer to the next threshold, with a node's read. By "
        "default it follows the process, the search and the bits.",
    )
    self_timed: Flag = Field(
        default=False, description="Whether each comparison takes its own time, and not whole clocks."
    )


def states_delays(timing: TimingKeys) -> bool:
    """Whether the user gave any delay, so that the timing is theirs and not only our defaults."""
    return bool(timing.model_fields_set - {"self_timed"})
