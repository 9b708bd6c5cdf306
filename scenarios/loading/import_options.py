"""Tells a grid's reader which of the market's features the scenario switches on."""

from contextlib import suppress

from pydantic import ValidationError

from scenarios.readers.grid import ImportOptions
from scenarios.schema.market import MarketDesign
from scenarios.schema.network import Network
from scenarios.schema.shorthand import GridImport
from scenarios.series.timing import timing_of
from scenarios.tree import LocatedDict
from scenarios.validation.keys import validate


def import_options(options: GridImport, tree: LocatedDict) -> ImportOptions:
    """Add to the options under `network` what a reader must know of the rest of the scenario."""
    market = tree.get("market", {})
    switches = market
    if isinstance(market, dict):  # Its other keys are checked later, with the whole scenario.
        switches = {key: market[key] for key in ("real_time", "commitment") if key in market}
    design = validate(MarketDesign, switches, tree, ("market",))
    outages = {"buses": ["any"], "contingencies": tree["network"].get("contingencies")}
    return ImportOptions.model_construct(
        options.model_fields_set,  # Readers tell a written option from its default.
        **dict(options),
        real_time=design.real_time,
        carry_over=timing_of(tree).carry_over is not None,
        commitment=design.commitment != "none",
        contingencies=bool(validate(Network, outages, tree, ("network",)).contingencies),
        reserve_offers=options.reserves or bool(market.get("reserves")),
    )


def imports_reserves(tree: LocatedDict) -> bool:
    """Tell whether a grid may add to `market.reserves`. The tree need not be checked yet."""
    network = tree.get("network")
    if not isinstance(network, dict) or "reserves" not in network:
        return False
    with suppress(ValidationError):  # The import reports a faulty value, with its place.
        return GridImport(case=None, reserves=network["reserves"]).reserves
    return True
