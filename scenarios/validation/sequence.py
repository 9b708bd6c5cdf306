"""Checks carry-over, real time and training against the rest of a scenario."""

from collections.abc import Iterator

from scenarios.schema.participants import Demand
from scenarios.schema.scenario import Scenario
from scenarios.tree import Fault, KeyPath, suggest

_UNUSED_ACTUALS = (
    "There is no real-time market, so actual series, forecast errors and `real_time: false` are "
    "not used. Set `market.real_time: true` to use them."
)
_NOBODY_TRAINS = "No agent is a learner, so training changes nothing."
_UNUSED_LEARNER = "A saved learner is not used where its agent has another kind of strategy."
OWN_NOTES = (_UNUSED_ACTUALS, _NOBODY_TRAINS, _UNUSED_LEARNER)


def sequence_faults(scenario: Scenario, windows: int) -> Iterator[Fault]:
    """Yield a fault for each combination that cannot work. The series hold so many `windows`."""
    if scenario.carry_over and scenario.windows == "sample":
        cause = "carry_over needs days in sequence, and `windows: sample` draws them at random."
        yield Fault(("windows",), f"{cause} Use walk or repeat.")
    yield from _vcg_faults(scenario)
    for name, choice in scenario.strategies.items():
        if choice.per == "market" and not scenario.market.real_time:
            cause = f'the strategy of "{name}" has `per: market`, but there is only one market.'
            yield Fault(("strategies", name, "per"), f"{cause} Set `market.real_time: true`.")
    if scenario.training:
        yield from _training_faults(scenario, windows)


def sequence_notes(scenario: Scenario) -> Iterator[str]:
    """Yield a note for each key that has no effect. A study may turn its feature on and off."""
    if not scenario.market.real_time and _describes_real_time(scenario):
        yield _UNUSED_ACTUALS
    if scenario.training:
        kinds = {name: scenario.strategy_of(name, group).kind for name, group in scenario.agents()}
        if any(saved.kind != kinds[name] for name, saved in scenario.training.learners.items()):
            yield _UNUSED_LEARNER
        if not _learners(scenario):
            yield _NOBODY_TRAINS


def _vcg_faults(scenario: Scenario) -> Iterator[Fault]:
    market = scenario.market
    if not (market.real_time or scenario.look_ahead):
        return
    other = "a real-time market" if market.real_time else "a look-ahead"
    places: list[KeyPath] = [("market",)] * (market.shift_payment == "vcg")
    changes = enumerate(market.changes)
    places += [("market", "changes", at) for at, change in changes if change.shift_payment == "vcg"]
    for place in places:
        cause = "it pays what a firm's links add to one clearing that is settled whole"
        mend = "Use lmp, pay_as_bid or unpaid."
        yield Fault((*place, "shift_payment"), f"vcg cannot go with {other}: {cause}. {mend}")


def _training_faults(scenario: Scenario, windows: int) -> Iterator[Fault]:
    training = scenario.training
    assert training is not None
    trained = training.trained_windows(windows)
    if not trained or trained[-1] > windows:
        wanted = f"window {trained[-1]:,}" if trained else "the even windows"
        held = "one window" if windows == 1 else f"{windows:,} windows"
        yield Fault(
            ("training", "windows"), f"training names {wanted}, but the series hold {held}."
        )
    groups, place = dict(scenario.agents()), ("training", "learners")
    for name, saved in training.learners.items():
        if name not in groups:
            hint = suggest(name, groups, "The agents")
            yield Fault(place, f'a learner is saved for "{name}", which is not an agent. {hint}')
        elif saved.unsavable and saved.kind == scenario.strategy_of(name, groups[name]).kind:
            yield Fault(place, f'the learner of "{name}" was not saved: {saved.unsavable}.')
    for name, kind in _learners(scenario).items():
        found = training.learners.get(name)
        if not training.rounds and (found is None or found.kind != kind):
            cause = f'"{name}" would be tested with no training, and with no saved {kind} learner.'
            yield Fault(("training", "rounds"), f"{cause} Set training.rounds.")


def _learners(scenario: Scenario) -> dict[str, str]:
    choices = {name: scenario.strategy_of(name, group) for name, group in scenario.agents()}
    return {n: c.kind for n, c in choices.items() if c.chooses and c.kind != "random"}


def _describes_real_time(scenario: Scenario) -> bool:
    firms = scenario.data_centers
    work = [each for f in firms for site in f.sites for _, each in site.classes_of_work()]
    buyers: list[Demand] = [*scenario.loads, *work]
    return (
        any(spread for _, spread in scenario.forecast_error)
        or any(buyer.actual_demand is not None for buyer in buyers)
        or any(u.actual_capacity is not None or not u.real_time for u in scenario.generators)
        or any(not link.real_time for firm in firms for link in firm.links)
    )
