"""Collects the notes that tell the user what a grid import left out or changed."""

from collections import defaultdict

MOST_EXAMPLES = 5


class ImportNotes:
    """The notes of one import, each with the names of the components that it applies to."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = defaultdict(list)

    def add(self, note: str, *names: str) -> None:
        """Record that `note` applies to the components in `names`. With no names, do nothing."""
        for name in names:
            self._names[note].append(name)

    def sentences(self) -> list[str]:
        """Give one sentence for each note, ending with the first few of its names."""
        sentences = []
        for note, names in self._names.items():
            more = len(names) - MOST_EXAMPLES
            rest = f" and {more:,} more" if more > 0 else ""
            sentences.append(f"{note}: {', '.join(names[:MOST_EXAMPLES])}{rest}.")
        return sentences
