"""What results share in a notebook: a table to look at, and a DataFrame to work with."""

import html
from collections.abc import Iterable, Sequence
from types import ModuleType

from mersar._errors import InputError


def html_table(sentences: Iterable[str], rows: Sequence[Sequence[str]], remarks: Iterable[str] = ()) -> str:
    """The first row holds the headings. All strings are text."""

    def each(tag: str, texts: Iterable[str], style: str = "") -> str:
        return "".join(f"<{tag}{style}>{html.escape(text)}</{tag}>" for text in texts)

    left = ' style="text-align: left"'
    body = "".join(f"<tr>{each('td', row, left)}</tr>" for row in rows[1:])
    table = (
        f"<table><thead><tr>{each('th', rows[0], left)}</tr></thead><tbody>{body}</tbody></table>"
        if rows
        else ""
    )
    return f"<div>{each('p', sentences)}{table}{each('p', remarks)}</div>"


def pandas() -> ModuleType:
    try:
        import pandas
    except ImportError:
        raise InputError("to_pandas() needs pandas. Install it with `pip install pandas`.") from None
    module: ModuleType = pandas
    return module
