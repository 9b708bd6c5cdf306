"""Writes a figure as SVG in a single pass.

`Figure.savefig` goes through a figure twice, first to lay it out and then to write it, and measures
every text anew for each.
"""

import io
from contextlib import ExitStack
from functools import lru_cache
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from simulator.reports.figures.rendering.layout import POINTS_PER_INCH, measured_once

_text_size = lru_cache(4096)(text_to_path.get_text_width_height_descent)


def write_svg(figure: Figure, image_dpi: float) -> str:
    """Give the figure as SVG, with no date in it. Rasterised parts are drawn at `image_dpi`."""
    drawing, (width, height) = io.StringIO(), figure.get_size_inches()
    size = width * POINTS_PER_INCH, height * POINTS_PER_INCH
    metadata = {"Date": None, "Creator": None}
    vectors = _Renderer(*size, drawing, image_dpi=image_dpi, metadata=metadata)
    with ExitStack() as stack:
        stack.callback(figure.set_dpi, figure.dpi)
        stack.callback(figure.set_canvas, figure.canvas)
        figure.set_dpi(POINTS_PER_INCH)
        renderer: Any = MixedModeRenderer(figure, width, height, image_dpi, vectors)
        _Canvas(figure, renderer)
        for axes in figure.axes:
            if axes.get_visible():
                stack.enter_context(measured_once(axes, renderer))
        figure.draw(renderer)
    vectors.finalize()
    return drawing.getvalue()


class _Renderer(RendererSVG):
    """Remembers the sizes of texts from one figure to the next, since most labels recur.

    This assumes that the fonts are always those of `theme()`.
    """

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        return _text_size(s, prop.copy(), ismath)


class _Canvas(FigureCanvasBase):
    """Lends the layout the renderer that draws."""

    def __init__(self, figure: Figure, renderer: Any) -> None:
        super().__init__(figure)
        self._renderer = renderer

    def get_renderer(self) -> Any:
        return self._renderer
