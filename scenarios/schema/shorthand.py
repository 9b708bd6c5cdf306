"""The keys that only a file has. The loader turns them into the resolved scenario's."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from scenarios.limits import MOST_COST_BLOCKS
from scenarios.schema.fields import (
    Amounts,
    Name,
    Number,
    Section,
    Series,
    Zone,
    as_name,
    as_number,
    key,
)


def _as_fill(value: Any) -> str | float | None:
    if isinstance(value, bool) or value in (None, "none"):
        return "linear" if value is True else None
    if value in ("linear", "previous"):
        return value
    if isinstance(value, str):
        raise ValueError(f"expected linear, previous or a value such as 0, not {value!r}")
    return as_number(value)


def _as_where(value: Any) -> dict[str, str]:
    if not isinstance(value, dict):
        raise ValueError(f"expected a column with its value, such as {{node: EAST}}, not {value!r}")
    return {
        title: str(wanted).lower() if isinstance(wanted, bool) else as_name(wanted)
        for title, wanted in value.items()
    }


class FileKeys(Section):
    extends: str | None = key(None, "A bundled name or a path: the scenario to start from.")
    start: Any = key(None, "Where long series begin: periods to skip, or a date and time.")


class TableFile(Section):
    """Stands for a list of components. The path alone will do."""

    file: Path = key(..., "A CSV or xlsx file with a row for each component.")
    sheet: Name | None = key(None, "The sheet of an xlsx file.")


class SeriesFile(Section):
    """Stands for a series."""

    file: Path = key(..., "A CSV or xlsx file with a row for each period.")
    column: Name = key(..., "The header of the column.")
    sheet: Name | None = key(None, 'The sheet of an xlsx file; `"*"` joins all with the column.')
    scale: Number = key(1.0, "Multiplies every number.")
    where: Annotated[dict[str, str], PlainValidator(_as_where)] = key(
        {}, "Keeps only the rows that have these values, such as one node's."
    )
    time_column: Name | None = key(None, "The header of the column of times, if there are several.")
    stamps: Literal["start", "end"] | None = key(
        None, "Which end of its period a stamp marks; by default what its title says, or the start."
    )
    timezone: Zone | None = key(None, "An IANA name: the zone of stamps that state none.")
    fill: Annotated[str | float | None, PlainValidator(_as_fill)] = key(
        None, "Fills missing rows and empty cells. `true` is `linear`."
    )


class LinkAll(Section):
    """Links each of a firm's sites to every other, and to all of them in later periods."""

    capacity: Series = key(..., "The capacity of each link.", "MW")
    cost: Series = key(0.0, "The true cost of moving work to another site.", "per MWh")
    ahead: int = key(0, "The longest delay of a link.", "periods", ge=0)
    delay_cost: Series = key(0.0, "Added to the cost for each period of delay.", "per MWh")
    workload: Name | None = key(None, "The only class of work that the links carry.")


class FirmKeys(Section):
    link_all: LinkAll | None = key(None, "Adds links among all of the firm's sites.")


class GridImport(Section):
    """The `network` section when it names a case. The loader applies `start`, `load_profile`
    and `ramp_share` to whatever a reader returns, so readers return their series whole."""

    case: Any = key(..., "`pglib:NAME`, a MATPOWER .m file, an RTS-GMLC folder or a PyPSA network.")
    start: Any = key(None, "The same as the top-level `start`.")
    load_profile: Amounts = key(1.0, "Multiplies every imported load.")
    load_value: Number = key(1000.0, "The value of imported load.", "per MWh")
    cost_blocks: int = key(4, "The steps made of a quadratic cost.", ge=1, le=MOST_COST_BLOCKS)
    minimum_output: bool = key(False, "Enforce generators' minimum outputs.")
    angle_limits: bool | None = key(
        None, "Enforce lines' angle limits; by default, only of PGLib's `__sad` cases and of PyPSA."
    )
    ramp_share: Number | None = key(
        None, "Sets each imported generator's ramp, as a share of its capacity.", "per hour", ge=0
    )
