"""The parts of a run's report on outages, reserves and commitment."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from agents.rounds import Outcome
from scenarios.schema.strategy import GROUPS
from simulator.operations import binding_outages, units_on
from simulator.reports.exhibits import ReportTable
from simulator.reports.figures.operations import MOST_UNITS, commitment_figure, reserve_figure
from simulator.reports.figures.style import ReportFigure
from simulator.reports.page import Table
from simulator.stored.replay import Replay
from simulator.wording.operations import describe_gap
from simulator.wording.phrases import HALF_CENT, counted, money, named, percent
from simulator.wording.units import CASES, MAIN_CASES, MONEY, written

_MOST_ROWS, _MOST_PERIODS_DRAWN = 12, 168


class PageSection(NamedTuple):
    """A section of the page, in the order in which its parts appear."""

    anchor: str
    title: str
    text: str
    figures: Iterable[ReportFigure]  # They are drawn only as they are asked for.
    tables: dict[str, ReportTable]


def operations_sections(final: Replay, summary: Mapping[str, Any]) -> Iterator[PageSection]:
    """Yield a section for each of the three that the market has."""
    market = final.market
    if market.day_ahead.grid.outages:
        yield _outages(final, summary)
    if market.offer_index.requirements:
        yield _reserves(final, summary)
    if market.commitment:
        yield _commitment(final, summary)


def _outages(final: Replay, summary: Mapping[str, Any]) -> PageSection:
    grid = final.market.day_ahead.grid
    assert grid.outages is not None
    counts = {
        case: Counter(
            (each.outage, each.line)
            for result in final.rounds
            for each in binding_outages(grid, getattr(result, case).actual)
        )
        for case in MAIN_CASES
    }
    text = (
        f"The dispatch withstands any one of {counted(len(grid.outages.lines), 'line outage')}: "
        "with that line out, every other stays within its emergency capacity. "
    )
    if not (pairs := sum(counts.values(), Counter())):
        return PageSection("outages", "Line outages", f"{text}None of those limits binds.", [], {})
    hours = final.market.offer_index.hours / len(final.rounds)
    numbers = pd.DataFrame(
        [
            (*pair, *(hours * counts[case][pair] for case in MAIN_CASES))
            for pair, _ in pairs.most_common()
        ],
        columns=["outage", "line", *MAIN_CASES],
    )
    rows = [
        (named(outage), named(line), *map(written, by_case))
        for outage, line, *by_case in numbers.head(_MOST_ROWS).to_numpy()
    ]
    caption = "The outages that bind, and for how long."
    if len(rows) < len(pairs):
        caption += f" These are the {len(rows)} most frequent of {len(pairs):,} pairs."
    header = ("With this line out", "this line is at its limit", *_by_case_in("hours per round"))
    text += f"The line-hours per round at such a limit are {_by_case(summary, 'outage_limits')}."
    table = ReportTable(Table(header, rows, 2, caption, 4), numbers)
    return PageSection("outages", "Line outages", text, [], {"outages": table})


def _reserves(final: Replay, summary: Mapping[str, Any]) -> PageSection:
    offer_index = final.market.offer_index
    text = (
        "The operator buys reserve together with energy, and pays for it from its own balance. "
        f"Per round, that costs it {_by_case(summary, 'reserve_payment', money)}."
    )
    if (offer_index.is_reserve & offer_index.in_group("data_centers")).any():
        in_all = np.mean(
            [
                r.strategic.actual.clearing.accepted[offer_index.is_reserve].sum()
                for r in final.rounds
            ]
        )
        share = summary["site_reserve"] / (offer_index.hours * in_all) if in_all else 0.0
        text += f" In this run, data centers hold {percent(share)} of the reserve."
    return PageSection("reserves", "Reserves", text, _reserve_figures(final), {})


def _reserve_figures(final: Replay) -> Iterator[ReportFigure]:
    offer_index = final.market.offer_index
    prices = {
        case: _in_a_row(final, case, lambda o: o.clearing.reserve_prices).mean(axis=0)
        for case in MAIN_CASES
    }
    accepted = _in_a_row(final, "strategic", lambda outcome: outcome.clearing.accepted)
    offers = {group: offer_index.is_reserve & offer_index.in_group(group) for group in GROUPS}
    held = {group: accepted[rows].sum(axis=0) for group, rows in offers.items() if rows.any()}
    caption = "The price is the mean over the requirements." * (len(offer_index.requirements) > 1)
    caption += " Both panels are day-ahead." * final.market.scenario.market.real_time
    yield ReportFigure("reserves", reserve_figure(prices, held, _span(final)), caption.strip())


def _commitment(final: Replay, summary: Mapping[str, Any]) -> PageSection:
    basis = "their true costs" if final.market.scenario.market.commitment == "costs" else "the bids"
    text = (
        f"Units are turned on and off on {basis}, and each reference has its own commitment. "
        f"The starts per round are {_by_case(summary, 'starts')}. A unit that loses money at its "
        "own bids is repaid that loss, which is called uplift. Per round, it comes to "
        f"{_by_case(summary, 'total_uplift', money)}. "
        f"{describe_gap(summary['commitment_gap'], summary['possible_saving'])}"
    )
    figures = _commitment_figures(final)
    return PageSection("commitment", "Unit commitment", text, figures, _uplift_tables(final))


def _commitment_figures(final: Replay) -> Iterator[ReportFigure]:
    offer_index = final.market.offer_index
    played, unshifted = (
        _in_a_row(final, case, lambda outcome: units_on(offer_index, outcome.actual))
        for case in ("strategic", "no_shifting")
    )
    used = np.flatnonzero((played | unshifted).any(axis=1))
    changed = np.argsort(-(played != unshifted)[used].sum(axis=1), kind="stable")
    shown = used[changed[:MOST_UNITS]]
    shown = shown[np.argsort(-played[shown].sum(axis=1), kind="stable")]
    names = offer_index.committed.names
    if len(shown):
        labels = [names[unit] for unit in shown]
        figure = commitment_figure(played[shown], unshifted[shown], labels, _span(final))
        caption = f"Of {counted(len(names), 'unit')}, {len(used):,} ran."
        caption += f" These are the {len(shown)} that differ most." * (len(shown) < len(used))
        yield ReportFigure("commitment", figure, caption)


def _uplift_tables(final: Replay) -> dict[str, ReportTable]:
    by_case = {
        case: np.mean([getattr(result, case).settlement.uplift for result in final.rounds], axis=0)
        for case in MAIN_CASES
    }
    uplift = pd.DataFrame(by_case, list(final.market.offer_index.committed.names))
    largest = uplift.max(axis=1).sort_values(ascending=False, kind="stable")
    paid = uplift.loc[largest.index[largest >= HALF_CENT]]
    rows = [(named(unit), *map(written, each)) for unit, *each in paid.itertuples()][:_MOST_ROWS]
    caption = "The uplift of each unit."
    if len(rows) < len(paid):
        caption += f" These are the {len(rows)} of {len(paid):,} that get most."
    shown = Table(("Unit", *_by_case_in(MONEY)), rows, caption=caption, stressed=3)
    return {"uplift": ReportTable(shown, paid.round(6).reset_index(names="unit"))} if rows else {}


def _by_case_in(unit: str) -> list[str]:
    return [f"{CASES[case]} ({unit})" for case in MAIN_CASES]


def _by_case(
    summary: Mapping[str, Any], measure: str, write: Callable[[float], str] = written
) -> str:
    no_shifting, truthful = (write(summary["references"][case][measure]) for case in MAIN_CASES[:2])
    played = write(summary[measure])
    references = f"{no_shifting} with no shifting, {truthful} with everyone truthful"
    return f"{references} and {played} in this run"


def _drawn(final: Replay) -> slice:
    """Select the last rounds that one figure can show, or the last alone if days do not differ."""
    fitting = max(_MOST_PERIODS_DRAWN // final.market.offer_index.periods, 1)
    return slice(-fitting if final.market.input_source.varies else -1, None)


def _in_a_row(final: Replay, case: str, figure: Callable[[Outcome], Any]) -> np.ndarray:
    """Give a figure of the rounds that are drawn, with their periods one after another."""
    return np.hstack([figure(getattr(result, case)) for result in final.rounds[_drawn(final)]])


def _span(final: Replay) -> str:
    first, *later = (result.round for result in final.rounds[_drawn(final)])
    return f"rounds {first:,} to {later[-1]:,}" if later else f"round {first:,}"
