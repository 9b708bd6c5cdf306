"""The keys of a study file."""

from collections import Counter
from collections.abc import Sequence
from numbers import Integral
from reprlib import repr as shorten
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from scenarios.limits import MOST_RUNS
from scenarios.schema.fields import Name, Number, Section, key

SCENARIO, FIRMS = "scenario", "firms"
"""The two keys that a study may vary beside those of a scenario."""
VARIANT = "variant"
"""What the named variants are called in a baseline and in the tables."""


def _is_whole(number: Any, least: int) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool) and int(number) >= least


def _as_seeds(value: Any) -> Sequence[int]:
    if _is_whole(value, 1):
        if value > MOST_RUNS:
            raise ValueError(f"is more than {MOST_RUNS:,}, the limit for the runs of a study")
        return range(value)
    if not (isinstance(value, list) and value and all(_is_whole(seed, 0) for seed in value)):
        forms = "a count from 1, or a list of whole numbers from 0"
        raise ValueError(f"expected {forms}, not {shorten(value)}")
    ((seed, times),) = Counter(value).most_common(1)
    if times > 1:
        raise ValueError(f"lists {seed} twice, which would make the intervals too narrow")
    return tuple(map(int, value))


class PrintedFigures(Section):
    """A variant's published figures. Lists go by name in the scenario's order, then by period."""

    welfare: Number | None = key(None, "Welfare.", "per round")
    prices: tuple[Number, ...] = key((), "Nodal prices.", "per MWh")
    served: tuple[Number, ...] = key((), "Load served.", "MW")
    generation: tuple[Number, ...] = key((), "Output.", "MW")
    flows: tuple[Number, ...] = key((), "Line flows.", "MW")
    shifts: tuple[Number, ...] = key((), "Shifts.", "MW")
    price_std: tuple[Number, ...] = key((), "The prices' standard deviation by period.", "per MWh")
    note: str = key("", "Why a computed figure differs.")


class StudyFile(Section):
    """The keys of a study as it is written, before its variants are resolved."""

    format: Literal[1] = key(..., "The version of the file format.")
    name: Name = key("study", "Names the report and results folder; by default the file name.")
    description: str = key("", "One line on what the study asks.")
    scenario: Any = key(None, "A bundled name, a path, or a scenario written out.")
    seeds: Annotated[Sequence[int], PlainValidator(_as_seeds)] = key(
        range(10), "A count, which starts from seed 0, or a list."
    )
    variants: dict[str, Any] = key({}, "The dotted overrides of each variant, by name.")
    sweep: dict[str, Any] = key({}, "Dotted keys, each with a list of values. They are crossed.")
    set: dict[str, Any] = key({}, "Dotted overrides for every variant.")
    baseline: Any = key(None, "What the others are compared with; by default the first.")
    rank_by: Name = key("welfare", "The measure that ranks them, or `profit.AGENT`.")
    rank_order: Literal["auto", "lowest", "highest"] = key(
        "auto", "Which comes first. `auto` is the lowest for costs, prices and harms."
    )
    audit: bool = key(True, "Audit each run for an equilibrium.")
    printed: dict[Name, PrintedFigures] = key({}, "Published figures, by variant.")
