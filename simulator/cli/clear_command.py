"""The command `shiftbid clear`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from simulator.cli.options import Json, Plugins, ScenarioName, Settings, Solver, open_scenario
from simulator.cli.terminal import print_head, print_json, print_table
from simulator.wording.operations import describe_gap, describe_periods_on
from simulator.wording.units import EMISSION_RATE, LABELS, RESERVE_PRICE, written

if TYPE_CHECKING:
    import pandas as pd

    from simulator.clearing import ClearedMarket

_MOST_PERIODS = 6


def clear(
    scenario: ScenarioName,
    price_ranges: Annotated[
        bool, Option("--price-ranges", help="Add each price's lowest and highest optimal value.")
    ] = False,
    marginal_emissions: Annotated[
        bool, Option("--marginal-emissions", help="Add the CO2 of a further MWh at each bus.")
    ] = False,
    solver: Solver = None,
    plugins: Plugins = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Clear one round: `fixed` and `scripted` agents bid as set, and all others truthfully."""
    loaded = open_scenario(scenario, settings, plugins, solver)
    from simulator import clearing

    cleared = clearing.clear(loaded, price_ranges, marginal_emissions)
    if as_json:
        print_json(cleared.to_dict())
    else:
        print(f"{loaded.name}, cleared by {cleared.solver}")
        _print_cleared(cleared, [firm.name for firm in loaded.data_centers])
        _print_warnings(cleared)


def _print_cleared(cleared: "ClearedMarket", firms: list[str]) -> None:
    totals = [(label, getattr(cleared, name, None)) for name, label in LABELS.items()]
    rows = [
        (str(label), written(total, label.unit))
        for label, total in totals
        if isinstance(total, float)
    ]
    print_table(("Total", ""), rows)
    if cleared.real_time:
        print("Day-ahead market")
    _print_tables(cleared)
    profits = {"Profit ($)": cleared.profits}
    if cleared.real_time:
        print("Real-time market")
        _print_tables(cleared.real_time)
        profits |= {"Day-ahead": cleared.day_ahead_profits, "Real time": cleared.real_time_profits}
    if cleared.uplift is not None and cleared.uplift.any():
        _print_rows("Unit", cleared.uplift[cleared.uplift > 0].to_frame("Uplift ($)"))
    agents = cleared.profits.to_frame()[[]].assign(**profits)
    _print_rows("Agent", agents.loc[[*firms, *agents.index.drop(firms)]])  # The list may be cut.


def _print_tables(cleared: "ClearedMarket") -> None:
    shifts = cleared.shifts
    tables = {
        "Price ($/MWh)": cleared.prices,
        "Lowest price ($/MWh)": cleared.lowest_prices,
        "Highest price ($/MWh)": cleared.highest_prices,
        f"Marginal emissions ({EMISSION_RATE})": cleared.marginal_emissions,
        "Output by fuel (MW)": cleared.output_by_fuel,
        "Generation (MW)": cleared.generation,
        "Shift (MW)": shifts[shifts.any(axis=1)],
        "Net discharge (MW)": cleared.storage,
        f"Reserve price ({RESERVE_PRICE})": cleared.reserve_prices,
        "Reserve (MW)": cleared.reserves,
    }
    for title, table in tables.items():
        if table is not None and len(table):
            _print_rows(title, _by_period(table))
    if cleared.committed is not None:
        spans = [(name, describe_periods_on(on)) for name, *on in cleared.committed.itertuples()]
        print_head(("Committed unit", "On in periods"), spans)
    if cleared.binding_outages is not None and len(cleared.binding_outages):
        pairs = cleared.binding_outages.groupby(["outage", "line"]).size()
        rows = [
            (*pair, f"{count:,}")
            for pair, count in pairs.sort_values(ascending=False, kind="stable").items()
        ]
        print_head(("With this line out", "this one is at its limit", "in periods"), rows)


def _print_warnings(cleared: "ClearedMarket") -> None:
    """Print the notes and any unserved load. They come last, so that no table hides them."""
    for note in cleared.notes:
        print(f"Note: {note}")
    rates = cleared.marginal_emissions
    if rates is not None and not cleared.emissions and not rates.any(axis=None):
        print("Nothing emits CO2 here. A generator's CO2 is set by its `emission_rate`.")
    if cleared.commitment_gap is not None:
        print(describe_gap(cleared.commitment_gap, cleared.possible_saving or 0.0))
    if cleared.unserved:
        print(
            f"{written(cleared.unserved)} MWh of load is unserved: it could not be supplied at "
            "the price that it bid."
        )


def _by_period(table: "pd.DataFrame") -> "pd.DataFrame":
    if len(table.columns) > _MOST_PERIODS:
        return table.agg(["min", "mean", "max"], axis=1)
    return table.add_prefix("period ")


def _print_rows(title: str, table: "pd.DataFrame") -> None:
    rows = [(name, *map(written, row)) for name, *row in table.itertuples()]
    print_head((title, *table.columns), rows)
