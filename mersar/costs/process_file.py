"""A process file: what `mersar process` measured in one library. docs/do/process.md has the format."""

import json
import tomllib
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import AfterValidator, Field, ValidationError, model_validator

from mersar._errors import InputError
from mersar._schema import Amount, Count, Flag, Number, Section
from mersar._text import read_text
from mersar.config.search_kinds import SEARCH_KINDS

FORMAT_VERSION = 1
FILE_NAME = "process.toml"
MOST_BYTES = 1 << 20
MOST_TITLE_LETTERS = 80
_TABLES = ("controllers", "flip_flops", "sram")

Size = Annotated[Count, Field(ge=1, le=1 << 24)]
Area = Annotated[Number, Field(gt=0, le=1e12)]


def _known_controller(name: str) -> str:
    known = {"compact", "full"} | {kind.controller for kind in SEARCH_KINDS.values()} - {"tree"}
    if name not in known:
        raise ValueError(f"must be one of {', '.join(sorted(known))}")
    return name


class ControllerRow(Section):
    search: Annotated[str, AfterValidator(_known_controller)]
    predict: Literal["none", "previous", "linear"]
    hurry: Literal["no", "cut", "exact"]
    limited: Flag = False
    bits: Count = Field(ge=1, le=16)
    window_bits: Count = Field(default=0, ge=0, le=14)
    clock_fj: Amount
    leakage_nw: Amount
    area_um2: Area
    loop_ns: Amount
    read_loop_ns: Amount = 0.0


class BankRow(Section):
    words: Size
    bits: Size
    read_pj: Amount
    write_pj: Amount
    leakage_nw: Amount
    area_um2: Area
    read_ns: Amount


class ProcessFile(Section):
    format_version: Count
    title: str = Field(min_length=1, max_length=MOST_TITLE_LETTERS, pattern=r"^\P{Cc}*$")
    notes: list[str] = Field(default_factory=list)
    controllers: list[ControllerRow]
    flip_flops: list[BankRow]
    sram: list[BankRow] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_rows_differ(self) -> Self:
        designs = [(r.search, r.predict, r.hurry, r.limited, r.bits, r.window_bits) for r in self.controllers]
        for table, rows in (("controllers", designs), ("flip_flops", [r.words for r in self.flip_flops])):
            for row, count in Counter[object](rows).items():
                if count > 1:
                    raise ValueError(f"{table} has {count} rows for {row}")
        return self


def read_process(path: Path) -> ProcessFile:
    remedy = "Mend it, or write it again with `mersar process`."
    try:
        tables = tomllib.loads(read_text(path, MOST_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a process file: {error}. Name the {FILE_NAME} that `mersar process` wrote."
        ) from None
    version = tables.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version = {version!r}, but this mersar reads {FORMAT_VERSION}. Use the release "
            "that wrote it, or run `mersar process` again."
        )
    try:
        return ProcessFile.model_validate(tables)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ", ".join(f"row {part + 1}" if isinstance(part, int) else part for part in problem["loc"])
        rule = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "missing":
            rule = f"{place} is missing"
        elif place:
            rule = f"{place} = {repr(problem['input'])[:60]}: {rule[0].lower()}{rule[1:]}"
        raise InputError(f"{path}: {rule}. {remedy}") from None


def to_toml(process: ProcessFile) -> str:
    """A line for each row."""
    tables = process.model_dump(exclude_defaults=True)
    parts = [tomli_w.dumps({key: value for key, value in tables.items() if key not in _TABLES})]
    for name in _TABLES:
        if name in tables:
            parts.append(f"{name} = [\n{''.join(map(_line, tables[name]))}]\n")
    return "\n".join(parts)


def _line(row: dict[str, Any]) -> str:
    cells = (f"{key} = {json.dumps(value).removesuffix('.0')}" for key, value in row.items())
    return f"    {{ {', '.join(cells)} }},\n"
