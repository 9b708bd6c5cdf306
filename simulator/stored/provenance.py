"""Identifies the code and the library versions that a run's figures depend on."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

Versions = dict[str, str]

_PACKAGES = ("shiftbid", "mesa", "gurobipy", "highspy", "daqp", "numpy", "scipy", "pandas")
_PRESENTATION = {"cli", "dashboard", "reports"}


@cache
def package_versions() -> Versions:
    """Give the versions of Python and of the main packages, by name.

    The first answer is cached, because a process keeps the code that it has loaded, whatever is
    installed later.
    """
    return {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}


def code_digest() -> str:
    """Give a hash of the source that affects results, as it is on the disk now.

    A version number would not change when the code is edited.
    """
    digest = hashlib.sha256()
    for package in ("scenarios", "agents", "simulator"):
        root = Path(__file__).parents[2] / package
        for parts in sorted(path.relative_to(root).parts for path in root.rglob("[!.]*.py")):
            if parts[0] not in _PRESENTATION:
                digest.update(root.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


LOADED_CODE = code_digest()
"""The digest of the code that this process runs."""
