"""The colours, fonts and ticks that all figures share. Make, draw and save them in `theme()`."""

import re
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle, takewhile
from typing import Any

import matplotlib.style
import seaborn as sns
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import Formatter, MaxNLocator

from simulator.reports.figures.rendering.layout import QuickLayout
from simulator.wording.phrases import shorten

WIDTH = 10.0  # inches; a figure of this width fills a page's column
INK, MUTED = "#22272e", "#8c939b"
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#999933")
"""Six colours from Okabe and Ito's colour-blind-safe palette, then two from Paul Tol's."""

CASE_COLOURS = {
    "no_shifting": "#a9afb6",
    "truthful": "#4a525c",
    "strategic": "#0072b2",
    "generators_truthful": "#44aa99",
    "data_centers_truthful": "#aa4499",
}
CASE_LINES: dict[str, dict[str, Any]] = {
    "no_shifting": {"color": MUTED, "linestyle": (0, (1, 1.4)), "linewidth": 1.8},
    "truthful": {"color": INK, "linestyle": (0, (5, 2.5)), "linewidth": 1.2},
    "strategic": {"color": CASE_COLOURS["strategic"], "linewidth": 1.8},
}
"""Keywords for `Axes.plot`, so that the cases also differ in black and white."""
GROUP_COLOURS = {
    "generators": "#e69f00",
    "loads": "#56b4e9",
    "data_centers": "#009e73",
    "storage": "#999933",
}
_FIRM_COLOURS = ("#009e73", "#332288", "#aa4499", "#882255", "#117733", "#cc6677", "#44aa99")

_SETTINGS = {
    **sns.axes_style("whitegrid"),
    **sns.plotting_context("notebook", font_scale=0.8),
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.edgecolor": "#c5cad0",
    "axes.linewidth": 0.8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # A title that is left to find its own height measures every tick again.
    "axes.formatter.useoffset": False,
    "figure.titlesize": 11.5,
    "figure.titleweight": "bold",
    "figure.labelsize": 9.6,
    "grid.color": "#e9ebee",
    "grid.linewidth": 0.8,
    "legend.frameon": False,
    "text.color": INK,
    # DejaVu ships with matplotlib, so layouts are alike everywhere. The fallbacks are narrower.
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial", "sans-serif"],
    "text.parse_math": False,  # "$" is a unit or part of a name, and never starts a formula
    "svg.fonttype": "none",
    "svg.hashsalt": "shiftbid",
    "savefig.dpi": 150,
}
_LOCK = threading.RLock()  # matplotlib's settings are global, and the dashboard has threads


@contextmanager
def theme() -> Iterator[None]:
    """Apply the style of the figures, as a context manager or as the decorator `@theme()`.

    The caller's own matplotlib settings and backend are left as they were.
    """
    with _LOCK, matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # The browser renders the text, and has fonts for names in other scripts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(title: str, height: float) -> Figure:
    """Make an empty figure with a title, as wide as a page and `height` inches high.

    The figure is not registered with pyplot, so it need not be closed.
    """
    figure = Figure(figsize=(WIDTH, height), layout=QuickLayout())
    figure.suptitle(title, x=0.04 / WIDTH, horizontalalignment="left")
    return figure


def agent_colours(agents: Iterable[tuple[str, str]] | Mapping[str, str]) -> dict[str, str]:
    """Give each agent's colour, from the agents' names and groups.

    Each data-center firm has a colour of its own. The other agents have their group's colour.
    """
    firms = cycle(_FIRM_COLOURS)
    return {
        name: next(firms) if group == "data_centers" else GROUP_COLOURS[group]
        for name, group in dict(agents).items()
    }


def short_names(names: Iterable[str], most: int = 24) -> dict[str, str]:
    """Give each name a distinct label of at most `most` characters.

    Names that would shorten to the same label keep the words that tell them apart.
    """
    short = {name: shorten(name, most) for name in names}
    for same in _alike(short):
        first = _shared_words(same)
        last = _shared_words([name[first:][::-1] for name in same])
        for name in same:
            own = shorten(name[first : len(name) - last], most - 6)
            start = shorten(name, len(name))[: min(first, most - len(own) - 2)]
            short[name] = f"{start}{'…' * (len(start) < first)}{own}{'…' * bool(last)}"
    for same in _alike(short):
        short |= {name: f"{shorten(name, most - 4)} #{n}" for n, name in enumerate(same, 1)}
    return short


def _shared_words(names: list[str]) -> int:
    """Count the characters that all the names start with, up to the last whole word."""
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return len(re.sub(r"[^\W_]+$", "", "".join(letters[0] for letters in shared)))


def _alike(short: Mapping[str, str]) -> list[list[str]]:
    """Give the groups of names that have the same label."""
    by_label: dict[str, list[str]] = {}
    for name, label in short.items():
        by_label.setdefault(label, []).append(name)
    return [names for names in by_label.values() if len(names) > 1]


def number_ticks(axis: Axis, most: int = 5) -> None:
    """Put ticks on an axis, written in full with no offset or power of ten in a corner."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(_PlainFormatter())


def count_ticks(axis: Axis, most: int = 6) -> None:
    """Put ticks at whole numbers, for an axis of rounds or periods."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axis.set_major_formatter(_PlainFormatter())


class _PlainFormatter(Formatter):
    """Writes ticks with thousands separators, and the fewest decimals that show them all."""

    _decimals = 0

    def set_locs(self, locs: Any) -> None:
        exact = (n for n in range(6) if all(abs(round(x, n) - x) < 1e-7 for x in locs))
        self._decimals = next(exact, 6)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{round(x, self._decimals) + 0.0:,.{self._decimals}f}")
