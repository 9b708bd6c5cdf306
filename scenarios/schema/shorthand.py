"""The keys that exist only in a file. The loader expands them into those of a `Scenario`."""

from pathlib import Path
from typing import Any, Literal

from scenarios.limits import MOST_COST_BLOCKS
from scenarios.schema.fields import Amounts, Fill, Name, Number, Section, Series, Where, Zone, key


class FileKeys(Section):
    """The top-level keys that the loader uses up, and that a `Scenario` therefore lacks."""

    extends: str | None = key(None, "The scenario to start from, as a bundled name or a path.")
    start: Any = key(None, "Where long series begin: the periods to skip, or a date and time.")


class TableFile(Section):
    """A table that takes the place of a list of components. The path alone is also accepted."""

    file: Path = key(..., "A CSV or xlsx file with a row for each component.")
    sheet: Name | None = key(None, "The sheet of an xlsx file.")


class SeriesFile(Section):
    """A column of a file that takes the place of a series."""

    file: Path = key(..., "A CSV or xlsx file with a row for each period.")
    column: Name = key(..., "The header of the column.")
    sheet: Name | None = key(None, 'The xlsx sheet; `"*"` joins all sheets that have the column.')
    scale: Number = key(1.0, "A factor that multiplies every number.")
    where: Where = key({}, "Keeps only the rows that have these values, such as one node's rows.")
    time_column: Name | None = key(None, "The header of the column of times, if there are several.")
    stamps: Literal["start", "end"] | None = key(
        None, "Which end of its period a time stamp marks; by default as the header says, or start."
    )
    timezone: Zone | None = key(None, "The IANA time zone of stamps that do not state their own.")
    fill: Fill = key(None, "How to fill missing rows and empty cells. `true` means `linear`.")


class LinkAll(Section):
    """Links each of a firm's sites to every other, and to all of them in later periods."""

    capacity: Series = key(..., "The capacity of each link.", "MW")
    cost: Series = key(0.0, "The true cost of moving work to another site.", "per MWh")
    ahead: int = key(0, "The longest delay of a link.", "periods", ge=0)
    delay_cost: Series = key(0.0, "Added to the cost for each period of delay.", "per MWh")
    workload: Name | None = key(None, "The only class of work that the links carry.")
    real_time: bool = key(True, "If false, no link can go above its day-ahead schedule.")


class FirmKeys(Section):
    """The keys of a data-center firm that the loader expands into links."""

    link_all: LinkAll | None = key(None, "Adds links among all of the firm's sites.")


class GridImport(Section):
    """The `network` section when it names a case to import.

    The loader applies `start`, `load_profile` and `ramp_share` to whatever a reader returns, so
    readers return their series whole.
    """

    case: Any = key(..., "`pglib:NAME`, a MATPOWER .m file, an RTS-GMLC folder or a PyPSA network.")
    start: Any = key(None, "The same as the top-level `start`.")
    load_profile: Amounts = key(1.0, "A factor that multiplies every imported load.")
    load_value: Number = key(1000.0, "The value of imported load.", "per MWh")
    cost_blocks: int = key(
        4,
        "The number of steps into which a quadratic cost curve is cut.",
        ge=1,
        le=MOST_COST_BLOCKS,
    )
    minimum_output: bool = key(
        False,
        "Enforce generators' minimum outputs. A committed unit always keeps its own, and by "
        "default so does a PyPSA unit that is not committable.",
    )
    reserves: bool = key(False, "Add the case's reserve requirements to `market.reserves`.")
    angle_limits: bool | None = key(
        None, "Enforce lines' angle limits; by default only for PGLib's `__sad` cases and PyPSA."
    )
    ramp_share: Number | None = key(
        None, "Each imported generator's ramp limit, as a share of its capacity.", "per hour", ge=0
    )
