"""The files of `shiftbid equilibria`, and how each is told from a user's file of the same name."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from scenarios import ScenarioError
from simulator.system.files import to_json
from simulator.system.ownership import (
    Test,
    csv_header,
    foreign_among,
    head,
    is_page,
    refuse_foreign,
)

GAME_FILES = {"payoffs": "payoffs.csv", "nfg": "game.nfg", "report": "equilibria.html"}
ITERATION_FILES = {"turns": "turns.csv", "scenario": "scripted.json"}

_NFG_START = re.compile(r'NFG 1 R ".*" \{ ".*" \}\n\{\n\{ "')


def check_free(folder: Path, paths: Iterable[Path], force: bool) -> None:
    tests = {path: _TESTS[path.name] for path in paths}
    refuse_foreign(folder, foreign_among(tests))
    if not force and (taken := [path.name for path in tests if path.exists()]):
        raise ScenarioError(
            f"{folder} already holds {', '.join(taken)}. "
            "Choose another folder, or replace what is there with --force."
        )


def _is_payoffs(path: Path) -> bool:
    header = csv_header(path)
    by_player = all(column.endswith((" action", " profit")) for column in header[:-2])
    return len(header) > 2 and by_player and header[-2:] == ["welfare", "equilibrium"]


def _is_game(path: Path) -> bool:
    return bool(_NFG_START.match(head(path)))


def _is_turns(path: Path) -> bool:
    return csv_header(path) == ["pass", "agent", "gain", "moved", "welfare"]


def _is_scripted(path: Path) -> bool:
    """A user's own scenario can look just the same, so the table of turns must be beside it."""
    turns = path.with_name(ITERATION_FILES["turns"])
    try:
        content = path.read_bytes()
        return _is_turns(turns) and to_json(json.loads(content)).encode() == content
    except (OSError, ValueError):
        return False


_TESTS: dict[str, Test] = {
    "payoffs.csv": _is_payoffs,
    "game.nfg": _is_game,
    "equilibria.html": is_page,
    "turns.csv": _is_turns,
    "scripted.json": _is_scripted,
}
