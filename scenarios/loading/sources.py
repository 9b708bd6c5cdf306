"""Finds the scenario that a name, a path or a mapping stands for, with all that it extends."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.loading.bundle import bundled_names, bundled_path, bundled_studies
from scenarios.readers.yaml_file import read_yaml
from scenarios.schema.scenario import Scenario
from scenarios.tree import NOWHERE, LocatedDict, Place, as_tree, suggest

Source = str | PathLike[str] | Mapping[str, Any] | Scenario

STUDY_KEYS = {"scenario", "sweep", "variants"}
"""The top-level keys that tell a study from a scenario."""


def read_source(source: Source, place: Place = NOWHERE, seen: tuple[Path, ...] = ()) -> LocatedDict:
    """Give the tree of a scenario, merged with the scenarios that it extends.

    `place` is where `source` was named. `seen` holds the files already read, to catch a cycle.
    """
    if isinstance(source, Mapping | Scenario) and not seen:
        tree = as_tree(source)
    elif isinstance(source, str | PathLike):
        path = _find(str(source), place)
        if path.resolve() in seen:
            raise place.error(f"{path} extends itself. Remove one `extends`.")
        seen = (*seen, path.resolve())
        tree = _read_file(path)
    else:
        raise place.error(f"a scenario is a bundled name or a path, not {source!r}.")
    parent = tree.pop("extends", None)
    if parent is None:
        return tree
    base = read_source(parent, tree.at("extends"), seen)
    base.pop("description", None)
    return _extend(base, tree)


def _find(written: str, place: Place) -> Path:
    path = Path(written)
    _refuse_grid_or_table(written, place)
    if path.suffix or len(path.parts) != 1 or _exists_as(written, place, Path.is_file):
        return place.find(written)
    if written in bundled_studies():
        raise place.error(f"{written} is a study. Run it with `shiftbid batch`.")
    if written not in bundled_names():
        hint = suggest(written, bundled_names(), "Bundled")
        raise place.error(f'"{written}" is neither a file nor a bundled scenario. {hint}')
    return bundled_path(written)


def _exists_as(written: str, place: Place, test: Callable[[Path], bool]) -> bool:
    """Tell whether the name passes `test` in any of the folders that paths start from."""
    try:
        return any(test(folder / written) for folder in place.folders)
    except OSError:  # The name is too long for a path, or its folder cannot be read.
        return False


def _refuse_grid_or_table(written: str, place: Place) -> None:
    """Raise an error with the right usage if a grid or a table is given as the scenario."""
    suffix = Path(written).suffix.lower()
    if suffix in (".csv", ".xlsx"):
        what, keys = "a table. Name it", f"generators: {written}"
    elif suffix in (".m", ".nc") or written.startswith("pglib:"):
        what, keys = "a grid. Name it", f"network: {{case: {written}}}"
    elif written not in bundled_names() and _exists_as(written, place, Path.is_dir):
        what, keys = "a folder. If it holds a grid, name it", f"network: {{case: {written}}}"
    else:
        return
    raise place.error(f"{written}: this is {what} in a scenario file, as in `{keys}`.")


def read_document(path: Path, noun: str, command: str) -> LocatedDict:
    """Read the file of a scenario or a study, whose `name` defaults to that of the file.

    If the file holds no mapping, the error asks for a `noun` and says that `command` writes one.
    """
    tree = read_yaml(path)
    if not isinstance(tree, LocatedDict):
        message = f"expected a {noun}, with keys such as `format: 1`. `{command}` writes one."
        raise Place(f"{path}:1").error(message)
    tree.setdefault("name", path.stem)
    return tree


def _read_file(path: Path) -> LocatedDict:
    tree = read_document(path, "scenario", "shiftbid new")
    if tree.keys() & STUDY_KEYS and not tree.keys() & {"network", "extends"}:
        raise Place(str(path)).error(
            "this is a study. Run it with `shiftbid batch`. "
            "A scenario that builds on another names it under `extends`."
        )
    return tree


def _extend(base: LocatedDict, changes: LocatedDict) -> LocatedDict:
    """Merge `changes` into `base`, and give `base`.

    Mappings are merged and other values are replaced. An entry of `strategies` is replaced whole.
    So is the network, if an imported case takes the place of listed buses or the reverse.
    """
    for key, value in changes.items():
        old = base.get(key)
        if not (isinstance(old, LocatedDict) and isinstance(value, LocatedDict) and value):
            base.put(key, value, changes.at(key))
        elif key == "strategies":
            for name, choice in value.items():
                old.put(name, choice, value.at(name))
                if choice is None:
                    del old[name]
        elif key == "network" and ("buses" if "case" in old else "case") in value:
            base.put(key, value, changes.at(key))
        else:
            _extend(old, value)
    base.place = changes.place
    return base
