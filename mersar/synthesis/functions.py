"""The Boolean functions of a Liberty file, such as "(A1 A2)' + !B"."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass

from mersar.synthesis.liberty import UnusableError

_TOKEN = re.compile(r"[\w.]+(?:\[\d+\])?|\S")
# From the loosest to the tightest. Two terms side by side are ANDed too.
_OPERATORS = (("|", ("|", "+")), ("&", ("&", "*")), ("^", ("^",)))


@dataclass(frozen=True)
class Function:
    operator: str
    """One of | & ^ and !. Without operands, a pin's name, 0 or 1."""
    operands: tuple["Function", ...] = ()

    @property
    def variables(self) -> list[str]:
        if not self.operands:
            return [] if self.operator in ("0", "1") else [self.operator]
        return list(dict.fromkeys(name for operand in self.operands for name in operand.variables))

    def value(self, levels: Mapping[str, bool]) -> bool:
        if not self.operands:
            return levels.get(self.operator, self.operator == "1")
        values = [operand.value(levels) for operand in self.operands]
        return {"|": any(values), "&": all(values), "^": sum(values) % 2 == 1, "!": not values[0]}[
            self.operator
        ]

    def truth_table(self, names: list[str], tied: Mapping[str, bool] | None = None) -> tuple[bool, ...]:
        """The first name is the most significant bit of a row's number."""
        rows = itertools.product((False, True), repeat=len(names))
        return tuple(self.value({**(tied or {}), **dict(zip(names, row, strict=True))}) for row in rows)

    def verilog(self, names: Mapping[str, str]) -> str:
        if not self.operands:
            return names[self.operator] if self.variables else f"1'b{self.operator}"
        parts = [operand.verilog(names) for operand in self.operands]
        return f"(~{parts[0]})" if self.operator == "!" else f"({self.operator.join(parts)})"


def parse_function(text: str) -> Function:
    tokens = _TOKEN.findall(text.replace("\\", " "))[::-1]
    try:
        function = _expression(tokens, 0)
    except (IndexError, UnusableError, RecursionError):
        tokens = [text]
    if tokens:
        raise UnusableError(f"the function {text[:60]!r} cannot be read")
    return function


def _expression(tokens: list[str], level: int) -> Function:
    """Takes its tokens off the end of the list."""
    if level == len(_OPERATORS):
        return _term(tokens)
    operator, signs = _OPERATORS[level]
    operands = [_expression(tokens, level + 1)]
    while tokens and (tokens[-1] in signs or (operator == "&" and re.match(r"[\w(!]", tokens[-1]))):
        if tokens[-1] in signs:
            tokens.pop()
        operands.append(_expression(tokens, level + 1))
    return Function(operator, tuple(operands)) if len(operands) > 1 else operands[0]


def _term(tokens: list[str]) -> Function:
    token = tokens.pop()
    if token == "!":
        return Function("!", (_term(tokens),))
    if token == "(":
        term = _expression(tokens, 0)
        if tokens.pop() != ")":
            raise UnusableError
    elif re.match(r"\w", token):
        term = Function(token)
    else:
        raise UnusableError
    while tokens and tokens[-1] == "'":
        tokens.pop()
        term = Function("!", (term,))
    return term
