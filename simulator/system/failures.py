"""Messages for failures that come from the machine, such as a full disk or a lack of memory."""

import errno
import re

_REMEDIES = {
    errno.ENOSPC: " The disk is full. Free some space, or choose a folder on another disk.",
    errno.EDQUOT: " Free some of your quota, or choose a folder on another disk.",
    errno.EFBIG: " It is over the limit on the size of a file, which `ulimit -f` shows.",
}
# Gurobi, HiGHS, SuperLU and the loader of shared libraries do not raise MemoryError.
_NO_MEMORY = re.compile(
    r"out of memory|memory limit reached|bad_alloc|not enough memory|alloc fail"
    r"|cannot allocate memory|failed to map segment",
    re.IGNORECASE,
)


def ran_out_of_memory(error: BaseException) -> bool:
    """Tell whether a lack of memory caused this error, or any error in its chain of causes."""
    if isinstance(error, MemoryError):
        return True
    # A ValueError is bad input, and its message may quote any text that the user wrote.
    if not isinstance(error, ValueError) and _NO_MEMORY.search(str(error)):
        return True
    return error.__cause__ is not None and ran_out_of_memory(error.__cause__)


def describe_failure(error: BaseException) -> str:
    """Give a message for the user about this error, with a remedy if one is known."""
    if ran_out_of_memory(error):
        words = " ".join(str(error).split()).rstrip(".")
        detail = f" ({words})" * bool(words)
        return (
            f"Ran out of memory{detail}. Use fewer `periods` or `final_rounds`, or a smaller "
            "market, or give the process more memory."
        )
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " * bool(error.filename)
        return f"{place}{error.strerror}.{_REMEDIES.get(error.errno or 0, '')}"
    return str(error) or type(error).__name__
