"""A study that release 0.1.0 (commit 85b8e42) stored still opens, draws and runs again.

`stored-study/` is what that release wrote for `shiftbid batch study.yaml --out .`, but for its lock
file, `report.html` and `figures/`. Each test works on a copy. The study has no noise, since
where inputs differ by round the audit now tests on more days than it did, and finds other gains.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from simulator import load_batch, load_run, run_study
from tests.examples import shiftbid

STORED = Path(__file__).parent / "stored-study"
TABLES = ("rounds", "agents", "actions", "prices", "offers", "flows")


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(STORED, tmp_path / "study")


def assert_holds(found, released):
    """Columns may be added, and the released ones keep their values to the stored decimals."""
    found, released = (
        table[released.columns].astype(object).where(table.notna(), None).reset_index(drop=True)
        for table in (found, released)
    )
    assert_frame_equal(found, released, rtol=0, atol=1e-5)


def assert_nothing_is_lost(study):
    for path in [STORED / "study.yaml", *STORED.glob("runs/**/*")]:
        if path.is_file():
            assert (study / path.relative_to(STORED)).read_bytes() == path.read_bytes()


def test_the_study_opens_with_every_row_of_its_table(study):
    batch = load_batch(study)
    assert len(batch.runs) == 8 and batch.failed.empty and batch.played == 0
    assert_holds(batch.runs, pd.read_csv(STORED / "runs.csv"))


def test_its_means_and_differences_are_those_that_the_release_reported(study):
    batch = load_batch(study)
    ranking = pd.read_csv(STORED / "tables/ranking.csv").set_index("measure")
    interval = ["mean", "low", "high", "seeds"]
    assert_holds(batch.means("welfare"), ranking.loc["welfare", interval])
    differences = ranking.loc["welfare_less_baseline", [*interval, "verdict"]]
    assert_holds(batch.differences("welfare"), differences)


def test_each_of_its_runs_opens_with_all_its_tables(study):
    for row in pd.read_csv(STORED / "runs.csv").itertuples():
        run = load_run(study / row.folder)
        assert (run.status, run.scenario.seed, len(run.rounds)) == ("finished", row.seed, 12)
        assert run.summary["welfare"] == pytest.approx(row.welfare)
        for name in TABLES:
            stored = pd.read_parquet(STORED / row.folder / f"{name}.parquet")
            assert_holds(getattr(run, name), stored)


@pytest.mark.parametrize(
    "draw",
    [lambda study: load_batch(study).report(), lambda study: shiftbid("report", study)],
    ids=["python", "command"],
)
def test_its_report_is_drawn_again_over_the_released_tables(study, draw):
    draw(study)
    assert "2,967.29" in (study / "report.html").read_text("utf-8")  # the learner's mean welfare
    assert {path.suffix for path in study.glob("figures/*")} == {".pdf", ".svg"}
    ranking = "tables/ranking.csv"
    assert_holds(pd.read_csv(study / ranking), pd.read_csv(STORED / ranking))
    assert_nothing_is_lost(study)


def test_running_it_again_keeps_the_released_runs_and_gives_the_same_figures(study):
    batch = run_study(study / "study.yaml", out=study, jobs=1, report=False)
    assert batch.played == 8  # A run is reused only by the code that played it.
    released = pd.read_csv(STORED / "runs.csv").drop(columns="folder")
    assert_holds(pd.read_csv(study / "runs.csv"), released)
    assert_nothing_is_lost(study)
