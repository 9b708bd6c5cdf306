"""The types of the values in a scenario, and the functions that validate them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from difflib import get_close_matches
from numbers import Real
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator

# A name from a spreadsheet may hold line breaks, since cells wrap their text.
_BREAK = re.compile(r"\s*[\t\n\r]\s*|\N{NO-BREAK SPACE}")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Section(BaseModel):
    """The base of every section of a file. It is frozen, and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True)


def key(default: Any, meaning: str, unit: str = "", **rules: Any) -> Any:
    """Declare a key for the validator and for the manual. A default of `...` makes it required."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **rules)


def as_name(value: Any) -> str:
    """Spell a name as text, so that bus 1, 1.0 and "1" are one bus."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError(f"a name is text or a number, not {value!r}")
    text = unicodedata.normalize("NFC", _BREAK.sub(" ", str(value).strip()))
    if _CONTROL.search(text):
        raise ValueError(f"a name cannot hold a control character, as {value!r} does")
    whole, point, decimals = text.partition(".")
    if point and whole.isdigit() and not decimals.strip("0"):
        return whole
    if not text:
        raise ValueError("a name cannot be empty")
    return text


def as_zone(value: Any) -> str:
    """Give the IANA name of a time zone, or raise `ValueError` with the nearest known name."""
    name = str(value).strip()
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in sorted(available_timezones())}
    close = [zone for zone in zones if zone.endswith(f"/{name.lower().replace(' ', '_')}")]
    close = close or get_close_matches(name.lower(), zones, n=1, cutoff=0.8)
    like = zones[close[0]] if close else "UTC, America/Chicago, or Etc/GMT+5 for a fixed UTC-5"
    raise ValueError(f'"{name}" is not the IANA name of a time zone. Write it like {like}')


def as_moment(value: Any) -> str:
    """Give a date or a time in ISO 8601, to the minute. Raise `ValueError` for anything else."""
    try:
        text = value.isoformat() if isinstance(value, date) else value
        return datetime.fromisoformat(text).isoformat(" ", "minutes")
    except (TypeError, ValueError):
        forms = "a time such as 2020-07-15, 2020-07-15 06:00 or 2020-07-15 06:00-05:00"
        raise ValueError(f"expected {forms}, not {value!r}") from None


def as_number(value: Any) -> float:
    """Give a finite number as a float. Raise `ValueError` for anything else, booleans included."""
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        raise ValueError(f"expected a number, not {value!r}")
    number = math.inf if isinstance(value, int) and value.bit_length() > 1000 else float(value)
    if not math.isfinite(number):
        raise ValueError(f"expected a finite number, not {number}")
    return number


def as_series(value: Any) -> float | tuple[float, ...]:
    """Give one finite number, or a tuple of at least one. Raise `ValueError` otherwise."""
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        return as_number(value)
    numbers = tuple(value)
    # A year of hourly series is over a million numbers, so plain floats are checked in bulk.
    if set(map(type, numbers)) != {float} or not math.isfinite(sum(numbers)):
        numbers = tuple(map(as_number, numbers))
    if not numbers:
        raise ValueError("expected at least one number, not an empty list")
    return numbers


def as_amounts(value: Any) -> float | tuple[float, ...]:
    """Give a series as `as_series` does, and raise `ValueError` if any of it is negative."""
    series = as_series(value)
    if lowest(series) < 0:
        raise ValueError(f"cannot be negative, but is {lowest(series):g}")
    return series


def as_fill(value: Any) -> str | float | None:
    """Give the way to fill gaps in a series: "linear", "previous", a number, or None."""
    if isinstance(value, bool) or value in (None, "none"):
        return "linear" if value is True else None
    if value in ("linear", "previous"):
        return value
    if isinstance(value, str):
        raise ValueError(f"expected linear, previous or a value such as 0, not {value!r}")
    return as_number(value)


def as_where(value: Any) -> dict[str, str]:
    """Give a row filter as the text wanted in each column, by header."""
    if not isinstance(value, dict):
        raise ValueError(f"expected a column with its value, such as {{node: EAST}}, not {value!r}")
    return {
        title: str(wanted).lower() if isinstance(wanted, bool) else as_name(wanted)
        for title, wanted in value.items()
    }


def lowest(series: float | tuple[float, ...]) -> float:
    """Give the smallest number of a series."""
    return min(series) if isinstance(series, tuple) else series


_AS_WRITTEN = PlainSerializer(lambda series: series)

Name = Annotated[str, BeforeValidator(as_name)]
Zone = Annotated[str, BeforeValidator(as_zone)]
Moment = Annotated[str, BeforeValidator(as_moment)]
Number = Annotated[float, BeforeValidator(as_number)]
Series = Annotated[float | tuple[float, ...], PlainValidator(as_series), _AS_WRITTEN]
"""One number, one per period, or a longer list that the rounds walk through."""
Amounts = Annotated[float | tuple[float, ...], PlainValidator(as_amounts), _AS_WRITTEN]
"""A series that is never negative."""
Fill = Annotated[str | float | None, PlainValidator(as_fill)]
Where = Annotated[dict[str, str], PlainValidator(as_where)]
