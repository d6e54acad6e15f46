"""Reading and writing platform files."""

import copy
import difflib
import logging
import os
import re
import tomllib
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mersar._errors import InputError
from mersar._text import read_text
from mersar.config.keys import Config

Platform = Config | Mapping[str, Any] | str | os.PathLike[str] | None
"""A Config, a dict of dotted keys, a platform file, or None for the defaults."""

HEADER = "# Written by mersar, with every key resolved.\n"
_MOST_BYTES = 8 << 20
_PATH_KEYS = (
    ("signal", "file"),
    ("search", "weights"),
    ("search", "image"),
    ("process", "file"),
    ("expect", "trace"),
)
_OTHER_NAMES = {
    "compact": "search.nodes = 31, or another count",
    "conventional": 'search.tree = "binary" and search.nodes = 0',
}
_RULES = {
    "greater_than": "must be more than {gt:.15g}",
    "greater_than_equal": "must be at least {ge:.15g}",
    "less_than": "must be less than {lt:.15g}",
    "less_than_equal": "must be at most {le:.15g}",
    "literal_error": "must be {expected}",
    "value_error": "{error}",
    "model_type": "must be a table of keys",
    "dict_type": "must be a table of keys",
    "string_type": "must be text in quotes",
    "list_type": "must be a list",
    "tuple_type": "must be a list",
}


def load_config(path: Platform = None, overrides: Mapping[str, Any] | None = None) -> Config:
    """Take a platform file, a dict of dotted keys, another Config or the defaults, and change some keys.

        config = load_config("platform.toml", {"buffer.depth": 8})
        deeper = load_config(config, {"buffer.depth": 32})

    A value of None puts a key back to its default. Files named in a platform file are relative to it;
    those in `overrides` are relative to the working folder. Bad input raises InputError.
    """
    origin = ""
    if isinstance(path, Config):
        tables = path.model_dump(exclude_none=True, exclude_unset=True)
    elif path is None:
        tables = {}
    elif isinstance(path, Mapping):
        return load_config(None, dict(_flatten(path)) | dict(_flatten(overrides or {})))
    elif not isinstance(path, str | os.PathLike):
        if hasattr(path, "__array__") or isinstance(path, list | tuple | range):
            raise InputError(
                f"the platform is of type {type(path).__name__}. Pass samples as signal= instead."
            )
        raise InputError(f"{_show(path)} is no platform. Give a file's path, or a dict of dotted keys.")
    else:
        origin = f"{os.fspath(path)}: "
        tables = _read(Path(path))
        if not tables:
            # Not `warnings.warn`, which a program may have turned into an error.
            logging.getLogger("mersar").warning("%s sets no key, so the defaults apply.", os.fspath(path))
        _anchor(tables, Path(path).parent)
    changed = dict(_flatten(overrides or {}))
    for key, value in changed.items():
        _assign(tables, key, value)
    _anchor(tables, Path())
    try:
        return Config.model_validate(tables)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"]))
        overridden = any(key and f"{name}.".startswith(f"{key}.") for name in changed)
        raise InputError(("" if overridden else origin) + _explain(problem)) from None


def as_config(config: Platform) -> Config:
    return config if isinstance(config, Config) else load_config(config)


def parse_value(text: str) -> Any:
    """The VALUE of `--set KEY=VALUE`: TOML, and a bare word is a string."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def parse_settings(settings: Iterable[str], describe: Callable[[str], str]) -> dict[str, Any]:
    """Overrides from KEY=VALUE texts. `describe` names a bad one as the user gave it."""
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{describe(setting)} must be KEY=VALUE, such as buffer.depth=8.")
        overrides[key.strip()] = parse_value(value)
    return overrides


def to_toml(config: Config) -> str:
    tables = config.model_dump(exclude_none=True)
    if "predict" not in config.search.model_fields_set:
        del tables["search"]["predict"]  # Its default goes on following the search.
    return HEADER + tomli_w.dumps({key: value for key, value in tables.items() if value != {}})


def _read(path: Path) -> dict[str, Any]:
    try:
        text = read_text(path, _MOST_BYTES)
    except InputError as error:
        if path.suffix.lower() == ".toml" or not path.is_file():
            raise
        raise InputError(
            f"{error} A platform file is TOML. Give a capture with --input or signal.file."
        ) from None
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        remedy = "Write `key = value`, each key once, with text in straight quotes and a point for decimals"
        if "\\" in line:
            remedy = "Write a path with / or in 'single quotes'"
        elif path.suffix.lower() != ".toml":
            remedy = "A platform file is TOML. Give a capture with --input or signal.file"
        raise InputError(f"{path}: {error}: {line.strip()[:80]!r}. {remedy}.") from None


def _anchor(tables: dict[str, Any], folder: Path) -> None:
    for table, key in _PATH_KEYS:
        value = tables[table].get(key) if isinstance(tables.get(table), dict) else None
        if isinstance(value, str | os.PathLike):
            if "\0" in str(value) or not str(value):
                raise InputError(f"{table}.{key} = {value!r}: must be the name of a file.")
            path = folder / os.path.expanduser(value)
            windows = folder / str(value).replace("\\", "/")
            tables[table][key] = str((windows if os.path.exists(windows) else path).absolute())


def _flatten(overrides: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in overrides.items():
        if not isinstance(key, str):
            raise InputError(f'{_show(key)} is no key. Give a dotted name, such as "buffer.depth".')
        if isinstance(value, Mapping) and not prefix and "." not in key:
            yield from _flatten(value, f"{key}.")
        else:
            yield prefix + key, copy.deepcopy(value)


def _assign(tables: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key.split(".")
    for name in parents:
        tables = tables.setdefault(name, {})
        if not isinstance(tables, dict):
            raise InputError(f"{key} = {_show(value)}: {name} is not a table of keys. Set {name} as a whole.")
    if value is None and (last in tables or key in dict(keys()) or parents == ["expect"]):
        tables.pop(last, None)
    else:
        tables[last] = value


def keys(model: type[BaseModel] = Config, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every dotted key, tables too, with its pydantic field."""
    for name, field in model.model_fields.items():
        yield prefix + name, field
        kinds = [field.annotation]
        while kinds:
            kind = kinds.pop()
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from keys(kind, f"{prefix}{name}.")
            kinds += typing.get_args(kind)


def _show(value: Any) -> str:
    text = f'"{value}"' if isinstance(value, str) and value.isprintable() else repr(value)
    text = text.lower() if isinstance(value, bool) else text
    return text if len(text) <= 60 else text[:57] + "..."


def _explain(problem: ErrorDetails) -> str:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
    value = problem["input"]
    if problem["type"] == "extra_forbidden":
        while isinstance(value, dict) and value:
            name, value = next(iter(value.items()))
            key += f".{name}"
        return f"{key} = {_show(value)}: unknown key. {_suggest(key)}"
    rule = _RULES.get(problem["type"], "").format(**problem.get("ctx", {})) or problem["msg"]
    if problem["type"] == "missing":
        return f"{key} is missing. Add it."
    if problem["type"] == "value_error" and isinstance(value, dict):
        # A rule about a whole table names its own keys.
        sentence = rule if rule.endswith("?") else f"{rule}."
        return sentence if rule.startswith(key) else f"{key}: {sentence}"
    if key == "search.tree" and str(value) in _OTHER_NAMES:
        rule += f". For that design, set {_OTHER_NAMES[value]}"
    return f"{key} = {_show(value)}: {rule}."


def _suggest(key: str) -> str:
    known = [name for name, _ in keys()]
    key = re.sub(r"\[\d+\]", "", key).lower()
    table, _, last = key.rpartition(".")
    siblings = [name.rpartition(".")[2] for name in known if name.rpartition(".")[0] == table]
    near = [name for name in siblings if name.startswith(last)] + difflib.get_close_matches(last, siblings)
    guesses = [f"{table}.{name}".lstrip(".") for name in near]
    moved = [name for name in known if f".{name}".endswith(f".{last}")]
    moved.sort(key=lambda name: -difflib.SequenceMatcher(None, key, name).ratio())
    guesses = moved + guesses + difflib.get_close_matches(key, known, cutoff=0.75)
    if guesses:
        where = ", above the first table" if table and "." not in guesses[0] else ""
        return f"Did you mean {guesses[0]}{where}?"
    choices = siblings or list(Config.model_fields)
    return f"The keys {f'of [{table}]' if siblings and table else 'at the top'} are {', '.join(choices)}."
