"""Works out from a column's title what kind of times the column holds."""

import re

from scenarios.readers.time_series.zones import stated_zone, words_of

_NOUNS = "(hour|interval|period|time|date)*"
_END = re.compile(rf"{_NOUNS}end(e|s|ing)?{_NOUNS}|he|to|until|bis|fin")
_START = re.compile(rf"{_NOUNS}(start(s|ing)?|begin(s|ning)?){_NOUNS}|hb|from|von")
_DATE = re.compile(r"date|time|datetime|timestamp|snapshot|datum|day")
_MARKET = re.compile(r"day ahead|real time")
_PUBLICATION = re.compile(r"(publi|updat|creat|evaluat|generated|posted|modified|issued|execut).*")
_HOURS = {"hour", "hr", "he", "hb", "stunde", "heure", "hora"}
_COUNTED = _HOURS | {"period", "interval", "time", "t", "step", "snapshot"}
_QUALIFIERS = re.compile(
    r"opr|operating|trading|delivery|settlement|market|local|number|num|no|of|day"
    r"|end(ing)?|beginning|start(ing)?"
)
_SQUEEZED = re.compile(r"(?<=[a-z])(?=hour|period|interval)|(?<=hour)(?=[a-z]{2})")


def says_end(title: str) -> bool | None:
    """Tell whether the stamps mark the end of their period, or give None if the title is silent."""
    words = words_of(title)
    start, end = (any(map(side.fullmatch, words)) for side in (_START, _END))
    return None if start == end else end


def names_a_date(title: str) -> bool:
    """Tell whether the title has a word such as "date" or "time", other than in "real time"."""
    return any(map(_DATE.fullmatch, _MARKET.sub("", " ".join(words_of(title))).split()))


def names_a_publication(title: str) -> bool:
    """Tell whether the column holds when a row was issued, rather than the period it is about."""
    return any(map(_PUBLICATION.fullmatch, words_of(title)))


def names_a_counter(title: str) -> bool:
    """Tell whether the column numbers hours or periods, as "Settlement Period" does."""
    nouns = _nouns(title)
    return len(nouns) == 1 and nouns <= _COUNTED and not re.search(r"\d$", title)


def names_hours(title: str) -> bool:
    """Tell whether the title has a word for hours, such as "Hour", "HE" or "Stunde"."""
    return bool(_nouns(title) & _HOURS)


def names_a_zone(title: str) -> bool:
    """Tell whether the column holds each row's time zone or offset from UTC."""
    return "".join(words_of(title)) in ("timezone", "tz", "utcoffset", "gmtoffset")


def names_a_repeat_flag(title: str) -> bool:
    """Tell whether the column flags the hour that is repeated when the clocks go back."""
    return bool(re.fullmatch("dst(flag)?|repeat(ed)?hour(flag)?", "".join(words_of(title))))


def _nouns(title: str) -> set[str]:
    words = _SQUEEZED.sub(" ", " ".join(words_of(title))).split()
    return {word for word in words if not (_QUALIFIERS.fullmatch(word) or stated_zone(word))}
