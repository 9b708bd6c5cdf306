"""The findings' figures: what each shows of its table, and in which words."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from results.findings.charts import Panel, bars
from simulator.reports.figures.style import (
    CASE_COLOURS,
    INK,
    PALETTE,
    new_figure,
    number_ticks,
    theme,
)

GAIN = Panel("bidders_gain", "Gain over truthful offers ($ a round)", "best_response_gain")
SURVIVING = Panel(
    "surviving_share_percent", "Welfare gain that survives (%)", "best_response_surviving_percent"
)
OPERATOR = Panel("operator_balance", "Operator's balance ($ a round)")
CHANGES = (
    Panel("welfare", "Welfare ($ a day)"),
    Panel("curtailed", "Curtailment (MWh a day)"),
    Panel("emissions", "CO2 (t a day)"),
    Panel("load_payment", "Consumers' bills ($ a day)"),
)
TRUTHFUL, STRATEGIC = "Everyone truthful", "Strategic offers"
CASES = {TRUTHFUL: CASE_COLOURS["no_shifting"], STRATEGIC: CASE_COLOURS["strategic"]}

WORDS = {
    "three-bus": "Three buses",
    "five-period": "Five periods",
    "hill-climb": "Five periods, another learner",
    "sellers-end": "Five periods, sellers' end",
    "noisy": "Five periods, uncertain demand",
    "ieee118": "118 buses",
    "lmp": "Paid the price gap",
    "pay_as_bid": "Paid as bid",
    "pay-as-bid": "Paid as bid",
    "unpaid": "Unpaid",
    "vcg": "Paid the welfare it adds (VCG)",
    "bids": "Bids its links",
    "schedules": "Schedules its own load",
    "chases": "Chases prices",
    "thirty-bus-three-bid": "30 buses: three firms bid",
    "thirty-bus-sellers-end": "30 buses: at the sellers' end",
    "thirty-bus-hill-climb": "30 buses: another learner",
    "ieee118-alder-bids": "118 buses: one firm bids",
    "ieee118-sellers-end": "118 buses: at the sellers' end",
    "ieee118-hill-climb": "118 buses: another learner",
    "ieee118-alder-schedules": "118 buses: it schedules its own load",
    "ieee118-three-bid": "118 buses: three firms bid",
    "no-lever": "No lever",
    "cap": "Offer cap",
    "floor": "Offer floor",
    "must-offer": "Must-offer",
    "mitigation": "Mitigation",
    "subsidy": "Subsidy for offers",
    "must-offer-cap": "Must-offer and cap",
    "must-offer-floor-cap": "Must-offer, floor and cap",
    "must-offer-floor-mitigation": "Must-offer, floor and mitigation",
    "year": "All of 2020",
    "twelve-days": "The 15th of each month",
    "day-ahead": "Links capped at their schedule",
    "both-markets": "Links free in real time",
    "difference": "The difference",
    "plain": "With neither",
    "outages": "With outage limits",
    "commitment": "With unit commitment",
}


def figures_of(name: str, folder: Path) -> dict[str, Figure]:
    """Draw the table `name` in `folder`. Give its figures by the names of their files."""
    table = pd.read_csv(folder / f"{name}.csv", dtype={"market.offer_floor": str})
    return {stem: draw(table) for stem, draw in FIGURES.get(name, {}).items()}


def _named(table: pd.DataFrame, row: str, series: pd.Series | str) -> pd.DataFrame:
    return table.assign(row=table[row].map(WORDS.__getitem__), series=series)


def _price_rules(table: pd.DataFrame) -> pd.Series:
    ends = table["market.tie_price"].map({0: "Buyers' end", 1000: "Sellers' end"})
    return ends + table["market.offer_floor"].map({"none": "", "0": ", offer floor"})


def _cases(table: pd.DataFrame, row: str) -> pd.DataFrame:
    shown = table[table["offers"].isin(["truthful", "trained", "search"])]
    return _named(
        shown, row, shown["offers"].eq("truthful").map({True: TRUTHFUL, False: STRATEGIC})
    )


def one_firm(table: pd.DataFrame) -> Figure:
    shown = table[table["market.tie_price"].eq(0) & table["market.offer_floor"].eq("none")]
    title = "One firm gains from strategic offers, with no loss of welfare"
    return bars(title, _named(shown, "variant", "Learned offers"), [GAIN, SURVIVING])


def price_rule(table: pd.DataFrame) -> Figure:
    shown = table[table["variant"] == "five-period"]
    shown = shown.assign(row=_price_rules(shown), series="Learned offers")
    title = "On the five-period market, the price rule and an offer floor change what the firm does"
    return bars(title, shown, [GAIN, SURVIVING, Panel("shifted", "Load shifted (MWh a round)")])


def link_payments(table: pd.DataFrame) -> Figure:
    shown = _named(table, "market.shift_payment", _price_rules(table))
    title = "On the five-period market, only VCG removes the gain, and the operator pays for it"
    return bars(title, shown, [GAIN, SURVIVING, OPERATOR])


def rival_firms(table: pd.DataFrame) -> Figure:
    shown = table.assign(row=table["firms"].astype(str) + " firms", series=_price_rules(table))
    panels = [GAIN._replace(mark="iterated_gain")]
    panels.append(SURVIVING._replace(mark="iterated_surviving_percent"))
    title = "Rivals compete the gain away at the buyers' end, and not at the sellers'"
    return bars(title, shown, panels, mark="Best responses in turn")


def bid_or_schedule(table: pd.DataFrame) -> Figure:
    shown = _named(table, "case", table["variant"].map(WORDS))
    title = "What a firm gains by bidding, by scheduling its own load and by chasing prices"
    return bars(title, shown, [GAIN, SURVIVING])


def large_markets(table: pd.DataFrame) -> Figure:
    title = "What firms gain on larger grids, and how much of the welfare gain survives"
    return bars(title, _named(table, "variant", "Learned offers"), [GAIN, SURVIVING])


def levers(table: pd.DataFrame) -> Figure:
    shown = _named(table[table["case"] == "ieee118"], "variant", "Learned offers")
    bills = Panel("load_payment_over_truthful", "Bills over truthful ($ a round)")
    panels = [GAIN._replace(label="Firm's gain ($ a round)"), SURVIVING, bills, OPERATOR]
    return bars("What each lever does to one firm's gain on the 118-bus grid", shown, panels)


def small_levers(table: pd.DataFrame) -> Figure:
    shown = table[table["case"] != "ieee118"]
    ends = shown["case"].map({"five-period": "Buyers' end", "sellers-end": "Sellers' end"})
    title = "What each lever does to one firm's gain on the five-period market"
    return bars(title, _named(shown, "variant", ends), [GAIN, SURVIVING, OPERATOR])


def carbon(table: pd.DataFrame) -> Figure:
    title = "On RTS-GMLC, shifting cuts curtailment and hardly moves CO2: changes from no shifting"
    return bars(title, _cases(table, "days"), CHANGES, CASES)


def headroom(table: pd.DataFrame) -> Figure:
    sites = table[table["has_site"] == "yes"].sort_values("added_truthful", ascending=False)
    offers = {
        "added_truthful": TRUTHFUL,
        "added_trained": "One offer for the year",
        "added_search": "Offers searched for each day",
    }
    shown = sites.melt("bus", list(offers), "series", "added")
    shown = shown.assign(row="Bus " + shown["bus"], series=shown["series"].map(offers))
    colours = dict(zip(offers.values(), (*CASES.values(), PALETTE[1]), strict=True))
    title = "On RTS-GMLC, links add room for new load, and strategic offers keep part of it"
    return bars(title, shown, [Panel("added", "Headroom that links add (MW)")], colours)


def real_time(table: pd.DataFrame) -> Figure:
    title = "On RTS-GMLC, links are worth nearly twice as much if they can move in real time"
    panels = [p._replace(label=f"Change in {p.label[0].lower()}{p.label[1:]}") for p in CHANGES[:2]]
    return bars(title, _cases(table[table["days"] == "year"], "links"), panels, CASES)


def operations(table: pd.DataFrame) -> Figure:
    title = "On RTS-GMLC, operating limits make shifting worth more: changes from no shifting"
    return bars(title, _cases(table, "market"), CHANGES, CASES)


@theme()
def headline(table: pd.DataFrame) -> Figure:
    """The README's figure: two pairs of bars, each with its value written on it."""
    year = table[table["days"] == "year"].set_index("offers").loc[["truthful", "trained"]]
    title = "When data centers bid for profit, they gain, and the market keeps most of its saving"
    figure = new_figure(title, 3.6)
    questions = {
        "welfare": "What shifting load saves the whole market",
        "firms_profit": "What shifting load earns the data centers",
    }
    names = ["They bid their true costs", "They bid for profit"]
    for axes, name in zip(figure.subplots(1, 2, sharey=True), questions, strict=True):
        lines = {"yerr": year[f"{name}_ci95"], "error_kw": {"elinewidth": 1, "ecolor": INK}}
        axes.bar(names, year[name], 0.55, color=list(CASES.values()), **lines)
        for place, value in enumerate(year[name]):
            text = "\N{MINUS SIGN}" * (value < 0) + f"${abs(round(value, -2)):,.0f}"
            axes.text(place + 0.03, max(value, 0) + 400, text, fontsize=12, fontweight="bold")
        axes.set_title(questions[name], fontsize=11)
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.grid(False, axis="x")
        number_ticks(axes.yaxis)
    figure.axes[0].set_ylabel("$ a day, above no shifting")
    note = "Three made-up firms on the RTS-GMLC grid, over 2020. Lines are 95% intervals."
    figure.supxlabel(note, fontsize=8.8)
    return figure


FIGURES: dict[str, dict[str, Callable[[pd.DataFrame], Figure]]] = {
    "one-firm": {"one-firm": one_firm, "price-rule": price_rule},
    "link-payments": {"link-payments": link_payments},
    "rival-firms": {"rival-firms": rival_firms},
    "bid-or-schedule": {"bid-or-schedule": bid_or_schedule},
    "large-markets": {"large-markets": large_markets},
    "levers": {"levers": levers, "levers-five-period": small_levers},
    "carbon": {"carbon": carbon, "headline": headline},
    "headroom": {"headroom": headroom},
    "real-time": {"real-time": real_time},
    "operations": {"operations": operations},
}
