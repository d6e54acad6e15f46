"""The values of a run's options. `--help` and the pytest plugin use it, so it imports nothing heavy."""

import re

from mersar._errors import InputError

ENGINES = ("embedded", "systemc", "fast")
GOALS = ("energy", "rate", "clock", "area")


def check_engine(engine: str) -> None:
    if engine not in ENGINES:
        raise InputError(f"engine {engine!r} is unknown. Choose embedded, systemc or fast.")


def sample_span(text: object) -> tuple[int, int | None] | None:
    """The samples of FIRST:LAST, or None if it is not of that form. An open end is 0, or None."""
    span = re.fullmatch(r"(\d{0,15}):(\d{0,15})", text) if isinstance(text, str) else None
    return (int(span[1] or 0), int(span[2]) if span[2] else None) if span else None
