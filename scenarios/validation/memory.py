"""How much memory this process may use."""

import os
import sys
from contextlib import suppress
from pathlib import Path

_ASSUMED_BYTES = 16 * 2**30
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_memory() -> int:
    """Give the least of the machine's memory, a container's limit and `ulimit -v`, in bytes."""
    if sys.platform == "win32":
        return _ASSUMED_BYTES
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # Without a limit, the file says "max".
            limits.append(int(Path(path).read_bytes()))
    return min((limit for limit in limits if limit > 0), default=_ASSUMED_BYTES)
