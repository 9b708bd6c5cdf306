"""The whole scenario."""

from collections.abc import Iterator
from typing import Any, Literal

from scenarios.schema.fields import Name, Number, Section, Zone, key
from scenarios.schema.market import MarketDesign, SolverName
from scenarios.schema.network import Network
from scenarios.schema.participants import DataCenter, Generator, Load, Storage
from scenarios.schema.strategy import StrategyChoice

MOST_FINAL_ROUNDS = 100


class Noise(Section):
    """Each round multiplies each component's figure by max(0, 1 + spread x a normal draw)."""

    demand: Number = key(0.0, "The spread of each load's and site's demand.", ge=0)
    capacity: Number = key(0.0, "The spread of each generator's available capacity.", ge=0)
    cost: Number = key(0.0, "The spread of each generator's and link's cost.", ge=0)


class Scenario(Section):
    """A market and its participants.

    A series is a number, a list of `periods` numbers that holds in every round, or a longer
    list. The longer lists all have one length, a whole number of windows of `periods` numbers.
    """

    format: Literal[1] = key(..., "The version of the file format.")
    name: Name = key("scenario", "Names the report and the results folder; by default the file's.")
    description: str = key("", "One line on what the scenario is.")
    periods: int = key(1, "Periods in a round.", ge=1)
    period_hours: Number = key(1.0, "The length of a period.", "hours", gt=0)
    rounds: int = key(500, "Rounds in a run; by default all the windows of long series.", ge=1)
    final_rounds: int | None = key(
        None, "The last rounds, which results average over; by default a tenth, at most 100.", ge=1
    )
    seed: int = key(0, "Seeds every random draw.", ge=0)
    windows: Literal["walk", "repeat", "sample"] = key(
        "walk", "Go through long series once, start over at their end, or draw windows by seed."
    )
    timezone: Zone | None = key(
        None, "An IANA name: the zone of `start`, and of time stamps that state none."
    )
    network: Network = key(..., "The grid.")
    generators: tuple[Generator, ...] = key((), "The generating units.")
    loads: tuple[Load, ...] = key((), "The ordinary loads.")
    data_centers: tuple[DataCenter, ...] = key((), "The data-center firms.")
    storage: tuple[Storage, ...] = key((), "The storage units.")
    strategies: dict[Name, StrategyChoice] = key({}, "By agent or group; a name beats its group.")
    market: MarketDesign = key(MarketDesign(), "The solver, the tie rule and the market's rules.")
    noise: Noise = key(Noise(), "Random changes from round to round.")
    notes: tuple[str, ...] = key((), "How files were read, and what importing left out or changed.")

    def agents(self) -> Iterator[tuple[str, str]]:
        """Each agent's name and group, in the order of every table."""
        for name in dict.fromkeys(unit.agent for unit in self.generators):
            yield name, "generators"
        for group in ("loads", "data_centers", "storage"):
            for participant in getattr(self, group):
                yield participant.name, group

    def strategy_of(self, agent: str, group: str) -> StrategyChoice:
        return self.strategies.get(agent) or self.strategies.get(group) or _TRUTHFUL

    def count_final(self, rounds: int) -> int:
        """How many of `rounds` finished rounds the results average over."""
        return min(rounds, self.final_rounds or min(max(rounds // 10, 1), MOST_FINAL_ROUNDS))

    def with_solver(self, solver: SolverName) -> "Scenario":
        return self.model_copy(update={"market": self.market.model_copy(update={"solver": solver})})

    def to_dict(self) -> dict[str, Any]:
        """The scenario as a file would hold it; `load_scenario` reads it back to an equal one."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)


_TRUTHFUL = StrategyChoice()
