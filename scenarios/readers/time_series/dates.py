"""Parses dates and times of day as people write them."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

_STAMP = re.compile(
    r"(?P<day>.*?)(?:^|(?<=\d)T|,?\s+)(?P<hours>[01]?\d|2[0-4])"
    r"(?::(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?|(?=\s*[AP]\.?M)|(?<=T\d\d))"
    r"(?![\d:.])\s*(?:(?P<half>[AP])\.?M\b\.?)?[\s,]*(?P<label>.{0,40})",
    re.IGNORECASE,
)
_INTERVAL = re.compile(r"\s+[-\N{EN DASH}]\s+(?=.*:)|(?<=^\d\d:\d\d)-(?=\d\d:\d\d$)")
_WITHOUT_COLONS = re.compile(r"(?<=\d)T(\d\d)(\d\d)(00)?")
_YEARS = range(1700, 2250)  # pandas can hold these years at every precision.
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_PLAIN_FORMATS = ("%Y %m %d", "%Y %b %d", "%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y")
ORDERS = {"day first": ("%d %m %Y", "%d %m %y"), "month first": ("%m %d %Y", "%m %d %y")}


class Stamp(NamedTuple):
    """A time stamp, split into the text of its date, its time of day and its label."""

    day: str
    clock: timedelta | None = None
    label: str = ""
    """What follows the time of day, such as `+01:00`, `CEST` or ERCOT's `DST`."""
    end_label: str | None = None
    """The label of its end, if this is an interval such as `00:00 - 01:00`."""


def split_stamp(text: str) -> Stamp:
    """Split a cell's text into a `Stamp`. Text without a time of day is all taken as the date."""
    start, *end = _INTERVAL.split(_WITHOUT_COLONS.sub(r"T\1:\2", text), maxsplit=1)
    if not (parts := _STAMP.fullmatch(start)):
        return Stamp(start)
    hours = int(parts["hours"])
    if parts["half"]:
        hours = hours % 12 + 12 * (parts["half"].upper() == "P")
    seconds = 3600 * hours + 60 * int(parts["minutes"] or 0) + round(float(parts["seconds"] or 0))
    end_label = split_stamp(end[0]).label if end else None
    return Stamp(parts["day"], timedelta(seconds=seconds), parts["label"], end_label)


@lru_cache(maxsize=4096)
def parse_day(text: str, order: str) -> datetime | None:
    """Give the day that `text` names, or None. `order` matters only for an ambiguous date."""
    spaced = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1 \2 \3", _WEEKDAY.sub("", text.lower()))
    parts = re.findall(r"[a-z]+|[^-/., a-z]+", spaced)
    words = " ".join(part[:3] if part.isalpha() else part for part in parts)
    # Nobody who writes 31.01.2024 puts the month first.
    spellings = (*_PLAIN_FORMATS, *ORDERS["day first" if "." in text else order])
    for spelling in spellings if len(parts) == 3 else ():
        with suppress(ValueError):
            if (day := datetime.strptime(words, spelling)).year in _YEARS:
                return day
    return None


def is_date(text: str) -> bool:
    """Tell whether `text` begins with a date, with either the day or the month first."""
    return any(parse_day(split_stamp(text).day, order) for order in ORDERS)


def serial_to_text(text: str) -> str:
    """Write a spreadsheet's serial date, or Unix seconds or milliseconds, as a date and time.

    Any other text is given back unchanged.
    """
    with suppress(ValueError):
        count = float(text.replace(",", "."))
        if 20_000 < count < 80_000:
            return str(datetime(1899, 12, 30) + timedelta(minutes=round(count * 24 * 60)))
        for seconds in (count, count / 1000):
            if 3e8 < seconds < 5e9:  # Unix time counts from an instant, so it is in UTC.
                return f"{datetime(1970, 1, 1) + timedelta(seconds=round(seconds))}Z"
    return text
