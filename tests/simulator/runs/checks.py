"""Scenarios and assertions that the tests of stopped runs share."""

import pandas as pd
import pytest

from scenarios import load_scenario
from simulator import run
from simulator.stored.run_folder import TABLES


def learning(**overrides):
    return load_scenario("three-bus", {"rounds": 12, "noise.demand": 0.02, **overrides})


def assert_same_tables(one, other):
    for name in TABLES:
        pd.testing.assert_frame_equal(one.table(name), other.table(name), check_exact=True)


def assert_same_run(one, other):
    assert one.info == other.info
    assert_same_tables(one, other)


def contents(folder):
    """Give everything in the folder by relative path, including hidden files and links."""
    return {
        path.relative_to(folder).as_posix(): (
            path.readlink() if path.is_symlink() else path.is_file() and path.read_bytes()
        )
        for path in folder.rglob("*")
    }


def stop_after(last, scenario, folder, **options):
    def progress(done):
        if done == last:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(scenario, folder, progress=progress, **options)


def resume(scenario, folder):
    """Resume the run, and give it with the numbers of the rounds that were played this time."""
    new_rounds = []
    return run(scenario, folder, resume=True, progress=new_rounds.append), new_rounds
