"""Writes numbers, names and lists of names for use in a sentence."""

import math
from collections.abc import Iterable, Sequence

from simulator.wording.units import written

HALF_CENT = 0.005
"""Half a cent. A smaller sum is written as zero, so no sentence may call it a gain or a loss."""
GROUP_NAMES = {
    "generators": "Generators",
    "loads": "Loads",
    "data_centers": "Data centers",
    "storage": "Storage",
}
FIELDS = {
    "markup": ("Markup", "% of cost"),
    "adder": ("Price adder", "$/MWh"),
    "share": ("Share offered", "% of capacity"),
    "discount": ("Demand discount", "% of value"),
}
"""The title and unit of each field of an action."""


def money(amount: float) -> str:
    """Write a sum in dollars, as in "$1,250.00" or "-$3.50"."""
    return f"{'-' if amount <= -HALF_CENT else ''}${written(abs(amount))}"


def signed(amount: float) -> str:
    """Write a change with its sign, as in "+12.00" or "-3.50"."""
    return f"{'+' if amount >= HALF_CENT else ''}{written(amount)}"


def megawatts(power: float) -> str:
    """Write a number of MW to one decimal, or "no limit" if it is infinite."""
    return f"{round(power, 1) + 0.0:,.1f}" if power < math.inf else "no limit"


def percent(share: float) -> str:
    """Write a share in per cent, with up to three decimals where it would read as 0% or 100%."""
    for decimals in (1, 2, 3):
        if (rounded := round(100 * share, decimals) + 0.0) not in (0, 100):
            break
    return f"{rounded:,.{decimals}f}".rstrip("0").rstrip(".") + "%"


def exact_percent(share: float) -> str:
    """Write a share that the user chose in per cent, without rounding it."""
    return f"{100 * share:g}%"


def change_with_share(change: float, level: float) -> str:
    """Write a change, with its share of the level if that is not zero, as in "-12.00 (-0.4%)"."""
    if min(abs(change), abs(level)) < HALF_CENT:
        return signed(change)
    return f"{signed(change)} ({'+' if change > 0 else '-'}{percent(abs(change / level))})"


def named(name: str) -> str:
    """Give a name for running text. Such text wraps, so only a very long name is shortened."""
    return shorten(name, 120)


def counted(count: int, one: str, many: str | None = None) -> str:
    """Write a count with its noun, as in "2 runs". Give `many` if the plural is irregular."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def joined(words: Iterable[str]) -> str:
    """Join one or more words, as in "a, b and c"."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def some_of(words: Iterable[str], most: int = 4) -> str:
    """Join words into a list of at most `most` entries, as in "a, b, c and 5 others"."""
    shown = list(words)
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1:,} others"]
    return joined(shown)


def first_few(items: Sequence[str], separator: str = ", ", most: int = 3) -> str:
    """List the first `most` items and count the rest, as in "a; b; c; and 5 more"."""
    rest = [f"and {len(items) - most:,} more"] if len(items) > most else []
    return separator.join([*items[:most], *rest])


def against_references(truthful: float, no_shifting: float) -> str:
    """Give the clause that compares a welfare with the welfare of the two reference cases."""
    return (
        f"against {money(truthful)} with everyone truthful and "
        f"{money(no_shifting)} with no shifting"
    )


def shorten(name: object, most: int = 24) -> str:
    """Put a name on one line of at most `most` characters.

    A long name loses its middle, since names often differ only at their ends.
    """
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    tail = (most - 1) // 2
    return text if len(text) <= most else f"{text[: most - 1 - tail]}…{text[len(text) - tail :]}"
