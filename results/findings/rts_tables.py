"""The findings' tables on RTS-GMLC (data of DOE/NREL/ALLIANCE). Each figure is a mean per day."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from results.findings import rts_runs
from results.findings.estimates import estimate
from results.findings.rts_runs import CALENDAR, Changes
from results.findings.scrutiny import fully_audited
from results.findings.steps import Steps

DAYS = [day for day in CALENDAR if day.endswith("-15")]
SITE_BUSES = ["118", "122", "215", "303", "307", "308", "309", "324"]
OTHER_BUSES = ["101", "113", "201", "213", "301", "313"]  # two in each area
RESPONSE_SECONDS, YEAR_SEEDS = 10.0, 5
YEAR_BUDGET = 10_000  # clearings of an audit; the default would measure a gain on only a few days

SEARCH = {"rounds": 900, "final_rounds": 10, "strategies.data_centers": {"kind": "offer_search"}}
TRAINED = {
    "training": {"rounds": 1464, "windows": "odd"},
    "strategies.data_centers": {"kind": "ucb", "adder": [-3, 0, 3], "share": [0.25, 0.5, 1]},
}
SELLERS_END = {"market.tie_price": 1000}
REAL_TIME = {"market.real_time": True}
DAY_AHEAD_LINKS = {"data_centers.*.links.*.real_time": False}
OUTAGES = {"network.contingencies": "all"}
COMMITMENT = {"market.commitment": "bids", "market.commitment_gap": 0.005}
MEASURES = ("welfare", "emissions", "curtailed", "load_payment", "unserved", "firms_profit")


@dataclass
class Tables:
    """Makes the tables from the data in the folder `data`. They share some of their runs."""

    steps: Steps
    data: str

    def carbon(self) -> pd.DataFrame:
        """What shifting changes, under truthful offers and under those of each learner."""
        year, search = self._year(TRAINED), self._days(SEARCH)
        seeds = [year, *(self._year(TRAINED | {"seed": seed}) for seed in range(1, YEAR_SEEDS))]
        calls = [(self.data, day, "alder", RESPONSE_SECONDS) for day in DAYS]
        responses = self.steps.each(rts_runs.responded, calls)
        rows = {
            ("year", "truthful"): truthful(year) | _levels(year),
            ("year", "trained"): _over_seeds(seeds) | self._audit(year, YEAR_BUDGET),
            ("twelve-days", "truthful"): truthful(search) | _levels(search),
            ("twelve-days", "search"): strategic(search) | self._audit(search),
            ("twelve-days", "search-sellers-end"): strategic(self._days(SEARCH | SELLERS_END)),
            ("twelve-days", "best-response"): strategic(self._play(DAYS, responses)),
        }
        return _table(rows, ["days", "offers"])

    def headroom(self) -> pd.DataFrame:
        """Each bus's headroom, which without curtailment is the least over the days."""
        (peaks,) = self.steps.each(rts_runs.peak_days, [(self.data,)])
        days = sorted({*DAYS, *peaks["days"]})
        found = self._room(days, self._days(SEARCH, days)["run"].tolist(), SITE_BUSES + OTHER_BUSES)
        columns = {"mw_no_shifting": "mw_no_shifting", "mw": "mw_truthful"}
        table = found.groupby("bus")[list(columns)].min().rename(columns=columns)
        table.insert(0, "has_site", ["yes" if bus in SITE_BUSES else "no" for bus in table.index])
        table["tightest_day"] = found.sort_values("mw", kind="stable").groupby("bus")["day"].first()
        table["added_truthful"] = table["mw_truthful"] - table["mw_no_shifting"]
        checks = {
            "search_sellers_end": self._days(SEARCH | SELLERS_END, days)["run"].tolist(),
            "trained": [self._year(TRAINED)["run"].iloc[0]] * len(days),
        }
        rooms = {name: self._room(days, runs, SITE_BUSES) for name, runs in checks.items()}
        for name, offered in ({"search": found} | rooms).items():
            least = offered.groupby("bus")["mw_offered"].min()
            table[f"added_{name}"] = least - table["mw_no_shifting"]
        table.loc["mean-with-site"] = table.loc[SITE_BUSES].filter(regex="^(mw|added)_").mean()
        table.loc["mean-without"] = table.loc[OTHER_BUSES].filter(regex="^(mw|added)_").mean()
        for name in ("search", *checks):
            added = table["added_truthful"].where(table["added_truthful"] > 0)
            table[f"surviving_{name}_percent"] = 100 * table[f"added_{name}"] / added
        return table.reset_index()

    def real_time(self) -> pd.DataFrame:
        """Shifting with and without links that can follow the real-time market."""
        both = self._year(REAL_TIME | TRAINED)
        learned = TRAINED | {"training": {"learners": both["run"].iloc[0]}}
        ahead = self._year(REAL_TIME | DAY_AHEAD_LINKS | learned)
        sellers_end = self._year(REAL_TIME | SELLERS_END | learned)
        search = self._days(REAL_TIME | SEARCH)
        rows = {
            ("year", "day-ahead", "truthful"): truthful(ahead),
            ("year", "both-markets", "truthful"): truthful(both) | _levels(both),
            ("year", "difference", "truthful"): _difference(both, ahead, "_truthful"),
            ("year", "day-ahead", "trained"): strategic(ahead),
            ("year", "both-markets", "trained"): strategic(both) | self._audit(both, YEAR_BUDGET),
            ("year", "difference", "trained"): _difference(both, ahead, ""),
            ("year", "both-markets", "trained-sellers-end"): strategic(sellers_end),
            ("twelve-days", "both-markets", "truthful"): truthful(search),
            ("twelve-days", "both-markets", "search"): strategic(search),
        }
        return _table(rows, ["days", "links", "offers"])

    def operations(self) -> pd.DataFrame:
        """The twelve days with outage limits and commitment, and each one's change to the plain."""
        plain, outages = self._days(SEARCH), self._days(OUTAGES | SEARCH)
        markets = {
            "plain": plain,
            "outages": outages,
            "commitment": self._replayed(plain, COMMITMENT),
        }
        rows = {}
        for name, days in markets.items():
            rows[name, "truthful"] = truthful(days) | _against(days, plain)
            rows[name, "search"] = strategic(days)
            if "possible_saving" in days:
                rows[name, "search"]["possible_saving"] = days["possible_saving"].mean()
        rows["plain", "search"] |= self._audit(plain)
        rows["outages", "search"] |= self._audit(outages[::3])
        return _table(rows, ["market", "offers"])

    def _play(self, days: list[Any], changes: list[Changes]) -> pd.DataFrame:
        calls = [(self.data, *call) for call in zip(days, changes, strict=True)]
        return pd.concat(map(pd.DataFrame, self.steps.each(rts_runs.played, calls))).set_index(
            "day"
        )

    def _year(self, changes: Changes) -> pd.DataFrame:
        return self._play([None], [changes])

    def _days(self, changes: Changes, days: list[str] = DAYS) -> pd.DataFrame:
        return self._play(days, [changes] * len(days))

    def _replayed(self, learned: pd.DataFrame, changes: Changes) -> pd.DataFrame:
        """Clear another market at the offers learned in this one, since a commitment is slow."""
        return self._play(DAYS, [changes | rts_runs.last_offers(run) for run in learned["run"]])

    def _room(self, days: list[str], runs: list[str], buses: list[str]) -> pd.DataFrame:
        calls = [(self.data, day, run, buses) for day, run in zip(days, runs, strict=True)]
        found = map(pd.DataFrame, self.steps.each(rts_runs.room, calls))
        return pd.concat(found, keys=days, names=["day"]).reset_index("day")

    def _audit(self, days: pd.DataFrame, *budget: int) -> dict[str, float]:
        calls = [(run, *budget) for run in days["run"].unique()]
        found = pd.DataFrame(self.steps.each(fully_audited, calls))
        deviates = found.pop("full_audit_firm_deviates").sum()
        counts = {"full_audits": len(found), "full_audit_firm_deviates": deviates}
        return counts | found.mean().to_dict()


def truthful(days: pd.DataFrame) -> dict[str, float]:
    """What everyone truthful changes from no shifting."""
    return _changes(days, "_truthful")


def strategic(days: pd.DataFrame) -> dict[str, float]:
    """What the run's own offers change from no shifting, and from everyone truthful."""
    figures = _changes(days, "")
    for name in MEASURES:
        figures |= _by_month(f"{name}_over_truthful", days[name] - days[f"{name}_truthful"])
    for name, heading in {"welfare": "surviving", "curtailed": "curtailed_surviving"}.items():
        figures[f"{heading}_percent"] = 100 * figures[name] / truthful(days)[name]
    return figures


def _over_seeds(seeds: list[pd.DataFrame]) -> dict[str, float]:
    """The figures of each day's mean over the seeds, and the range of the seeds' own figures."""
    mean = pd.concat(seeds).groupby("day").mean(numeric_only=True)
    figures = strategic(mean) | {"seeds": len(seeds)}
    each = pd.DataFrame(map(strategic, seeds))
    for name in ("surviving_percent", "firms_profit", "emissions", "load_payment_over_truthful"):
        figures |= {f"{name}_least": each[name].min(), f"{name}_most": each[name].max()}
    return figures


def _changes(days: pd.DataFrame, case: str) -> dict[str, float]:
    figures: dict[str, float] = {}
    for name in MEASURES:
        figures |= _by_month(name, days[name + case] - days[f"{name}_no_shifting"])
    return figures


def _levels(days: pd.DataFrame) -> dict[str, float]:
    """The figures with no shifting, and the truthful change as a share of each."""
    levels = {name: days[f"{name}_no_shifting"].mean() for name in MEASURES[1:4]}
    shares = {f"{name}_percent": 100 * truthful(days)[name] / levels[name] for name in levels}
    return {f"{name}_no_shifting": level for name, level in levels.items()} | shares


def _against(days: pd.DataFrame, plain: pd.DataFrame) -> dict[str, float]:
    """How the effect of truthful shifting differs from that in the plain market, day by day."""
    figures: dict[str, float] = {}
    for name in MEASURES[:4]:
        here, there = (d[f"{name}_truthful"] - d[f"{name}_no_shifting"] for d in (days, plain))
        figures |= _by_month(f"{name}_over_plain", here - there)
    return figures


def _difference(days: pd.DataFrame, others: pd.DataFrame, case: str) -> dict[str, float]:
    """One market less another, with the median day's welfare and the best tenth's share of it."""
    figures: dict[str, float] = {}
    for name in MEASURES:
        figures |= _by_month(name, days[name + case] - others[name + case])
    gains = days[f"welfare{case}"] - others[f"welfare{case}"]
    best = 100 * gains.nlargest(len(gains) // 10).sum() / gains.sum()
    return figures | {"welfare_median": gains.median(), "welfare_best_tenth_percent": best}


def _by_month(name: str, by_day: pd.Series) -> dict[str, float]:
    """Neighbouring days are alike, so the interval is over the means of the twelve months."""
    return estimate(name, by_day.groupby(by_day.index.str[:7]).mean()) | {name: by_day.mean()}


def _table(rows: dict[Any, dict[str, float]], keys: list[str]) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(rows, names=keys)
    return pd.DataFrame(rows.values(), index).reset_index()
