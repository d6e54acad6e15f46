"""The `[signal]` table of a platform file."""

from numbers import Integral
from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    field_validator,
    model_validator,
)

from mersar._schema import Count, Flag, Number, Rate, Section, exact

MAX_SAMPLES = 10**12
DEFAULT_SAMPLES = 20_000

Kind = Literal["gaussian", "mixture", "uniform", "sine", "ofdm"]
Format = Literal[
    "auto", "text", "audio", "npy", "npz", "mat", "sigmf", "wfdb", "dicom", "png", "tiff",
    "cu8", "cs8", "cs16", "cf32", "vcd", "fst", "spice", "xlsx", "edf",
]  # fmt: skip
Scale = Literal["auto", "codes", "fit"] | tuple[float, float]
_GENERATOR_KEYS = {
    "gaussian": ("backoff_db",),
    "mixture": ("backoff_db", "quiet_backoff_db", "quiet_share"),
    "uniform": ("amplitude",),
    "sine": ("amplitude", "cycles_per_sample"),
    "ofdm": ("backoff_db", "fft_size", "subcarriers", "cyclic_prefix", "qam"),
}


def _within(low: float, high: float) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"must be from {low:,} to {high:,}")
        return value

    return AfterValidator(check)


def _scale(value: Any) -> Scale:
    rule = 'must be "auto", "codes", "fit" or the input range as [low, high]'
    if isinstance(value, str) and value in ("auto", "codes", "fit"):
        return value  # type: ignore[return-value]
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(rule)
    low, high = (exact(end, rule) for end in value)
    if max(abs(low), abs(high)) > 1e100 or float(high) - float(low) < 1e-100:
        raise ValueError("must be [low, high] with low below high, both within 1e100")
    return float(low), float(high)


def _name_or_position(value: object) -> str | int:
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0:
        return int(value)
    if isinstance(value, str) and value.strip():
        return value.strip().lower() if value.strip().lower() in ("auto", "none") else value.strip()
    raise ValueError("must be a name, or a position counted from 1")


def _path(value: object) -> str:
    text = fspath(value) if isinstance(value, PathLike) else value
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise ValueError("must be the name of a file")
    return text


def _constellation(points: int) -> int:
    if points not in (4, 16, 64, 256, 1024, 4096):
        raise ValueError("must be 4, 16, 64, 256, 1024 or 4096")
    return points


def _as_toml(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value


_Samples = Annotated[Count, _within(1, MAX_SAMPLES)]
_Decibels = Annotated[Number, _within(-40, 200)]
_Column = Annotated[str | int, PlainValidator(_name_or_position), PlainSerializer(_as_toml)]


class Waveform(Section):
    """A generator and its parameters. Full scale is half the converter's range, either side of its middle."""

    kind: Kind = Field("mixture", description="The generator: gaussian, mixture, uniform, sine or ofdm.")
    samples: _Samples | None = Field(
        None, description="How many samples. By default 20000 from a generator, and all of a file."
    )
    backoff_db: _Decibels = Field(
        10.0, description="RMS level below full scale of gaussian, ofdm and the mixture's loud part."
    )
    quiet_backoff_db: _Decibels = Field(30.0, description="RMS level below full scale of the mixture's rest.")
    quiet_share: Annotated[Number, _within(0, 1)] = Field(
        0.9, description="The share of the mixture's samples that are quiet."
    )
    amplitude: Annotated[Number, _within(1e-9, 100)] = Field(
        1.0, description="Peak of sine and uniform, as a share of full scale."
    )
    offset: Annotated[Number, _within(-1, 1)] = Field(
        0.0, description="A generator's centre: -1 is the bottom of the range, 0 its middle, 1 its top."
    )
    cycles_per_sample: Annotated[Number, _within(0, 0.5)] = Field(
        0.0618033989, description="The sine's frequency over the sample rate."
    )
    fft_size: Annotated[Count, _within(4, 32768)] = Field(
        64, description="Samples in an ofdm symbol, without its prefix."
    )
    subcarriers: Annotated[Count, _within(1, 32767)] = Field(
        52, description="Subcarriers in use, on both sides of an empty one at DC."
    )
    cyclic_prefix: Annotated[Count, _within(0, 32768)] = Field(
        16, description="Samples in the prefix of an ofdm symbol."
    )
    qam: Annotated[Count, AfterValidator(_constellation)] = Field(
        16, description="Points in each subcarrier's constellation."
    )

    @field_validator(
        "kind", "scale", "invalid", "format", "decimal", "radix", mode="before", check_fields=False
    )
    @classmethod
    def _in_any_case(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _symbol_fits(self) -> Self:
        if self.kind == "ofdm" and (self.subcarriers >= self.fft_size or self.cyclic_prefix > self.fft_size):
            raise ValueError(
                f"must have subcarriers ({self.subcarriers}) below fft_size ({self.fft_size}),"
                f" and cyclic_prefix ({self.cyclic_prefix}) no larger than it"
            )
        return self


class SignalSettings(Waveform):
    """What the converter is fed: a file if one is named, else the segments, else one generator."""

    rate: Rate | None = Field(None, description="The sample rate. By default the file's own, else 1 MHz.")
    frame: Annotated[Count, _within(1, 2**24)] = Field(
        1, description="Samples that arrive together, such as an image row."
    )
    segments: list[Waveform] = Field(
        [], description="Generators in sequence, each a table of kind, samples and parameters."
    )
    file: Annotated[str, BeforeValidator(_path)] | None = Field(
        None, description="A capture to convert, relative to the platform file. It replaces the generator."
    )
    channel: _Column | None = Field(
        None, description="A channel's name, or else its position from 1. By default the likeliest signal."
    )
    scale: Annotated[Scale, PlainValidator(_scale), PlainSerializer(_as_toml)] = Field(
        "auto",
        description='"codes": already in LSB. "fit": minimum to maximum. [low, high]: the input range.'
        ' "auto": the format\'s full scale, else "fit".',
    )
    dither: Flag = Field(False, description="Fill the steps of a coarse capture with uniform noise.")
    invalid: Literal["refuse", "hold", "drop"] = Field(
        "refuse", description="What to do with NaN, invalid marks, text and gaps among a capture's samples."
    )
    format: Format = Field("auto", description="The file's format, where its contents and name do not tell.")
    time_column: _Column = Field(
        "auto", description='The column of times in a table: a name, a position from 1, "none" or "auto".'
    )
    decimal: Literal["auto", "point", "comma"] = Field("auto", description="A text capture's decimal mark.")
    radix: Literal["auto", "decimal", "hex", "binary"] = Field(
        "auto", description="The base of a text capture's codes, where they are bare digits."
    )
    signed: Flag | None = Field(
        None,
        description="Whether a bus or bare codes are two's complement. By default only a VCD integer is.",
    )
    clock: str | None = Field(
        None, description='The wire or column that marks the samples: "clk", "negedge clk" or "valid".'
    )
    header_lines: Annotated[Count, _within(0, 10_000)] | None = Field(
        None, description="Lines above the first sample of a text capture. By default they are detected."
    )


def keys_in_use(settings: Waveform, *, recorded: bool = False) -> list[str]:
    """The keys that apply to a `[signal]` table or a segment, in its order. An array is `recorded`."""
    used = {"samples", "rate", "frame"}
    if recorded or getattr(settings, "file", None):
        used.update(SignalSettings.model_fields.keys() - Waveform.model_fields.keys() - {"segments"})
    elif getattr(settings, "segments", None):
        used.add("segments")
    else:
        used.update(("kind", "offset", *_GENERATOR_KEYS[settings.kind]))
    return [key for key in type(settings).model_fields if key in used]
