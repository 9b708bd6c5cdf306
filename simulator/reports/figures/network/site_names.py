"""Names the data centers' sites on a map, beside their buses."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from agents.market.arrays import Floats
from scenarios import Scenario
from simulator.reports.figures.rendering.layout import POINTS_PER_INCH
from simulator.reports.figures.style import LABEL_BOX, short_names

_MOST_NAMED_BUSES = 24
_MOST_LINES, _FONT = 3, 7.5
_LETTER, _LINE = 0.6 * _FONT, 1.2 * _FONT  # the width and the height of a letter, in points
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)], float)
_LABEL_OVER_NODE = 50  # how much worse it is to cover another label than a bus
_BOX = LABEL_BOX | {"alpha": 0.85}


def sites_by_bus(scenario: Scenario, with_firms: bool = False) -> dict[str, list[str]]:
    """Give the short names of the sites at each bus that has any.

    `with_firms` adds the owner, as in "alder: a1", if there are several firms.
    """
    firms = short_names([firm.name for firm in scenario.data_centers], 12)
    sites = [(firm.name, site) for firm in scenario.data_centers for site in firm.sites]
    names = short_names([site.name for _, site in sites], 14)
    by_bus: dict[str, list[str]] = {}
    for firm, site in sites:
        owner = f"{firms[firm]}: " * (with_firms and len(firms) > 1)
        by_bus.setdefault(site.bus, []).append(owner + names[site.name])
    return {
        bus: own if len(own) <= _MOST_LINES else [own[0], f"{len(own) - 1:,} more sites"]
        for bus, own in by_bus.items()
    }


def name_sites(
    axes: Axes, places: Floats, sites: Mapping[int, list[str]], node: float, inches: Floats
) -> None:
    """Write each bus's sites on the side of it where they hide least.

    `sites` goes by the row of `places`. `node` is the width of a bus in points, and `inches` is
    about the width and the height of `axes`, which is not laid out yet.
    """
    if len(sites) > _MOST_NAMED_BUSES:
        return
    low, high = np.array([axes.get_xlim(), axes.get_ylim()]).T
    size = inches * POINTS_PER_INCH
    points = (places - low) / (high - low) * size
    taken = [(points[bus], np.full(2, node / 2)) for bus in sites]  # centres and half sizes
    for bus, lines in sites.items():
        half = np.array([_LETTER * max(map(len, lines)), _LINE * len(lines)]) / 2
        offsets = np.vstack([_SIDES * (half + node / 2 + gap) for gap in (3, 16)])
        centres = points[bus] + offsets
        hidden = (abs(centres[:, None] - points) < half + node / 2).all(axis=2).sum(axis=1)
        clashes = sum((abs(centres - centre) < half + own).all(axis=1) for centre, own in taken)
        outside = ((centres < half) | (centres > size - half)).any(axis=1)
        far = np.arange(len(offsets)) >= len(_SIDES)
        best = np.argmin(hidden + _LABEL_OVER_NODE * (clashes + outside) + 2 * far)
        taken.append((centres[best], half))
        line = {"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0, "shrinkB": node / 2}
        label = axes.annotate(
            "\n".join(lines),
            tuple(places[bus]),
            tuple(offsets[best]),
            textcoords="offset points",
            arrowprops=line | {"color": "black"},
        )
        label.set(ha="center", va="center", fontsize=_FONT, bbox=_BOX, zorder=5, in_layout=False)
