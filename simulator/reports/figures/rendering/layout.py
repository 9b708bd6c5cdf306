"""Matplotlib's constrained layout, with the labels around each panel measured only once."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import Bbox


class QuickLayout(ConstrainedLayoutEngine):
    """A constrained layout that takes a panel's labels to need the same room at any panel size.

    The plain layout works out and measures every tick again each time that it moves a panel, which
    takes longer than drawing the figure.
    """

    def execute(self, fig: Figure) -> Any:
        """Move and resize the panels so that their labels fit."""
        with ExitStack() as stack:
            for axes in fig.axes:
                if axes.get_visible():
                    stack.enter_context(_measured_once(axes))
            return super().execute(fig)


@contextmanager
def _measured_once(axes: Axes) -> Iterator[None]:
    """Show the layout a single outline in place of everything that `axes` holds."""
    parts = [part for part in axes.get_children() if part.get_in_layout()]
    outline = axes.add_artist(_Outline(axes))
    for part in parts:
        part.set_in_layout(False)
    try:
        yield
    finally:
        outline.remove()
        for part in parts:
            part.set_in_layout(True)


class _Outline(Artist):
    """The box around a panel and its labels. It keeps its distance from the panel's edges."""

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        self.set_clip_on(False)
        whole = axes.get_tightbbox(for_layout_only=True) or axes.bbox
        self._panel, self._margins = axes.bbox, whole.get_points() - axes.bbox.get_points()

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        return Bbox(self._panel.get_points() + self._margins)
