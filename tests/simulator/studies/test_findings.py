"""The page of findings agrees with the committed tables, and they agree with a new run.

findings_quotes.txt ties each number of the prose to a cell of a table. Any other number fails.
"""

import io
import re
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from results.findings import make, rts_runs, rts_tables
from results.findings.estimates import rounded
from results.findings.figures import FIGURES, figures_of
from results.findings.scrutiny import best_of_one_firm, fully_audited
from results.findings.steps import Steps
from results.findings.study_tables import STUDIES, means
from simulator import run_study
from simulator.analysis.defaults import TOLERANCE
from simulator.stored.intervals import CONFIDENCE

ROOT = Path(__file__).parents[3]
FINDINGS = ROOT / "results" / "findings"

WORDS = "two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905
VALUES = dict(zip(WORDS, range(2, 13), strict=True))
NUMBER = rf"-?\d(?:[\d,.]*\d)?|(?i:\b(?:{'|'.join(WORDS)})\b)"
VAGUE = r"(?i:\b(?:half|halves|twice|doubles?|a third|a quarter|hundreds?|thousands?|millions?)\b)"
NAMES = r"CO2|(?:three|30|118)-bus|five-period|\b2020\b"
CELL = re.compile(r"\{(-?)(\S+) (\S+) (\w+)\}")
DESIGN = {
    "confidence": 100 * CONFIDENCE,
    "tolerance": 100 * TOLERANCE,
    "firms": len(rts_runs.FIRMS),
    "days": len(rts_tables.DAYS),
    "day_of_month": int(rts_tables.DAYS[0][-2:]),
    "site_buses": len(rts_tables.SITE_BUSES),
}


@cache
def committed(name):
    return pd.read_csv(FINDINGS / f"{name}.csv", dtype=str)


def cell(table, row, column):
    """`row` gives the first cells of a row, with commas between them."""
    if table == "design":
        return DESIGN[column]
    figures, keys = committed(table), row.split(",")
    (value,) = figures.loc[(figures.iloc[:, : len(keys)] == keys).all(axis=1), column]
    return float(value)


def rounds_to(figure, quoted):
    """Whether the figure agrees with the text to the last digit quoted."""
    value = VALUES.get(quoted.lower()) or float(quoted.replace(",", ""))
    return abs(value - figure) <= 0.5001 / 10 ** len(quoted.partition(".")[2])


def faults(text, quotes):
    """List the quotes that are missing or wrong, and the numbers that no quote accounts for."""
    text = " ".join(re.sub(r"\]\(.*?\)", "]", text).replace("\u2212", "-").split())
    found = []
    for quote in quotes:
        words = CELL.sub("\0", quote).split("\0")
        match = re.search(f"({NUMBER})".join(map(re.escape, words)), text)
        if not match:
            found.append(f"not in the text: {quote}")
            continue
        for quoted, (minus, *place) in zip(match.groups(), CELL.findall(quote), strict=True):
            figure = cell(*place) * (-1 if minus else 1)
            if not rounds_to(figure, quoted):
                found.append(f"{quoted} should be {figure}: {' '.join(place)}")
        text = text[: match.start()] + "_".join(words) + text[match.end() :]
    left = re.findall(f"{NUMBER}|{VAGUE}", re.sub(NAMES, "", text))
    return found + [f"not accounted for: {number}" for number in left]


def quotes_of(page):
    sections = Path(__file__).with_name("findings_quotes.txt").read_text(encoding="utf-8")
    (section,) = (part for part in sections.split("\n## ") if part.startswith(f"{page}\n"))
    return [line for line in section.splitlines()[1:] if line]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def test_every_number_on_the_page_is_in_its_table():
    assert faults(text_of("docs/findings.md"), quotes_of("docs/findings.md")) == []


def test_every_number_of_the_readmes_finding_is_in_its_table():
    sections = text_of("README.md").split("\n## ")
    (section,) = (part for part in sections if "results/findings/headline.svg" in part)
    assert faults(section, quotes_of("README.md")) == []


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("It gains 1,851.", "1,851 should be"),
        ("It gains -1,850.", "-1,850 should be"),
        ("It loses 1,850.", "not in the text"),
        ("It gains 1,850. It gains 1,850.", "not accounted for: 1,850"),
        ("It gains 1,850 in 7 runs.", "not accounted for: 7"),
        ("It gains 1,850 in Seven runs.", "not accounted for: Seven"),
        ("It gains 1,850, or twice as much.", "not accounted for: twice"),
    ],
)
def test_a_wrong_or_stray_number_is_caught(text, fault):
    quotes = ["It gains {one-firm five-period,0,none best_response_gain}"]
    assert faults("It gains 1,850 on five-period.", quotes) == []
    assert faults(text, quotes)[0].startswith(fault)


def test_every_table_and_figure_is_made_and_shown():
    stems = {stem for figures in FIGURES.values() for stem in figures}
    assert {path.stem for path in FINDINGS.glob("*.svg")} == stems
    assert {path.stem for path in FINDINGS.glob("*.csv")} == {*make.PARTS, "times"}
    pages = "".join(map(text_of, ["README.md", "docs/findings.md", "results/findings/README.md"]))
    assert set(re.findall(r"([\w-]+)\.svg\)", pages)) == stems


def test_each_committed_figure_has_the_title_that_its_table_is_drawn_with():
    for name in FIGURES:
        for stem, figure in figures_of(name, FINDINGS).items():
            assert figure.get_suptitle() in text_of(f"results/findings/{stem}.svg")


def test_the_tables_are_no_trial_and_take_at_most_two_hours():
    for name, design in STUDIES.items():
        assert set(committed(name)["seeds"]) == {str(design.seeds)}
    assert cell("times", "total", "processor_minutes") <= 120


def test_a_committed_row_is_played_again_with_the_same_figures(here, tmp_path):
    one_row = {"variant": "three-bus", "market.tie_price": 0, "market.offer_floor": 0}
    seeds = {"seeds": STUDIES["one-firm"].seeds}
    batch = run_study("one-firm", tmp_path, overrides=one_row | seeds, report=False)
    first_run = str(tmp_path / batch.runs["folder"].iloc[0])
    (found,) = pd.read_csv(io.StringIO(rounded(means(batch)).to_csv(index=False))).to_dict(
        "records"
    )
    found |= best_of_one_firm(tmp_path, first_run) | fully_audited(tmp_path, first_run)
    columns = committed("one-firm").columns.drop(list(one_row))
    wanted = {name: cell("one-firm", "three-bus,0,0", name) for name in columns}
    assert found == pytest.approx(wanted, abs=0.011)


def test_without_rts_gmlc_it_says_what_it_skips(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(make, "RTS_GMLC", tmp_path / "missing")
    make.main(["carbon", "headroom", "--out", str(tmp_path / "findings")])
    assert "Skipped carbon, headroom: RTS-GMLC is not in" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_step_is_read_again_with_its_processor_time(tmp_path):
    first, again = Steps(tmp_path, jobs=1), Steps(tmp_path, jobs=1)
    assert first.each(Path.exists, [()]) == [False]
    (stored,) = tmp_path.rglob("result.json")
    stored.write_text('{"result": "kept", "seconds": 7}')
    assert again.each(Path.exists, [(), ()]) == ["kept", "kept"]
    assert (first.saved_seconds, again.saved_seconds) == (0, 7)
