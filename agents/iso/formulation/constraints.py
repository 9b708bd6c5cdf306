"""The families of constraints that bind one participant, whatever the form of the network."""

from collections import defaultdict

import numpy as np

from agents.iso.linear_program import ProgramBuilder
from agents.market.arrays import Indices
from agents.market.offer_index import OfferIndex
from scenarios.cost_curves import Kind


def add_ramp_limits(program: ProgramBuilder, offer_index: OfferIndex, accepted: Indices) -> None:
    """Add |output - output in the period before| <= ramp x hours, for each unit with a ramp."""
    if offer_index.periods == 1:
        return
    for name, ramp in offer_index.ramps.items():
        limit = np.full(offer_index.periods, ramp * offer_index.hours)
        limit[0] = np.inf  # The state holds no outputs, so the first period is free.
        (rows,) = program.add_rows([f'the ramp limit of "{name}"'], -limit, limit)
        blocks = accepted[offer_index.units[Kind.GENERATION][name]]
        program.add_terms(rows[1:], blocks[:, 1:], 1.0)
        program.add_terms(rows[1:], blocks[:, :-1], -1.0)


def add_site_limits(program: ProgramBuilder, offer_index: OfferIndex, accepted: Indices) -> Indices:
    """Add 0 <= served + shifted in - shifted out <= site capacity, and give those rows."""
    rows = program.add_rows(
        [f'the capacity of site "{site}"' for site in offer_index.sites], 0, np.inf
    )
    program.add_matrix(rows, accepted, offer_index.work)
    return rows


def add_workload_routes(
    program: ProgramBuilder, offer_index: OfferIndex, accepted: Indices
) -> None:
    """Split each shift by class of work, so that work keeps to its own links and its deadline."""
    for firm in offer_index.firms:
        classes: dict[tuple[str | None, int | None], list[int]] = defaultdict(list)
        links = []
        for row in range(len(offer_index.offers))[offer_index.rows[firm]]:
            offer = offer_index.offers[row]
            if offer.kind is Kind.SHIFT:
                links.append(row)
            else:
                binds = offer.deadline is not None and offer.deadline < offer_index.periods - 1
                classes[offer.workload, offer.deadline if binds else None].append(row)
        restricted = any(offer_index.offers[row].workload for row in links)
        if not links or not (restricted or any(deadline is not None for _, deadline in classes)):
            continue  # All its work may take any link, so the site limits are enough.
        totals = program.add_rows(
            [f'the work on link "{offer_index.offers[r].name}"' for r in links]
        )
        program.add_terms(totals, accepted[links], -1.0)
        for (workload, deadline), requests in classes.items():
            carriers = {
                row: total
                for row, total in zip(links, totals, strict=True)
                if offer_index.offers[row].workload in (None, workload)
            }
            _route_class(
                program, offer_index, {r: accepted[r] for r in requests}, carriers, deadline
            )


def _route_class(
    program: ProgramBuilder,
    offer_index: OfferIndex,
    requests: dict[int, Indices],
    carriers: dict[int, Indices],
    deadline: int | None,
) -> None:
    """Add requested + carried in - carried out >= 0, by site, period and delay so far."""
    stays: dict[tuple[str | None, int], Indices] = {}
    unexplored: list[tuple[str | None, int]] = []

    def staying(site: str | None, age: int) -> Indices:
        if (site, age) not in stays:
            (stays[site, age],) = program.add_rows([f'the work at site "{site}"'], 0.0, np.inf)
            unexplored.append((site, age))
        return stays[site, age]

    for row, served in requests.items():
        program.add_terms(staying(offer_index.offers[row].name, 0), served)
    while unexplored:
        site, age = unexplored.pop()
        for row, total in carriers.items():
            origin, destination = offer_index.offers[row].effects
            later = age if deadline is None else age + destination.delay
            if origin.site != site or not -offer_index.periods < later <= (deadline or 0):
                continue
            sent = offer_index.sending_periods(destination.delay)
            exists = np.isin(np.arange(offer_index.periods), sent)
            carried = program.add_columns(1, 0.0, np.where(exists, np.inf, 0.0))[0, sent]
            program.add_terms(total[sent], carried)
            program.add_terms(stays[site, age][sent], carried, -1.0)
            program.add_terms(staying(destination.site, later)[sent + destination.delay], carried)
