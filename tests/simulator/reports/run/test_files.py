"""A run's figures and tables: as files beside its page, and in Python."""

import io

import pandas as pd
import pytest

from scenarios import load_scenario
from simulator import run

HALF = {"rounds": 3, "strategies": {"cloud": {"kind": "fixed", "share": 0.5}}}


def files_in(folder):
    return {p.relative_to(folder).as_posix() for p in folder.glob("[ft]*es/*")}


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    result = run(load_scenario("three-bus", HALF), tmp_path_factory.mktemp("run"))
    result.report()
    return result


def test_the_files_are_the_figures_and_tables_that_python_gives(reported):
    figures, tables, folder = reported.figures(), reported.report_tables(), reported.folder
    assert {"welfare", "prices", "network", "offers-data-centers"} <= figures.keys()
    assert len(figures) == (folder / "report.html").read_text("utf-8").count("<img")
    expected = {f"figures/{name}.{kind}" for name in figures for kind in ("pdf", "svg")}
    expected |= {f"tables/{name}.{kind}" for name in tables for kind in ("csv", "tex")}
    assert files_in(folder) == expected
    for name, table in tables.items():
        pd.testing.assert_frame_equal(
            pd.read_csv(folder / f"tables/{name}.csv"), table, check_dtype=False
        )
    pdf = (folder / "figures/welfare.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf

    figures["prices"].suptitle("Mine").figure.savefig(saved := io.BytesIO(), format="png")
    assert saved.getvalue().startswith(b"\x89PNG")
    assert figures["welfare"]._repr_png_().startswith(b"\x89PNG")


def test_the_tables_hold_the_papers_figures_as_numbers_and_as_latex(reported):
    summary = pd.read_csv(reported.folder / "tables/summary.csv", index_col="measure")
    assert summary.loc["welfare"].tolist() == ["$ per round", 2920, 2997.5, 2997.5]
    assert summary.loc["share_offered", ["unit", "strategic"]].tolist() == ["fraction", 0.5]
    latex = (reported.folder / "tables/summary.tex").read_text()
    assert r"Welfare & \$ per round & 2,920.00 & 2,997.50 & 2,997.50 \\" in latex


def test_a_users_figures_outlive_a_new_run_and_its_report(tmp_path, caplog):
    scenario = load_scenario("three-bus", {"rounds": 1, "strategies": {}})
    page = run(scenario, tmp_path).report(audit=False).read_text("utf-8")
    assert "The audit was left out" in page and not (tmp_path / "tables/audit.csv").exists()
    mine = {"figures/welfare.pdf": b"edited", "tables/mine.csv": b"my own"}
    for name, content in mine.items():
        (tmp_path / name).write_bytes(content)

    again = run(scenario, tmp_path, force=True)
    assert files_in(tmp_path) == mine.keys()  # The old run's figures are gone with it.
    again.report()
    assert "figures/welfare.svg" in files_in(tmp_path)
    assert {name: (tmp_path / name).read_bytes() for name in mine} == mine
    assert "figures/welfare.pdf. They are kept" in caplog.text
