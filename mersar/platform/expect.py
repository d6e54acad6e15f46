"""The `[expect]` table of a platform file."""

from typing import Any


def check_expectations(table: dict[str, Any]) -> dict[str, Any]:
    return table
