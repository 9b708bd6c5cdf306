"""The files that `equilibria` and `headroom` write, and how to tell them from a user's own."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scenarios import ScenarioError
from simulator.system.files import Content, remove_temporary_files, replacing_all, to_json
from simulator.system.locking import FolderLock
from simulator.system.own_files import (
    csv_header,
    foreign_among,
    head,
    is_report_page,
    refuse_foreign,
)

GAME_FILES = {"payoffs": "payoffs.csv", "nfg": "game.nfg", "report": "equilibria.html"}
ITERATION_FILES = {"turns": "turns.csv", "scenario": "scripted.json"}
HEADROOM_FILES = {"headroom": "headroom.csv", "binding": "binding.csv", "report": "headroom.html"}

_NFG_START = re.compile(r'NFG 1 R ".*" \{ ".*" \}\n\{\n\{ "')


@contextmanager
def claim_files(folder: Path, names: dict[str, str], force: bool) -> Iterator[dict[str, Path]]:
    """Lock the folder, and yield the paths of the files in `names`, under the same keys.

    Raises `ScenarioError` if a user's file is in the way, or if an earlier result is and `force`
    is not set.
    """
    paths = {key: folder / name for key, name in names.items()}
    tests = {path: _TESTS[path.name] for path in paths.values()}
    with FolderLock(folder).held():
        refuse_foreign(folder, foreign_among(tests))
        if not force and (taken := [path.name for path in tests if path.exists()]):
            raise ScenarioError(
                f"{folder} already holds {', '.join(taken)}. "
                "Choose another folder, or replace what is there with --force."
            )
        remove_temporary_files(paths.values())
        yield paths


def write_result(paths: dict[str, Path], contents: dict[str, Content]) -> dict[str, Path]:
    """Write all of a result's files or none, and give their paths. Any earlier page is removed."""
    with replacing_all((paths[key], content) for key, content in contents.items()):
        paths["report"].unlink(missing_ok=True)
    return {key: paths[key] for key in contents}


def _is_payoffs(path: Path) -> bool:
    header = csv_header(path)
    by_player = all(column.endswith((" action", " profit")) for column in header[:-2])
    return len(header) > 2 and by_player and header[-2:] == ["welfare", "equilibrium"]


def _is_game(path: Path) -> bool:
    return bool(_NFG_START.match(head(path)))


def _is_turns(path: Path) -> bool:
    return csv_header(path) == ["pass", "agent", "gain", "moved", "welfare"]


def _is_scripted(path: Path) -> bool:
    """Recognise the scenario by the turns.csv beside it, since a user's own can look the same."""
    turns = path.with_name(ITERATION_FILES["turns"])
    try:
        content = path.read_bytes()
        return _is_turns(turns) and to_json(json.loads(content)).encode() == content
    except (OSError, ValueError):
        return False


def _is_headroom(path: Path) -> bool:
    columns = ["bus", "curtail", "mw", "mw_no_shifting"]
    return csv_header(path) in (columns, [*columns, "mw_offered"])


def _is_binding(path: Path) -> bool:
    return csv_header(path) == ["bus", "curtail", "window", "period", "time", "curtailed", "line"]


_TESTS = {
    "payoffs.csv": _is_payoffs,
    "game.nfg": _is_game,
    "equilibria.html": is_report_page,
    "turns.csv": _is_turns,
    "scripted.json": _is_scripted,
    "headroom.csv": _is_headroom,
    "binding.csv": _is_binding,
    "headroom.html": is_report_page,
}
