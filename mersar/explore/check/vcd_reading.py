"""A VCD file as what it means: named signals that take values at times in femtoseconds."""

import io
import re
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, TextIO

from vcd.reader import Token, TokenKind, VCDParseError, tokenize

from mersar._errors import InputError
from mersar._text import detect_encoding, read_bytes, tidy

Value = int | float | str
UNKNOWN = "x"
UNITS_FS = {"s": 10**15, "ms": 10**12, "us": 10**9, "ns": 10**6, "ps": 10**3, "fs": 1}

_LOGIC = (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR)
_CHANGES = (*_LOGIC, TokenKind.CHANGE_REAL, TokenKind.CHANGE_STRING)


class Trace:
    """Reads the declarations at once, and the changes as they are asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.unit = ""
        self._tick_fs = 0
        self._names: dict[str, list[str]] = {}
        self.signals: dict[str, int] = {}
        """The width of each, in bits."""
        self._tokens = self._tokenize()
        self._read_declarations()

    def close(self) -> None:
        self._tokens.close()

    def text(self) -> Iterator[str]:
        """The file's lines, whatever their encoding and their ends were."""
        with self._open() as text:
            yield from map(tidy, text)

    def steps(self) -> Iterator[tuple[int, dict[str, Value]]]:
        """Each time once, in femtoseconds, with the last value given to each signal then."""
        ticks = 0
        changes: dict[str, Value] = {}
        for token in self._tokens:
            if token.kind in _CHANGES:
                change: Any = token.data
                if change.id_code not in self._names:
                    raise self._fault(f"no $var declares the code {change.id_code!r}", token)
                value = _logic(change.value) if token.kind in _LOGIC else change.value
                changes.update(dict.fromkeys(self._names[change.id_code], value))
            elif token.kind is TokenKind.CHANGE_TIME and token.time_change != ticks:
                if token.time_change < ticks:
                    raise self._fault(f"time goes back from {ticks} to {token.time_change}", token)
                yield ticks * self._tick_fs, changes
                ticks, changes = token.time_change, {}
        yield ticks * self._tick_fs, changes

    def _read_declarations(self) -> None:
        scopes: list[str] = []
        for token in self._tokens:
            if token.kind is TokenKind.SCOPE:
                scopes.append(token.scope.ident)
            elif token.kind is TokenKind.UPSCOPE:
                del scopes[-1:]
            elif token.kind is TokenKind.VAR:
                name = ".".join([*scopes, token.var.reference])
                self._names.setdefault(token.var.id_code, []).append(name)
                self.signals[name] = token.var.size
            elif token.kind is TokenKind.TIMESCALE:
                self.unit = token.timescale.unit.value
                self._tick_fs = token.timescale.magnitude * UNITS_FS.get(self.unit, 0)
            elif token.kind is TokenKind.ENDDEFINITIONS:
                if not self._tick_fs:
                    raise self._fault("it has no $timescale of 1 fs or more")
                return
        raise self._fault("it ends before $enddefinitions")

    def _tokenize(self) -> Generator[Token, None, None]:
        with self._open() as text:
            try:
                yield from tokenize(_Ascii(text))
            except VCDParseError as error:
                raise self._fault(f"line {error.loc.line}: {str(error).partition(': ')[2][:80]}") from None
            except ValueError as error:
                raise self._fault(str(error)[:80]) from None

    def _open(self) -> TextIO:
        encoding = detect_encoding(read_bytes(self.path, 1 << 16))
        if encoding is None:
            raise self._fault("it is not text")
        return self.path.open(encoding=encoding, errors="replace")

    def _fault(self, reason: str, token: Token | None = None) -> InputError:
        line = f"line {token.span.start.line}: " if token else ""
        return InputError(
            f"{self.path} is not a VCD trace: {line}{reason}. Restore it, or write it again with --update."
        )


class _Ascii(io.RawIOBase):
    """Text as the tokenizer needs it: in ASCII, with white space after the last token."""

    def __init__(self, text: TextIO) -> None:
        self._text = text
        self._ended = False

    def readinto(self, buffer: Any) -> int:
        text = self._text.read(len(buffer))
        if not text and self._ended:
            return 0
        self._ended = not text
        data = (tidy(text) or "\n").encode("ascii", "replace")
        buffer[: len(data)] = data
        return len(data)


def _logic(value: int | str) -> Value:
    """A number or, with unknown bits, the shortest spelling."""
    if isinstance(value, int) or value in ("0", "1"):
        return int(value)
    return re.sub(r"^([xz])\1+", r"\1", value.lower())
