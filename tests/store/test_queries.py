"""The query library, and a user's own read-only Cypher."""

from dataclasses import replace

import pytest

from mim_neo4j import progress
from mim_neo4j.api import database as api
from mim_neo4j.errors import MimError
from mim_neo4j.network.graph_spec import GraphLayerSpec, GraphSpec
from mim_neo4j.network.raw import RawMultiplex
from mim_neo4j.network.settings import LayerSettings
from mim_neo4j.store.connection import Connection, connect
from mim_neo4j.store.importing import import_raw
from mim_neo4j.store.names import fresh_token
from tests.store import known_rows
from tests.store.graphs import Listener, layer, office, results, write
from tests.store.known_rows import rows_of

pytestmark = pytest.mark.usefixtures("neo4j_env")


@pytest.fixture(scope="module")
def ran(neo4j_server):
    name = f"T{fresh_token()}"
    with connect(Connection(neo4j_server.uri, neo4j_server.username, neo4j_server.password)) as db:
        known_rows.store_runs(db, name)
    return name


def ask(query, name, **parameters):
    return rows_of(api.query(query, name, parameters=parameters))


@pytest.mark.parametrize(("query", "form"), known_rows.CASES)
def test_known_rows(ran, query, form):
    known_rows.check(query, form, ran)


def test_every_query_has_known_rows():
    """Those of `influence` are in test_rankings.py, since it needs no run."""
    assert sorted(api.query()["query"]) == sorted([*known_rows.STORED, "influence"])


def test_parameters(ran):
    new, old = api.runs(ran)["id"]
    assert [row[1] for row in ask("seeds", ran, run=old)] == ["bob", "fay"]
    assert [row[:3] for row in ask("compare-runs", ran, first=new, second=old)] == [
        ["dan", 1, None],
        ["bob", 2, 1],
        ["fay", None, 2],
    ]
    assert ask("missed", ran, below="0.3", limit="1") == [["cat", 3, 0.25]]
    assert ask("paths", ran, user="mails:fay") == []
    assert ask("paths", ran, user="dan") == [[1, "dan", 0, [], []]]


def test_what_would_give_no_rows_is_explained(db, ran, name):
    import_raw(db, office(name), replace=False)
    assert [row[0] for row in ask("bridges", name)] == ["ann", "bob", "cat"]
    for query, where, parameters, message in [
        ("sedes", ran, {}, "Did you mean 'seeds'"),
        ("seeds", None, {}, "needs the name"),
        ("seeds", ran + "x", {}, f"Did you mean '{ran}'"),
        ("seeds", ran, {"run": "x"}, "Unknown run 'x'"),
        ("missed", ran, {"limt": 3}, "Did you mean 'limit'"),
        ("missed", ran, {"limit": "many"}, "whole number"),
        ("missed", f"{ran}Own", {}, "prefix 'mim_'.*'own_'"),
        ("missed", name, {}, "no runs yet"),
        ("paths", ran, {}, 'parameters={"user": "ID"}'),
        ("paths", ran, {"user": "zed"}, "Unknown user 'zed'"),
        ("paths", f"{ran}Own", {"user": "zed", "prefix": "own_"}, "Unknown user 'zed'"),
        ("compare-runs", ran, {"second": api.runs(ran)["id"][1]}, "no earlier run"),
    ]:
        with pytest.raises(MimError, match=message):
            ask(query, where, **parameters)


def test_paths_follow_each_layers_direction(db, name):
    back = layer("back", [("b", "a"), ("a", "z")], direction="reverse")
    import_raw(
        db, RawMultiplex(name, (back, layer("any", [("c", "b")], direction="both"))), replace=False
    )
    write(db, name, ["a"])
    assert ask("paths", name, user="c") == [[1, "a", 2, ["b", "c"], ["back", "any"]]]
    assert ask("paths", name, user="z") == []


def test_queries_follow_an_own_graphs_links(db, name):
    db.write(
        "CREATE (:L {id: 'a'})<-[:FOLLOWS]-(b:L {id: 'b'})-[:SAME_AS]->(:L {id: 'B'})"
        "-[:MAILS]->(:L {id: 'C'})".replace(":L ", f":{name} ")
    )
    follows, mails = (GraphLayerSpec(kind[0], kind, name, "id") for kind in ("FOLLOWS", "MAILS"))
    follows = replace(follows, settings=LayerSettings(direction="reverse"))
    write(db, GraphSpec(name, (follows, mails), "SAME_AS"), ["F:a"])
    assert ask("paths", name, user="M:C") == [[1, "F:a", 2, ["b", "C"], ["F", "M"]]]
    assert [row[:4] for row in ask("bridges", name)] == [[id_, name, ["F", "M"], 2] for id_ in "Bb"]


def test_paths_in_an_own_graph_end_at_the_named_account_and_cross_one_owner(db, name):
    db.write(
        "CREATE (:L {id: 'a'})-[:FOLLOWS]->(b:L {id: 'b'}), "
        "(b)-[:SAME_AS]->(:Owner)-[:SAME_AS]->(:Owner)-[:SAME_AS]->(:L {id: 'b'})"
        "-[:MAILS]->(:L {id: 'c'})".replace(":L ", f":{name} ")
    )
    layers = tuple(GraphLayerSpec(kind[0], kind, name, "id") for kind in ("FOLLOWS", "MAILS"))
    write(db, GraphSpec(name, layers, "SAME_AS"), ["F:a"])
    assert ask("paths", name, user="F:b") == [[1, "F:a", 1, ["b"], ["F"]]]
    assert ask("paths", name, user="M:b") == ask("paths", name, user="c") == []


@pytest.mark.parametrize("links", [None, "SAME_AS"])
def test_paths_and_bridges_warn_of_nodes_that_share_only_an_id(db, name, links):
    db.write(
        f"CREATE (:{name}F {{id: 'a'}})-[:FOLLOWS]->(b:{name}F {{id: 'b'}}), "
        f"(b)-[:SAME_AS]->(:{name}M {{id: 'b'}})-[:MAILS]->(:{name}M {{id: 'c'}})"
    )
    layers = tuple(GraphLayerSpec(t[0], t, name + t[0], "id") for t in ("FOLLOWS", "MAILS"))
    write(db, GraphSpec(name, layers, links), ["F:a" if links else "a"])
    for query, parameters in (("paths", {"user": "c"}), ("bridges", {})):
        with progress.reporting(heard := Listener()):
            rows = ask(query, name, **parameters)
        warned = any("nodes share only an id" in text for text in heard.said)
        assert (bool(rows), warned) == (links is not None, links is None)


def test_degrees_count_only_the_layers(db, name):
    import_raw(db, office(name), replace=False)
    write(db, name, ["dan"])
    db.write(
        "MATCH (a:MimAccount {multiplex: $n, layer: 'mails', id: 'ann'}), "
        "(b:MimAccount {multiplex: $n, id: 'fay'}) CREATE (a)-[:KNOWS]->(b)",
        n=name,
    )
    assert ask("missed", name, limit=1) == [["ann", 4, 0.0]]
    assert ask("bridges", name, limit=1)[0][:3] == ["ann", ["follows", "mails"], 4]


def test_own_cypher_gives_plain_values(ran, tmp_path):
    file = tmp_path / "mine.cypher"
    file.write_text(
        "// Mine\nMATCH p = (:MimAccount {multiplex: $name, id: $id})-[r:follows]->() "
        "UNWIND [9007199254740993, null] AS n RETURN r, p, n, date('2020-02-03') AS day;\n",
        encoding="utf-8-sig",
    )
    rows = ask(file, ran, id="dan")
    assert [row[2] for row in rows] == [2**53 + 1, None]
    relationship, path, _, day = rows[0]
    assert (relationship, day) == ({"weight": 0.1}, "2020-02-03")
    assert [part.get("id") for part in path] == ["dan", None, "ann"]
    assert ["MimAccount"] in ask("CALL db.labels()", None)
    assert ["mim_account_id"] in ask("SHOW INDEXES YIELD name", None)
    with pytest.raises(MimError, match="Invalid input"):
        ask("MATCH (", None)


@pytest.mark.parametrize(
    "cypher",
    [
        "MATCH (a:MimAccount {multiplex: $name}) DETACH DELETE a",
        "MATCH (a:MimAccount {multiplex: $name}) SET a.mim_activation = 0 RETURN a",
        "MATCH (a:MimAccount {multiplex: $name}) CALL (a) { DETACH DELETE a } IN TRANSACTIONS",
        "CREATE INDEX never FOR (a:Never) ON (a.x)",
        "CREATE USER never SET PASSWORD 'not-created'",
        "TERMINATE TRANSACTION 'neo4j-transaction-0'",
        "CALL db.createLabel('Never')",
        "CALL db.clearQueryCaches()",
        "RETURN 1 AS x UNION CALL gds.graph.drop('x', false) YIELD graphName AS x RETURN x",
        "MATCH (a:MimAccount {multiplex: $name}) RETURN gds.graph.project('never', a, null)",
    ],
)
def test_own_cypher_cannot_change_anything(db, ran, cypher):
    before = results(db, ran)
    with pytest.raises(MimError, match="only reads"):
        ask(cypher, ran)
    assert results(db, ran) == before
