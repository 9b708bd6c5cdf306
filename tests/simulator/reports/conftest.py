import base64
import re
from html import unescape
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from simulator.reports.run.report import render_report


class Report(HTMLParser):
    """A run's report, as a browser would read it."""

    def __init__(self, run):
        super().__init__()
        self.html, self.tags, self.figures = render_report(run), [], {}
        self.feed(self.html)
        self.text = plain(self.html.partition("<body")[2])
        rows = re.findall(r"<tr>(.*?)</tr>", self.html, re.DOTALL)
        self.rows = [
            list(map(plain, re.findall(r"<t[dh] .*?</t[dh]>", r, re.DOTALL))) for r in rows
        ]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, attributes := dict(attributes)))
        if tag == "img":
            svg = base64.b64decode(attributes["src"].removeprefix("data:image/svg+xml;base64,"))
            self.figures[attributes["alt"]] = ElementTree.fromstring(svg)

    def labels(self, title):
        (svg,) = (svg for alt, svg in self.figures.items() if alt.startswith(title))
        return [text.text for text in svg.iterfind(".//{*}text")]

    def row(self, first):
        return next(cells[1:] for cells in self.rows if cells[0] == first)


def plain(html):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


@pytest.fixture(scope="session")
def report_of():
    return Report
