"""What each site can run, where each class of work may go, and what a round leaves in flight."""

import numpy as np

from agents.iso.linear_program import LinearProgram, ProgramBuilder
from agents.market.arrays import Floats, Indices
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.parameters import OperatingLimits
from agents.market.routes import Hop, Routes, Stream
from agents.market.state import MarketState


class WorkConstraints:
    """The rows and columns of the sites and of the routes between them.

    `arrivals` are the columns of the work that earlier rounds left in flight, by stream and period.
    They are fixed by the state.
    """

    def __init__(
        self, program: ProgramBuilder, offer_index: OfferIndex, accepted: Indices, arrivals: Indices
    ) -> None:
        self._offer_index, self._accepted, self.arrivals = offer_index, accepted, arrivals
        self._streams = {stream: place for place, stream in enumerate(offer_index.streams)}
        self._leaving: list[tuple[int, int, int, int]] = []
        self._sites = self._add_site_limits(program)
        for routes in offer_index.routes:
            if routes.restricted:
                self._add_routes(program, routes)
            else:
                for hop in routes.hops:
                    self._note_leaving(hop, accepted[hop.link])
        stream, period, self.leaving, self.leaving_links = (
            np.array(self._leaving, int).reshape(-1, 4).T
        )
        """The columns that carry work past the end of the round, and those of their links."""
        self._in_flight_cells = stream, period

    def load(
        self, lp: LinearProgram, book: Book, limits: OperatingLimits, state: MarketState
    ) -> None:
        """Set the bounds of the sites and of the arriving work in `lp` for one clearing."""
        arriving = np.zeros(self.arrivals.shape)
        if arriving.size:
            arriving[:, : state.in_flight.shape[1]] = state.in_flight
            lp.lower[self.arrivals] = lp.upper[self.arrivals] = arriving
        lp.row_upper[self._sites] = self._site_limits(book, limits, arriving)

    def in_flight(self, x: Floats) -> Floats:
        """Give the MW of work that arrives after the round's own periods, by stream and period."""
        in_flight = x[self.arrivals[:, self._offer_index.settled :]]
        np.add.at(in_flight, self._in_flight_cells, x[self.leaving])
        return in_flight

    def _add_site_limits(self, program: ProgramBuilder) -> Indices:
        """Add 0 <= served + shifted in - shifted out <= site capacity, and give those rows."""
        labels = [f'the capacity of site "{site}"' for site in self._offer_index.sites]
        rows = program.add_rows(labels, 0, np.inf)
        program.add_matrix(rows, self._accepted, self._offer_index.work)
        program.add_matrix(rows, self.arrivals, self._offer_index.arriving_work)
        return rows

    def _add_routes(self, program: ProgramBuilder, routes: Routes) -> None:
        """Split each shift by stream, so that work keeps to its own links and its deadline.

        In each stream and period, requested + carried in - carried out >= 0.
        """
        offer_index, accepted = self._offer_index, self._accepted
        labels = [f'the work on link "{offer_index.offers[row].name}"' for row in routes.links]
        rows = program.add_rows(labels)
        program.add_terms(rows, accepted[routes.links], -1.0)
        totals = dict(zip(routes.links, rows, strict=True))
        stays: dict[Stream, Indices] = {}
        for stream in (*routes.requests.values(), *(hop.destination for hop in routes.hops)):
            if stream not in stays:
                label = f'the work at site "{stream.site}"'
                (stays[stream],) = program.add_rows([label], 0.0, np.inf)
                if stream in self._streams:
                    program.add_terms(stays[stream], self.arrivals[self._streams[stream]])
        for row, stream in routes.requests.items():
            program.add_terms(stays[stream], accepted[row])
        for hop in routes.hops:
            delay = offer_index.offers[hop.link].delay
            sent = offer_index.sending_periods(delay)
            exists = np.isin(np.arange(offer_index.periods), sent)
            (carried,) = program.add_columns(1, 0.0, np.where(exists, np.inf, 0.0))
            program.add_terms(totals[hop.link][sent], carried[sent])
            program.add_terms(stays[hop.origin][sent], carried[sent], -1.0)
            program.add_terms(stays[hop.destination][sent + delay], carried[sent])
            self._note_leaving(hop, carried)

    def _note_leaving(self, hop: Hop, columns: Indices) -> None:
        """Note the periods in which this hop leaves within the round and arrives after it."""
        offer_index = self._offer_index
        delay, settled = offer_index.offers[hop.link].delay, offer_index.settled
        for period in range(max(settled - delay, 0), min(settled, offer_index.periods - delay)):
            cell = self._streams[hop.destination], period + delay - settled
            self._leaving.append((*cell, columns[period], self._accepted[hop.link, period]))

    def _site_limits(self, book: Book, limits: OperatingLimits, arriving: Floats) -> Floats:
        """Give the site limits. A self-scheduling firm's sites are capped at its planned load."""
        if not book.self_scheduled.any():
            return limits.site_capacity
        offer_index, shape = self._offer_index, limits.site_capacity.shape
        scheduled = abs(offer_index.work) @ np.repeat(book.self_scheduled, offer_index.periods) > 0
        planned = offer_index.work @ book.quantity.ravel()
        planned += offer_index.arriving_work @ arriving.ravel()
        planned = np.where(scheduled, np.maximum(planned, 0.0), np.inf)
        return np.minimum(limits.site_capacity, planned.reshape(shape))
