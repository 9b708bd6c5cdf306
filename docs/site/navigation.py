"""Makes the README the home page, and its section "Manual" the site's navigation."""

import re
import shutil

from sphinx.application import Sphinx

_MANUAL = re.compile(r"^## Manual\n(.*?)(?=^## |\Z)", re.MULTILINE | re.DOTALL)
_ROW = re.compile(r"^\| *\[(.+?)\]\((docs/[\w.-]+)\) *\|", re.MULTILINE)


def groups(readme: str) -> dict[str, list[tuple[str, str]]]:
    """Give the title and the path of each page that the README lists, under its group's heading."""
    (manual,) = _MANUAL.findall(readme)
    parts = ["Manual", *re.split(r"^### (.+)", manual, flags=re.MULTILINE)]
    listed = zip(parts[::2], map(_ROW.findall, parts[1::2]), strict=True)
    return {heading: pages for heading, pages in listed if pages}


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _copy_home_page)


def _add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        for heading, pages in groups(source[0]).items():
            entries = "".join(f"{title} <{path}>\n" for title, path in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}```\n"
    elif not page.startswith("docs/"):  # Sphinx requires every other page to be listed.
        app.env.metadata[page]["orphan"] = True


def _copy_home_page(app: Sphinx, error: Exception | None) -> None:
    if not error:
        shutil.copyfile(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")
