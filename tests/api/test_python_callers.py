"""What a Python caller sees: arguments in errors, no chatter, and results in a notebook."""

import logging
import re
from html.parser import HTMLParser

import networkx as nx
import pandas as pd
import pytest

import mim_neo4j as mim

MAIL = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
COSTS = mim.Campaign(costs=dict.fromkeys(MAIL, 5))


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: mim.select(MAIL), "`k`, `budget` and `reach`"),
        (lambda: mim.select(MAIL, 1, max_hops=-1), "`max_hops`"),
        (lambda: mim.select(MAIL, 1, profit="layer"), '`algorithm="ksn"`'),
        (lambda: mim.select(MAIL, budget=2, algorithm="ksn"), "`budget`"),
        (lambda: mim.select(MAIL, budget=2, campaign=COSTS), "`budget`"),
        (lambda: mim.select(MAIL, 1, campaign=COSTS), "`costs`"),
        (lambda: mim.select(MAIL, reach=6), "`reach`"),
        (lambda: mim.select(MAIL, 1, write=True), "`write=True`"),
        (lambda: mim.select(MAIL, 1, campaign=mim.Campaign(exclude=["zed"])), "`exclude`"),
        (
            lambda: mim.select(MAIL, 1, algorithm="ris", layers={"*": {"model": "majority"}}),
            '`algorithm="auto"`',
        ),
        (
            lambda: mim.select(nx.Graph(MAIL), 1, layers={"*": {"model": "lt", "weights": 1}}),
            '`layers={"*": {"overweight": "normalize"}}`',
        ),
        (lambda: mim.Tuning(time_limit=0), "`time_limit`"),
        (lambda: mim.compare(MAIL), "`budgets`"),
        (lambda: mim.generate("scale-free", size=1), "`size`"),
    ],
)
def test_errors_name_arguments(call, named):
    with pytest.raises(mim.MimError) as raised:
        call()
    assert named in str(raised.value)
    assert not re.search(r"(?<!\w)(--[a-z]|-k\b)", str(raised.value))


def test_only_warnings_are_logged_by_default(caplog):
    rows = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "weight": [0.5, 0]})
    with caplog.at_level(logging.WARNING):
        result = mim.select({"one": rows}, 1)
        assert any("0 is no edge" in text for text in result.notices)
        assert caplog.messages == []
        mim.select({"one": rows, "two": MAIL}, 1)
    assert ["share no user" in text for text in caplog.messages] == [True]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize(
    ("show", "words"),
    [
        (lambda net: mim.select(net, 1), "1 seed reaches 3 of 3 users"),
        (lambda net: mim.evaluate(net, ["<script>"]), "Standard error 0"),
        (lambda net: mim.compare({"x": net["<i>"]}, 1, algorithms=["degree"]), "degree"),
        (mim.info, "<script> influences"),
    ],
)
def test_a_notebook_shows_a_table_and_users_text_stays_text(show, words):
    page = Page(show({"<i>": nx.DiGraph({"<script>": ["a", "b"]})})._repr_html_())
    assert "table" in page.tags
    assert not {"script", "i"} & page.tags
    assert words in "".join(page.texts)


def test_a_long_result_is_shown_briefly():
    result = mim.select(nx.path_graph(600), 500, algorithm="degree")
    assert len(repr(result)) < 400
    assert result._repr_html_().count("<tr") < 40
