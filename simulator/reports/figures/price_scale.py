"""One colour scale for the prices of several cases."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from agents.market.arrays import Floats
from simulator.reports.figures.style import colour_map, number_ticks, text_colour_on
from simulator.wording.units import EMISSION_RATE, PRICE, written

_FEW_PRICES = 100
_LEAST_RANGE = 1.0  # $/MWh; a narrower scale would show rounding errors as differences
_LEAST_RATE_RANGE = 0.01  # t/MWh


class PriceScale(ScalarMappable):
    """A colour scale for arrays of prices or, with `changes`, for price changes around zero.

    A few extreme prices are left off the scale if they would give all the others one colour. With
    `of_emissions`, the arrays hold marginal emissions, which get other colours than prices.
    """

    def __init__(
        self, prices: Iterable[Floats], changes: bool = False, of_emissions: bool = False
    ) -> None:
        values = np.concatenate([array.ravel() for array in prices])
        least, low, high, most = np.percentile(values, [0, 2, 98, 100])
        narrowest = _LEAST_RATE_RANGE if of_emissions else _LEAST_RANGE
        if len(values) < _FEW_PRICES or not narrowest < high - low < (most - least) / 2:
            low, high = least, most
        if changes:
            low, high = -max(-low, high), max(-low, high)
        margin = max(narrowest - (high - low), 0.0) / 2
        palette, self._label = ("vlag", "Change") if changes else ("mako_r", "Price")
        self._label += f" ({PRICE})"
        if of_emissions:
            palette, self._label = "rocket_r", f"CO2 of a further MWh ({EMISSION_RATE})"
        self.span = Normalize(low - margin, high + margin)
        super().__init__(self.span, colour_map(palette))
        self._extend = ("neither", "min", "max", "both")[int(least < low) + 2 * int(most > high)]
        if self._extend != "neither":
            self._label += f"\nfull range {written(least)} to {written(most)}"

    def text_colour(self, price: float) -> str:
        """Give a colour for text that can be read on this price's colour."""
        return text_colour_on(self.cmap(self.span(price)))

    def add_bar(self, figure: Figure, axes: Sequence[Axes], inches: float, side: str) -> None:
        """Add a colour bar, about `inches` long, on the given side of `axes`."""
        bar = figure.colorbar(
            self,
            ax=axes,
            location=side,
            aspect=inches / 0.13,
            shrink=1 - 0.3 / inches,
            pad=0.02,
            extend=self._extend,
            label=self._label,
        )
        number_ticks(bar.ax.xaxis if side == "bottom" else bar.ax.yaxis, min(int(inches) + 2, 7))
