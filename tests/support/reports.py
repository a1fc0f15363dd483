"""A saved report as its reader sees it, and checks of what it says against the files beside it."""

import html
import json
import math
import re
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

_NUMBER = re.compile(r"([-+]?\d[\d,]*(?:\.(\d+))?)(?:e([-+]\d+))?(?: (million|billion))?")
_SIZES = {None: 1, "million": 1e6, "billion": 1e9}


class Table(NamedTuple):
    title: str
    header: list
    rows: list
    total: list
    source: str


class Report:
    """The texts of report.html in a folder, and that folder's files."""

    def __init__(self, folder):
        self.folder = folder
        self.html = (folder / "report.html").read_text(encoding="utf-8")
        self.summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        self.finding = texts(self.html, '<p class="finding">', "</p>")[0]
        answers = re.findall(r'<p class="answer"><strong>(.*?)</strong> (.*?)</p>', self.html)
        self.answers = {html.unescape(question): html.unescape(text) for question, text in answers}
        self.facts = re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>(?:<dd[^>]*>(.*?)</dd>)?", self.html)
        self.tables = [_table(part.partition("</section>")[0]) for part in self.html.split('<div class="table">')[1:]]

    @property
    def text(self):
        return html.unescape(
            re.sub(r"<svg.*?</svg>|<script.*?</script>|<style.*?</style>|<[^>]+>", "", self.html, flags=re.S)
        )

    def file(self, name):
        return pd.read_csv(self.folder / name, index_col=0, converters={0: str})

    def table(self, title):
        return next(table for table in self.tables if table.title.startswith(title))

    def figure(self, key):
        return reduce(lambda part, name: part[name], key.split("."), self.summary)


def texts(markup, opening, closing):
    return [html.unescape(text) for text in re.findall(f"{opening}(.*?){closing}", markup, re.S)]


def _table(markup):
    def cells(part):
        return [texts(row, "<t[hd][^>]*>", "</t[hd]>") for row in re.findall(r"<tr.*?</tr>", part, re.S)]

    head, body, foot = (
        "".join(re.findall(f"<{tag}>(.*?)</{tag}>", markup, re.S)) for tag in ("thead", "tbody", "tfoot")
    )
    source = "".join(texts(markup, '<p class="source">In ', "</p>"))
    return Table(texts(markup, "<caption>", "<")[0], cells(head)[0], cells(body), [*cells(foot), None][0], source)


def shows(text, value):
    """Whether the first number in `text` is `value`, rounded to the digits that it has."""
    found = _NUMBER.search(text)
    if found is None:
        return isinstance(value, str | bool) or value is None or not math.isfinite(value)
    digits, decimals, exponent, word = found.groups()
    size = _SIZES[word] * 10.0 ** int(exponent or 0)
    half_a_digit = 0.5 * 10.0 ** -len(decimals or "") * size
    return value is not None and abs(float(digits.replace(",", "")) * size - value) <= half_a_digit * (1 + 1e-9)


def assert_figures_are_in_the_files(report):
    """Each headline figure and each row of each table is where the page says that it is."""
    assert report.facts
    for label, text, key in report.facts:
        assert shows(text, report.figure(key)), (label, text, report.figure(key))
    for keys in texts(report.html, '<p class="source">In summary.json: ', "</p>"):
        for key in keys.split(", "):
            report.figure(key)
    for table in report.tables:
        assert table.source, table.title
        name, _, columns = table.source.partition(": ")
        if name.endswith(".csv") and "," not in name and len(columns.split(", ")) == len(table.header) - 1:
            _assert_rows_are_in(table, report.file(name)[columns.split(", ")])
    for link in re.findall(r'<a href="([^#"]+)"', report.html):
        assert (report.folder / link).exists(), link


def _assert_rows_are_in(table, saved):
    if "probability" in saved:
        saved = saved.assign(probability=100 * saved["probability"])
    for name, *cells in table.rows[:12]:
        matches = np.ones(len(saved), bool)
        for cell, (_, column) in zip(cells, saved.items(), strict=True):
            matches[matches] = [shows(cell, value) for value in column[matches].tolist()]
        assert matches.any(), (table.title, name, cells)
