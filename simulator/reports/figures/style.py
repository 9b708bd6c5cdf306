"""The colours, fonts and ticks that all figures share. Make, draw and save them in `theme()`."""

import gc
import io
import re
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle, takewhile
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import Formatter, MaxNLocator
from matplotlib.typing import ColorType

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
LABEL_BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
_FIRM_COLOURS = ("#009e73", "#332288", "#aa4499", "#882255", "#117733", "#cc6677", "#44aa99")

# Seaborn takes about a second to import, so a run's figures do without it. These are evenly spaced
# samples of its colour maps (Michael Waskom, BSD licence), and the settings follow its "whitegrid".
_COLOUR_MAPS = {
    "mako": "0b0405 180d16 251729 30203e 382a54 3e356b 413f80 3e4d93 395d9c 366ca0 357ba3 "
    "3488a6 3497a9 37a5ac 3eb4ad 4bc2ad 60ceac 85d9b1 a9e1bd c6ebd1 def5e5",
    "rocket": "03051a 130d25 251433 381a40 4c1d4b 611f53 751f58 8b1d5b a11a5b b71657 cb1b4f "
    "db2946 e83f3f ef5840 f3714d f58860 f69c73 f6b18b f7c6a6 f8d9c3 faebdd",
    "vlag": "2369bd 4276bc 5b84bd 7192c0 87a0c4 9baecb afbcd1 c3cbda d9dce5 eeedf0 faf5f4 "
    "f6e8e7 ecd3d2 e3bfbd dbaba8 d39794 cc8582 c3726f bb5e5d b24a4b a9373b",
}
_TICKS = {"color": ".15", "labelsize": 8.8, "major.size": 6, "major.width": 1.25}
_SETTINGS = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.labelcolor": ".15",
    "axes.titlesize": "medium",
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
    "font.size": 9.6,
    "grid.color": "#e9ebee",
    "grid.linewidth": 0.8,
    "legend.fontsize": 8.8,
    "legend.frameon": False,
    "lines.solid_capstyle": "round",
    "patch.edgecolor": "white",
    "patch.force_edgecolor": True,
    "xtick.bottom": False,
    "ytick.left": False,
    **{f"{axis}tick.{name}": value for axis in "xy" for name, value in _TICKS.items()},
    "text.color": INK,
    # DejaVu ships with matplotlib, so layouts are alike everywhere. The fallbacks are narrower.
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial", "sans-serif"],
    "text.parse_math": False,  # "$" is a unit or part of a name, and never starts a formula
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3 fonts.
    "svg.fonttype": "none",
    "svg.hashsalt": "shiftbid",
    "savefig.dpi": 150,
}
_OBJECTS_PER_COLLECTION = 200_000  # more than a large figure has
_LOCK = threading.RLock()  # matplotlib's settings are global, and the dashboard has threads


@contextmanager
def theme() -> Iterator[None]:
    """Apply the style of the figures, as a context manager or as the decorator `@theme()`.

    The caller's own matplotlib settings and backend are left as they were.
    """
    settings = matplotlib.style.context(["default", _SETTINGS])
    with _LOCK, settings, _rare_collections(), warnings.catch_warnings():
        # The browser renders the text, and has fonts for names in other scripts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        # Seaborn passes a deprecated argument to matplotlib.
        warnings.filterwarnings("ignore", "vert: bool")
        yield


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Run the garbage collector less often, so that a figure is dropped while it is still young.

    Otherwise its many objects count as long-lived, and every few figures set off a collection of
    all the objects in the program, which takes longer than drawing a figure.
    """
    youngest, *older = gc.get_threshold()
    gc.set_threshold(youngest and max(youngest, _OBJECTS_PER_COLLECTION), *older)  # 0 is "never"
    try:
        yield
    finally:
        gc.set_threshold(youngest, *older)


class ReportFigure(NamedTuple):
    """A figure of a report, with its file name and its caption."""

    name: str  # the name of its files, without the extension
    figure: Figure
    caption: str = ""


class _NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot has not been imported."""

    @theme()
    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=self.dpi)
        return png.getvalue()


def new_figure(title: str, height: float) -> Figure:
    """Make an empty figure with a title, as wide as a page and `height` inches high.

    The figure is not registered with pyplot, so it need not be closed.
    """
    figure = _NotebookFigure(figsize=(WIDTH, height), layout="constrained")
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


def colour_map(name: str) -> Colormap:
    """Give the colour map "mako", "rocket" or "vlag". A name that ends in "_r" reverses it."""
    samples = [f"#{colour}" for colour in _COLOUR_MAPS[name.removesuffix("_r")].split()]
    return LinearSegmentedColormap.from_list(name, samples[:: -1 if name.endswith("_r") else 1])


def text_colour_on(background: ColorType) -> str:
    """Give a colour for text that can be read on `background`, by its luminance as in WCAG 2."""
    rgb = np.array(to_rgb(background))
    linear = np.where(rgb <= 0.03928, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return INK if linear @ [0.2126, 0.7152, 0.0722] > 0.3 else "white"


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
    axis.set_major_locator(_LocatorInView(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(_PlainFormatter())


def count_ticks(axis: Axis, most: int = 6) -> None:
    """Put ticks at whole numbers, for an axis of rounds or periods."""
    axis.set_major_locator(_LocatorInView(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axis.set_major_formatter(_PlainFormatter())


class _LocatorInView(MaxNLocator):
    """Leaves out the ticks beyond the ends of the axis, which are slow to make and never drawn."""

    def __call__(self) -> Any:
        assert self.axis is not None
        ticks, (low, high) = np.asarray(super().__call__()), sorted(self.axis.get_view_interval())
        slack = 1e-10 * (high - low)
        return ticks[(low - slack <= ticks) & (ticks <= high + slack)]


class _PlainFormatter(Formatter):
    """Writes ticks with thousands separators, and the fewest decimals that show them all."""

    _decimals = 0

    def set_locs(self, locs: Any) -> None:
        exact = (n for n in range(6) if all(abs(round(x, n) - x) < 1e-7 for x in locs))
        self._decimals = next(exact, 6)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{round(x, self._decimals) + 0.0:,.{self._decimals}f}")
