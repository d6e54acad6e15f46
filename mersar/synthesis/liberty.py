"""The syntax of a Liberty file: groups and their attributes.

The parsers on PyPI do not serve: liberty-parser is under the GPL, liberty-tools needs Python 3.12, and
eda-liberty-parser accepts a file that was cut short.
"""

import gzip
import math
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from mersar._errors import InputError
from mersar._text import detect_encoding, read_bytes, tidy

MOST_BYTES = 1 << 30
_STRING = r'"(?:[^"\\]++|\\.)*+"'
_STRING_OR_COMMENT = re.compile(rf"{_STRING}|(/\*.*?\*/|//[^\n]*)", re.DOTALL)
_CONTINUATION = re.compile(r"\\[ \t]*\n")
_STATEMENT = re.compile(
    rf"""[\s;]*+(?:
        (?P<key>[\w.]++)\s*+(?:
            :\s*+(?P<value>{_STRING}|[^;\n{{}}"]++)
          | \((?P<arguments>(?:{_STRING}|[^)"{{}}]++)*+)\)\s*+(?P<opens>\{{)?
        )
      | (?P<closes>\}})
      | \Z
    )""",
    re.VERBOSE | re.DOTALL,
)
# Current source and noise models are most of a modern file, and are of no use here.
_UNUSED_GROUPS = ("output_current_", "receiver_capacitance", "ccsn_", "dynamic_current", "ecsm_", "ocv_")


class UnusableError(ValueError):
    """Why a part of a library cannot be used. The caller adds which part it is."""


@dataclass
class Group:
    kind: str
    names: list[str] = field(default_factory=list)
    attributes: dict[str, list[str]] = field(default_factory=dict)
    """A few, such as fanout_length, come more than once."""
    groups: list["Group"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""

    def text(self, key: str, default: str = "") -> str:
        return self.attributes.get(key, [default])[-1].strip('" \t\f')

    def flag(self, key: str) -> bool:
        return self.text(key).lower() == "true"

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self.attributes:
            if default is None:
                raise UnusableError(f"{key} is missing")
            return default
        found = numbers(self.text(key), key)
        if len(found) != 1:
            raise UnusableError(f"{key} is {self.text(key)!r}, which is not one number")
        return found[0]

    def all(self, *kinds: str) -> list["Group"]:
        return [group for group in self.groups if group.kind in kinds]


def words(text: str) -> list[str]:
    return re.findall(r'[^\s,"\\]+', text)


def numbers(text: str, key: str) -> list[float]:
    found = []
    for word in words(text):
        try:
            found.append(float(word))
        except ValueError:
            found.append(math.nan)
        if not math.isfinite(found[-1]):
            raise UnusableError(f"{key} holds {word[:30]!r}, which is not a number")
    return found


def read_libraries(path: Path) -> list[Group]:
    """The `library` groups of a file."""
    top = Group("file")
    _parse(path, top, including=())
    if not top.all("library"):
        raise InputError(f"{path} has no library group. Name the Liberty (.lib) file of the standard cells.")
    return top.all("library")


def _parse(path: Path, top: Group, including: tuple[Path, ...]) -> None:
    if path.resolve() in including:
        raise InputError(f"{path} includes itself. Remove that include_file.")
    text, stack, position = _text_of(path), [top], 0
    while match := _STATEMENT.match(text, position):
        key, value, arguments, opens, closes = match.groups()
        if closes:
            if len(stack) == 1:
                break
            stack.pop()
        elif opens:
            group = Group(key, words(arguments))
            if key == stack[-1].kind == "cell":
                raise InputError(
                    f"{path}: cell {stack[-1].name} runs on into cell {group.name}. Add its last }}."
                )
            if not key.startswith(_UNUSED_GROUPS):
                stack[-1].groups.append(group)
            stack.append(group)
        elif key == "include_file":
            _parse(path.parent / (value or arguments).strip('" \t'), stack[-1], (*including, path.resolve()))
        elif key:
            stack[-1].attributes.setdefault(key, []).append(value or arguments)
        elif len(stack) == 1:
            return
        else:
            break
        position = match.end()

    rest = text[position:].lstrip("; \t\n\f")
    if len(stack) > 1 and "}" not in rest:
        inside = " in ".join(f"{group.kind} {group.name}" for group in reversed(stack[1:3]))
        raise InputError(f"{path} ends inside {inside}, so it was cut short. Copy it again.")
    before = len(text) - len(rest)
    line = 1 + text.count("\n", 0, before) + text.count("\f", 0, before)
    raise InputError(
        f"{path}, line {line}: {rest[:40].splitlines()[0]!r} is not Liberty. Mend that line, or name the "
        "Liberty (.lib) file of the standard cells."
    )


def _text_of(path: Path) -> str:
    """Without comments. A continued line ends in a form feed, so that lines can still be counted."""
    is_gzipped = read_bytes(path, 2) == b"\x1f\x8b"
    try:
        with gzip.open(path) if is_gzipped else path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is damaged: {error}. Copy it again.") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path} holds more than {MOST_BYTES:,} bytes. Name the library's NLDM version.")
    encoding = detect_encoding(data[: 1 << 16])
    if encoding is None:
        raise InputError(
            f"{path} is not text. Name the Liberty (.lib) file, not a compiled .db or an archive."
        )
    text = tidy(data.decode(encoding, "replace")).replace("\r\n", "\n").replace("\r", "\n")
    text = _STRING_OR_COMMENT.sub(_without_comment, text)
    return _CONTINUATION.sub("\f", text)


def _without_comment(match: re.Match[str]) -> str:
    return " " + "\f" * match[1].count("\n") if match[1] else match[0]
