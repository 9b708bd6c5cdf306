"""A self-contained HTML page. Every text that goes into it is escaped.

A page's template extends `page.html` and takes its macros from `parts.html`.
"""

import base64
import re
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib import rcParams
from matplotlib.figure import Figure

from simulator.reports.figures.rendering.svg import write_svg
from simulator.reports.figures.style import theme


class Picture(NamedTuple):
    """A figure embedded in a page, for the template macro `picture`."""

    source: str  # a data URL
    alt: str
    caption: str = ""


class Table(NamedTuple):
    """A table of text cells, for the template macro `table`.

    The first `text_columns` are aligned left, and the numbers after them are aligned right. A
    unit in brackets at the end of a header gets a line of its own.
    """

    header: Sequence[str]
    rows: Iterable[Sequence[str]]
    text_columns: int = 1
    caption: str = ""
    stressed: int | None = None  # the index of the column to highlight
    terms: Sequence[tuple[str, str]] = ()  # words of the table, each with its meaning
    breaks: Collection[int] = ()  # the indices of the rows that start a group


def embed(figure: Figure, caption: str = "") -> Picture:
    """Give the figure as a picture in SVG. Its alt text is the figure's title.

    Draw an artist of many thousand points with `rasterized=True`, to keep the page small.
    """
    return picture_of(as_svg(figure), figure.get_suptitle(), caption)


def picture_of(svg: bytes, alt: str, caption: str = "") -> Picture:
    """Give a figure that is already written as SVG as a picture."""
    return Picture("data:image/svg+xml;base64," + base64.b64encode(svg).decode(), alt, caption)


def as_svg(figure: Figure) -> bytes:
    """Give the figure as SVG. The same figure always gives the same bytes."""
    with theme():
        return write_svg(figure, rcParams["savefig.dpi"]).encode()


def render_page(template: str, **values: Any) -> str:
    """Fill a template from `templates/`. One that extends `page.html` needs a `title`."""
    return _templates().get_template(template).render(values)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("simulator.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["title_and_unit"] = _title_and_unit
    environment.filters["with_code"] = _with_code
    return environment


def _with_code(text: str) -> Markup:
    """Escape a sentence, and set what it has between backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _title_and_unit(header: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.+?)\s(\([^()]+\))", header, re.DOTALL)
    return (match[1], match[2]) if match else (header, "")
