"""The error raised for bad input."""


class ScenarioError(ValueError):
    """Raised for bad input, such as a scenario, a study, a data file or an override.

    The message gives the place of the fault, its cause and how to mend it. Where several faults are
    found at once, each has its own line.
    """


def missing_extra(extra: str, purpose: str) -> ScenarioError:
    """Give the error for a feature whose optional dependencies are not installed."""
    return ScenarioError(
        f'{purpose} needs the "{extra}" extra. '
        f'Install it from your clone of shiftbid: pip install ".[{extra}]"'
    )
