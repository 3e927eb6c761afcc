"""A message to a Python caller names arguments that work, and never a flag."""

import re

import pytest

import mim_neo4j as mim
from tests.store.shapes import ANSWERS


def refusal(function, *arguments, **options):
    with pytest.raises(mim.MimError) as caught:
        function(*arguments, **options)
    assert "--" not in str(caught.value)
    assert "`mim-neo4j" not in str(caught.value)
    return str(caught.value)


def suggested_graph(town, text):
    """The first `Graph(..., fields)` in a message, with the dots filled in."""
    fields = re.search(r"`Graph\(\.\.\., (.+?)\)`", text)[1]
    return f"Graph({town('Person')!r}, 'key', {fields})"


@pytest.mark.parametrize(("kind", "edges"), [("ACTED_IN", 6), ("ASKED", 1)])
def test_an_empty_layer_is_refused_with_a_graph_that_works(town, kind, edges):
    text = refusal(mim.info, mim.Graph(town("Person"), "key", [town(kind)]))
    fixed = eval(suggested_graph(town, text), {"Graph": mim.Graph})
    assert mim.info(fixed).layers[0].edges == edges


def test_notices_name_the_fields_of_graph(town):
    mailed = [town("MAILED")]
    notices = mim.info(mim.Graph(town("Person"), relationships=mailed, max_item_size=5)).notices
    text = town.plain("\n".join(notices))
    assert "--" not in text
    assert "`Graph(max_item_size=...)` has no effect" in text
    assert '`Graph(..., weight_property={"MAILED": "strength"})`' in text
    assert "`Graph(id=...)`" in text


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({}, "`relationships`, `via`, `cypher` or `projection`"),
        ({"label": None, "via": "ACTED_IN"}, "`Graph(label=...)`"),
        ({"via": "ACTED_IN", "weight_property": "w"}, "`Graph(weight_property=...)`"),
        ({"via": "ACTED_IN", "where": "p.key = 1"}, "`Graph(where=...)`"),
        ({"via": "ACTED_IN", "id": "kye"}, "`Graph(id=...)`"),
    ],
)
def test_errors_name_the_fields_of_graph(town, fields, named):
    given = {key: value and town(value) for key, value in {"label": "Person", **fields}.items()}
    assert named in refusal(mim.info, mim.Graph(**given))


def test_errors_about_runs_name_functions_and_parameters(town):
    name = town("Person")
    graph = mim.Graph(name, "key", cypher={"answers": town(ANSWERS)})
    mim.select(graph, 1, write=True, write_prefix="spring_")
    assert f'`repeat("{name}")`' in refusal(mim.select, name, 1)
    assert '`parameters={"prefix": "spring_"}`' in refusal(mim.query, "missed", name)
    assert len(mim.query("missed", name, parameters={"prefix": "spring_"})) == 5
    assert "--param prefix=spring_" in town.error("query", "missed", "Person")


def test_errors_about_the_server_name_the_fields_of_connection(neo4j_env):
    for field, value in (("uri", "localhost"), ("database", "nowhere")):
        text = refusal(mim.list_multiplexes, connection=mim.Connection(**{field: value}))
        assert f"`Connection({field}=...)`" in text
