"""What `make docs` makes of pages that are written for GitHub. `.ci/run` builds the real manual."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

SETTINGS = Path(__file__).parents[1] / "docs" / "site"
FILES = {
    "README.md": """# Home

## Manual

### Look it up

| Page | Covers |
| --- | --- |
| [Prices](docs/prices.md) | Everything |
""",
    "docs/prices.md": r"""# The prices

Prices ($/MWh) and profits ($) follow from $0 \le p_t$, with `$ shiftbid clear` or --json.
See [the tables](../results/findings) and [the source](../source.py).
""",
    "docs/faults.md": "# Faults\n\n[a](gone.md), [b](prices.md#gone), ![c](gone.svg), $\\gone$",
    "results/findings/bills.csv": "rule,bill\n<b>,12.5\n",
    "source.py": "answer = 42\n",
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = tmp_path_factory.mktemp("repository")
    for name, text in FILES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, "utf-8")
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "-c", SETTINGS, root, root / "build"]
    done = subprocess.run(command, capture_output=True, text=True)
    pages = (root / "build").rglob("*.html")
    return done, {p.relative_to(root / "build").as_posix(): p.read_text("utf-8") for p in pages}


def test_a_broken_link_picture_or_equation_and_an_unlisted_page_fail_the_build(built):
    done, _ = built
    warnings = [line for line in done.stderr.splitlines() if "WARNING" in line]
    assert done.returncode and all("faults.md" in line for line in warnings)
    for fault in ("gone.md", "'gone'", "gone.svg", r"\gone", "toctree"):
        assert fault in done.stderr


def test_tex_becomes_mathml_and_money_stays_text(built):
    page = built[1]["docs/prices.html"]
    assert "Prices ($/MWh) and profits ($) follow from <math" in page and page.count("<math") == 1
    assert ">$</span>" in page and "or --json." in page


def test_the_readme_is_the_home_page_and_groups_the_navigation(built):
    page = built[1]["index.html"]
    assert re.search(r'caption-text">Look it up<.*?href="docs/prices.html">Prices<', page, re.S)


def test_a_linked_file_or_folder_has_a_page(built):
    _, pages = built
    assert 'href="../files/results/findings.html">the tables' in pages["docs/prices.html"]
    assert 'href="findings/bills.csv.html"' in pages["files/results/findings.html"]
    assert "<td>&lt;b&gt;</td><td>12.5</td>" in pages["files/results/findings/bills.csv.html"]
    assert ">42<" in pages["files/source.py.html"]


def test_no_page_loads_anything_from_the_internet(built):
    loaded = re.findall(
        r'<(?:script|link|img)[^>]* (?:src|href)="(.*?)"', "".join(built[1].values())
    )
    assert loaded and not [address for address in loaded if "//" in address]
