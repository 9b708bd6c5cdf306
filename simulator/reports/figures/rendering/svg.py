"""Writes a figure as SVG in a single pass.

`Figure.savefig` goes through a figure twice, first to lay it out and then to write it, and measures
every text anew for each.
"""

import io
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure

_POINTS_PER_INCH = 72


def write_svg(figure: Figure, image_dpi: float) -> str:
    """Give the figure as SVG, with no date in it. Rasterised parts are drawn at `image_dpi`."""
    canvas, dpi, drawing = figure.canvas, figure.dpi, io.StringIO()
    width, height = figure.get_size_inches()
    size = width * _POINTS_PER_INCH, height * _POINTS_PER_INCH
    metadata = {"Date": None, "Creator": None}
    vectors = RendererSVG(*size, drawing, image_dpi=image_dpi, metadata=metadata)
    try:
        figure.set_dpi(_POINTS_PER_INCH)
        renderer: Any = MixedModeRenderer(figure, width, height, image_dpi, vectors)
        _OneRendererCanvas(figure, renderer)
        figure.draw(renderer)
        vectors.finalize()
    finally:
        figure.set_canvas(canvas)
        figure.set_dpi(dpi)
    return drawing.getvalue()


class _OneRendererCanvas(FigureCanvasBase):
    """Lends the layout the renderer that draws, since each renderer remembers its texts' sizes."""

    def __init__(self, figure: Figure, renderer: Any) -> None:
        super().__init__(figure)
        self._renderer = renderer

    def get_renderer(self) -> Any:
        return self._renderer
