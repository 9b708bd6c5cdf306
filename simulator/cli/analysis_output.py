"""What `shiftbid audit`, `best-response` and `equilibria` print without --json."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from simulator.cli.terminal import print_table, remark
from simulator.wording.units import SHARE, written

if TYPE_CHECKING:
    from simulator.analysis.audit.run_audit import Audit
    from simulator.analysis.best_response.response import BestResponse
    from simulator.analysis.games.iteration import Iteration
    from simulator.games import Equilibria

_MOST_ROWS = 30


def print_audit(found: "Audit") -> None:
    print(found.verdict)
    exploring = f" Exploration, in {found.exploring:.0%} of them, was left out." * bool(
        found.exploring
    )
    print(f"Final play: {found.dynamics}. Rounds audited: {found.rounds:,}.{exploring}")
    agents = found.agents.sort_values(["gain", "profit"], ascending=False)
    if len(agents) > _MOST_ROWS:  # a real grid has many units that never run
        agents = agents[(agents["gain"] != 0) | (agents["profit"] != 0)]
    gains = [
        (
            *(row.agent, row.better_offer, written(row.profit), written(row.gain)),
            *(written(row.gain_share, SHARE), "yes" * row.exact, written(row.listed_gain)),
            written(row.demand_gain),
        )
        for row in agents.itertuples()
    ]
    header = "Agent", "Better offer", "Profit", "Gain", "% of stake", "Exact", "Gain in list"
    _print_some((*header, "Demand gain"), gains, text_columns=2)
    if idle := len(found.agents) - len(agents):
        print(f"Left out: {idle:,} that earn nothing and gain nothing.")
    power = [
        (
            *(row.agent, written(row.lerner), written(row.withheld), written(row.priced_out)),
            *(written(row.residual_supply), "yes" * row.pivotal),
        )
        for row in agents.itertuples()
    ]
    header_of_power = (
        "Lerner index",
        "Withheld (MW)",
        "Priced out (MW)",
        "Residual supply",
        "Pivotal",
    )
    _print_some(("Agent", *header_of_power), power)
    indices = {what: index for what, index in found.concentration.items() if index is not None}
    shares = ", ".join(f"{what.replace('_', ' ')} {index:,.0f}" for what, index in indices.items())
    print(f"Concentration (HHI): {shares or 'nothing is sold'}.")
    if found.sampled:
        print(found.sampled)


def print_best_response(found: "BestResponse") -> None:
    from simulator.wording.offers import offer_name

    print(
        f"{found.agent} earns {written(found.profit)} with these offers, against "
        f"{written(found.truthful_profit)} when truthful."
    )
    if found.exact:
        print(f"This is exact: no offers earn more (solved by {found.solver}).")
    elif found.bound is None:
        print(f"This is not exact, and has no bound. {found.note}")
    else:
        bound = f"no offers earn more than {written(found.bound)}, a gap of {written(found.gap)}"
        print(f"This is not exact: {bound}. {found.note}")
    share = f" {written(found.surviving_share, SHARE)}% of flexibility's value survives."
    print(
        f"Welfare is {written(found.welfare)}, against {written(found.welfare_truthful)} when all "
        f"are truthful and {written(found.welfare_no_shifting)} with no shifting."
        + share
        * (found.surviving_share is not None)
    )
    offers = found.offers.sort_values("accepted", key=lambda mw: mw == 0, kind="stable")
    rows = [
        (offer_name(name, kind, step), str(period), *map(written, figures))
        for name, kind, step, period, *figures in offers.itertuples(index=False)
    ]
    header = "Price ($/MWh)", "Offered (MW)", "Accepted (MW)", "Cost ($/MWh)", "Capacity (MW)"
    _print_some(("Offer", "Period", *header), rows)
    figures = offers[["price", "quantity"]]
    if ((figures - figures.round(2)).abs() > 1e-9).any(axis=None):
        remark(
            "The offers are rounded here. Their last digits can decide a tie: see --json or --out."
        )


def print_equilibria(found: "Equilibria") -> None:
    from simulator.wording.offers import payoff_rows

    print(found.summary, *found.notes, sep="\n")
    if found.profiles:
        _print_some(*payoff_rows(found.pure_payoffs), text_columns=len(found.game.choices))


def print_iteration(found: "Iteration") -> None:
    print(found.summary, *found.notes, sep="\n")
    rows = [
        (name, *map(written, (found.profits[name], gain, found.gain_bounds[name])))
        for name, gain in found.gains.items()
    ]
    _print_some(("Learner", "Profit", "Gain left", "Bound on that gain"), rows)


def _print_some(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1
) -> None:
    rest = [(f"{len(rows) - _MOST_ROWS:,} more in --json",)] if len(rows) > _MOST_ROWS else []
    print_table(header, [*rows[:_MOST_ROWS], *rest], text_columns)
