"""From what a user wrote to a resolved, checked scenario."""

from collections.abc import Mapping
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.loading.components import read_tables
from scenarios.loading.grids import import_grid, refuse_missing
from scenarios.loading.link_all import write_out_links
from scenarios.loading.overrides import Overrides
from scenarios.loading.sources import Source, read_source
from scenarios.schema.scenario import Scenario
from scenarios.series.timing import timing_of
from scenarios.series.windows import AllSeries
from scenarios.tree import Keys
from scenarios.validation.consistency import faults
from scenarios.validation.keys import refuse, tidy, validate
from scenarios.validation.size import size_faults
from scenarios.validation.strategies import check_strategies, drop_unused_lists

FROM_GRID = ("buses", "lines", "dc_lines", "generators", "loads", "storage")
FROM_LINK_ALL = ("links",)


def load_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a bundled name, a path, a dict or a `Scenario`, and apply dotted overrides.

    Bad input raises `ScenarioError`. Neither argument is changed.
    """
    tree = read_source(source)
    changes = Overrides(overrides or {}, tree.place.folders)

    changes.apply(tree, unfinished=FROM_GRID + FROM_LINK_ALL)
    timing_of(tree)  # A wrong `format` explains every other fault, so it is looked for first.
    _complete(tree)
    import_grid(tree)
    write_out_links(tree)
    if changes.pending:
        changes.apply(tree)
        _complete(tree)
    refuse_missing(tree)
    series = AllSeries(tree)
    drop_unused_lists(tree)
    try:
        return _checked(tree, series, series.windows)
    except ScenarioError:
        if series.played == series.windows:
            raise
    # The fault may lie in a window that no round reaches.
    return _checked(tree, series, series.played)


def _checked(tree: Keys, series: AllSeries, windows: int) -> Scenario:
    series.cut(windows)
    scenario = validate(Scenario, tree)
    refuse(tree, size_faults(scenario))  # first, since the other checks make arrays of that size
    refuse(tree, faults(scenario))
    check_strategies(scenario, tree)
    return scenario


def _complete(tree: Keys) -> None:
    read_tables(tree)
    tidy(tree, Scenario)
