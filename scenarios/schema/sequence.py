"""The keys that join rounds together: carry-over, forecast errors and training."""

from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from scenarios.schema.fields import Name, Number, Section, key

LEARNERS, LEARNERS_FORMAT = "learners.json", 1
_NAMED_WINDOWS = ("odd", "even", "all")


class CarryOver(Section):
    """Each round starts from the outputs, storage levels and delayed work that the last left."""

    look_ahead: int = key(
        0, "How far past its own end a round is cleared. That part is not kept.", "periods", ge=0
    )


class ForecastError(Section):
    """Where no actual series is given, it is the forecast x max(0, 1 + spread x a normal draw)."""

    demand: Number = key(0.0, "The spread of each load's and site's actual demand.", ge=0)
    capacity: Number = key(0.0, "The spread of each generator's actual capacity.", ge=0)


def _as_windows(value: Any) -> str | tuple[int, ...]:
    if isinstance(value, str) and value.lower() in _NAMED_WINDOWS:
        return value.lower()
    listed = value if isinstance(value, list | tuple | range) else [value]
    if not listed or not all(type(each) is int and each >= 1 for each in listed):
        span = "a span such as {from: 1, to: 183} or {to: 2020-06-30}"
        expected = f"odd, even, all, {span}, or a list of windows that counts from 1"
        raise ValueError(f"expected {expected}, not {value!r}")
    return tuple(sorted(set(listed)))


Windows = Annotated[
    str | tuple[int, ...], PlainValidator(_as_windows), PlainSerializer(lambda windows: windows)
]


class SavedLearner(Section):
    """One agent's entry in the `learners.json` of a run with training."""

    kind: str = key(..., "The kind of strategy that was trained.")
    windows: tuple[int, ...] = key((), "The windows that it was trained on, counted from 1.")
    layout: dict[str, Any] = key(..., "The parts, offers, periods and actions that it knows.")
    learned: tuple[dict[str, Any], ...] = key((), "What each part has learned.")
    unsavable: str | None = key(None, "Why it could not be saved, if it could not.")


class Training(Section):
    """Learners are trained before the run, and the run's own rounds then test them."""

    rounds: int = key(0, "The rounds of training.", ge=0)
    windows: Windows = key(
        "all", "The days to train on. A span is `{from: A, to: B}`, with dates or window numbers."
    )
    repeats: int = key(4, "How many rounds in a row each day is played when it is drawn.", ge=1)
    learners: dict[Name, SavedLearner] = key(
        {}, "An earlier run's folder or `learners.json`. Its learners are used with no training."
    )

    def trained_windows(self, windows: int) -> list[int]:
        """Give the windows to train on, counted from 1, when the series hold so many."""
        if not isinstance(self.windows, str):
            return list(self.windows)
        first, step = {"odd": (1, 2), "even": (2, 2), "all": (1, 1)}[self.windows]
        return list(range(first, windows + 1, step))
