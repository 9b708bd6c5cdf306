"""The top level of a scenario, which holds all the other sections."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, Literal
from zoneinfo import ZoneInfo

from scenarios.schema.fields import Moment, Name, Number, Section, Zone, key
from scenarios.schema.market import MarketDesign, SolverName
from scenarios.schema.network import Network
from scenarios.schema.participants import DataCenter, Generator, Load, Site, Storage
from scenarios.schema.sequence import CarryOver, ForecastError, Training
from scenarios.schema.strategy import StrategyChoice

MOST_FINAL_ROUNDS = 100
NO_FUEL = "unspecified"


class Noise(Section):
    """Each round multiplies the true figure by max(0, 1 + spread x a standard normal draw)."""

    demand: Number = key(0.0, "The spread of each load's and site's demand.", ge=0)
    capacity: Number = key(0.0, "The spread of each generator's available capacity.", ge=0)
    cost: Number = key(0.0, "The spread of each generator's and link's cost.", ge=0)


class Scenario(Section):
    """A market and its participants.

    Get one from `load_scenario`, which also checks that the keys agree with each other. It is
    frozen: to change it, pass it back to `load_scenario` with overrides. Each attribute is the key
    of the same name in docs/keys.md, with lists as tuples and with all data from files inline. The
    keys `from` and `to` of lines and links are the attributes `origin` and `destination`.

    A series is a number, a list of `periods` numbers that holds in every round, or a longer list.
    The longer lists all have one length, a whole number of windows of `periods` numbers.
    """

    format: Literal[1] = key(..., "The version of the file format.")
    name: Name = key("scenario", "Names the report and results folder; by default the file name.")
    description: str = key("", "One line on what the scenario is.")
    periods: int = key(1, "The number of periods in a round.", ge=1)
    period_hours: Number = key(1.0, "The length of a period.", "hours", gt=0)
    rounds: int = key(500, "Rounds in a run; with long series, one per window by default.", ge=1)
    final_rounds: int | None = key(
        None, "How many last rounds the results average over; by default a tenth, up to 100.", ge=1
    )
    seed: int = key(0, "The seed of every random draw.", ge=0)
    windows: Literal["walk", "repeat", "sample"] = key(
        "walk", "Rounds walk through long series once, repeat them, or sample windows at random."
    )
    timezone: Zone | None = key(
        None, "The IANA time zone of `start`, and of time stamps that do not state their own."
    )
    series_start: Moment | None = key(
        None, "When the long series begin, to put dates on results. Their time stamps set it."
    )
    network: Network = key(..., "The grid.")
    generators: tuple[Generator, ...] = key((), "The generating units.")
    loads: tuple[Load, ...] = key((), "The ordinary loads.")
    data_centers: tuple[DataCenter, ...] = key((), "The data-center firms.")
    storage: tuple[Storage, ...] = key((), "The storage units.")
    strategies: dict[Name, StrategyChoice] = key(
        {}, "The strategy of each agent or group. An agent's own entry overrides its group's."
    )
    market: MarketDesign = key(MarketDesign(), "The solver, the tie rule and the market's rules.")
    noise: Noise = key(Noise(), "Random changes from round to round.")
    carry_over: CarryOver | None = key(None, "Joins the rounds; by default they are independent.")
    forecast_error: ForecastError = key(ForecastError(), "How real time differs from the forecast.")
    training: Training | None = key(None, "Trains the learners first, and then tests them.")
    notes: tuple[str, ...] = key((), "How files were read, and what an import left out or changed.")

    @property
    def look_ahead(self) -> int:
        """The periods after its own that each round also clears."""
        return self.carry_over.look_ahead if self.carry_over else 0

    @property
    def committed_units(self) -> list[Generator]:
        """The generators that the ISO turns on and off."""
        commits = self.market.commitment != "none"
        return [unit for unit in self.generators if commits and unit.commitment]

    @property
    def reserve_holders(self) -> list[Generator | Site | Storage]:
        """The generators, sites and stores that have a `reserve`."""
        sites = [site for firm in self.data_centers for site in firm.sites]
        holders: list[Generator | Site | Storage] = [*self.generators, *sites, *self.storage]
        return [holder for holder in holders if holder.reserve]

    @property
    def noisy(self) -> bool:
        """Whether the seed changes a round's inputs, by noise or by forecast errors."""
        errors = self.forecast_error if self.market.real_time else ()
        return any(spread for _, spread in (*self.noise, *errors))

    def agents(self) -> Iterator[tuple[str, str]]:
        """Yield the name and the group of each agent, in the order that all result tables use.

        The groups are "generators", "loads", "data_centers" and "storage", in that order.
        Generators that share an owner are one agent, which has the name of the owner.
        """
        for name in dict.fromkeys(unit.agent for unit in self.generators):
            yield name, "generators"
        for group in ("loads", "data_centers", "storage"):
            for participant in getattr(self, group):
                yield participant.name, group

    def strategy_of(self, agent: str, group: str) -> StrategyChoice:
        """Give the strategy of an agent.

        Args:
            agent: Its name.
            group: Its group, as `agents` gives it.

        Returns:
            Its own entry in `strategies`, or else that of its group, or else `truthful`.
        """
        return self.strategies.get(agent) or self.strategies.get(group) or _TRUTHFUL

    def fuels(self) -> list[str]:
        """Give the generators' fuels, or none if no generator names one.

        Where only some do, the others have the fuel "unspecified".
        """
        if not any(unit.fuel for unit in self.generators):
            return []
        return list(dict.fromkeys(unit.fuel or NO_FUEL for unit in self.generators))

    def count_final(self, rounds: int) -> int:
        """Give the number of last rounds that results average over.

        Args:
            rounds: The number of rounds that are finished.

        Returns:
            `final_rounds`, or by default a tenth of `rounds`, from 1 to 100. It is never more than
            `rounds`.
        """
        return min(rounds, self.final_rounds or min(max(rounds // 10, 1), MOST_FINAL_ROUNDS))

    def time_at(self, periods: int) -> datetime | None:
        """Give the local time at a point of the long series.

        Args:
            periods: The number of periods after `series_start`.

        Returns:
            The time, or None if the scenario has no `series_start`.
        """
        if self.series_start is None:
            return None
        first = datetime.fromisoformat(self.series_start)
        time = first + timedelta(hours=periods * self.period_hours)
        return time.astimezone(ZoneInfo(self.timezone)) if self.timezone and time.tzinfo else time

    def with_solver(self, solver: SolverName) -> "Scenario":
        """Give a copy that is cleared on another solver.

        Args:
            solver: The copy's `market.solver`: "auto", "gurobi" or "highs".
        """
        return self.model_copy(update={"market": self.market.model_copy(update={"solver": solver})})

    def to_dict(self) -> dict[str, Any]:
        """Give the scenario as a dict in the shape of a file, with all its data inline.

        Keys that were never set are left out. The dict can be saved as JSON, and `load_scenario`
        reads it back to an equal scenario.
        """
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)


_TRUTHFUL = StrategyChoice()
