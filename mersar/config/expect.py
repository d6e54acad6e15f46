"""The `[expect]` table of a platform file: bounds on the summary, and a golden trace."""

import difflib
import math
from dataclasses import dataclass
from typing import Any

from mersar._schema import exact
from mersar.config.options import sample_span
from mersar.config.summary_keys import FLAG_KEYS, NAME_KEYS, SUMMARY_KEYS

TRACE_KEYS = ("trace", "trace_samples")
DEFAULT_TRACE_SAMPLES = "0:99999"
"""What `mersar run` traces by default, so that its trace can serve as a golden one."""

_ROUNDING = 1e-9
_BOUND = "must be a number, or bounds such as { max = 40 } or { min = 0.2, max = 0.3 }"


@dataclass(frozen=True)
class Finding:
    """One expectation, beside what the run gave."""

    key: str
    expected: str
    actual: Any
    passed: bool


def check_expectations(table: dict[str, Any]) -> dict[str, Any]:
    """The table with its numbers made plain. The message of a ValueError begins with the key."""
    checked = {}
    for key, value in table.items():
        try:
            checked[key] = _checked(key, value)
        except ValueError as error:
            raise ValueError(f"expect.{key} = {_show(value)[:60]}: {error}") from None
    if "trace_samples" in table and "trace" not in table:
        raise ValueError('expect.trace_samples needs a trace to compare. Add expect.trace = "golden.vcd"')
    return checked


def hold_to(table: dict[str, Any], summary: dict[str, Any]) -> list[Finding]:
    """A finding for each key of the table but the trace."""
    return [
        Finding(key, _describe(bound), summary[key], _meets(summary[key], bound))
        for key, bound in table.items()
        if key not in TRACE_KEYS
    ]


def _checked(key: str, value: Any) -> Any:
    if key == "trace":
        if not isinstance(value, str) or not value.lower().endswith(".vcd"):
            raise ValueError("must name a file that ends in .vcd")
    elif key == "trace_samples":
        span = sample_span(value)
        if not ((span[1] is None or span[0] <= span[1]) if span else value in ("all", "overflow")):
            raise ValueError('must be "all", "overflow", or "FIRST:LAST" such as "100:200"')
    elif key in NAME_KEYS:
        if not isinstance(value, str):
            raise ValueError("must be a name in quotes")
    elif key in FLAG_KEYS:
        if not isinstance(value, bool):
            raise ValueError("must be true or false")
    elif key not in SUMMARY_KEYS:
        near = difflib.get_close_matches(key.lower(), [*SUMMARY_KEYS, *TRACE_KEYS], n=1)
        choices = "The keys are the summary's, trace and trace_samples"
        raise ValueError(
            f"unknown key. Did you mean expect.{near[0]}?" if near else f"unknown key. {choices}"
        )
    else:
        return 0 if key == "warnings" and isinstance(value, list) and not value else _bound(value)
    return value


def _bound(value: Any) -> Any:
    if not isinstance(value, dict):
        return _number(value)
    if not value or not set(value) <= {"min", "max"}:
        raise ValueError(_BOUND)
    ends = {end: _number(number) for end, number in value.items()}
    if ends.get("min", -math.inf) > ends.get("max", math.inf):
        raise ValueError("no value can meet it. Put min at or below max")
    return ends


def _number(value: Any) -> int | float:
    number = exact(value, _BOUND)
    if abs(number) > 10**300:
        raise ValueError(_BOUND)
    return number.numerator if number.denominator == 1 else float(number)


def _meets(actual: Any, bound: Any) -> bool:
    if actual is None or isinstance(actual, str | bool):
        return bool(actual == bound)
    number = len(actual) if isinstance(actual, list) else actual
    ends = bound if isinstance(bound, dict) else {"min": bound, "max": bound}
    # 1 - 0.9 is below 0.1 in floating point. A count gets no such allowance.
    slack = _ROUNDING * abs(number) if isinstance(number, float) else 0
    return bool(ends.get("min", -math.inf) - slack <= number <= ends.get("max", math.inf) + slack)


def _describe(bound: Any) -> str:
    if not isinstance(bound, dict):
        return _show(bound) if isinstance(bound, bool) else str(bound)
    if len(bound) == 2:
        return f"{bound['min']} to {bound['max']}"
    return f"at least {bound['min']}" if "min" in bound else f"at most {bound['max']}"


def _show(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_show(item)}" for key, item in value.items()) + " }"
    if isinstance(value, str) and value.isprintable():
        return f'"{value}"'
    return str(value).lower() if isinstance(value, bool) else repr(value)
