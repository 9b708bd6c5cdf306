"""The market's rules and the policy levers."""

from typing import Literal

from scenarios.schema.fields import Amounts, Name, Number, Section, key

ShiftPayment = Literal["lmp", "pay_as_bid", "unpaid", "vcg"]
SolverName = Literal["auto", "gurobi", "highs"]


class BySeller(Section):
    """A separate limit for each group of sellers. A group that is left out has no limit."""

    generators: Number | None = key(None, "The limit on generators' offers.")
    data_centers: Number | None = key(None, "The limit on offers of virtual links.")
    storage: Number | None = key(None, "The limit on storage offers.")


class Mitigation(Section):
    """Offers that fail the conduct test are reset to reference cost if they moved a price."""

    conduct_markup: Number = key(0.0, "The markup over cost that passes the conduct test.", ge=0)
    conduct_adder: Number = key(0.0, "The margin allowed on top of that markup.", "per MWh", ge=0)
    impact: Number = key(
        0.0, "The largest change of a price, or of uplift, to tolerate.", "per MWh", ge=0
    )


class Rules(Section):
    """The payment rule and the policy levers that are in force in a round."""

    shift_payment: ShiftPayment = key("lmp", "The payment rule for shifted load.")
    shift_subsidy: Number = key(0.0, "The subsidy on work shifted.", "per MWh", ge=0)
    offer_subsidy: Number = key(0.0, "The subsidy on links offered.", "per MW and hour", ge=0)
    offer_cap: Number | BySeller | None = key(None, "The highest offer price.", "per MWh")
    offer_floor: Number | BySeller | None = key(None, "The lowest offer price.", "per MWh")
    must_offer: Number | BySeller | None = key(None, "The least share of capacity to offer (0-1).")
    mitigation: Mitigation | None = key(None, "Conduct-and-impact mitigation.")
    carbon_price: Number = key(0.0, "The charge on generators' emissions.", "per t", ge=0)


class RuleChange(Rules):
    """Changes any of the market's keys from `shift_payment` to `carbon_price`; the rest stay.

    Only the keys that are written change, so a stored scenario must not fill in the others.
    """

    round: int = key(..., "The first round under the new rules.", ge=1)


class ReserveRequirement(Section):
    """Upward reserve that the ISO buys together with energy."""

    name: Name = key(..., "Unique among the requirements.")
    requirement: Amounts = key(..., "The reserve to hold.", "MW")
    shortfall_cost: Number = key(..., "The cost of what is not held.", "per MW and hour", gt=0)
    buses: tuple[Name, ...] = key((), "The zone in which it must be held; by default, anywhere.")


class MarketDesign(Rules):
    """The market's rules, what it clears besides energy, its solver and how it breaks ties."""

    solver: SolverName = key("auto", "`auto` is Gurobi, or HiGHS where Gurobi cannot run.")
    ties: Literal["rule", "solver"] = key(
        "rule", "Whether the tie rules or the solver choose among equally good outcomes."
    )
    tie_price: Number = key(
        0.0,
        "Where prices are not unique, the ISO takes the optimal ones nearest to this value. "
        "A value of 0 favours buyers, and a high value favours sellers.",
        "per MWh",
        ge=-1_000_000,
        le=1_000_000,
    )
    real_time: bool = key(
        False, "Clears each round again on what really happens, and settles both."
    )
    reserves: tuple[ReserveRequirement, ...] = key((), "The reserves to clear with energy.")
    commitment: Literal["none", "bids", "costs"] = key(
        "none", "Turns units on and off, on each round's `bids` or on their true `costs`."
    )
    commitment_gap: Number | None = key(
        None,
        "The share of its cost by which a commitment may miss the best. By default it is 0 up to "
        "300 units x periods, and 0.001 above that.",
        ge=0,
        lt=1,
    )
    commitment_time_limit: Number = key(
        120.0, "The time after which the best commitment so far is used.", "seconds", gt=0
    )
    changes: tuple[RuleChange, ...] = key((), "Rules that change at a given round.")

    def timetable(self) -> list[tuple[int, Rules]]:
        """Give the first round and the rules of each rule regime, in order from round 1."""
        rules = Rules(**{name: getattr(self, name) for name in Rules.model_fields})
        timetable = [(1, rules)]
        for change in sorted(self.changes, key=lambda change: change.round):
            written = change.model_fields_set - {"round"}
            rules = rules.model_copy(update={name: getattr(change, name) for name in written})
            timetable.append((change.round, rules))
        return timetable
