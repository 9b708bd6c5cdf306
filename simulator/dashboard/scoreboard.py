"""The numbers of the latest round, as HTML in which every name is escaped."""

from collections.abc import Iterator

from simulator.dashboard.live import LiveMarket, Score
from simulator.dashboard.words import describe_market, describe_strategy
from simulator.metrics import Metrics, surviving_share
from simulator.reports.page import Table, render_page
from simulator.wording.phrases import HALF_CENT, counted, money, named, percent
from simulator.wording.units import CASES, MONEY, written

_MOST_FIRMS = 8


def scoreboard(live: LiveMarket) -> str:
    """Give the HTML of the headline numbers, the firms' profits and the user's standing."""
    score, scenario = live.score, live.original
    return render_page(
        "scoreboard.html",
        name=scenario.name,
        description=scenario.description,
        progress=f"Round {live.round:,} of {scenario.rounds:,}",
        setting=", ".join([*_day(live), f"seed {scenario.seed}"]),
        market=describe_market(scenario, max(live.round, 1)),
        untrained=bool(live.rounds_to_train),
        tiles=list(_tiles(live, score)) if score else [],
        firms=_firms(live, score) if score and scenario.data_centers else None,
        verdict=_verdict(live, live.firm, score) if score and live.firm else "",
    )


def _day(live: LiveMarket) -> Iterator[str]:
    """Yield the date of the latest round, and whether the learners were trained on that day."""
    if live.score is None:
        return
    scenario, window = live.original, live.score.latest.strategic.inputs.window
    if start := scenario.time_at(window * scenario.periods):
        yield f"from {start:%Y-%m-%d %H:%M}"
    if (training := scenario.training) and training.rounds and not training.learners:
        trained = window + 1 in training.trained_windows(live.market.input_source.windows)
        yield "one of the training days" if trained else "a day that training left out"


def _tiles(live: LiveMarket, score: Score) -> Iterator[tuple[str, str, str]]:
    """Yield the headline numbers, each as its HTML id, its value and its meaning."""
    metrics, result = Metrics(live.market.offer_index), score.latest
    welfare = metrics.welfare(result.strategic)
    if live.firm:
        profit = result.strategic.profits[live.market.offer_index.agents[live.firm]]
        yield "profit", money(profit), "your profit in this round"
    yield "welfare", money(welfare), "welfare in this round"
    yield "truthful", money(metrics.welfare(result.truthful)), "welfare with everyone truthful"
    yield "no-shifting", money(metrics.welfare(result.no_shifting)), "welfare with no shifting"
    if (share := surviving_share(welfare, *map(metrics.welfare, result.undistorted))) is not None:
        yield "survives", percent(share), "of the welfare gain from truthful shifting survives"


def _firms(live: LiveMarket, score: Score) -> Table:
    offer_index, result = live.market.offer_index, score.latest
    firms = sorted(offer_index.firms, key=lambda firm: firm != live.firm)
    rows = []
    for firm in firms[:_MOST_FIRMS]:
        index = offer_index.agents[firm]
        profits = (
            result.strategic.profits[index],
            score.totals[index] / result.round,
            result.truthful.profits[index],
            result.no_shifting.profits[index],
        )
        choice = live.market.portfolios[firm].choice
        bidder = "you" if firm == live.firm else describe_strategy(choice)
        rows.append((named(firm), bidder, *map(written, profits)))
    references = CASES["truthful"], CASES["no_shifting"]
    header = "Firm", "Strategy", "This round", "Mean so far", *references
    left_out = f" {len(rows)} of {len(firms):,} firms are shown." * (len(rows) < len(firms))
    carried = (
        " Work that is put off costs nothing until the round in which it runs, so a single round"
        " can overstate or understate both profit and welfare."
    )
    caption = f"Profit ({MONEY}).{left_out}{carried * bool(live.original.look_ahead)}"
    return Table(header, rows, 2, caption, stressed=2)


def _verdict(live: LiveMarket, firm: str, score: Score) -> str:
    """Compare the user's mean profit with that of the strategy that the user replaced."""
    rounds = score.latest.round
    lead = (score.totals[live.market.offer_index.agents[firm]] - score.benchmark_total) / rounds
    standing = f"{money(abs(lead))} per round {'ahead of' if lead > 0 else 'behind'}"
    if abs(lead) < HALF_CENT:
        standing = "level with"
    own = describe_strategy(live.original.strategy_of(firm, "data_centers"))
    return (
        f"After {counted(rounds, 'round')} you are {standing} the firm's own strategy, {own}. "
        f"In your place it earns {money(score.benchmark_total / rounds)} per round "
        f"({money(score.benchmark_profit)} in this one)."
    )
