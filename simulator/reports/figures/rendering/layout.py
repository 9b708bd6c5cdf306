"""Lets matplotlib's constrained layout measure the labels around each panel only once.

Left to itself, matplotlib works out and measures every tick about a dozen times, which takes longer
than drawing the figure.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.transforms import Bbox, ScaledTranslation

POINTS_PER_INCH = 72


@contextmanager
def measured_once(axes: Axes, renderer: RendererBase) -> Iterator[None]:
    """Show the layout a single outline in place of everything that `axes` holds.

    This takes the labels to need the same room at any size of the panel. The titles of the axes
    stay at their present distance from the panel, even afterwards.
    """
    parts = [part for part in axes.get_children() if part.get_in_layout()]
    if (locator := axes.get_axes_locator()) is not None:  # A colour bar finds its own shape.
        axes.apply_aspect(locator(axes, renderer))
    shown = [axis for axis in (axes.xaxis, axes.yaxis) if axes.axison and axis.get_visible()]
    boxes = [_fix_title(axes, axis) for axis in shown]
    for measured in (*shown, *axes.spines.values()):  # A spine would work out the ticks again.
        measured.set_in_layout(False)
    whole = Bbox.union([*boxes, axes.get_tightbbox(for_layout_only=True) or axes.bbox])
    outline = axes.add_artist(_Outline(axes.bbox, whole))
    for part in parts:
        part.set_in_layout(False)
    try:
        yield
    finally:
        outline.remove()
        for part in parts:
            part.set_in_layout(True)


def _fix_title(axes: Axes, axis: XAxis | YAxis) -> Bbox:
    """Fix an axis's title just beyond its ticks, and give the box around these and the panel."""
    title, figure = axis.label, axes.figure
    across = int(isinstance(axis, XAxis))  # the coordinate that leads away from the panel
    side = int(axis.get_label_position() in ("top", "right"))
    x, y = title.get_position()
    axis.set_label_coords(*((x, side) if across else (side, y)))

    text = title.get_text()
    title.set_text("")  # to measure the ticks alone
    corners = Bbox.union([axes.bbox, axis.get_tightbbox() or axes.bbox]).get_points()
    title.set_text(text)

    inches = (corners - axes.bbox.get_points())[side, across] / figure.dpi
    inches += (1 if side else -1) * axis.labelpad / POINTS_PER_INCH
    right, up = (0, inches) if across else (inches, 0)
    title.set_transform(axes.transAxes + ScaledTranslation(right, up, figure.dpi_scale_trans))
    if text:  # As in the plain layout, a title that is longer than its axis gets no more room.
        corners[side, across] = title.get_window_extent().get_points()[side, across]
    return Bbox(corners)


class _Outline(Artist):
    """A box around a panel, which keeps its distance from the panel's edges as they move."""

    def __init__(self, panel: Bbox, box: Bbox) -> None:
        super().__init__()
        self.set_clip_on(False)
        self._panel, self._margins = panel, box.get_points() - panel.get_points()

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        return Bbox(self._panel.get_points() + self._margins)
