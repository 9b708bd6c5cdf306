"""Runs the bundled studies, and writes the findings' tables and figures beside this file.

The runs go under results/, and those that are already there are not played again.
"""

import argparse
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from results.findings.scrutiny import best_of_one_firm, fully_audited, iterated, scrutinise
from scenarios.studies import load_study
from simulator import Batch, Run, load_run, run_study
from simulator.analysis.published import printed_beside_computed
from simulator.analysis.ranking import varied_keys
from simulator.cli.terminal import progress_bar, remark
from simulator.reports.figures.study import name_rows
from simulator.reports.figures.style import INK, PALETTE, new_figure, theme
from simulator.reports.page import as_svg
from simulator.reports.run.opening import strategic_agents
from simulator.reports.study.tables import audit_counts
from simulator.stored import intervals
from simulator.stored.study_columns import MEASURES, PARTIES
from simulator.system.files import write_file
from simulator.wording.units import MONEY, SHARE, Label

HERE = Path(__file__).parent
SURVIVING, OFFERED, GAIN = "surviving_share", "share_offered", "bidders_gain"
CHANGES = {
    f"{party}_over_{case}": (party, case)
    for party in PARTIES
    for case in ("truthful", "no_shifting")
}
LABELS = MEASURES | {
    SURVIVING: Label("Welfare gain that survives", SHARE),
    GAIN: Label("Gain over truthful bids", MONEY),
}
TABLED = (
    *("flexibility_value", SURVIVING, OFFERED, "shifted", "link_margin", GAIN),
    *("data_centers_profit", "data_centers_profit_over_no_shifting"),
    *("generators_profit_over_truthful", "loads_profit_over_truthful", "operator_balance"),
    *("deviation_gain", "demand_gain"),
)
BEST = {GAIN: "best_response_gain", SURVIVING: "best_response_surviving_percent"}
RULES = {
    (0, "none"): "Buyers' end",
    (0, 0): "Buyers' end, floor at 0",
    (1000, "none"): "Sellers' end",
    (1000, 0): "Sellers' end, floor at 0",
}


class Finding(NamedTuple):
    title: str
    rows: str  # the key down the side of its figure
    drawn: tuple[str, ...]
    seeds: int | None = None  # in place of the study's own
    iterate: bool = False
    every_audit: tuple[str, ...] = ()  # variants whose runs all get the full audit, and not one


FINDINGS = {
    "one-firm": Finding(
        "What one firm gains when it may make any offer, and what is left of the welfare gain",
        "variant",
        (GAIN, SURVIVING, "shifted"),
    ),
    "link-payments": Finding(
        "The payment rules on five-period, when the firm may make any offer",
        "market.shift_payment",
        (GAIN, SURVIVING, "operator_balance"),
    ),
    "rival-firms": Finding(
        "Competing firms on five-period, when each may make any offer",
        "firms",
        (GAIN, SURVIVING, "deviation_gain"),
        iterate=True,
    ),
    "bid-or-schedule": Finding(
        "Bidding links, scheduling one's own load, and chasing prices", "case", (GAIN, SURVIVING)
    ),
    "large-markets": Finding(
        "Firms that may make any offer, on the 30-bus and 118-bus grids",
        "variant",
        (GAIN, SURVIVING),
        seeds=10,
        every_audit=("thirty-bus-truthful", "thirty-bus-three-bid"),
    ),
}


def by_seed(batch: Batch, name: str) -> pd.DataFrame:
    """Shares are in per cent."""
    if name == GAIN:
        gains = [_bidders_gain(load_run(batch.folder / folder)) for folder in batch.runs["folder"]]
        return pd.DataFrame(np.reshape(gains, (len(batch.labels), -1)))
    if name in CHANGES:
        party, case = CHANGES[name]
        return batch.by_seed(party) - batch.by_seed(f"{party}_{case}")
    return batch.by_seed(name) * (100 if LABELS[name].unit == SHARE else 1)


def _bidders_gain(run: Run) -> float:
    """The profit of the agents that have a strategy, above theirs when everyone is truthful."""
    profits, truthful = run.summary["profits"], run.summary["references"]["truthful"]["profits"]
    return sum(profits[name] - truthful[name] for name in strategic_agents(run.scenario))


def table(batch: Batch) -> pd.DataFrame:
    """Means, with half the width of their intervals. Two decimals hide a solver's last digits."""
    columns: dict[str, Any] = {"seeds": batch.means()["seeds"].to_numpy()}
    for name in TABLED:
        values, heading = by_seed(batch, name), _heading(name)
        figures = _rounded(_with_half(intervals.means(values))[["mean", "half"]])
        columns[heading], columns[f"{heading}_ci95"] = figures.T.values
        if name == GAIN:
            columns[f"{heading}_least"] = _rounded(values.min(axis=1)).to_numpy()
    audit = audit_counts(batch).reset_index(drop=True)[["audited", "equilibrium", "undecided"]]
    return batch.settings[varied_keys(batch)].assign(**columns).join(audit)


def scrutinised(batch: Batch, finding: Finding, jobs: int | None) -> pd.DataFrame:
    """The columns that test the table. The full audit's are means over the runs that had it."""
    first = [1] * len(batch.labels)
    audited = [len(batch.seeds) if name in finding.every_audit else 1 for name in batch.labels]
    audits = scrutinise(batch, fully_audited, audited, jobs).groupby(level=0)
    spread = audits["full_audit_firms_gain"].agg(["count", "min", "max"])
    parts = [audits.mean(), spread.add_prefix("full_audit_firms_gain_")]
    parts.append(scrutinise(batch, iterated if finding.iterate else best_of_one_firm, first, jobs))
    return pd.concat(parts, axis=1).round(2)


def figure(numbers: pd.DataFrame, finding: Finding) -> Figure:
    numbers = numbers[~numbers[finding.rows].astype(str).str.endswith("truthful")]
    hues = pd.Series("Learned", numbers.index)
    if "market.tie_price" in numbers:
        rules = zip(numbers["market.tie_price"], numbers["market.offer_floor"], strict=True)
        hues[:] = [RULES[rule] for rule in rules]
    elif finding.rows != "variant":
        hues = numbers["variant"]
    labels = numbers[finding.rows].astype(str)
    names, series = list(labels.unique()), list(hues.unique())
    drawing = new_figure(finding.title, 1.6 + len(names) * max(0.3, 0.16 * len(series)))
    grid = drawing.subplots(1, len(finding.drawn), sharey=True)
    offsets = (hues.map(series.index) - (len(series) - 1) / 2) * 0.7 / max(len(series), 3)
    places = labels.map(names.index) + offsets
    for axes, name in zip(grid, finding.drawn, strict=True):
        axes.axvline(0, color=INK, linewidth=0.8)
        for number, hue in enumerate(series):
            rows, at = numbers[hues == hue], places[hues == hue]
            mean, half = rows[_heading(name)], rows[f"{_heading(name)}_ci95"]
            style = {"color": PALETTE[number], "marker": "osD^v"[number], "markersize": 4.5}
            axes.errorbar(mean, at, xerr=half, linestyle="none", label=hue, **style)
        if BEST.get(name) in numbers:
            mark = {"color": INK, "markersize": 9, "markeredgewidth": 1.4, "zorder": 1.9}
            axes.plot(numbers[BEST[name]], places, "|", label="Best response", **mark)
        name_rows(axes, names)
        axes.set_xlabel(str(LABELS[name]).replace(" (", "\n("))
    grid[0].set_ylabel("Firms" if finding.rows == "firms" else "")
    handles, titles = grid[0].get_legend_handles_labels()
    drawing.legend(handles, titles, loc="outside lower center", ncols=len(handles))
    return drawing


def _heading(name: str) -> str:
    return f"{name}_percent" if name in (SURVIVING, OFFERED) else name


def _with_half(means: pd.DataFrame) -> pd.DataFrame:
    return means.assign(half=means["high"] - means["mean"]).reset_index(drop=True)


def _rounded(figures: Any) -> Any:
    return figures.round(5).round(2) + 0.0  # twice, so that 0.125 goes one way on either solver


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["paper", *FINDINGS], help="by default, all")
    parser.add_argument("--jobs", type=int, help="local workers; by default, one for each core")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    parser.add_argument("--seeds", type=int, help="fewer seeds, for a trial")
    parser.add_argument("--out", type=Path, default=HERE, help="another folder, for a trial")
    options = parser.parse_args()
    if options.seeds and options.out == HERE:
        parser.error("a trial with --seeds needs --out, to leave the findings as they are")
    for name in set(options.studies) - {"paper", *FINDINGS}:
        parser.error(f"{name} is none of: paper, {', '.join(FINDINGS)}")

    for name in options.studies:
        finding = FINDINGS.get(name)
        # Nothing in the paper's markets is random.
        seeds = (options.seeds or finding.seeds) if finding else 1
        changes = {"seeds": seeds} if seeds else {}
        study, workers = load_study(name, changes), {"scheduler": options.scheduler}
        with progress_bar(name, len(study.variants) * len(study.seeds)) as progress:
            folder = options.out.parent / name
            batch = run_study(
                study, folder, jobs=options.jobs, report=False, progress=progress, **workers
            )
        if batch.causes():
            sys.exit(f"Some runs of {name} went wrong. See {batch.folder / 'runs.csv'}.")
        if finding:
            numbers = table(batch).join(scrutinised(batch, finding, options.jobs))
            with theme():
                write_file(options.out / f"{name}.svg", as_svg(figure(numbers, finding)))
        else:
            numbers = printed_beside_computed(batch)
        write_file(options.out / f"{name}.csv", [numbers])
        remark(f"{name}: {len(batch.runs):,} runs, {batch.played:,} played now.")


if __name__ == "__main__":
    main()
