"""The keys of a platform file. Their descriptions are the reference in docs/reference/platform.md."""

from fractions import Fraction
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, model_validator

from mersar._schema import Count, Flag, Number, Section, exact, plain
from mersar.config.expect import check_expectations
from mersar.signals.settings import SignalSettings

FORMAT_VERSION = 1
MOST_CELLS = 1 << 22


def _ratio(value: object) -> Fraction:
    ratio = exact(value, 'must be a number such as 9.1, or a fraction such as "28/3"')
    if not Fraction(1, 100) <= ratio <= 10**6 or ratio.denominator > 10**18:
        raise ValueError("must be from 0.01 to 1000000, with at most 18 decimals")
    return ratio


def _weights(value: Any) -> tuple[float, ...] | str:
    if isinstance(value, str):
        return value
    rule = "must be a file's name, or a list of numbers that are not negative and not all zero"
    try:
        weights = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(rule) from None
    if weights.ndim != 1 or not np.isfinite(weights).all() or (weights < 0).any() or not weights.any():
        raise ValueError(rule)
    return tuple(weights.tolist())


def _version(value: int) -> int:
    if value != FORMAT_VERSION:
        raise ValueError(
            f"must be {FORMAT_VERSION}; a file from a later release needs that release of mersar"
        )
    return value


Clocks = Annotated[Count, Field(ge=0, le=10_000)]
Amount = Annotated[Number, Field(ge=0, le=1e9)]
Ratio = Annotated[Fraction, PlainValidator(_ratio), PlainSerializer(plain)]
Weights = Annotated[tuple[float, ...] | str, PlainValidator(_weights), PlainSerializer(lambda value: value)]


class Adc(Section):
    bits: Count = Field(default=12, ge=1, le=16, description="Resolution, 1 to 16.")
    clocks_per_sample: Ratio | None = Field(
        default=None,
        description='The clock ratio, exact: 9.1 is 91/10, and "28/3" is allowed. '
        "By default a conventional conversion plus one node write.",
    )


class Search(Section):
    tree: Literal["binary", "mer", "optimal", "buffer"] = Field(
        default="mer", description="How trees are built."
    )
    start: Literal["binary", "trained"] = Field(
        default="binary",
        description="The tree in memory at the first clock: the conventional one, or a trained `tree`.",
    )
    weights: Weights | None = Field(
        default=None,
        description="What `trained` uses: a weight for each code (with `predict`, for each difference), as a "
        "list, a .npy file, or a text file with one row, one column, or codes beside weights. "
        "By default the signal's own distribution.",
    )
    train_fraction: Number | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="`trained` uses this first part of the signal, and the summary leaves it out.",
    )
    image: str | None = Field(
        default=None, description="A file from `mersar tree`: the first tree, in place of `start`."
    )
    max_depth: Count | None = Field(
        default=None,
        ge=1,
        le=1 << 17,
        description="The most comparisons that a built tree takes. By default 2 x `bits`.",
    )
    predict: Literal["none", "previous"] = Field(
        default="none", description="`previous` searches on the difference from the last code."
    )


class SampleHold(Section):
    noise_lsb: Amount = Field(default=0.0, description="RMS noise added once to each sample.")


class Buffer(Section):
    depth: Count = Field(
        default=16,
        ge=1,
        le=MOST_CELLS,
        description=f"Analog cells, the one under conversion included. At most {MOST_CELLS}.",
    )
    droop_lsb_per_clock: Number = Field(
        default=0.0,
        ge=-1e9,
        le=1e9,
        description="What a level loses in each clock that it waits for its conversion.",
    )


class Bus(Section):
    latency_clocks: Clocks = Field(default=0, description="Added to every transaction.")
    arbiter: Literal["round-robin", "controller-first"] = Field(
        default="round-robin", description="Who gets the bus when several wait."
    )


class Memory(Section):
    read_clocks: Clocks = Field(default=0, description="To read a node.")
    write_clocks: Clocks = Field(default=1, description="To write a node.")
    banks: Count = Field(default=2, ge=1, le=2, description="With 1, conversions stop during a load.")


class Dac(Section):
    settle_clocks: Clocks = Field(default=0, description="To settle on a threshold.")
    mismatch: Number = Field(
        default=0.0, ge=0, le=0.2, description="Relative standard deviation of a unit capacitor: 0.01 is 1 %."
    )


class Comparator(Section):
    decide_clocks: Clocks = Field(default=1, description="To decide.")
    offset_lsb: Number = Field(default=0.0, ge=-1e9, le=1e9, description="Added to the input.")
    noise_lsb: Amount = Field(default=0.0, description="RMS noise, drawn anew for each comparison.")


class Controller(Section):
    overhead_clocks: Clocks = Field(default=0, description="Spent at the start of each conversion.")


class Dsp(Section):
    adapt: Flag = Field(default=True, description="Whether it builds and loads trees.")
    window: Count = Field(
        default=4096, ge=1, le=1 << 20, description="Conversions between looks at the statistics."
    )
    compute_clocks: Count = Field(
        default=0, ge=0, le=10**12, description="From the decision to the first write."
    )
    burst: Count = Field(default=1, ge=1, le=1 << 20, description="Node writes in one hold of the bus.")


class Host(Section):
    fifo_depth: Count = Field(
        default=64, ge=1, le=1 << 16, description="Codes in the output FIFO of `mersar.attach`."
    )


class Energy(Section):
    comparison_fj: Amount = Field(default=40.0, description="One decision of the comparator.")
    logic_fj: Amount = Field(default=15.0, description="The controller's logic, for one comparison.")
    tree_read_fj: Amount = Field(default=20.0, description="Reading one node.")
    tree_write_fj: Amount = Field(default=30.0, description="Writing one node.")
    buffer_store_fj: Amount = Field(default=20.0, description="Passing one sample through a cell.")
    buffer_hold_fj: Amount = Field(default=0.1, description="Keeping one cell in use for one clock.")
    dac_unit_fj: Amount = Field(default=0.25, description="C*Vref^2 of the DAC's unit capacitor.")


class Config(Section):
    """A platform, with one attribute for each table of its file. Get one from `mersar.load_config`."""

    format_version: Annotated[Count, AfterValidator(_version)] = Field(
        default=FORMAT_VERSION, description="Of the platform file."
    )
    seed: Count = Field(
        default=1, ge=0, lt=2**63, description="Fixes the generated signal, the noise and the mismatch."
    )
    warmup: Count = Field(
        default=0, ge=0, description="The summary leaves out this many samples at the start."
    )
    signal: SignalSettings = SignalSettings.model_validate({})
    adc: Adc = Adc()
    search: Search = Search()
    sample_hold: SampleHold = SampleHold()
    buffer: Buffer = Buffer()
    bus: Bus = Bus()
    memory: Memory = Memory()
    dac: Dac = Dac()
    comparator: Comparator = Comparator()
    controller: Controller = Controller()
    dsp: Dsp = Dsp()
    host: Host = Host()
    energy: Energy = Energy()
    expect: Annotated[dict[str, Any], AfterValidator(check_expectations)] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        search, bits = self.search, self.adc.bits
        least = bits + is_relative(self)
        if search.max_depth is not None and search.max_depth < least:
            raise ValueError(
                f"search.max_depth = {search.max_depth}: must be at least {least} to reach every "
                f"{'difference' if is_relative(self) else 'code'} with adc.bits = {bits}"
            )
        parts = (self.bus.latency_clocks, self.memory.read_clocks, self.dac.settle_clocks)
        if not any(parts) and not self.comparator.decide_clocks:
            raise ValueError(
                "comparator.decide_clocks = 0: a comparison must take at least one clock. Raise it, or "
                "dac.settle_clocks, memory.read_clocks or bus.latency_clocks"
            )
        if search.train_fraction and (search.start != "trained" or search.weights or search.image):
            raise ValueError(
                f'search.train_fraction = {search.train_fraction}: needs search.start = "trained", '
                "and neither search.weights nor search.image"
            )
        return self


def is_relative(config: Config) -> bool:
    """Whether built trees hold differences. A binary search has nothing to gain from them."""
    return config.search.predict == "previous" and config.search.tree != "binary"


def is_adaptive(config: Config) -> bool:
    """Whether the DSP builds and loads trees."""
    return config.dsp.adapt and config.search.tree != "binary"


def changed(config: Config, **tables: dict[str, Any]) -> Config:
    """A copy with other values, which are not validated: `changed(config, buffer={"depth": 8})`."""
    update = {name: getattr(config, name).model_copy(update=keys) for name, keys in tables.items()}
    return config.model_copy(update=update)
