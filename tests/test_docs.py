"""The manual's examples run, in order, and its links lead somewhere."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from docs.site.navigation import groups
from tests.examples import BLOCK, blocks, has_examples, run_examples
from tests.markets import RTS_GMLC
from tests.rts_gmlc import MISSING, copy_rts_gmlc

ROOT = Path(__file__).parents[1]
MANUAL = sorted([*ROOT.glob("docs/*.md"), *ROOT.glob("docs/*.ipynb")])
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
NAMES_RTS_GMLC = "network.case=RTS-GMLC"
ANSWERS = {
    "carbon.md": ("results/rts-firms/report.html", "What shifting changes"),
    "headroom.md": ("results/ieee118-firms-headroom/headroom.html", "Where 200 MW can connect"),
}
"""The page that an example writes, and the figure in it that answers the example's question."""


def prose(page):
    text = page.read_text("utf-8")
    if page.suffix == ".ipynb":
        cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells)
    return BLOCK.sub("", text)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    # The commands are run as they are written, but the year of RTS-GMLC is cut to four days.
    needs_data = NAMES_RTS_GMLC in "".join(text for kind, text in blocks(page) if kind == "console")
    lacks_data = needs_data and not RTS_GMLC.exists()
    if needs_data and not lacks_data:
        copy_rts_gmlc(tmp_path / "RTS-GMLC", "2020-01-01", 4)
    run_examples(page, tmp_path, without=NAMES_RTS_GMLC if lacks_data else None)
    if lacks_data:
        pytest.skip(f"{MISSING}, so one example was left out")
    if page.name in ANSWERS:
        report, figure = ANSWERS[page.name]
        html = (tmp_path / report).read_text("utf-8")
        assert f'alt="{figure}' in html and report in prose(page)
        assert " ".join(re.findall(r"^> (.*)", prose(page), re.MULTILINE)) in html


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_lists_every_page_once():
    listed = [ROOT / path for pages in groups(prose(PAGES[0])).values() for _, path in pages]
    assert sorted(listed) == MANUAL


def test_the_citation_gives_the_version_and_the_licence_of_the_package():
    citation = YAML(typ="safe").load(ROOT / "CITATION.cff")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert (citation["version"], citation["license"]) == (project["version"], project["license"])
