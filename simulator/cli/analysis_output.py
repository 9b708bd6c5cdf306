"""What `shiftbid audit`, `best-response` and `equilibria` print without --json."""

from typing import TYPE_CHECKING

from simulator.cli.terminal import MOST_ROWS, print_head, remark
from simulator.wording.meanings import PROFIT_AT_STAKE
from simulator.wording.phrases import against_references, money
from simulator.wording.units import MONEY, SHARE, written

if TYPE_CHECKING:
    from simulator.analysis.audit.run_audit import Audit
    from simulator.analysis.best_response.response import BestResponse
    from simulator.analysis.games.iteration import Iteration
    from simulator.games import Equilibria


def print_audit(found: "Audit") -> None:
    """Print an audit's verdict, each agent's possible gain and the signs of market power."""
    from simulator.wording.deviations import better_offer_in_words

    print(found.verdict)
    note = f" In {found.exploring:.0%} of them a learner explored; its usual offer was used."
    exploring = note if found.exploring else ""
    print(f"Final bids: {found.dynamics}. Rounds audited: {found.rounds:,}.{exploring}")
    agents = found.agents.sort_values(["gain", "profit"], ascending=False)
    if len(agents) > MOST_ROWS:  # a real grid has many units that never run
        agents = agents[(agents["gain"] != 0) | (agents["profit"] != 0)]
    gains = [
        (
            *(row.agent, better_offer_in_words(row), written(row.profit), written(row.gain)),
            *(
                written(row.gain_share, SHARE),
                "yes" if row.exact else "no",
                written(row.listed_gain),
            ),
            written(row.demand_gain),
        )
        for row in agents.itertuples()
    ]
    header = "Agent", "A better offer", "Profit", "Gain", "% of profit\nat stake", "Proved\nbest"
    other_gains = "Gain among its\nlisted actions", "Gain from\nshading demand"
    print_head((*header, *other_gains), gains, text_columns=2)
    print(f"Money is in {MONEY}. {PROFIT_AT_STAKE}")
    if idle := len(found.agents) - len(agents):
        print(f"Agents left out because they earn and gain nothing: {idle:,}.")
    power = [
        (
            *(row.agent, written(row.lerner), written(row.withheld), written(row.priced_out)),
            *(written(row.residual_supply), "yes" * row.pivotal),
        )
        for row in agents.itertuples()
    ]
    signs = "Lerner index", "Withheld (MW)", "Priced out (MW)", "Residual supply", "Pivotal"
    print_head(("Agent", *signs), power)
    indices = {what: index for what, index in found.concentration.items() if index is not None}
    shares = ", ".join(f"{what.replace('_', ' ')} {index:,.0f}" for what, index in indices.items())
    print(f"Concentration (HHI): {shares or 'nothing is sold'}.")
    if found.sampled:
        print(found.sampled)


def print_best_response(found: "BestResponse") -> None:
    """Print a best response's profit, whether it is exact, its welfare and its offers."""
    from simulator.wording.offers import market_suffix, offer_name

    print(
        f"{found.agent} earns {money(found.profit)} per round with these offers, against "
        f"{money(found.truthful_profit)} when truthful."
    )
    if found.exact:
        print(f"This is exact: no offers earn more (solved by {found.solver}).")
    elif found.bound is None:
        print(f"This is not exact, and has no bound. {found.note}")
    else:
        gap = money(found.bound - found.profit)
        bound = f"no offers earn more than {money(found.bound)}, a gap of {gap}"
        print(f"This is not exact: {bound}. {found.note}")
    survives = f" {written(found.surviving_share, SHARE)}% of flexibility's value survives."
    against = against_references(found.welfare_truthful, found.welfare_no_shifting)
    welfare = f"Welfare is {money(found.welfare)}, {against}."
    print(welfare if found.surviving_share is None else welfare + survives)
    offers = found.offers.sort_values("accepted", key=lambda mw: mw == 0, kind="stable")
    empty = (offers["quantity"] == 0) & (len(offers) > MOST_ROWS)
    offers = offers[~empty]
    rows = [
        (
            offer_name(row.name, row.kind, row.step),
            f"{row.period}{market_suffix(row)}",
            *map(written, (row.price, row.quantity, row.accepted, row.cost, row.capacity)),
        )
        for row in offers.itertuples(index=False)
    ]
    header = "Price ($/MWh)", "Offered (MW)", "Accepted (MW)", "Cost ($/MWh)", "Capacity (MW)"
    print_head(("Offer", "Period", *header), rows)
    if empty.any():
        print(f"Its {empty.sum():,} other offers are of 0 MW.")
    figures = offers[["price", "quantity"]]
    if ((figures - figures.round(2)).abs() > 1e-9).any(axis=None):
        remark("These offers are rounded. Their last digits can decide a tie: see --json or --out.")


def print_equilibria(found: "Equilibria") -> None:
    """Print the summary of a solved game, and the payoffs of its pure equilibria."""
    from simulator.analysis.games.payoff_words import payoff_rows

    print(found.summary, *found.notes, sep="\n")
    if found.profiles:
        header, rows = payoff_rows(found.game, found.pure_payoffs)
        print_head(header, rows, text_columns=len(found.game.choices))


def print_iteration(found: "Iteration") -> None:
    """Print how iterated best responses ended, with each learner's profit and remaining gain."""
    print(found.summary, *found.notes, sep="\n")
    rows = [
        (name, *map(written, (found.profits[name], gain, found.gain_bounds[name])))
        for name, gain in found.gains.items()
    ]
    titles = "Profit", "Remaining gain", "Bound on that gain"
    print_head(("Learner", *(f"{title}\n({MONEY})" for title in titles)), rows)
