"""Generators, loads, data centers and storage, with their true costs and limits."""

from scenarios.schema.fields import Amounts, Name, Number, Section, Series, key


class CostBlock(Section):
    capacity: Amounts = key(..., "The width of the step.", "MW")
    cost: Series = key(..., "The true cost of output on the step.", "per MWh")
    emission_rate: Number | None = key(None, "Replaces the generator's on this step.", "t per MWh")


class Generator(Section):
    """Has `capacity` and `cost`, or `blocks`, which stack upward from min(0, `minimum`)."""

    name: Name = key(..., "Unique among generators; the agent's name when there is no owner.")
    bus: Name = key(..., "Where it injects.")
    capacity: Series | None = key(None, "The highest output. With `blocks`, optional.", "MW")
    cost: Series | None = key(None, "The true cost of output.", "per MWh")
    blocks: tuple[CostBlock, ...] = key((), "A stepped cost curve, cheapest step first.")
    minimum: Series = key(0.0, "The lowest output; below zero, it may consume.", "MW")
    ramp: Number | None = key(None, "The limit on changes of output.", "MW per hour", ge=0)
    owner: Name | None = key(None, "One owner's units are one agent.")
    emission_rate: Number = key(0.0, "CO2 emitted.", "t per MWh")

    @property
    def agent(self) -> str:
        return self.owner or self.name


class ValueBlock(Section):
    demand: Amounts = key(..., "The width of the step.", "MW")
    value: Series = key(..., "The true value of load served on the step.", "per MWh")


class Demand(Section):
    """Has `demand` and `value`, or `blocks`."""

    demand: Series | None = key(None, "The load requested.", "MW")
    value: Series | None = key(None, "The true value of load served.", "per MWh")
    blocks: tuple[ValueBlock, ...] = key((), "A stepped value curve.")

    @property
    def steps(self) -> list[tuple[Series, Series]]:
        """The (demand, value) of each step, whichever way they were written."""
        if self.demand is None or self.value is None:
            return [(block.demand, block.value) for block in self.blocks]
        return [(self.demand, self.value)]


class Load(Demand):
    name: Name = key(..., "Unique among agents, and among sites and loads.")
    bus: Name = key(..., "Where it withdraws.")
    fixed: bool = key(False, "Never curtailed. Only a fixed load may be negative (an injection).")


class Workload(Demand):
    name: Name = key(..., "The class of work; one name means one class across a firm's sites.")
    deadline: int | None = key(None, "The longest total delay, over all links.", "periods", ge=0)


class Site(Demand):
    """Its own demand, if it has any, is a class of work without a name."""

    name: Name = key(..., "Unique among sites and loads.")
    bus: Name = key(..., "Where it withdraws.")
    capacity: Amounts = key(..., "The most work that it can run.", "MW")
    deadline: int | None = key(None, "The longest total delay of its own demand.", "periods", ge=0)
    workloads: tuple[Workload, ...] = key((), "Further classes of work requested here.")
    power_ratio: Number = key(1.0, "Power drawn here for each MW of work.", gt=0)

    def classes_of_work(self) -> list[tuple[str | None, "Site | Workload"]]:
        """Give the site's own demand, which has no name, and each workload with its name."""
        return [(None, self), *((workload.name, workload) for workload in self.workloads)]


class Link(Section):
    name: Name = key(..., "Unique among all firms' links.")
    origin: Name = key(..., "The site that sends work.", alias="from")
    destination: Name = key(..., "The site that receives it.", alias="to")
    capacity: Amounts = key(..., "The most work moved, by sending period.", "MW")
    cost: Series = key(0.0, "The true cost of moving work, by sending period.", "per MWh")
    delay: int = key(0, "How much later the work arrives; negative is earlier.", "periods")
    two_way: bool = key(False, "Work may also go from `to` to `from`. Needs delay 0.")
    workload: Name | None = key(None, "The only class of work that it carries; by default, any.")


class DataCenter(Section):
    name: Name = key(..., "The firm; unique among agents.")
    sites: tuple[Site, ...] = key(..., "Its sites.", min_length=1)
    links: tuple[Link, ...] = key((), "Its virtual links.")


class Storage(Section):
    """Losses are taken on charging, so `energy` is what a full store can deliver."""

    name: Name = key(..., "Unique among agents.")
    bus: Name = key(..., "Where it charges and discharges.")
    power: Amounts = key(..., "The highest discharge.", "MW")
    energy: Number = key(..., "What a full store can deliver.", "MWh", ge=0)
    efficiency: Number = key(1.0, "Energy delivered for each MWh charged.", gt=0, le=1)
    cost: Series = key(0.0, "The true cost of discharging, energy apart.", "per MWh")
    charge_power: Amounts | None = key(None, "The highest charge; by default `power`.", "MW")
    standing_loss: Number = key(0.0, "The share of the level that leaks.", "per hour", ge=0, lt=1)
    initial: Number | None = key(
        None, "The level before each round; by default, the level it ends on.", "MWh", ge=0
    )
    final: Number | None = key(
        None, "The lowest level after each round; by default `initial`.", "MWh", ge=0
    )
    inflow: Series = key(0.0, "Adds to the level, and may be spilled. Below zero, a drain.", "MW")
    min_level: Amounts = key(0.0, "The lowest level at the end of each period.", "MWh")
    max_level: Amounts | None = key(None, "The highest such level; by default `energy`.", "MWh")
    min_output: Series | None = key(None, "The lowest discharge less charge.", "MW")
    max_output: Series | None = key(None, "The highest discharge less charge.", "MW")
    charge_cost: Series = key(0.0, "The true cost of charging, energy apart.", "per MWh")
    emission_rate: Number = key(0.0, "CO2 on discharge; storing takes as much back.", "t per MWh")

    @property
    def highest_charge(self) -> Series:
        return self.power if self.charge_power is None else self.charge_power

    @property
    def limits_output(self) -> bool:
        return self.min_output is not None or self.max_output is not None
