"""Numbers and names as they stand in a sentence."""

from collections.abc import Iterable

from simulator.wording.units import written

CENT = 0.005  # a smaller sum is written as zero, so no sentence may call it a gain or a loss
GROUP_NAMES = {
    "generators": "Generators",
    "loads": "Loads",
    "data_centers": "Data centers",
    "storage": "Storage",
}
FIELDS = {
    "markup": ("Markup", "% of cost"),
    "adder": ("Adder", "$/MWh"),
    "share": ("Share offered", "% of capacity"),
    "discount": ("Discount", "% of value"),
}
"""The title and unit of each field of an action."""


def money(amount: float) -> str:
    return f"{'-' if amount <= -CENT else ''}${written(abs(amount))}"


def signed(amount: float) -> str:
    return f"{'+' if amount >= CENT else ''}{written(amount)}"


def percent(share: float) -> str:
    """Only none is 0% and only all is 100%: a share near either gets more digits."""
    for decimals in (1, 2, 3):
        if (rounded := round(100 * share, decimals) + 0.0) not in (0, 100):
            break
    return f"{rounded:,.{decimals}f}".rstrip("0").rstrip(".") + "%"


def named(name: str) -> str:
    """Text wraps, so only an extreme name is cut."""
    return shorten(name, 120)


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def joined(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def some_of(words: Iterable[str], most: int = 4) -> str:
    shown = list(words)
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1:,} others"]
    return joined(shown)


def shorten(name: object, most: int = 24) -> str:
    """A name on one line. It loses its middle, since names often differ only at their ends."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    tail = (most - 1) // 2
    return text if len(text) <= most else f"{text[: most - 1 - tail]}…{text[len(text) - tail :]}"
