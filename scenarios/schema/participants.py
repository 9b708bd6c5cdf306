"""Generators, loads, data centers and storage, with their true costs and limits."""

from scenarios.schema.fields import Amounts, Name, Number, Section, Series, key


class CostBlock(Section):
    """One step of a generator's cost curve."""

    capacity: Amounts = key(..., "The width of the step.", "MW")
    cost: Series = key(..., "The true cost of output on the step.", "per MWh")
    emission_rate: Number | None = key(None, "Overrides the generator's rate.", "t per MWh")


class ReserveOffer(Section):
    """The upward reserve that a generator, a site or a store can hold."""

    capacity: Amounts = key(..., "The most reserve that it can hold.", "MW")
    cost: Series = key(0.0, "The true cost of holding reserve.", "per MW and hour")


class UnitCommitment(Section):
    """What it takes to turn a unit on and off. It applies under `market.commitment`."""

    start_cost: Number = key(0.0, "The cost of a start.", "per start", ge=0)
    stop_cost: Number = key(0.0, "The cost of a stop.", "per stop", ge=0)
    no_load_cost: Number = key(0.0, "The cost of being on, whatever the output.", "per hour")
    min_up: int = key(1, "How long it stays on after a start.", "periods", ge=0)
    min_down: int = key(1, "How long it stays off after a stop.", "periods", ge=0)
    initially_on: bool = key(False, "Whether it is on before the first period.")
    initial_periods: int | None = key(
        None, "How long it has been so; by default, long enough to change.", "periods", ge=1
    )
    start_ramp: Number | None = key(
        None,
        "The highest output in the period of a start; by default what `ramp` allows in a period. "
        "It is never less than `minimum`.",
        "MW",
        ge=0,
    )
    stop_ramp: Number | None = key(None, "The same for the period before a stop.", "MW", ge=0)


class Generator(Section):
    """A unit with `capacity` and `cost`, or `blocks` stacked from min(0, `minimum`)."""

    name: Name = key(..., "Unique among generators; the agent's name when there is no owner.")
    bus: Name = key(..., "The bus at which it injects power.")
    capacity: Series | None = key(None, "The highest output. It is optional with `blocks`.", "MW")
    cost: Series | None = key(None, "The true cost of output.", "per MWh")
    blocks: tuple[CostBlock, ...] = key((), "A stepped cost curve, cheapest step first.")
    minimum: Series = key(0.0, "The lowest output. If negative, the unit may consume.", "MW")
    ramp: Number | None = key(None, "The ramp limit, both up and down.", "MW per hour", ge=0)
    owner: Name | None = key(None, "Units with the same owner are bid by one agent of that name.")
    emission_rate: Number = key(0.0, "The CO2 emitted by its output.", "t per MWh")
    fuel: Name | None = key(None, "Any text, such as wind or gas. Output is totalled by fuel.")
    renewable: bool = key(False, "If true, the capacity that it does not use counts as curtailed.")
    actual_capacity: Series | None = key(None, "The capacity in real time.", "MW")
    real_time: bool = key(True, "If false, it cannot go above its day-ahead schedule.")
    reserve: ReserveOffer | None = key(None, "The reserve that it can hold above its output.")
    commitment: UnitCommitment | None = key(None, "Lets the ISO turn it on and off.")

    @property
    def agent(self) -> str:
        """The name of the agent that bids this unit: its owner, or else the unit itself."""
        return self.owner or self.name


class ValueBlock(Section):
    """One step of the value curve of a load, a site or a workload."""

    demand: Amounts = key(..., "The width of the step.", "MW")
    value: Series = key(..., "The true value of load served on the step.", "per MWh")


class Demand(Section):
    """The keys that loads, sites and workloads share: `demand` and `value`, or else `blocks`."""

    demand: Series | None = key(None, "The load requested.", "MW")
    value: Series | None = key(None, "The true value of load served.", "per MWh")
    blocks: tuple[ValueBlock, ...] = key((), "A stepped value curve.")
    actual_demand: Series | None = key(
        None, "The load requested in real time. Any `blocks` share it in proportion.", "MW"
    )

    @property
    def steps(self) -> list[tuple[Series, Series]]:
        """The (demand, value) of each step, whichever way they were written."""
        if self.demand is None or self.value is None:
            return [(block.demand, block.value) for block in self.blocks]
        return [(self.demand, self.value)]


class Load(Demand):
    """An ordinary consumer. Give it `demand` and `value`, or `blocks`."""

    name: Name = key(..., "Unique among agents, and among sites and loads.")
    bus: Name = key(..., "The bus at which it withdraws power.")
    fixed: bool = key(False, "If true, it is never curtailed, and may be negative (an injection).")


class Workload(Demand):
    """A named class of work at a site. Give it `demand` and `value`, or `blocks`."""

    name: Name = key(..., "The class of work. Its name means the same at all the firm's sites.")
    deadline: int | None = key(None, "The longest total delay, over all links.", "periods", ge=0)


class Site(Demand):
    """A firm's data center at one bus. Its own demand, if any, is an unnamed class of work."""

    name: Name = key(..., "Unique among sites and loads.")
    bus: Name = key(..., "The bus at which it withdraws power.")
    capacity: Amounts = key(..., "The most work that it can run.", "MW")
    deadline: int | None = key(None, "The longest total delay of its own demand.", "periods", ge=0)
    workloads: tuple[Workload, ...] = key((), "Further classes of work requested here.")
    power_ratio: Number = key(1.0, "The MW drawn from the grid for each MW of work run here.", gt=0)
    reserve: ReserveOffer | None = key(None, "The reserve that it can hold, as work it could drop.")

    def classes_of_work(self) -> list[tuple[str | None, "Site | Workload"]]:
        """Give the site's own demand, which has no name, and each workload with its name."""
        return [(None, self), *((workload.name, workload) for workload in self.workloads)]


class Link(Section):
    """A virtual link, which moves work to another site of the same firm or to another period."""

    name: Name = key(..., "Unique among all firms' links.")
    origin: Name = key(..., "The site that sends work.", alias="from")
    destination: Name = key(..., "The site that receives it.", alias="to")
    capacity: Amounts = key(..., "The most work that it can move, by sending period.", "MW")
    cost: Series = key(0.0, "The true cost of moving work, by sending period.", "per MWh")
    delay: int = key(0, "How much later the work arrives; negative is earlier.", "periods")
    two_way: bool = key(False, "Lets work also go from `to` to `from`. It needs `delay: 0`.")
    workload: Name | None = key(None, "The only class of work that it carries; by default, any.")
    real_time: bool = key(True, "If false, it cannot go above its day-ahead schedule.")


class DataCenter(Section):
    """A firm that owns data-center sites and the virtual links between them."""

    name: Name = key(..., "The firm's name, which is unique among agents.")
    sites: tuple[Site, ...] = key(..., "The firm's sites.", min_length=1)
    links: tuple[Link, ...] = key((), "The firm's virtual links.")


class Storage(Section):
    """A storage unit. Losses are taken on charging, so `energy` is what it delivers when full."""

    name: Name = key(..., "Unique among agents.")
    bus: Name = key(..., "The bus at which it charges and discharges.")
    power: Amounts = key(..., "The highest discharging power.", "MW")
    energy: Number = key(..., "The energy that a full store can deliver.", "MWh", ge=0)
    efficiency: Number = key(1.0, "The MWh delivered for each MWh charged.", gt=0, le=1)
    cost: Series = key(0.0, "The true cost of discharging, excluding energy.", "per MWh")
    charge_power: Amounts | None = key(None, "The charging limit; by default `power`.", "MW")
    standing_loss: Number = key(0.0, "The share of stored energy lost.", "per hour", ge=0, lt=1)
    initial: Number | None = key(
        None,
        "The state of charge before each round. By default it is cyclic: the store ends each "
        "round where it began. Under `carry_over`, this is the level before round 1.",
        "MWh",
        ge=0,
    )
    final: Number | None = key(
        None,
        "The lowest state of charge after each round and any look-ahead; by default `initial`.",
        "MWh",
        ge=0,
    )
    inflow: Series = key(0.0, "Natural inflow, which may be spilled; negative is a drain.", "MW")
    min_level: Amounts = key(0.0, "The lowest state of charge at the end of each period.", "MWh")
    max_level: Amounts | None = key(None, "The matching upper limit; by default `energy`.", "MWh")
    min_output: Series | None = key(None, "The lowest net output (discharge minus charge).", "MW")
    max_output: Series | None = key(None, "The highest net output (discharge minus charge).", "MW")
    charge_cost: Series = key(0.0, "The true cost of charging, excluding energy.", "per MWh")
    emission_rate: Number = key(0.0, "CO2 emitted on discharge, credited on storing.", "t per MWh")
    reserve: ReserveOffer | None = key(None, "The reserve that it can hold above its net output.")

    @property
    def highest_charge(self) -> Series:
        """The limit on charging power, in MW."""
        return self.power if self.charge_power is None else self.charge_power

    @property
    def limits_output(self) -> bool:
        """Whether the store has a limit on its net output, which is discharge minus charge."""
        return self.min_output is not None or self.max_output is not None
