"""The value types of a platform file. Each accepts what people type and refuses the rest by rule."""

import math
import re
from fractions import Fraction
from numbers import Integral, Real
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    model_serializer,
)

_PREFIXES = {"": 1, "k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "g": 10**9, "T": 10**12}
_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_RATE = re.compile(rf"({_DECIMAL}(?:/\d+)?)\s*([a-zA-Z]??)\s*(?i:hz|s/s|sa/s|sps)?")


class Section(BaseModel):
    """A table of a platform file: immutable, and with no keys but the declared ones."""

    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)


class StatedSection(Section):
    """Only the stated keys are stored and compared, so that a default never turns into the user's figure."""

    def _stated(self) -> dict[str, Any]:
        return {key: value for key, value in self if key in self.model_fields_set}

    @model_serializer(mode="wrap")
    def _only_stated(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._stated() == other._stated()

    def __hash__(self) -> int:
        return hash(tuple(self._stated().items()))


def exact(value: object, rule: str = "must be a number") -> Fraction:
    """The number as it was written: 9.1 is 91/10, and "28/3" is allowed."""
    if isinstance(value, Fraction):
        return value
    if not isinstance(value, bool):
        if isinstance(value, Integral):
            return Fraction(int(value))
        if isinstance(value, Real) and math.isfinite(value):
            return Fraction(str(value))
        if isinstance(value, str) and re.fullmatch(rf"{_DECIMAL}|\d+/0*[1-9]\d*", value.strip()):
            return Fraction(value.strip())
    raise ValueError(rule)


def plain(value: Fraction) -> int | float | str:
    """The TOML value that `exact` turns back into this fraction."""
    if value.denominator == 1:
        return value.numerator
    return float(value) if Fraction(str(float(value))) == value else str(value)


def _count(value: object) -> int:
    number = exact(value, "must be a whole number")
    if number.denominator != 1:
        raise ValueError("must be a whole number")
    return number.numerator


def _number(value: object) -> float:
    number = exact(value, "must be a finite number")
    if abs(number) > 10**300:
        raise ValueError("must be a finite number")
    return float(number)


def _rate(value: object) -> Fraction:
    rule = 'must be a sample rate such as 20e6, "20 MHz" or "20 MS/s"'
    if isinstance(value, str):
        match = _RATE.fullmatch(value.strip())
        if match is None or match[2] not in _PREFIXES:
            raise ValueError(rule)
        rate = exact(match[1], rule) * _PREFIXES[match[2]]
    else:
        rate = exact(value, rule)
    if not Fraction(1, 1000) <= rate <= 10**12:
        raise ValueError("must be from 0.001 Hz to 1 THz")
    return rate


def _flag(value: Any) -> bool:
    if str(value).lower() not in ("true", "false"):
        raise ValueError("must be true or false")
    return str(value).lower() == "true"


Count = Annotated[int, BeforeValidator(_count)]
Number = Annotated[float, BeforeValidator(_number)]
Amount = Annotated[Number, Field(ge=0, le=1e9)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Rate = Annotated[Fraction, PlainValidator(_rate), PlainSerializer(plain)]
