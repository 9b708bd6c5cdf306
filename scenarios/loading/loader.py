"""`load_scenario`: the steps from what a user wrote to a resolved, checked scenario."""

from collections.abc import Mapping
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.loading.components import read_tables
from scenarios.loading.grids import drop_stale_actuals, import_grid, refuse_missing
from scenarios.loading.import_options import imports_reserves
from scenarios.loading.learners import read_learners
from scenarios.loading.link_all import expand_link_all
from scenarios.loading.overrides import Overrides
from scenarios.loading.sources import Source, read_source
from scenarios.schema.scenario import Scenario
from scenarios.series.timing import timing_of
from scenarios.series.windows import AllSeries
from scenarios.tree import LocatedDict
from scenarios.validation import operations, sequence
from scenarios.validation.consistency import consistency_faults
from scenarios.validation.keys import normalise, raise_faults, validate
from scenarios.validation.size import size_faults
from scenarios.validation.strategies import check_strategies, drop_unused_lists

FROM_GRID = ("buses", "lines", "dc_lines", "generators", "loads", "storage")
FROM_LINK_ALL = ("links",)
FROM_GRID_ON_REQUEST = ("reserves",)


def load_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario, apply overrides to it and check it.

    Args:
        source: The name of a bundled scenario, the path of a YAML or JSON file, a dict in the
            shape of such a file, or a `Scenario`.
        overrides: New values by dotted key, as `--set` takes them, such as
            `{"rounds": 100, "generators.g1.cost": 12}`. A value of None removes a list entry or
            unsets a key. Neither this nor `source` is changed.

    Returns:
        A frozen `Scenario`, with the data of all its grids, tables and series inline.

    Raises:
        ScenarioError: If a file cannot be read, a key or a value is wrong, keys contradict each
            other, or the market is too large. The message gives the place and the cause.
    """
    tree = read_source(source)
    changes = Overrides(overrides or {}, tree.place.folders)

    changes.apply(tree, incomplete=FROM_GRID + FROM_LINK_ALL + FROM_GRID_ON_REQUEST)
    if not imports_reserves(tree):  # The import must know whether the scenario has any of its own.
        changes.apply(tree, incomplete=FROM_GRID + FROM_LINK_ALL)
    timing_of(tree)  # A wrong `format` explains every other fault, so it is looked for first.
    _complete(tree)
    import_grid(tree)
    expand_link_all(tree)
    if changes.pending:
        changes.apply(tree)
        _complete(tree)
    refuse_missing(tree)
    drop_stale_actuals(tree)
    series = AllSeries(tree)
    drop_unused_lists(tree)
    try:
        return _checked(tree, series, series.windows)
    except ScenarioError:
        if series.used_windows == series.windows:
            raise
    # The fault may lie in a window that no round reaches, so try again without those windows.
    return _checked(tree, series, series.used_windows)


def _checked(tree: LocatedDict, series: AllSeries, windows: int) -> Scenario:
    """Cut the long series to `windows` windows, and give the scenario if it passes all checks."""
    series.cut(windows)
    scenario = validate(Scenario, tree)
    raise_faults(tree, size_faults(scenario))  # first, since the other checks allocate arrays
    raise_faults(tree, consistency_faults(scenario))
    check_strategies(scenario, tree)
    raise_faults(tree, sequence.sequence_faults(scenario, windows))
    raise_faults(tree, operations.operations_faults(scenario))
    # A scenario that is loaded again, with other keys, may no longer need such a note.
    worked_out = (*sequence.OWN_NOTES, *operations.OWN_NOTES)
    notes = (
        *(note for note in scenario.notes if not note.startswith(worked_out)),
        *sequence.sequence_notes(scenario),
        *operations.operations_notes(scenario),
    )
    return scenario if notes == scenario.notes else scenario.model_copy(update={"notes": notes})


def _complete(tree: LocatedDict) -> None:
    """Read the tables and learners that the tree refers to, and normalise its keys."""
    read_learners(tree)
    read_tables(tree)
    normalise(tree, Scenario)
