"""The graph is the truth: an edit made with Cypher counts in the next run, or is refused."""

import pytest

from mim_neo4j import progress
from mim_neo4j.errors import MimError
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.raw import RawMultiplex
from mim_neo4j.store import catalog, projection
from mim_neo4j.store.importing import import_raw
from mim_neo4j.store.reading import read_graph
from tests.store.graphs import Listener, contents, layer, office, results, write

MATCH = (
    "MATCH (ann:MimAccount {multiplex: $n, layer: 'follows', id: 'ann'}), "
    "(dan:MimAccount {multiplex: $n, layer: 'follows', id: 'dan'}), "
    "(fay:MimAccount {multiplex: $n, layer: 'mails', id: 'fay'}) "
)


@pytest.fixture
def edit(db, name, monkeypatch):
    # A projection is what could miss an edit, so it is always tried.
    monkeypatch.setattr(projection, "_worth_a_scan", lambda db, kept: True)
    import_raw(db, office(name), replace=False)
    return lambda cypher: db.write(MATCH + cypher, n=name)


def test_relationships_accounts_and_settings(db, name, edit):
    edit("MATCH (dan)-[r:follows]->(ann) DELETE r CREATE (ann)-[:follows {weight: 1}]->(dan)")
    follows = [("ann", "bob", 0.5), ("bob", "cat", 0.25), ("ann", "cat", 1), ("ann", "dan", 1)]
    expected = RawMultiplex(name, (layer("follows", follows), office(name).layers[1]))
    assert contents(read_graph(db, name).raw) == contents(expected)

    edit("CREATE (fay)-[:mails]->(:MimAccount {multiplex: $n, layer: 'mails', id: 42})")
    edit("MATCH (:MimMultiplex {name: $n})-->(l:MimLayer {name: 'mails'}) SET l.model = 'lt'")
    mails = layer("mails", [("cat", "eve"), ("bob", "ann"), ("fay", "42")], model="lt")
    expected = RawMultiplex(name, (expected.layers[0], mails))
    assert contents(read_graph(db, name).raw) == contents(expected)
    write(db, name, ["42"])
    assert results(db, name) == {("mails", 42): (1, 1.0)}
    catalog.drop_multiplex(db, name)
    assert db.value("MATCH (a {multiplex: $n}) RETURN count(a)", n=name) == 0


def test_links_decide_who_is_one_user(db, name, edit):
    edit("MATCH (ann)-[r:SAME_USER]-() DELETE r CREATE (fay)-[:SAME_USER]->(dan)")
    users = build_multiplex(read_graph(db, name).raw).user_ids.to_pylist()
    assert users == ["bob", "cat", "dan", "eve", "follows:ann", "mails:ann"]
    write(db, name, ["dan"])
    assert results(db, name) == {("follows", "dan"): (1, 1.0), ("mails", "fay"): (1, 1.0)}
    assert edit("RETURN ann.user AS ann, fay.user AS fay") == [{"ann": "follows:ann", "fay": "dan"}]


@pytest.mark.parametrize(
    ("cypher", "message"),
    [
        ("CREATE (ann)-[:follows]->(fay)", r"accounts of layer 'follows'.*'fay'.*1 such"),
        ("CREATE (ann)-[:mails]->(dan)", r"accounts of layer 'mails'.*'ann'.*'dan'"),
        ("CREATE (ann)-[:SAME_USER]->(:Stranger {x: 1})", r"SAME_USER.*\(:Stranger {x: 1}\)"),
        ("CREATE (ann)-[:follows {weight: 'high'}]->(dan)", r"'ann' -> 'dan' has 'high'"),
        ("CREATE (:MimAccount {multiplex: $n, layer: 'mail', id: 'x'})", "none of its layers"),
        ("CREATE (:MimAccount {multiplex: $n, id: 'x'})", "none of its layers"),
        ("REMOVE dan.id", "1 node with no text or number in 'id'"),
        ("SET dan.id = 'ann'", "2 nodes have 'ann'"),
        ("MATCH (:MimMultiplex {name: $n})-->(l) SET l.model = 'voter'", "MimLayer.*'voter'"),
        ("MATCH (:MimMultiplex {name: $n})-->(l) DETACH DELETE l", "damaged"),
    ],
)
def test_what_cannot_count_is_refused(db, name, edit, cypher, message):
    edit(cypher)
    with pytest.raises(MimError, match=message):
        read_graph(db, name)


def test_a_misspelt_type_gets_a_warning(db, name, edit):
    edit("CREATE (ann)-[:FOLLOWS]->(dan), (ann)-[:WORKS_AT]->(:Firm)")
    with progress.reporting(heard := Listener()):
        assert contents(read_graph(db, name).raw) == contents(office(name))
    assert [text for text in heard.said if name in text] == [
        f"{name!r} has no layer with the type 'FOLLOWS', so 1 relationship of that type between "
        "its accounts will be ignored. The types in use are 'follows', 'mails', 'SAME_USER'."
    ]
