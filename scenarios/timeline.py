"""The start times of the periods of a series, and conversions between time zones."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

HOUR, DAY = timedelta(hours=1), timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The evenly spaced start times of the periods of a time-stamped series."""

    first: datetime
    """When the first period begins: in UTC if `has_zone`, or else on the series' own clock."""
    step: timedelta | None
    """The length of a period, or None if there is only one period."""
    clock: np.ndarray
    """The series' own clock time at the start of each period."""
    source: str
    has_zone: bool = False
    """Whether the time zone is known, so that the times can be converted to UTC."""
    unclear_zone: str = ""
    """A zone that the file names but that is ambiguous, as it may or may not keep summer time."""
    other_clocks: tuple[str, ...] = ()
    """The file's other time columns, if their times differ from those that were read."""

    @classmethod
    def of(cls, times: Sequence[datetime], source: str) -> "Timeline":
        """Build a timeline from evenly spaced times. `source` names them in messages."""
        opening = [as_utc(time) if time.tzinfo else time for time in times[:2]]
        step = opening[1] - opening[0] if times[1:] else None
        clock = np.array([time.replace(tzinfo=None) for time in times], "datetime64[s]")
        return cls(opening[0], step, clock, source, has_zone=times[0].tzinfo is not None)

    def at(self, index: int) -> datetime:
        """Give the start of period `index`, in UTC if `has_zone`."""
        return self.first + index * (self.step or HOUR)

    def index(self, moment: datetime) -> int | None:
        """Give the period that begins at `moment` (in UTC if `has_zone`), or None if none does."""
        index, rest = divmod(moment - self.first, self.step or HOUR)
        return index if not rest and 0 <= index < len(self.clock) else None


def as_utc(moment: datetime) -> datetime:
    """Convert a time that has a zone to UTC, and drop the zone."""
    return moment.astimezone(UTC).replace(tzinfo=None)


def on_clock(instant: datetime, zone: ZoneInfo) -> datetime:
    """Give the local time in `zone` at an instant in UTC."""
    return instant.replace(tzinfo=UTC).astimezone(zone).replace(tzinfo=None)


def instants_of(clock: datetime, zone: ZoneInfo) -> list[datetime]:
    """Give the instants in UTC at which the zone's clocks show `clock`: none, one or two."""
    both = {as_utc(clock.replace(tzinfo=zone, fold=fold)) for fold in (0, 1)}
    return sorted(instant for instant in both if on_clock(instant, zone) == clock)


def format_time(moment: datetime) -> str:
    """Format a time for a message, as in 2020-07-15 06:00."""
    return moment.isoformat(" ", "minutes")
