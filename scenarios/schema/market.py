"""The market's rules and the policy levers."""

from typing import Literal

from scenarios.schema.fields import Number, Section, key

ShiftPayment = Literal["lmp", "pay_as_bid", "unpaid", "vcg"]
SolverName = Literal["auto", "gurobi", "highs"]


class BySeller(Section):
    """A lever set apart for each group of sellers. A group left out is not bound by it."""

    generators: Number | None = key(None, "For generators' output.")
    data_centers: Number | None = key(None, "For links.")
    storage: Number | None = key(None, "For storage.")


class Mitigation(Section):
    """Offers that fail the conduct test are reset to reference cost if they moved a price."""

    conduct_markup: Number = key(0.0, "An offer passes up to this share above cost...", ge=0)
    conduct_adder: Number = key(0.0, "...plus this much.", "per MWh", ge=0)
    impact: Number = key(0.0, "The price change that is tolerated.", "per MWh", ge=0)


class Rules(Section):
    shift_payment: ShiftPayment = key("lmp", "How shifts are paid.")
    shift_subsidy: Number = key(0.0, "Paid on work shifted.", "per MWh", ge=0)
    offer_subsidy: Number = key(0.0, "Paid on link capacity offered.", "per MW and hour", ge=0)
    offer_cap: Number | BySeller | None = key(None, "The highest offer price.", "per MWh")
    offer_floor: Number | BySeller | None = key(None, "The lowest offer price.", "per MWh")
    must_offer: Number | BySeller | None = key(None, "The least share of capacity offered, 0 to 1.")
    mitigation: Mitigation | None = key(None, "Conduct-and-impact mitigation.")
    carbon_price: Number = key(0.0, "Charged on generators' emissions.", "per t", ge=0)


class RuleChange(Rules):
    """Only the keys that are written change, so a stored scenario must not fill in the others."""

    round: int = key(..., "The first round under the new rules.", ge=1)


class MarketDesign(Rules):
    solver: SolverName = key("auto", "`auto` is Gurobi, or HiGHS where Gurobi cannot run.")
    ties: Literal["rule", "solver"] = key("rule", "Who picks among equally good outcomes.")
    tie_price: Number = key(
        0.0,
        "Where prices are not unique, the ISO takes the optimal ones nearest to this. "
        "0 favours buyers, and a high one sellers.",
        "per MWh",
        ge=-1_000_000,
        le=1_000_000,
    )
    changes: tuple[RuleChange, ...] = key((), "Rules that change at a given round.")

    def timetable(self) -> list[tuple[int, Rules]]:
        """The rules in force from round 1 and from each change, in order."""
        rules = Rules(**{name: getattr(self, name) for name in Rules.model_fields})
        timetable = [(1, rules)]
        for change in sorted(self.changes, key=lambda change: change.round):
            written = change.model_fields_set - {"round"}
            rules = rules.model_copy(update={name: getattr(change, name) for name in written})
            timetable.append((change.round, rules))
        return timetable
