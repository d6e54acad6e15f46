"""The keys of a platform file. Their descriptions are the reference in docs/reference/platform.md."""

from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, model_validator

from mersar._schema import Amount, Count, Flag, Number, Section, exact, plain
from mersar.config.costs import Energy, Process
from mersar.config.delays import TimingKeys
from mersar.config.expect import check_expectations
from mersar.config.search_kinds import SEARCH_KINDS, Prediction, SearchKind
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
Ratio = Annotated[Fraction, PlainValidator(_ratio), PlainSerializer(plain)]
Weights = Annotated[tuple[float, ...] | str, PlainValidator(_weights), PlainSerializer(lambda value: value)]
if TYPE_CHECKING:
    SearchName = str
else:
    SearchName = Literal[*SEARCH_KINDS]


class Adc(Section):
    bits: Count = Field(default=12, ge=1, le=16, description="Resolution, 1 to 16.")
    clocks_per_sample: Ratio | None = Field(
        default=None,
        description='The clock ratio, exact: 9.1 is 91/10, and "28/3" is allowed. '
        "By default a binary search plus one node write (13 at 12 bits), or the window search's longest "
        "conversion, with time to acquire. If self-timed, the simulation's steps in a sample period: 500.",
    )


class Search(Section):
    tree: SearchName = Field(
        default="mer", description="How trees are built, or a search that needs no tree and no DSP."
    )
    nodes: Count | None = Field(
        default=None,
        ge=0,
        le=1 << 17,
        description="The most nodes that the tree memory holds. Below them the search halves. By default "
        'the full tree. 0, with `tree = "binary"`, is a conventional SAR with no memory.',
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
        description="The most comparisons that a conversion takes. By default 2 x `bits`.",
    )
    predict: Prediction = Field(
        default_factory=lambda keys: SEARCH_KINDS[keys.get("tree", "mer")].predictions[0],
        description="Where a search starts from. `previous` is the last code, and the default without a "
        "tree. `none` is mid-scale, or a tree of codes. `linear` continues the last two codes, and is for "
        "`tracking` and `lsb-first`.",
    )
    window_bits: Count | None = Field(
        default=None,
        ge=0,
        le=14,
        description="The `window` search first tries the 2^`window_bits` codes beside its guess. At most "
        "`bits` - 2. By default 0 with prediction, and otherwise `bits` // 2.",
    )


class SampleHold(Section):
    noise_lsb: Amount = Field(default=0.0, description="RMS noise added once to each sample.")
    track_fraction: Number = Field(
        default=0.0,
        ge=0,
        le=0.99,
        description="The share of a sample period that a cell needs to acquire its input.",
    )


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
    droop_lsb_per_second: Number = Field(
        default=0.0, ge=-1e18, le=1e18, description="The same for each second. The two add up."
    )
    offset_lsb: Amount = Field(default=0.0, description="Standard deviation of the cells' offsets.")
    gain_error: Number = Field(
        default=0.0, ge=0, le=1, description="Standard deviation of their gains: 0.001 is 0.1 %."
    )
    when_full: Literal["drop", "hurry"] = Field(
        default="drop",
        description="`drop` loses a sample that finds no free cell. `hurry` ends each conversion in time.",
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
    scheme: Literal["conventional", "vcm"] = Field(
        default="conventional",
        description="How the capacitors are switched, which sets their energy. `vcm` has three levels.",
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
        default=64, ge=1, le=1 << 16, description="Codes in the output FIFO that a host reads."
    )
    port: Literal["shared", "own"] = Field(
        default="shared",
        description="Whether a host's accesses use the converter's bus, or a port of their own. The fast "
        "converter always has its own.",
    )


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
    timing: TimingKeys = TimingKeys()
    energy: Energy = Energy()
    process: Process = Process()
    expect: Annotated[dict[str, Any], AfterValidator(check_expectations)] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        search, kind, bits = self.search, kind_of(self), self.adc.bits
        least = bits + is_relative(self)
        if search.max_depth is not None and search.max_depth < least:
            raise ValueError(
                f"search.max_depth = {search.max_depth}: must be at least {least} to reach every "
                f"{'difference' if is_relative(self) else 'code'} with adc.bits = {bits}"
            )
        parts = (self.bus.latency_clocks, self.memory.read_clocks, self.dac.settle_clocks)
        takes_time = self.comparator.decide_clocks or self.timing.self_timed
        if not (takes_time or any(parts)):
            raise ValueError(
                "comparator.decide_clocks = 0: a comparison must take at least one clock. Raise it, or "
                "dac.settle_clocks, memory.read_clocks or bus.latency_clocks"
            )
        if halves(self) and not (takes_time or self.bus.latency_clocks or self.dac.settle_clocks):
            raise ValueError(
                "comparator.decide_clocks = 0: a comparison that reads no node must take at least one clock "
                "too. Raise it, or dac.settle_clocks or bus.latency_clocks"
            )
        if search.predict not in kind.predictions:
            raise ValueError(
                f'search.predict = "{search.predict}": is not for search.tree = "{search.tree}". Use '
                '"previous", or search.tree = "tracking"'
            )
        if kind.has_window and (search.window_bits or 0) > _widest_window(bits):
            raise ValueError(
                f"search.window_bits = {search.window_bits}: must be from 0 to {_widest_window(bits)} with "
                f"adc.bits = {bits}"
            )
        if search.nodes == 0 and kind.builds_trees:
            raise ValueError(
                f'search.nodes = 0: a "{search.tree}" tree needs at least 1. For a converter with no memory, '
                'set search.tree = "binary" or "tracking"'
            )
        if search.train_fraction and (search.start != "trained" or search.weights or search.image):
            raise ValueError(
                f'search.train_fraction = {search.train_fraction}: needs search.start = "trained", '
                "and neither search.weights nor search.image"
            )
        return self


def kind_of(config: Config) -> SearchKind:
    return SEARCH_KINDS[config.search.tree]


def _widest_window(bits: int) -> int:
    return max(0, bits - 2)


def window_bits(config: Config) -> int:
    """0 for a search that has no window."""
    search, bits = config.search, config.adc.bits
    if not kind_of(config).has_window:
        return 0
    default = min(bits // 2, _widest_window(bits)) if search.predict == "none" else 0
    return default if search.window_bits is None else search.window_bits


def longest_window(config: Config, *, limited: bool = True) -> int:
    """The most comparisons of the window search: it climbs to the last block, and halves that."""
    bits = config.adc.bits
    longest = max(bits, 2 * bits - window_bits(config) - (2 if config.search.predict == "none" else 1))
    return min(longest, config.search.max_depth or longest) if limited else longest


def has_memory(config: Config) -> bool:
    return not kind_of(config).follows and config.search.nodes != 0


def builds_trees(config: Config) -> bool:
    return kind_of(config).builds_trees


def is_relative(config: Config) -> bool:
    """Whether built trees hold differences. A binary search has nothing to gain from them."""
    return config.search.predict == "previous" and builds_trees(config)


def is_adaptive(config: Config) -> bool:
    """Whether the DSP builds and loads trees."""
    return config.dsp.adapt and builds_trees(config)


def hurries(config: Config) -> bool:
    return config.buffer.when_full == "hurry"


def halves(config: Config) -> bool:
    """Whether a conversion may make comparisons that no node asked for."""
    return kind_of(config).follows or config.search.nodes is not None or hurries(config)


def memoryless_key(config: Config) -> str:
    """The setting by which this platform has no tree memory."""
    return f'search.tree = "{config.search.tree}"' if kind_of(config).follows else "search.nodes = 0"


def changed(config: Config, **tables: dict[str, Any]) -> Config:
    """A copy with other values, which are not validated: `changed(config, buffer={"depth": 8})`."""
    update = {name: getattr(config, name).model_copy(update=keys) for name, keys in tables.items()}
    return config.model_copy(update=update)
