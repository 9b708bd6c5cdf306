"""What the dashboard's tests share: playing a live market, reading its page and its download."""

import html
import re

from pandas.testing import assert_frame_equal

from scenarios import load_scenario
from simulator import run
from simulator.dashboard.download import file_name, file_text
from simulator.dashboard.scoreboard import scoreboard


def stepped(live, rounds):
    for _ in range(rounds):
        live.step()
    return live


def plain(page):
    return html.unescape(" ".join(re.sub(r"<[^>]+>", " ", page).split()))


def text_of(live):
    return plain(scoreboard(live))


def downloaded(live, folder):
    name = file_name(live.original)
    (folder / name).write_text(file_text(live.present_scenario(), name), encoding="utf-8")
    return folder / name


def three_bus(**overrides):
    return load_scenario("three-bus", overrides)


def assert_download_reproduces(live, folder):
    stepped(live, live.original.rounds)
    assert live.reproducible and not live.running and not live.error
    again = run(load_scenario(downloaded(live, folder)))
    for table, rows in live.history()._asdict().items():
        assert_frame_equal(rows, again.table(table), check_exact=True)
