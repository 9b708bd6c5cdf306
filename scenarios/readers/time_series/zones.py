"""Finds the time zone that a column's title or a stamp's label states."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

_PREVAILING = {
    "E": "America/New_York",
    "C": "America/Chicago",
    "M": "America/Denver",
    "P": "America/Los_Angeles",
}
# The abbreviations of these zones, such as CST and CEST, are recognised without a `timezone`.
_KNOWN = (
    *_PREVAILING.values(),
    *("Europe/Brussels", "Europe/Athens", "Europe/Lisbon", "Europe/London"),
    *("Australia/Sydney", "Pacific/Auckland", "Asia/Tokyo"),
)
_OFFSET = re.compile(r"(?:^\(?|UTC|GMT) ?([+-])(\d\d?)(?::?([0-5]\d))?(?!\d)", re.IGNORECASE)
_IANA_NAME = re.compile(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+)+")
_SPELLED_OUT = re.compile(
    r"\b(eastern|central|western|mountain|pacific)( european)?"
    r"(?: (standard|daylight|summer|prevailing))?\b"
)
_ABBREVIATION = re.compile(r"(?:^|\()(?!DST)([A-Z]{2,3}T)(?:\)|$)")


class StatedZone(NamedTuple):
    """A time zone as a file names it, with the zones that the name may mean."""

    name: str
    zones: tuple[tzinfo, ...]
    """The possible meanings, with the literal one first: people also write CET for CET/CEST.

    It is empty for an abbreviation that is not known.
    """


def words_of(title: str) -> list[str]:
    """Split a title into lower-case words: `HourEnding (UTC)` gives hour, ending and utc."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())


@lru_cache(maxsize=1024)
def stated_zone(text: str, likely: ZoneInfo | None = None) -> StatedZone | None:
    """Give the time zone that `text` states, or None if it states none.

    An abbreviation is looked up in the `likely` zone first, since CST, for one, is also China's.
    """
    if (offset := _OFFSET.search(text.replace("\N{MINUS SIGN}", "-"))) and int(offset[2]) < 24:
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return _only(timezone(-size if offset[1] == "-" else size))
    for name in _IANA_NAME.findall(text):
        with suppress(KeyError, ValueError, OSError):
            return _only(ZoneInfo(name))
    words = _SPELLED_OUT.sub(_initials, " ".join(words_of(text))).upper().split()
    words = [{"MEZ": "CET", "MESZ": "CEST"}.get(word, word) for word in words]
    seasons = {word: found for word in words if (found := _season(word, likely))}
    if len(seasons) > 1:  # The text gives both of a zone's abbreviations, as in CET/CEST.
        return _only([*seasons.values()][-1][1])
    if {"UTC", "GMT", "ZULU"}.intersection(words) or words[-1:] == ["Z"]:
        return _only(UTC)
    for word in words:
        if word in seasons:
            return StatedZone(word, seasons[word])
        # ET counts only as the last word, since "Date et heure" is not in Eastern Time.
        if re.fullmatch("[ECMP]PT", word) or (word == words[-1] and re.fullmatch("[ECMP]T", word)):
            return _only(ZoneInfo(_PREVAILING[word[0]]))
    unknown = _ABBREVIATION.search(text)
    return StatedZone(unknown[1], ()) if unknown else None


def _only(zone: tzinfo) -> StatedZone:
    return StatedZone(str(zone), (zone,))


def _initials(name: re.Match[str]) -> str:
    """Abbreviate a zone: Eastern Standard is EST, Eastern is EPT, and Central European is CET."""
    return "".join(word[0] for word in name[0].split()) + ("t" if any(name.groups()[1:]) else "pt")


def _season(abbreviation: str, likely: ZoneInfo | None) -> tuple[tzinfo, tzinfo] | None:
    """Give the fixed offset that an abbreviation stands for, and the zone that uses it."""
    for zone in filter(None, (likely, *map(ZoneInfo, _KNOWN))):
        for month in (1, 7):
            moment = datetime(2024, month, 15, tzinfo=zone)
            if moment.tzname() == abbreviation:
                return timezone(moment.utcoffset() or timedelta()), zone
    return None
