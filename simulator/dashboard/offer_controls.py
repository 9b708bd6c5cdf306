"""The part of the side panel in which the user takes over a firm and makes its offer."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import solara
from mesa.visualization.utils import force_update, update_counter

from agents.market.offers import Offer
from scenarios.cost_curves import Kind
from simulator.dashboard.live import LiveMarket, WhatIf
from simulator.dashboard.user_offer import BUYING, SELLING, Scope, UserFirm, UserOffer
from simulator.dashboard.widgets import TextField, heading, hint, select
from simulator.dashboard.words import (
    ACTION_FIELDS,
    describe_change,
    describe_offer,
    describe_what_if,
)

_LARGEST_ADDER = 1e6
_LIMITS = {"adder": (-_LARGEST_ADDER, _LARGEST_ADDER), "share": (0, 100), "discount": (0, 100)}
"""The numbers that can be typed for each field, in the page's units."""


@solara.component
def Takeover(live: LiveMarket, take: Callable[[str | None], None]) -> None:
    """Let the user take over a firm, by calling `take`, and set its offer."""
    firms = {None: "nobody"} | {firm: firm for firm in live.market.offer_index.firms}
    with solara.Column(gap="4px"):
        heading("Beat the learners")
        select("Take over", firms, live.firm, take)
        if live.user:
            _OfferFields(live, live.user).key(f"{live.firm} {hash(live.user.offers[-1])}")
            _WouldEarn(live)


@solara.component
def _OfferFields(live: LiveMarket, user: UserFirm) -> None:
    update_counter.get()
    chosen = solara.use_reactive(Scope())
    most = solara.use_memo(lambda: _widest_gap(live), [live])
    periods: dict[int | None, str] = {None: "all periods"}
    periods |= {period: str(period) for period in range(1, live.original.periods + 1)}
    offers: dict[Offer | None, str] = {None: "all the firm's offers"}
    offers |= {offer: describe_offer(offer) for offer in user.usable}
    scope = chosen.value  # Another scenario may lack what was chosen.
    scope = scope if scope.offer in offers and scope.period in periods else Scope()

    def make(offer: UserOffer) -> None:
        live.offer = offer
        force_update()

    def set_field(field: str, value: float) -> None:
        make(live.offer.with_value(scope, field, value))

    def undo(changed: Scope, field: str) -> None:
        make(live.offer.without(changed, field))

    with solara.Column(gap="4px"):
        if len(periods) > 2:
            select("Period", periods, scope.period, lambda t: chosen.set(scope._replace(period=t)))
        select("Offer", offers, scope.offer, lambda offer: chosen.set(scope._replace(offer=offer)))
        buys = {
            offer.kind is Kind.DEMAND for offer in ([scope.offer] if scope.offer else user.usable)
        }
        for field in SELLING * (False in buys) + BUYING * (True in buys):
            value = live.offer.value(scope, field)
            _Field(field, value, most, partial(set_field, field)).key(f"{field} {hash(scope)}")
        for change in live.offer.changes:
            with solara.Div(classes=["change"]):
                solara.Text(describe_change(change))
                solara.Button("Undo", partial(undo, *change[:2]), text=True, small=True)
        if live.offer.changes and user.varies:
            hint(
                "This firm's costs or capacities differ between rounds, and an offer by period or "
                "link is a fixed table. So your prices start from the costs of round 1, and your "
                "shares are of each period's least capacity on any day."
            )


@solara.component
def _Field(field: str, value: float, most: float, on_value: Callable[[float], None]) -> None:
    """Show a slider for one field of the offer, and a box in which to type any other number."""
    title, unit, scale = ACTION_FIELDS[field]
    error, (lowest, highest) = solara.use_reactive(""), _LIMITS[field]
    shown = round(scale * value, 6)

    def move(number: float) -> None:
        error.set("")
        if number != shown:
            on_value(round(number / scale, 8))

    def typed(text: str) -> None:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if lowest <= number <= highest:
            move(number)
        else:
            error.set(f'{title} must be from {lowest:,.0f} to {highest:,.0f}, not "{text}".')

    # A slider moves its value to the nearest step within its ends, so they must fit what is typed.
    low, high = (-max(most, abs(shown)), max(most, abs(shown))) if field == "adder" else (0, 100)
    step = 5 if field != "adder" else 0.25 if most <= 25 else 1
    with solara.Div(classes=[field, "field"]):
        TextField(f"{title} ({unit})", f"{shown:.10g}", typed)
        slider = solara.v.Slider(value=shown, min=low, max=high, step=step, hide_details=True)
        solara.v.use_event(slider, "change", lambda _widget, _event, number: move(float(number)))
        if error.value:
            solara.Error(error.value, dense=True)


@solara.component
def _WouldEarn(live: LiveMarket) -> None:
    """Say what the current offer would have earned. A thread finds out, since it is a clearing."""
    update_counter.get()
    answer: solara.Result[WhatIf | None] = solara.use_thread(
        live.would_earn, [live, live.round, live.offer], intrusive_cancel=False
    )
    with solara.Div(attributes={"id": "what-if"}):
        if answer.state == solara.ResultState.ERROR:
            solara.Error(f"The offer could not be tried: {answer.error!r}")
        elif answer.state == solara.ResultState.FINISHED and answer.value:
            solara.Text(describe_what_if(answer.value))


def _widest_gap(live: LiveMarket) -> float:
    """Give the end of the adder's slider: about the widest usual price gap, which a link earns."""
    if not live.first_references:
        return 10.0 * math.ceil(live.typical_cost / 10)
    low, high = np.percentile(live.first_references["no_shifting"].clearing.prices, [2, 98])
    return 10.0 * max(math.ceil((high - low) / 10), 1)
