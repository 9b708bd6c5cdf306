"""Renders the HTML page that `shiftbid headroom` writes."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from simulator.analysis.headroom.result import LEAST_MW, HeadroomResult, limit_name
from simulator.reports.figures.headroom import HeadroomFigures
from simulator.reports.page import Picture, Table, embed, render_page
from simulator.wording.phrases import counted, exact_percent, megawatts, named

_FIRST_ROWS, _MOST_ROWS, _MOST_BINDING = 15, 500, 10


def render_headroom(found: HeadroomResult) -> str:
    """Give the HTML of a result: its maps, its ranked table and the hours that bind."""
    scenario, figures = found.market.scenario, HeadroomFigures(found)

    def picture(draw: Callable[[], Figure], wanted: object) -> Picture | None:
        return embed(draw()) if wanted else None

    header, rows = found.ranked_rows()
    caption = (
        '"Cut" is the share of its energy by which the new load may be curtailed. "Limited by" is '
        "the line that binds most often at the lowest share, or the supply if no line does."
    )
    with_links, without = (found.by_bus(case)[found.shares[0]] for case in ("mw", "mw_no_shifting"))
    links_matter = (with_links - without).abs().between(LEAST_MW, np.inf, "left").any()
    periods = f"{counted(scenario.periods, 'period')} of {scenario.period_hours:g} h"
    return render_page(
        "headroom.html",
        title=scenario.name,
        description=scenario.description,
        sentences=found.sentences(),
        notes=found.notes,
        import_notes=scenario.notes,
        has_sites=bool(scenario.data_centers),
        outages=scenario.network.contingencies,
        fits=picture(figures.where_it_fits, found.wanted),
        map=embed(figures.map()),
        ranked=Table(header, rows[:_FIRST_ROWS], 3, caption),
        others=Table(header, rows[_FIRST_ROWS:_MOST_ROWS], 3),
        buses=len(rows),
        curves=picture(figures.against_curtailment, figures.best and len(found.shares) > 1),
        links=picture(figures.added_by_links, links_matter),
        offered="mw_offered" in found.cases,
        hours=picture(figures.binding_hours, len(found.binding)),
        binding=_binding_table(found, figures.best[:_MOST_BINDING]),
        facts=[
            ("Tested", f"{counted(found.windows, 'window')}, each of {periods}"),
            ("Solver", found.market.day_ahead.solver),
        ],
    )


def _binding_table(found: HeadroomResult, buses: list[str]) -> Table:
    """Tabulate, for each of these buses and each share, how many periods bind and the worst."""
    rows, limits = [], found.limits()
    groups = dict(iter(found.binding.groupby(["bus", "curtail"])))
    for key in ((bus, share) for bus in buses for share in found.shares if (bus, share) in groups):
        hours, (periods, line) = groups[key], limits.loc[key]
        worst = hours.loc[hours["curtailed"].idxmax()]
        when = f"window {worst['window']:,}, " * (found.windows > 1) + f"period {worst['period']:,}"
        words = (
            named(key[0]),
            limit_name(line),
            worst["time"] if isinstance(worst["time"], str) else when,
        )
        counts = f"{periods:,}", f"{(hours['curtailed'] > 0).sum():,}"
        rows.append((*words, exact_percent(key[1]), *counts, megawatts(worst["curtailed"])))
    header = "Bus", "Limited by", "Deepest cut, or first period that binds", "Cut allowed"
    counted_columns = "Periods that bind", "Periods with a cut", "Deepest cut (MW)"
    caption = f"The table shows the best {len(buses)} buses." * (
        len(buses) == _MOST_BINDING < len(found.ranking)
    )
    return Table((*header, *counted_columns), rows, 3, caption)
