"""Turns TeX into MathML as the site is built, so that a browser needs no script to draw it."""

import re
from html import unescape

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

# A dollar sign that stands for money, as in "($/MWh)", can neither open nor close an equation.
_CODE_OR_MONEY = re.compile(r"(`+).+?\1|(?P<money>(?<![^\s(])\$(?=[\s/),.;:]))", re.DOTALL)


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write_equation, None), (_write_equation, None))
    app.connect("config-inited", _configure)
    app.connect("source-read", _escape_money)


def _configure(app: Sphinx, config: Config) -> None:
    config.html_math_renderer = "mathml"
    config.myst_enable_extensions = {*config.myst_enable_extensions, "dollarmath"}
    config.myst_dmath_allow_space = config.myst_dmath_allow_digits = False


def _escape_money(app: Sphinx, page: str, source: list[str]) -> None:
    if app.env.doc2path(page).suffix == ".md":
        source[0] = _CODE_OR_MONEY.sub(
            lambda found: r"\$" if found["money"] else found[0], source[0]
        )


def _write_equation(writer: HTML5Translator, node: nodes.Element) -> None:
    is_block = isinstance(node, nodes.math_block)
    # The converter spaces a lone bar as a relation, and so it is given them as a pair of brackets.
    tex = node.astext().replace(r"\lvert", r"\left|").replace(r"\rvert", r"\right|")
    mathml = convert(tex, display="block" if is_block else "inline")
    for command in re.findall(r"\\[a-zA-Z]+", unescape(mathml)):  # It leaves these as text.
        logging.getLogger(__name__).warning("unknown TeX command %s", command, location=node)
    # Furo scrolls a wide equation in the wrapper that it puts around this element.
    writer.body.append(f'<div class="math">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode
