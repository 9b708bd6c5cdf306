"""Gives a page to each file or folder of the repository that the manual links to, as GitHub does.

A CSV file is shown as a table, a picture as itself, and other text as a listing.
"""

import csv
import shutil
from collections.abc import Iterator
from html import escape
from pathlib import Path
from urllib.parse import quote

from docutils import nodes
from pygments.lexers import find_lexer_class_for_filename
from sphinx import addnodes
from sphinx.application import Sphinx

_PICTURES = (".svg", ".png")


def setup(app: Sphinx) -> None:
    linked: set[Path] = set()
    # This comes before Sphinx collects the files as downloads.
    app.connect("doctree-read", lambda app, tree: linked.update(_redirect(app, tree)), priority=400)
    app.connect("html-collect-pages", lambda app: _pages(app, linked))


def _redirect(app: Sphinx, tree: nodes.document) -> Iterator[Path]:
    """Point each link to a file or a folder at its page, and yield its path."""
    page = app.env.docname
    for link in list(tree.findall(nodes.Element)):
        is_unresolved = isinstance(link, addnodes.pending_xref) and link["refdomain"] is None
        if is_unresolved or isinstance(link, addnodes.download_reference):
            path = Path(app.env.relfn2path(link["reftarget"], page)[1])
            if path.exists():
                address = app.builder.get_relative_uri(page, _page_of(app, path))
                link.replace_self(nodes.reference("", "", *link[0].children, refuri=address))
                yield path


def _page_of(app: Sphinx, path: Path) -> str:
    return f"files/{path.relative_to(app.srcdir).as_posix()}"


def _pages(app: Sphinx, paths: set[Path]) -> Iterator[tuple[str, dict[str, str], str]]:
    for path in sorted(paths):
        if path.is_dir():
            inside = {each for each in path.glob("[!.]*") if each.name != "__pycache__"}
            yield from _pages(app, inside - paths)
            content = _list_of(path, inside)
        else:
            copy = app.outdir / _page_of(app, path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
            download = f'<p><a href="{quote(path.name)}" download>Download this file</a></p>'
            content = download + _contents_of(app, path)
        title = escape(path.relative_to(app.srcdir).as_posix())
        context = {"title": title, "body": f"<h1>{title}</h1>{content}"}
        yield _page_of(app, path), context, "page.html"


def _list_of(folder: Path, paths: set[Path]) -> str:
    items = (
        f'<li><a href="{quote(f"{folder.name}/{path.name}")}.html">{escape(path.name)}</a></li>'
        for path in sorted(paths)
    )
    return f"<ul>{''.join(items)}</ul>"


def _contents_of(app: Sphinx, file: Path) -> str:
    if file.suffix in _PICTURES:
        return f'<img src="{quote(file.name)}" alt="{escape(file.stem)}">'
    try:
        text = file.read_text("utf-8")
    except UnicodeDecodeError:
        return ""
    if file.suffix == ".csv":
        header, *rows = csv.reader(text.splitlines())
        body = "".join(_row("td", row) for row in rows)
        table = f'<table class="docutils file">{_row("th", header)}{body}</table>'
        return f'<div class="table-wrapper">{table}</div>'
    lexer = find_lexer_class_for_filename(file.name)
    return app.builder.highlighter.highlight_block(text, lexer.aliases[0] if lexer else "text")


def _row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
