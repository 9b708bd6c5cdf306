"""The page of findings agrees with the committed tables, and they agree with a new run."""

import io
import re
from pathlib import Path

import pandas as pd
import pytest

from results.findings.make import FINDINGS, table
from results.findings.scrutiny import best_of_one_firm, fully_audited
from simulator import run_study

ROOT = Path(__file__).parents[3]
NUMBER = r"-?\d(?:[\d,.]*\d)?"
ESTIMATE = re.compile(f"({NUMBER}) ± ({NUMBER})")
KEYS = {
    "Variant": "variant",
    "Case": "case",
    "Firms": "firms",
    "Rule": "market.shift_payment",
    "Price end": "market.tie_price",
    "Floor": "market.offer_floor",
}
PRICE_ENDS = {"buyers'": "0", "sellers'": "1000"}
HEADINGS = {
    "Gain ($)": "bidders_gain",
    "Profit ($)": "data_centers_profit",
    "Survives (%)": "surviving_share_percent",
    "Operator ($)": "operator_balance",
    "Best ($)": "best_response_gain",
    "Bound ($)": "best_response_bound",
    "Survives at best (%)": "best_response_surviving_percent",
    "Left ($)": "full_audit_firms_gain",
    "Passed": "equilibrium",
    "Largest gain left ($)": "deviation_gain",
    "Survives in turn (%)": "iterated_surviving_percent",
}


def committed(study):
    return pd.read_csv(ROOT / "results" / "findings" / f"{study}.csv")


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8").replace("\u2212", "-")


def section_on(study):
    parts = re.split(r"\n## ", text_of("docs/findings.md"))
    (section,) = (part for part in parts if f"/{study}.csv)" in part)
    return section


def rounds_to(figure, quoted):
    """Whether the figure agrees with the text to the last digit quoted."""
    decimals = len(quoted.partition(".")[2])
    return abs(float(quoted.replace(",", "")) - figure) <= 0.5001 / 10**decimals


def agrees(estimate, row, column):
    mean, half = estimate
    return rounds_to(row[column], mean) and rounds_to(row[f"{column}_ci95"], half)


def shows(cell, row, column):
    if pd.isna(row[column]):
        return cell == "-"
    if f"{column}_ci95" in row:
        return agrees(ESTIMATE.fullmatch(cell).groups(), row, column)
    return rounds_to(row[column], cell)


def quoted_in(figures):
    """Returns a test of whether an estimate is anywhere in a table."""
    columns = [name.removesuffix("_ci95") for name in figures if name.endswith("_ci95")]
    rows = figures.to_dict("records")
    return lambda estimate: any(agrees(estimate, row, name) for row in rows for name in columns)


@pytest.mark.parametrize("study", FINDINGS)
def test_the_page_shows_every_committed_row_with_its_figures(study):
    figures = committed(study)
    lines = [line for line in section_on(study).splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines)
    keys = [heading for heading in header if heading in KEYS]
    labels = figures[[KEYS[heading] for heading in keys]].astype(str)
    assert (figures["seeds"] >= (10 if study == "large-markets" else 20)).all()
    shown = []
    for cells in (dict(zip(header, cells, strict=True)) for cells in rows):
        names = [PRICE_ENDS.get(cells[heading], cells[heading]) for heading in keys]
        ((place, row),) = figures[(labels == names).all(axis=1)].iterrows()
        shown.append(place)
        for heading in cells.keys() - KEYS:
            assert shows(cells[heading], row, HEADINGS[heading]), (names, heading)
    assert sorted(shown) == list(figures.index)


@pytest.mark.parametrize("study", FINDINGS)
def test_each_estimate_in_the_text_is_in_the_studys_table(study):
    is_committed = quoted_in(committed(study))
    estimates = ESTIMATE.findall(section_on(study))
    assert estimates and not [each for each in estimates if not is_committed(each)]


def test_each_estimate_in_the_readme_is_in_a_table():
    is_committed = quoted_in(pd.concat(map(committed, FINDINGS)))
    estimates = ESTIMATE.findall(text_of("README.md"))
    assert estimates and not [each for each in estimates if not is_committed(each)]


def test_a_committed_row_is_played_again_with_the_same_figures(here, tmp_path):
    one_row = {"variant": "three-bus", "market.tie_price": 0, "market.offer_floor": 0}
    batch = run_study("one-firm", tmp_path, overrides=one_row, report=False)
    first_run = tmp_path / batch.runs["folder"].iloc[0]
    (found,) = pd.read_csv(io.StringIO(table(batch).to_csv(index=False))).to_dict("records")
    found |= best_of_one_firm(first_run) | fully_audited(first_run)
    figures = committed("one-firm").set_index(list(one_row))
    wanted = figures.loc["three-bus", 0, "0"]
    assert {name: found[name] for name in wanted.index if name in found} == pytest.approx(
        wanted[wanted.index.isin(found)].to_dict(), abs=0.011
    )
