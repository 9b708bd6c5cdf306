"""The cautions of a run's report, on what limits how its result should be read."""

from collections.abc import Iterator

from agents.strategies.registry import traits_of
from scenarios.schema.market import Rules
from simulator.reports.run.opening import undistorted
from simulator.stored.run import StoredRun
from simulator.wording.phrases import HALF_CENT, counted, money, percent, some_of
from simulator.wording.settings import setting_in_words
from simulator.wording.units import written

_FEW_ROUNDS = 30


def cautions(run: StoredRun) -> Iterator[str]:
    """Yield a warning for each thing that limits how the run's result should be read."""
    info, scenario, summary = run.info, run.scenario, run.summary
    done = f"{info['rounds']:,} of {counted(info['planned_rounds'], 'round')}"
    if run.status == "failed":
        yield f"This run failed after {done}: {info['error']}"
    elif run.status != "finished":
        yield f"This run is unfinished: it holds {done}."
    if not summary:
        yield "It stored no final rounds, so it has no summary, prices or audit."
        return
    choices = (scenario.strategy_of(*agent) for agent in scenario.agents())
    if not scenario.training and any(
        traits_of(choice, info.get("traits")).learns for choice in choices
    ):
        if info["rounds"] < _FEW_ROUNDS:
            few = counted(info["rounds"], "round")
            yield f"With only {few}, the offers show early exploration more than learning."
        elif run.status != "finished":
            yield "Exploration is scheduled over the planned rounds, so it may not be over yet."
    yield from _rule_changes(run)
    yield from _varying_inputs(run)
    if summary["circular"] >= HALF_CENT:
        yield (
            f"{written(summary['circular'])} of the {written(summary['shifted'])} MWh shifted per "
            "round go in circles, which change no site's load. The cause is link offers "
            "below zero, from a strategy or from a subsidy above the cost of shifting."
        )
    if abs(balance := summary["operator_balance"]) >= HALF_CENT:
        counted_as = "Welfare counts that as a transfer"
        counted_as += (
            ", apart from the cost of reserve that is not held."
            if summary.get("reserve_shortfall")
            else "."
        )
        yield (
            f"The operator does not break even: it {'keeps' if balance > 0 else 'pays out'} "
            f"{money(abs(balance))} per round under these rules. {counted_as}"
        )
    if summary["mitigated"]:
        yield f"Mitigation reset offers in {percent(summary['mitigated'])} of the final rounds."
    if scenario.market.ties == "solver":
        yield (
            "Ties were left to the solver, so prices and profits may depend on it. Where this "
            "page clears the final rounds again, they may differ from the stored ones."
        )


def rules_text(rules: Rules, names: set[str]) -> str:
    """Write out the rules in `names` with their values, in plain words."""

    values = rules.model_dump(include=names & set(Rules.model_fields))
    texts = [setting_in_words(f"market.{name}", value) for name, value in values.items()]
    return "; ".join(text[0].lower() + text[1:] for text in texts)


def _rule_changes(run: StoredRun) -> Iterator[str]:
    last = run.info["rounds"]
    changes = [change for change in run.scenario.market.changes if change.round <= last]
    if not changes:
        return
    changes.sort(key=lambda change: change.round)
    listed = [f"{c.round:,} ({rules_text(c, c.model_fields_set)})" for c in changes]
    mixed = changes[-1].round > last - run.summary["final_rounds"] + 1
    yield f"The rules change at round {some_of(listed, 6)}. " + (
        "The final rounds span a change, so their means mix the rules."
        if mixed
        else "The results on this page are under the last rules."
    )


def _varying_inputs(run: StoredRun) -> Iterator[str]:
    """Yield the result over all rounds, since the last days of a year may not be typical."""
    rounds, final = run.rounds, run.summary["final_rounds"]
    truthful, no_shifting = undistorted(rounds)
    value = (truthful - no_shifting).mean()
    if rounds["window"].nunique() > 1 and final < len(rounds) and value >= HALF_CENT:
        kept = (rounds["welfare"] - no_shifting).mean()
        learning = "" if run.scenario.training else " learning included,"
        yield (
            f"Inputs differ between rounds, and the result covers only the last {final:,}. Over "
            f"all {len(rounds):,},{learning} truthful shifting is worth {money(value)} "
            f"per round and the surviving share is {percent(kept / value)}."
        )
