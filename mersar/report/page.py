"""A report's parts, and the one self-contained page that they make."""

import io
import json
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import jinja2
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mersar._version import __version__
from mersar.config.idle_keys import idle_keys
from mersar.config.keys import Config
from mersar.report.drawing import INK, SIZE_INCHES
from mersar.signals.settings import keys_in_use
from mersar.signals.source import ARRAY_NAME

_STYLE = {
    "svg.fonttype": "none",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#9ca3af",
    "xtick.color": "#4b5563",
    "ytick.color": "#4b5563",
}
_MOST_LISTED = 16
_COMMAND = re.compile(r"`((?:mersar|--trace) [a-z -]+)`")
_PHRASE_ENDS = re.compile(r"(?<=,) (?=\d)| (?=\()")
"""Where a table's cell should wrap first."""


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    draw: Callable[[Axes], object]
    height_inches: float = SIZE_INCHES[1]


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


@dataclass(frozen=True)
class Card:
    """A conclusion, and a few lines that qualify it."""

    title: str
    conclusion: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Page:
    """All its strings are text. The template escapes them."""

    command: str
    answer: str
    facts: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    groups: Sequence[Sequence[Plot | Table]] = ()
    """The parts of a group stand side by side where the page is wide enough."""
    listing: tuple[str, str] | None = None
    """A title, and text whose spaces matter."""
    config: Config | None = None
    config_title: str = "The keys that apply to this platform"
    cards: Sequence[Card] = ()
    """They stand side by side under the answer."""


def render(page: Page) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("mersar.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    is_array = dict(page.facts).get("Signal", "").startswith(ARRAY_NAME)
    platform = dict(_platform(page.config, is_array)) if page.config else {}
    with house_style():
        return templates.get_template("page.html").render(
            page=page,
            platform=platform,
            svg=_svg,
            commands=_COMMAND.split,
            phrases=_PHRASE_ENDS.split,
            version=__version__,
        )


@contextmanager
def house_style() -> Iterator[None]:
    """The same look whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _svg(plot: Plot) -> str:
    figure = Figure(figsize=(SIZE_INCHES[0], plot.height_inches), layout="constrained")
    plot.draw(figure.add_subplot())
    text = io.StringIO()
    # A fixed salt gives the same ids in each run, and one for each plot keeps them apart in the page.
    with matplotlib.rc_context({"svg.hashsalt": plot.title}):
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = re.sub(r"(?s)\A.*?<svg [^>]*(viewBox=\"[^\"]*\")[^>]*>", r"<svg \1>", text.getvalue())
    return re.sub(r"\n\s*", " ", re.sub(r'<g id="[^"]*"', "<g", svg))


def _platform(config: Config, is_array: bool) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    tables = _keys_that_apply(config, is_array)
    yield "", [(key, _value(value)) for key, value in tables.items() if not isinstance(value, dict)]
    for name, table in tables.items():
        if isinstance(table, dict) and table:
            yield f"[{name}]", [(key, _value(value)) for key, value in table.items()]


def _keys_that_apply(config: Config, is_array: bool) -> dict[str, Any]:
    tables = config.model_dump(exclude_none=True)
    used = keys_in_use(config.signal, recorded=is_array)
    tables["signal"] = {key: value for key, value in tables["signal"].items() if key in used}
    unused = list(idle_keys(config))
    unused += [f"host.{key}" for key, default in type(config.host)() if getattr(config.host, key) == default]
    if config.timing.self_timed:
        unused.append("adc.clocks_per_sample")
    for table, key in (dotted.split(".") for dotted in unused):
        tables[table].pop(key, None)
    return tables


def _value(value: Any) -> str:
    """As TOML writes it, but with long lists cut short."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        rest = [f"… {len(value):,} in all"] if len(value) > _MOST_LISTED else []
        return "[" + ", ".join([*map(_value, value[:_MOST_LISTED]), *rest]) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)
