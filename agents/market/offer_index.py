"""The public index of a market: who offers what, and where. It holds no price of any offer."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from agents.market.arrays import Floats, Indices, Mask
from agents.market.commitment import CommittedUnits
from agents.market.offers import Effect, Offer
from agents.market.routes import Routes, Stream, routes_of
from scenarios.cost_curves import Kind
from scenarios.schema.participants import Storage
from scenarios.schema.scenario import Scenario
from scenarios.schema.series import by_window
from scenarios.schema.strategy import GROUPS

_ROUNDING = 1e-9


class OfferIndex:
    """Numbers the offers, agents, buses and sites once, so that all else can be arrays.

    A node is a bus in one period. Flat arrays go by offer and then period, or by bus and then
    period. With `look_ahead`, the periods include those of the scenario's look-ahead.
    """

    def __init__(
        self, scenario: Scenario, offers: Sequence[Offer], look_ahead: bool = False
    ) -> None:
        self.offers = tuple(offers)
        self.periods = scenario.periods + look_ahead * scenario.look_ahead
        self.settled = scenario.periods
        """The number of periods that are the round's own."""
        self.carries_over = scenario.carry_over is not None
        self.hours = scenario.period_hours
        self.network = scenario.network
        self.groups = dict(scenario.agents())
        self.agents = {name: index for index, name in enumerate(self.groups)}
        self.buses = {name: index for index, name in enumerate(scenario.network.buses)}
        sites = [site.name for firm in scenario.data_centers for site in firm.sites]
        self.sites = {name: index for index, name in enumerate(sites)}
        self.ramps = {unit.name: unit.ramp for unit in scenario.generators if unit.ramp is not None}
        self.stores = list(map(self._physical, scenario.storage))
        """The stores' physical data, without their costs."""

        self.owner: Indices = np.array([self.agents[offer.agent] for offer in offers], np.intp)
        edges = np.searchsorted(self.owner, np.arange(len(self.agents) + 1)).tolist()
        self.rows = {name: slice(edges[i], edges[i + 1]) for name, i in self.agents.items()}
        self.is_kind: dict[Kind, Mask] = {
            kind: np.array([offer.kind is kind for offer in offers], bool) for kind in Kind
        }
        self.is_generation = self.is_kind[Kind.GENERATION]
        self.is_demand, self.is_shift = self.is_kind[Kind.DEMAND], self.is_kind[Kind.SHIFT]
        self.is_reserve = self.is_kind[Kind.RESERVE]
        self.sign: Floats = np.where(self.is_demand, -1.0, 1.0)[:, None]
        """(offers, 1): turns a price into a cost, since a buyer's price is a value."""
        self._signed_hours = self.hours * self.sign[:, 0]
        self.sells: Mask = ~(self.is_demand | self.is_kind[Kind.CHARGE])
        self.outward: Mask = np.array([offer.direction > 0 for offer in offers], bool)[:, None]
        """(offers, 1): false on the way back over a two-way link."""
        two_way = {(offer.kind, offer.name) for offer in offers if offer.direction < 0}
        halved = np.array([(offer.kind, offer.name) in two_way for offer in offers], bool)
        self.capacity_weight: Floats = np.where(halved, 0.5, 1.0)[:, None]
        """(offers, 1): a half for each direction of a two-way link, whose capacity counts once."""
        self.firms = [name for name, group in self.groups.items() if group == "data_centers"]
        self._in_group = {
            group: np.array([self.groups[offer.agent] == group for offer in offers], bool)
            for group in GROUPS
        }
        self.fixed: Mask = np.array([offer.fixed for offer in offers], bool)
        self.is_renewable: Mask = np.array([offer.renewable for offer in offers], bool)
        self.is_slow: Mask = np.array([not offer.real_time for offer in offers], bool)
        self.must_run = [store.name for store in self.stores if self._cannot_idle(store)]
        """The stores whose set points make them trade."""
        self.emission_rate: Floats = np.array([offer.emission_rate for offer in offers], float)
        self.fuels = scenario.fuels()
        self.units: dict[Kind, dict[str, list[int]]] = {kind: defaultdict(list) for kind in Kind}
        """The rows of each generator, load, site, link and store."""
        for row, offer in enumerate(offers):
            self.units[offer.kind][offer.name].append(row)
        self.top_block: Indices = np.arange(len(offers))
        """(offers,): the row of a generator's dearest block. Any other offer is its own."""
        for rows in self.units[Kind.GENERATION].values():
            self.top_block[rows] = rows[-1]

        self.committed = CommittedUnits(scenario, offers)
        self._unit_owner = np.array(
            [self.agents[u.agent] for u in scenario.committed_units], np.intp
        )
        self.requirements = {each.name: each.shortfall_cost for each in scenario.market.reserves}
        """The shortfall cost of each reserve requirement."""
        zones = [set(each.buses or self.buses) for each in scenario.market.reserves]
        in_zone = [[offer.effects[0].bus in zone for offer in offers] for zone in zones]
        self.counts_towards: Floats = np.reshape(in_zone, (-1, len(offers))) * self.is_reserve * 1.0
        """(requirements, offers): 1 where an offer is of reserve in the requirement's zone."""

        self.injection = self._effects(self.buses, "bus", "injection")
        """(nodes, offers x periods): MW put into the grid for each MW accepted."""
        self._offer_to_nodes = self.injection.T.tocsr()
        self.work = self._effects(self.sites, "site", "work")
        """(sites x periods, offers x periods): MW run at a site for each MW accepted."""

        self.streams = self._streams()
        """The streams in which work can arrive from an earlier round."""
        landing = {o.effects[-1].site: o for o in offers if o.kind is Kind.SHIFT}
        links = [landing[stream.site] for stream in self.streams]
        self._stream_owner = np.array([self.agents[link.agent] for link in links], np.intp)
        effects = [link.effects[-1] for link in links]
        self.arriving_injection = self._arrival_effects(effects, self.buses, "bus", "injection")
        self.arriving_work = self._arrival_effects(effects, self.sites, "site", "work")
        """These two are as `injection` and `work`, with a column for each stream and period."""

    @cached_property
    def routes(self) -> list[Routes]:
        """The routes that each firm's work may take."""
        longest = math.inf if self.periods > self.settled else self.periods - 1
        by_firm = (range(len(self.offers))[self.rows[firm]] for firm in self.firms)
        return [
            routes_of({r: self.offers[r] for r in rows}, self.periods, longest) for rows in by_firm
        ]

    @cached_property
    def shift_arcs(self) -> tuple[Indices, Indices, Indices]:
        """The columns of `work` that move work within the round, and the rows at their two ends."""
        work = self.work.tocsc().tocoo()
        moves = self.is_shift[work.col // self.periods] & (work.data != 0)
        leaves, arrives = moves & (work.data < 0), moves & (work.data > 0)
        return work.col[leaves], work.row[leaves], work.row[arrives]

    def in_group(self, group: str) -> Mask:
        """Give a mask of the offers that are made by the agents of one group."""
        return self._in_group[group]

    def by_agent(self, by_offer: Floats) -> Floats:
        """Give the sum for each agent of a figure that each offer has."""
        return np.bincount(self.owner, by_offer, len(self.agents)).astype(float, copy=False)

    def by_stream_owner(self, by_stream: Floats) -> Floats:
        """Give the sum for each agent of a figure that each of the `streams` has."""
        sums = np.bincount(self._stream_owner, by_stream, len(self.agents))
        return sums.astype(float, copy=False)

    def by_unit_owner(self, by_unit: Floats) -> Floats:
        """Give the sum for each agent of a figure that each `committed` unit has."""
        return np.bincount(self._unit_owner, by_unit, len(self.agents)).astype(float, copy=False)

    def prices_faced(self, prices: Floats, reserve_prices: Floats | None = None) -> Floats:
        """Give what each offer earns per MWh accepted, as (offers, periods).

        Those are the prices where and when it injects or withdraws, or those of its reserve zones.
        """
        faced = (self._offer_to_nodes @ prices.ravel()).reshape(-1, self.periods)
        return faced if reserve_prices is None else faced + self.counts_towards.T @ reserve_prices

    def revenue(
        self, prices: Floats, accepted: Floats, reserve_prices: Floats | None = None
    ) -> Floats:
        """Give what each offer earns over all the periods."""
        return self.hours * np.vecdot(self.prices_faced(prices, reserve_prices), accepted)

    def costs(self, prices: Floats, accepted: Floats) -> Floats:
        """Give each offer's cost of what was accepted. That of served demand is negative."""
        return self._signed_hours * np.vecdot(prices, accepted)

    def in_unit(self, values: Floats) -> Floats:
        """Give, for each offer and period, the sum of `values` over its unit's blocks."""
        totals = np.zeros_like(values)
        np.add.at(totals, self.top_block, values)
        return totals[self.top_block]

    def in_dearer_blocks(self, values: Floats) -> Floats:
        """Give, for each offer and period, the sum of `values` over its unit's dearer blocks."""
        running = values.cumsum(axis=0)
        return running[self.top_block] - running

    def sending_periods(self, delay: int) -> Indices:
        """Give the periods from which work with this delay arrives within the round."""
        return np.arange(max(0, -delay), min(self.periods, self.periods - delay))

    def _physical(self, store: Storage) -> Storage:
        """Under carry-over no level is cyclic, so one that is not given starts at its lowest."""
        changes: dict[str, float] = {"cost": 0, "charge_cost": 0}
        if self.carries_over and store.initial is None:
            changes["initial"] = float(np.ravel(store.min_level)[0])
        return store.model_copy(update=changes)

    def _streams(self) -> list[Stream]:
        if self.periods == self.settled:
            return []
        hops = (hop for routes in self.routes for hop in routes.hops)
        return list(dict.fromkeys(h.destination for h in hops if self.offers[h.link].delay > 0))

    def _cannot_idle(self, store: Storage) -> bool:
        """Say whether the store would break a limit in some window if it never traded."""
        lowest = by_window(store.min_level, self.settled)
        highest = by_window(np.inf if store.max_level is None else store.max_level, self.settled)
        kept = (1.0 - store.standing_loss) ** (self.hours * np.arange(1, self.settled + 1))
        if self.carries_over:  # A round may start at any level that the limits allow.
            lowest_left = lowest.min() * kept[0]
            if lowest.max() > lowest_left or highest.min() < min(highest.max(), store.energy):
                return True
        if store.initial is None:  # Only an empty store, or one without loss, keeps its level.
            level = lowest.max(axis=1, keepdims=True) * (not store.standing_loss)
        else:
            level = store.initial * kept
        excesses = (
            lowest - level,
            level - highest,
            np.negative(store.inflow),
            store.min_output or 0.0,
            np.negative(store.max_output or 0.0),
        )
        return any(np.max(excess) > _ROUNDING for excess in excesses)

    def _arrival_effects(
        self, effects: Sequence[Effect], places: dict[str, int], place: str, amount: str
    ) -> sparse.csr_array:
        rows = np.array([places[getattr(effect, place)] for effect in effects], int)
        amounts = np.repeat([getattr(effect, amount) for effect in effects], self.periods)
        cells = np.add.outer(rows * self.periods, np.arange(self.periods)).ravel()
        shape = len(places) * self.periods, len(cells)
        return sparse.csr_array((amounts, (cells, np.arange(len(cells)))), shape)

    def _effects(self, places: dict[str, int], place: str, amount: str) -> sparse.csr_array:
        periods = self.periods
        rows, columns, amounts = [np.empty(0, int)], [np.empty(0, int)], [np.empty(0)]
        for row, offer in enumerate(self.offers):
            sent = self.sending_periods(offer.delay)
            for effect in offer.effects:
                if (name := getattr(effect, place)) is not None:
                    rows.append(places[name] * periods + sent + effect.delay)
                    columns.append(row * periods + sent)
                    amounts.append(np.full(len(sent), getattr(effect, amount)))
        entries = np.concatenate(amounts), (np.concatenate(rows), np.concatenate(columns))
        return sparse.csr_array(entries, shape=(len(places) * periods, len(self.offers) * periods))
