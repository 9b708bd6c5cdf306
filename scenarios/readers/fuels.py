"""Tells from the name that a grid's data gives a fuel whether it is renewable."""

import re
from typing import Any

_RENEWABLE = re.compile(r"wind|solar|photovoltaic|hydro(?!gen|carbon)|geotherm|tidal")
_RENEWABLE_WORDS = {"pv", "rtpv", "csp", "ror", "river", "wave"}
_STORED = re.compile(r"pump|storage")


def fuel_keys(name: object) -> dict[str, Any]:
    """Give a generator's `fuel` and `renewable`, or neither if its fuel has no name.

    Renewable means that what the unit does not use is lost, so fuels that keep, such as biomass,
    do not count.
    """
    if not isinstance(name, str) or not name.strip():
        return {}
    lower = name.lower()
    flows = _RENEWABLE.search(lower) or _RENEWABLE_WORDS.intersection(re.findall("[a-z]+", lower))
    return {"fuel": name, "renewable": bool(flows) and not _STORED.search(lower)}
