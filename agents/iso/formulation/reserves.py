"""The reserve requirements, and the room that each holder needs for its reserve."""

import numpy as np

from agents.iso.linear_program import LinearProgram, ProgramBuilder
from agents.market.arrays import Floats, Indices
from agents.market.bids import Book
from agents.market.offer_index import OfferIndex
from agents.market.parameters import OperatingLimits
from scenarios.cost_curves import Kind


class ReserveConstraints:
    """The rows of the requirements and of the holders. `levels` are the columns of the stores.

    In each requirement's zone, reserve + shortfall >= requirement. Its dual is the reserve price.
    """

    def __init__(
        self,
        program: ProgramBuilder,
        offer_index: OfferIndex,
        accepted: Indices,
        arrivals: Indices,
        levels: Indices,
    ) -> None:
        self._offer_index, self._accepted = offer_index, accepted
        self.shortfall = program.add_columns(len(offer_index.requirements))
        labels = [f'the reserve requirement "{name}"' for name in offer_index.requirements]
        self.requirements = program.add_rows(labels, 0.0, np.inf)
        program.add_terms(self.requirements, self.shortfall)
        zones, offers = np.nonzero(offer_index.counts_towards)
        program.add_terms(self.requirements[zones], accepted[offers])

        self._held: dict[str, dict[str, int]] = {
            "generators": {},
            "data_centers": {},
            "storage": {},
        }
        for name, (row,) in offer_index.units[Kind.RESERVE].items():
            self._held[offer_index.groups[offer_index.offers[row].agent]][name] = row
        self._add_generator_headroom(program)
        self._add_site_work(program, arrivals)
        self._add_store_limits(program, levels)

    def load(self, lp: LinearProgram, book: Book, limits: OperatingLimits) -> None:
        """Set the shortfall costs and the bounds of these rows in `lp` for one clearing."""
        lp.cost[self.shortfall] = np.c_[list(self._offer_index.requirements.values())]
        lp.row_lower[self.requirements] = limits.reserve_requirement
        offered = np.zeros(self._headroom.shape)
        np.add.at(offered, self._unit_of_block, book.quantity[self._blocks])
        lp.row_upper[self._headroom] = offered
        highest: Floats = book.quantity[self._offer_index.is_kind[Kind.DISCHARGE]]
        limited = [store.limits_output for store in self._offer_index.stores]
        highest[limited] = np.minimum(highest[limited], limits.max_output)
        lp.row_upper[self._store_power] = highest[self._stores]
        lp.row_lower[self._store_energy] = limits.min_level[self._stores]

    def _add_rows(self, program: ProgramBuilder, group: str, lower: float, upper: float) -> Indices:
        labels = [f'the reserve of "{name}"' for name in self._held[group]]
        return program.add_rows(labels, lower, upper)

    def _reserve(self, group: str) -> Indices:
        return self._accepted[list(self._held[group].values())]

    def _add_generator_headroom(self, program: ProgramBuilder) -> None:
        """output + reserve <= the quantity offered."""
        units = self._offer_index.units[Kind.GENERATION]
        names = enumerate(self._held["generators"])
        blocks = [(place, row) for place, name in names for row in units[name]]
        self._unit_of_block, self._blocks = np.array(blocks, np.intp).reshape(-1, 2).T
        self._headroom = self._add_rows(program, "generators", -np.inf, 0.0)
        program.add_terms(self._headroom, self._reserve("generators"))
        program.add_terms(self._headroom[self._unit_of_block], self._accepted[self._blocks])

    def _add_site_work(self, program: ProgramBuilder, arrivals: Indices) -> None:
        """reserve <= the work that the site runs."""
        offer_index, periods = self._offer_index, program.periods
        sites = np.array([offer_index.sites[name] for name in self._held["data_centers"]], np.intp)
        cells = np.add.outer(sites * periods, np.arange(periods)).ravel()
        rows = self._add_rows(program, "data_centers", 0.0, np.inf)
        program.add_matrix(rows, self._accepted, offer_index.work[cells])
        program.add_matrix(rows, arrivals, offer_index.arriving_work[cells])
        program.add_terms(rows, self._reserve("data_centers"), -1.0)

    def _add_store_limits(self, program: ProgramBuilder, levels: Indices) -> None:
        """discharge - charge + reserve <= power offered; reserve x hours <= level - min_level."""
        offer_index, held = self._offer_index, self._held["storage"]
        self._stores = [at for at, store in enumerate(offer_index.stores) if store.name in held]
        self._store_power = self._add_rows(program, "storage", -np.inf, 0.0)
        program.add_terms(self._store_power, self._reserve("storage"))
        for kind, sign in ((Kind.DISCHARGE, 1.0), (Kind.CHARGE, -1.0)):
            columns = self._accepted[offer_index.is_kind[kind]][self._stores]
            program.add_terms(self._store_power, columns, sign)
        self._store_energy = self._add_rows(program, "storage", 0.0, np.inf)
        program.add_terms(self._store_energy, levels[self._stores])
        program.add_terms(self._store_energy, self._reserve("storage"), -offer_index.hours)
