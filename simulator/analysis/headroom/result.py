"""The headroom that was found, as tables and in words."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from agents.rounds import Market
from simulator.wording.phrases import counted, exact_percent, joined, megawatts, named, some_of

LINK_CASES = {
    "mw_no_shifting": "No shifting",
    "mw_offered": "Links as offered",
    "mw": "All links",
}
"""The columns of headroom, from the least flexibility to the most."""
BINDING_COLUMNS = ["bus", "curtail", "window", "period", "time", "curtailed", "line"]
LEAST_MW = 0.05
"""A smaller difference is written as 0.0 MW."""


def limit_name(line: object) -> str:
    """Name a limit, which is a line or else the supply. An empty name stands for no limit."""
    return (named(line) or "-") if isinstance(line, str) else "supply"


@dataclass(frozen=True, eq=False)
class HeadroomResult:
    """The headroom of some buses.

    Attributes:
        market: The market that was tested.
        windows: How many of its windows were tested.
        headroom: A row for each `bus` and each share `curtail`. It has the MW with all the firms'
            links (`mw`), without any (`mw_no_shifting`) and, given a run, with the capacity that
            was offered (`mw_offered`). No limit is infinity.
        binding: A row for each period that limits an `mw`, with its `window`, `period` and `time`,
            the MW `curtailed` in it, and the `line` that matters most, or none if supply is short.
        wanted: The size in MW of a load to find room for, if one was given.
        notes: What a reader should know about this result.
    """

    market: Market
    windows: int
    headroom: pd.DataFrame
    binding: pd.DataFrame
    wanted: float | None
    notes: tuple[str, ...]

    @property
    def cases(self) -> list[str]:
        """The columns of `headroom` to compare. A market without links has only `mw`."""
        has_links = self.market.offer_index.is_shift.any()
        return [case for case in LINK_CASES if case in self.headroom] if has_links else ["mw"]

    @property
    def shares(self) -> list[float]:
        """The shares of its energy by which the load may be curtailed, lowest first."""
        return sorted(set(self.headroom["curtail"].tolist()))

    @cached_property
    def ranking(self) -> list[str]:
        """The buses, with the most headroom first. The lowest share that differs decides."""
        table = self.headroom.pivot(index="bus", columns="curtail", values="mw").round(2)
        table = table.loc[self.headroom["bus"].unique()]
        return table.sort_values(self.shares, ascending=False, kind="stable").index.tolist()

    def by_bus(self, case: str = "mw") -> pd.DataFrame:
        """Give the headroom in MW, with a row for each ranked bus and a column for each share.

        Args:
            case: The column of `headroom` to show: "mw", "mw_no_shifting" or "mw_offered".
        """
        return self.headroom.pivot(index="bus", columns="curtail", values=case).loc[self.ranking]

    def limits(self) -> pd.DataFrame:
        """Give, by bus and share, the number of `periods` that bind and the commonest `line`."""

        def commonest(lines: pd.Series) -> str | None:
            return next(iter(lines.mode()), None)

        return self.binding.groupby(["bus", "curtail"])["line"].agg(periods="size", line=commonest)

    def ranked_rows(self) -> tuple[list[str], list[tuple[str, ...]]]:
        """Give the header and the rows of the ranked table, as text. Three columns are words."""
        least, limits = self.shares[0], self.limits()["line"]
        columns = {
            f"{LINK_CASES[case]},\n{exact_percent(least)} cut (MW)": self.by_bus(case)[least]
            for case in self.cases[:-1]
        }
        links = f"{LINK_CASES['mw']},\n" * (len(self.cases) > 1)
        columns |= {f"{links}{exact_percent(f)} cut (MW)": mw for f, mw in self.by_bus().items()}
        ranks = self.by_bus().round(2).apply(tuple, axis=1).rank(method="min", ascending=False)
        rows = [
            (
                f"{ranks[bus]:.0f}",
                named(bus),
                limit_name(limits.get((bus, least), "")),
                *map(megawatts, mw),
            )
            for bus, *mw in pd.DataFrame(columns).itertuples()
        ]
        return ["Rank", "Bus", "Limited by", *columns], rows

    def options(self) -> dict[str, list[str]]:
        """Give the buses that can take the `wanted` load, under the least flexibility it needs."""
        least, most = self.shares[0], self.shares[-1]
        has_links = len(self.cases) > 1
        steps = {f"with {_cut(least)}" + " and no shifting" * has_links: (self.cases[0], least)}
        if "mw_offered" in self.cases:
            steps["with the links as offered"] = "mw_offered", least
        if has_links:
            steps["with all the links"] = "mw", least
        if most > least:
            steps[
                f"with {'all the links and ' * has_links}up to {exact_percent(most)} curtailed"
            ] = (
                "mw",
                most,
            )
        options: dict[str, list[str]] = {}
        left = pd.Index(self.ranking)
        for label, (case, share) in steps.items():
            fits = (self.by_bus(case).loc[left, share] >= self.wanted).to_numpy()
            options[label], left = left[fits].tolist(), left[~fits]
        return options

    @cached_property
    def summary(self) -> str:
        """The result in a few sentences."""
        return " ".join(self.sentences())

    def sentences(self) -> list[str]:
        """Give the sentences of the `summary`."""
        sentences = [self._where_it_fits()] if self.wanted is not None else []
        sentences.append(self._best_bus())
        least, most, mw = self.shares[0], self.shares[-1], self.by_bus()
        if most > least:
            change = f"from {exact_percent(least)} to" if least else "by"
            what = f"Cutting the load {change} {exact_percent(most)} of its energy"
            sentences += _addition(what, mw[most], mw[least])
        for case, links in (("mw", "the firms' links"), ("mw_offered", "the links as offered")):
            if len(self.cases) > 1 and case in self.cases:
                more, less = self.by_bus(case)[least], self.by_bus("mw_no_shifting")[least]
                sentences += _addition(f"With {_cut(least)}, using {links}", more, less)
        return sentences

    def to_dict(self) -> dict[str, Any]:
        """Give what `shiftbid headroom --json` prints. A headroom without a limit is None."""

        def records(table: pd.DataFrame) -> list[dict[str, Any]]:
            table = table.replace(np.inf, np.nan)
            return table.astype(object).where(table.notna(), None).to_dict("records")

        return {
            "summary": self.summary,
            "headroom": records(self.headroom),
            "limits": records(self.limits().reset_index()),
            "windows": self.windows,
            "solver": self.market.day_ahead.solver,
            "notes": list(self.notes),
        }

    def _where_it_fits(self) -> str:
        load, options = f"A flat load of {self.wanted:,.10g} MW", self.options()
        fitting = {label: len(buses) for label, buses in options.items() if buses}
        alone = f"bus {named(self.ranking[0])}" if len(self.ranking) == 1 else None
        if not fitting:
            where = alone or f"any of the {len(self.ranking):,} buses"
            return f"{load} cannot connect at {where}, even {list(options)[-1]}."
        (first, count), *others = fitting.items()
        where = alone or f"{count:,} of {len(self.ranking):,} buses"
        sentence = f"{load} can connect at {where} {first}."
        more = [f"at {added:,} more {label}" for label, added in others]
        return f"{sentence} It can connect {joined(more)}." if more else sentence

    def _best_bus(self) -> str:
        mw = self.by_bus()[self.shares[0]]
        best = [named(bus) for bus in mw.index[mw.round(2) == mw.round(2).iloc[0]]]
        subject = f"bus {best[0]} has" if len(best) == 1 else f"buses {some_of(best)} have"
        size = "the most headroom," if len(best) < len(mw) else "a headroom of"
        room = "no limit" if np.isinf(mw.iloc[0]) else f"{size} {megawatts(mw.iloc[0])} MW"
        links = " and all the links" * (len(self.cases) > 1)
        return f"With {_cut(self.shares[0])}{links}, {subject} {room}."


def _cut(share: float) -> str:
    return f"{exact_percent(share)} curtailed" if share else "no curtailment"


def _addition(what: str, more: pd.Series, less: pd.Series) -> list[str]:
    """Say what some flexibility adds at the buses that have a limit without it."""
    added = (more - less)[np.isfinite(less)]
    if added.empty:
        return []
    if np.isinf(added).any():
        return [f"{what} lifts the limit at {counted(np.isinf(added).sum(), 'bus', 'buses')}."]
    gain = "nothing" if added.max() < LEAST_MW else f"{megawatts(added.max())} MW"
    if len(added) > 1 and added.max() >= LEAST_MW:
        median = megawatts(max(added.median(), 0.0))
        gain = f"{median} MW at the median bus, and at most {gain}, at bus {named(added.idxmax())}"
    if added.min() > -LEAST_MW:
        return [f"{what} adds {gain}."]
    return [
        f"{what} adds {gain}. It leaves {megawatts(-added.min())} MW less at bus "
        f"{named(added.idxmin())}, since links also serve existing load that would go unserved."
    ]
