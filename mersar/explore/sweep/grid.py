"""The keys and values of a sweep, from Python or as typed after `--over`."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import islice
from typing import Any

from pydantic import BaseModel

from mersar._errors import InputError
from mersar._schema import exact, plain
from mersar.config.file import keys, load_config, parse_value
from mersar.config.keys import Config

MOST_POINTS = 100_000
_RANGE = re.compile(r"[-+.\d][-+./\deE\s]*(:[-+./\deE\s]*)+")
_QUOTED = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'""")


def parse_over(settings: Iterable[str]) -> dict[str, str]:
    over = {}
    for setting in settings:
        key, equals, values = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f"--over {setting}: must be KEY=VALUES, such as buffer.depth=1,2,4.")
        if key in over:
            raise InputError(f"--over {key} is given twice. Put all its values in one list.")
        over[key] = values
    return over


def axes_of(config: Config, over: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """Each key's values, as JSON can hold them. Whether a value suits its key is for each point to find."""
    if not isinstance(over, Mapping) or not over:
        raise InputError('there is nothing to sweep. Give keys and values, such as {"buffer.depth": [1, 2]}.')
    axes = {key: _values(key, values) for key, values in over.items()}
    for key, values in axes.items():
        _check_key(config, key, values[0])
    if math.prod(map(len, axes.values())) > MOST_POINTS:
        raise _too_many(" x ".join(f"{len(values)} values of {key}" for key, values in axes.items()))
    return axes


def _too_many(what: str) -> InputError:
    return InputError(f"{what}: a sweep has at most {MOST_POINTS} points. Take larger steps, or split it.")


def _check_key(config: Config, key: str, value: Any) -> None:
    if not isinstance(key, str) or key == "format_version" or key.partition(".")[0] == "expect":
        raise InputError(f"{key} cannot be swept. Choose a key that changes the run, such as buffer.depth.")
    field = dict(keys()).get(key)
    if field is None or key.count(".") > 1:
        load_config(config, {key: value})  # This names the nearest key.
        raise InputError(f"{key} cannot be swept. Choose a key such as buffer.depth.")
    if isinstance(field.default, BaseModel):
        example = next(iter(type(field.default).model_fields))
        raise InputError(f"{key} is a table. Sweep one of its keys, such as {key}.{example}.")


def _values(key: str, given: Iterable[Any]) -> list[Any]:
    try:
        source = _parse(key, given) if isinstance(given, str) else iter(given)
    except TypeError:
        raise InputError(f"{key} = {given!r}: must be several values to sweep, such as [1, 2, 4].") from None
    values = list(islice(source, MOST_POINTS + 1))
    if len(values) > MOST_POINTS:
        raise _too_many(f"{key} has too many values")
    if not values:
        raise InputError(f"{key} has no values to sweep. Give at least one.")
    return [_as_json(value) for value in values]


def _parse(key: str, text: str) -> Iterator[Any]:
    for item in _split(key, text):
        if not item:
            raise InputError(
                f"{key}={text}: a value is missing. Give a list such as 1,2,4 or FIRST:LAST:STEP."
            )
        yield from _range(key, item) if _RANGE.fullmatch(item) else [parse_value(item)]


def _split(key: str, text: str) -> list[str]:
    """At the commas outside brackets and quotes. An apostrophe inside a bare word is no quote."""
    items, start, position, depth = [], 0, 0, 0
    while position < len(text):
        character = text[position]
        if character in "\"'" and (depth or not text[start:position].strip()):
            quoted = _QUOTED.match(text, position)
            if not quoted:
                raise InputError(f"{key}={text}: a quote is never closed. Add its {character}.")
            position = quoted.end()
            continue
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth:
            items.append(text[start:position].strip())
            start = position + 1
        position += 1
    if depth:
        raise InputError(f"{key}={text}: the brackets do not match. Close each, or put the value in quotes.")
    return [*items, text[start:].strip()]


def _range(key: str, text: str) -> Iterator[Fraction]:
    try:
        first, last, step = map(exact, text.split(":"))
    except ValueError:
        raise InputError(f"{key}={text}: a range must be FIRST:LAST:STEP, such as 9:12:0.5.") from None
    if max(abs(first), abs(last)) > 10**300:
        raise InputError(f"{key}={text}: a range must stay within 1e300. Bring its ends closer.")
    if not step or (last - first) / step < 0:
        raise InputError(
            f"{key}={text}: that step never leads from the first value to the last. "
            "Give FIRST:LAST:STEP, such as 9:12:0.5 or 12:9:-0.5."
        )
    count = (last - first) // step + 1
    if count > MOST_POINTS:
        raise _too_many(f"{key}={text} has too many values")
    return (first + index * step for index in range(count))


def _as_json(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_none=True)
    if isinstance(value, Fraction):
        return plain(value)
    if isinstance(value, list | tuple | range):
        return [_as_json(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
