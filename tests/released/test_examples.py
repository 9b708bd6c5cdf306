"""The examples in the manual of release 0.1.0 (commit 85b8e42) still work.

`manual/` holds each page's fenced blocks verbatim, but for formulas and error messages. Never edit
them: if one fails, so do the programs that users have copied from it.
"""

import json
import tomllib
from pathlib import Path

import pytest

from scenarios import load_scenario
from simulator import load_run
from tests.examples import SAVED, blocks, commands, has_examples, run_examples, shiftbid

MANUAL = Path(__file__).parent / "manual"
PAGES = sorted(MANUAL.glob("*.txt"))


def fragments(page, language):
    """The blocks that `run_examples` passes over."""
    found = blocks(MANUAL / f"{page}.txt")
    return [text for written_in, text in found if written_in == language and not SAVED.match(text)]


def shell_commands(page):
    return [command for text in fragments(page, "sh") for command in commands(text, prompt="")]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.stem)
def test_the_released_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


def test_the_released_shell_commands_are_understood():
    # Most would take too long, or need a download or a server. With --help, a command refuses an
    # unknown option and does nothing else.
    found = [command for page in PAGES for command in shell_commands(page.stem)]
    assert len(found) == 11
    for command in found:
        shiftbid(*command, "--help")


def test_the_released_commands_for_an_audit_find_the_gain_from_withholding(capsys):
    for command in shell_commands("analysis")[:2]:
        shiftbid(*command)
    assert "472.50" in capsys.readouterr().out  # 2,782.50 by offering half, less 2,310 for all


def test_the_released_choice_of_strategies_loads():
    (fragment,) = fragments("strategies", "yaml")
    Path("mine.yaml").write_text(f"extends: three-bus\n{fragment}")
    kinds = {name: choice.kind for name, choice in load_scenario("mine.yaml").strategies.items()}
    assert kinds == {"generators": "ucb", "g3": "fixed", "cloud": "q_learning"}


def test_the_released_sweep_of_several_keys_gives_two_variants(capsys):
    (fragment,) = fragments("studies", "yaml")
    Path("mine.yaml").write_text(f"format: 1\nscenario: three-bus\n{fragment}")
    shiftbid("check", "mine.yaml", "--json")
    assert json.loads(capsys.readouterr().out)["variants"] == 2


def test_a_package_offers_a_strategy_by_the_released_entry_point(tmp_path):
    (fragment,) = fragments("strategies", "toml")
    ((group, offered),) = tomllib.loads(fragment)["project"]["entry-points"].items()
    installed = tmp_path / "my_package-1.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: my-package\nVersion: 1\n")
    (installed / "entry_points.txt").write_text(f"[{group}]\nretreat = {offered['retreat']}\n")
    (source,) = [text for _, text in blocks(MANUAL / "strategies.txt") if SAVED.match(text)]
    Path("my_package.py").write_text(source)
    # In a process of its own, so that the strategy stays unknown to other tests.
    command = "run three-bus --set strategies.cloud.kind=retreat --rounds 2 --out out --no-report"
    Path("page.txt").write_text(f"```console\n$ shiftbid {command}\n```\n")
    run_examples(tmp_path / "page.txt", tmp_path)
    assert load_run("out").actions["share"].tolist() == [1, 0.9]
