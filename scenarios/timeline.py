"""When the periods of a series begin."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

HOUR, DAY = timedelta(hours=1), timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Timeline:
    first: datetime
    """When the first period begins: in UTC if `has_zone`, or else on the series' own clock."""
    step: timedelta | None
    """None if there is only one period."""
    clock: np.ndarray
    """The series' own clock time at the start of each period."""
    source: str
    has_zone: bool = False
    """Whether its times are known as instants."""
    unclear_zone: str = ""
    """A zone that its file states, but not clearly enough to place it."""
    other_clocks: tuple[str, ...] = ()
    """The time columns beside the one that was read, if they show another clock."""

    @classmethod
    def of(cls, times: Sequence[datetime], source: str) -> "Timeline":
        """The timeline of evenly spaced times, which may have time zones."""
        opening = [as_utc(time) if time.tzinfo else time for time in times[:2]]
        step = opening[1] - opening[0] if times[1:] else None
        clock = np.array([time.replace(tzinfo=None) for time in times], "datetime64[s]")
        return cls(opening[0], step, clock, source, has_zone=times[0].tzinfo is not None)

    def at(self, index: int) -> datetime:
        return self.first + index * (self.step or HOUR)

    def index(self, moment: datetime) -> int | None:
        """The period that begins at a moment, which is given as `first` is."""
        index, rest = divmod(moment - self.first, self.step or HOUR)
        return index if not rest and 0 <= index < len(self.clock) else None


def as_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(tzinfo=None)


def on_clock(instant: datetime, zone: ZoneInfo) -> datetime:
    """What the clocks of a zone show at an instant in UTC."""
    return instant.replace(tzinfo=UTC).astimezone(zone).replace(tzinfo=None)


def instants_of(clock: datetime, zone: ZoneInfo) -> list[datetime]:
    """The instants in UTC at which the zone's clocks show this: none, one or two."""
    both = {as_utc(clock.replace(tzinfo=zone, fold=fold)) for fold in (0, 1)}
    return sorted(instant for instant in both if on_clock(instant, zone) == clock)


def spelled(moment: datetime) -> str:
    return moment.isoformat(" ", "minutes")
