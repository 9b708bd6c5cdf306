"""Finds the headroom of some buses, at some shares of curtailment, with and without links."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from agents.agent_types import build_market
from agents.market.arrays import Floats
from scenarios import Scenario, ScenarioError
from scenarios.schema.fields import as_name, as_number
from scenarios.schema.scenario import Noise
from scenarios.tree import suggest
from simulator.analysis.headroom.base_cases import BaseCases
from simulator.analysis.headroom.new_load import JUST_ABOVE, NewLoad
from simulator.analysis.headroom.offered import offered_share
from simulator.analysis.headroom.result import BINDING_COLUMNS, HeadroomResult
from simulator.analysis.headroom.search import LoadSearch, Tangent
from simulator.analysis.headroom.threads import JobRunner
from simulator.stored.run import StoredRun
from simulator.system.cores import usable_cores
from simulator.wording.phrases import joined
from simulator.wording.units import written

_MOST_THREADS = 4  # More would only wait for Python, which runs one thread at a time.
_STEPS_PER_MW = 10_000  # A headroom is rounded down, so that a load of that size can be served.


def survey_headroom(
    scenario: Scenario,
    buses: Any,
    curtail: Any,
    run: StoredRun | None,
    wanted: float | None,
    progress: Callable[[float], None],
) -> HeadroomResult:
    """Do the work of `simulator.headroom`, which describes the arguments."""
    names, shares = _checked_buses(scenario, buses), _checked_shares(curtail)
    if wanted is not None and not 0 < wanted < math.inf:
        raise ScenarioError(f"mw is {wanted}. Give the size of the new load, above 0 MW.")
    market = build_market(_as_tested(scenario))
    held = market.input_source.windows
    windows = held if scenario.windows == "sample" else min(scenario.rounds, held)
    link_shares: dict[str, Floats] = {"mw": np.ones(1), "mw_no_shifting": np.zeros(1)}
    if run is not None:
        link_shares["mw_offered"] = offered_share(run, market.offer_index)
    solved = link_shares if market.offer_index.is_shift.any() else {"mw": link_shares["mw"]}

    # Each of Gurobi's threads would take a licence.
    threads = min(usable_cores(), _MOST_THREADS) if market.day_ahead.solver == "highs" else 1
    work = JobRunner(threads, len(solved) * windows * (1 + len(names)), progress)
    by_case = work.map(
        lambda share: BaseCases(market, windows, share, work.advance), [*solved.values()]
    )
    base_cases = dict(zip(solved, by_case, strict=True))

    def search(job: tuple[str, str]) -> tuple[dict[float, float], list[tuple[Any, ...]]]:
        bus, case = job
        new_load = NewLoad(base_cases[case], bus)
        searched = _search(new_load, base_cases[case], work)
        loads = {share: _rounded(load) for share, load in searched.largest(shares).items()}
        is_shown = case == "mw"
        return loads, _binding_rows(
            bus, base_cases[case], new_load, searched, loads
        ) if is_shown else []

    jobs = list(product(names, solved))
    found = dict(zip(jobs, work.map(search, jobs), strict=True))
    rows = [
        (
            bus,
            share,
            *(found[bus, case if case in solved else "mw"][0][share] for case in link_shares),
        )
        for bus, share in product(names, shares)
    ]
    binding = [row for _, hours in found.values() for row in hours]
    progress(1.0)
    return HeadroomResult(
        market,
        windows,
        pd.DataFrame(rows, columns=["bus", "curtail", *link_shares]),
        pd.DataFrame(binding, columns=BINDING_COLUMNS),
        wanted,
        (*_left_out(scenario, windows, held), *_shedding_notes(base_cases)),
    )


def _as_tested(scenario: Scenario) -> Scenario:
    """Give the scenario without what `_left_out` lists."""
    committed = {unit.name for unit in scenario.committed_units}
    units = tuple(
        unit.model_copy(update={"minimum": 0.0}) if unit.name in committed else unit
        for unit in scenario.generators
    )
    linear = {"real_time": False, "reserves": (), "commitment": "none"}
    as_written = {"windows": "walk", "noise": Noise(), "carry_over": None, "generators": units}
    design = scenario.market.model_copy(update=linear)
    return scenario.model_copy(update=as_written | {"market": design})


def _search(new_load: NewLoad, base_cases: BaseCases, work: JobRunner) -> LoadSearch:
    unseen = set(base_cases.tightest_first)

    def solve(window: int, load: float) -> Tangent:
        work.advance(window in unseen)  # Only a window's first solve counts as progress.
        unseen.discard(window)
        return new_load.solve(window, load)

    return LoadSearch(solve, base_cases.tightest_first, base_cases.market.offer_index.periods)


def _binding_rows(
    bus: str,
    base_cases: BaseCases,
    new_load: NewLoad,
    search: LoadSearch,
    loads: dict[float, float],
) -> list[tuple[Any, ...]]:
    """Give a bus's rows of `binding`, for its headroom at each share."""
    rows, scenario = [], base_cases.market.scenario
    for window, (share, load) in product(sorted(base_cases.tightest_first), loads.items()):
        if load < math.inf and search.at_most(window, load + JUST_ABOVE) > 0:
            for period, served, line in new_load.binding_hours(
                window, load, search.precision(share)
            ):
                time = scenario.time_at(window * scenario.periods + period - 1)
                stamp = time and time.isoformat(" ", "minutes")
                # The period was solved for a slightly larger load, which is cut at any share.
                curtailed = round(max(load - served, 0.0), 4) if share else 0.0
                rows.append((bus, share, window + 1, period, stamp, curtailed, line))
    return sorted(rows, key=lambda row: row[1])


def _rounded(load: float) -> float:
    return math.floor(load * _STEPS_PER_MW + 1e-5) / _STEPS_PER_MW if load < math.inf else load


def _left_out(scenario: Scenario, tested: int, windows: int) -> Iterator[str]:
    if tested < windows:
        yield (
            f"The scenario's rounds reach only the first {tested:,} of its {windows:,} windows, "
            "so the others were not tested. Raise `rounds` to test them."
        )
    if any(spread for _, spread in scenario.noise):
        yield "Noise is left out: the headroom is that of the series as they are written."
    if scenario.carry_over:
        yield "Carry-over is left out: each window is tested alone, and work stays within it."
    if scenario.market.real_time:
        yield "The real-time market is left out: the headroom is that of the forecasts."
    if scenario.market.reserves:
        yield "Reserves are left out: the new load may use the capacity that would hold them."
    if scenario.committed_units:
        yield "Commitment is left out: a committed unit may run at any output up to its capacity."


def _shedding_notes(base_cases: dict[str, BaseCases]) -> Iterator[str]:
    shed = {case: base.unserved for case, base in base_cases.items() if round(base.unserved, 6)}
    how = {
        "mw": " with all the links",
        "mw_offered": " with the links as offered",
        "mw_no_shifting": " with no shifting",
    }
    if shed:
        amounts = joined(
            f"{written(mwh)} MWh{how[case] * (len(base_cases) > 1)}" for case, mwh in shed.items()
        )
        yield (
            f"Even without a new load, the market sheds {amounts}, since that load cannot be "
            "supplied at the price that it bids. It may stay unserved, but may not grow."
        )


def _checked_buses(scenario: Scenario, buses: Any) -> Sequence[str]:
    known = scenario.network.buses
    try:
        names = known if buses is None else list(dict.fromkeys(map(as_name, _listed(buses))))
    except ValueError as error:
        raise ScenarioError(f"bus: {error}.") from None
    for name in set(names).difference(known):
        raise ScenarioError(f'there is no bus "{name}". {suggest(name, known, "The buses")}')
    if not names:
        raise ScenarioError("the list of buses is empty. Leave it out to try every bus.")
    return names


def _checked_shares(curtail: Any) -> list[float]:
    try:
        shares = list(dict.fromkeys(as_number(share) + 0.0 for share in _listed(curtail)))
    except ValueError as error:
        raise ScenarioError(f"curtail: {error}.") from None
    for share in shares:
        if not 0 <= share <= 1:
            raise ScenarioError(f"curtail is {share:g}, outside 0 to 1. Write 0.5% as 0.005.")
    if not shares:
        raise ScenarioError("the list of shares to curtail is empty. Give one, such as 0.")
    return shares


def _listed(values: Any) -> list[Any]:
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
