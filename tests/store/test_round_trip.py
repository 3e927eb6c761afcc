"""What is imported reads back the same, through GDS and through plain Cypher."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from mim_neo4j import progress
from mim_neo4j.errors import MimError
from mim_neo4j.files.sources import read_files
from mim_neo4j.network.raw import RawMultiplex
from mim_neo4j.store import catalog, projection, scanning
from mim_neo4j.store.importing import import_raw
from mim_neo4j.store.names import relationship_types
from mim_neo4j.store.reading import read_account_values, read_graph
from tests.store.graphs import (
    AWKWARD,
    Listener,
    contents,
    layer,
    leftovers,
    office,
    projections,
    random_multiplex,
    results,
    write,
)


def read_every_way(db, name, monkeypatch):
    """Through GDS, by whole types and by walking, whatever else the shared server holds."""
    found = []
    for way in ("gds", "scan", "walk"):
        monkeypatch.setattr(projection, "_worth_a_scan", lambda db, kept, w=way: w == "gds")
        monkeypatch.setattr(scanning, "_MOST_SCANNED_PER_KEPT", 10**9 if way == "scan" else -1)
        with (
            progress.reporting(heard := Listener()),
            patch.object(scanning, "read_edges", wraps=scanning.read_edges) as walking,
        ):
            found.append(read_graph(db, name).raw)
        assert ("Reading edges" in heard.tasks, walking.called) == (way != "gds", way == "walk")
    return found


def test_every_kind_of_row_and_setting_comes_back(db, name, monkeypatch):
    rows = [("007", "7", 2.0), ("007", "7", 2.0), ("7", "7", np.inf), ("7", "NA", np.nan)]
    layers = (
        layer("repeats", rows, isolated=["alone"], weights="uniform", range=[0.1, 0.2]),
        layer("gates", [("7", "b")], thresholds={"b": 0.7}, model="threshold", threshold="given"),
        layer("both", [("b", "NA", 0.1 + 0.2)], model="lt", direction="both"),
        layer("no edges", [], isolated=["b"], weights=0.25),
        layer("nothing", []),
    )
    raw = RawMultiplex(name, layers)
    import_raw(db, raw, replace=False)
    for back in read_every_way(db, name, monkeypatch):
        assert contents(back) == contents(raw)
        assert back.links is None


def test_with_links_equal_ids_stay_apart(db, name, monkeypatch):
    layers = (layer("x", [("1", "2")]), layer("y", [("1", "2")]), layer("z", [("9", "1")]))
    raw = RawMultiplex(name, layers, np.array([[3, 0], [3, 4]]))
    import_raw(db, raw, replace=False)
    for back in read_every_way(db, name, monkeypatch):
        assert contents(back) == contents(raw)
    users = db.value("MATCH (a:MimAccount {multiplex: $n}) RETURN collect(a.user)", n=name)
    assert sorted(users) == ["x:1", "x:1", "x:1", "x:2", "y:1", "z:1"]


def test_more_than_one_batch(db, name, monkeypatch):
    raw = random_multiplex(name, accounts=11_000, edges=11_000)
    import_raw(db, raw, replace=False)
    assert [contents(back) for back in read_every_way(db, name, monkeypatch)] == [contents(raw)] * 3


def test_real_data(db, name, monkeypatch, shared_data):
    raw = replace(read_files([shared_data / "douban" / "multiplex.toml"]), name=name)
    import_raw(db, raw, replace=False)
    assert [contents(back) for back in read_every_way(db, name, monkeypatch)] == [contents(raw)] * 3


def test_awkward_names_survive(db, name, monkeypatch):
    layers = tuple(layer(text, [(text, "z", (i + 1) / 100)]) for i, text in enumerate(AWKWARD))
    raw = RawMultiplex(f"{name} `\\u0060' \"é", layers)
    import_raw(db, raw, replace=False)
    for back in read_every_way(db, raw.name, monkeypatch):
        assert contents(back) == contents(raw)
    write(db, raw.name, AWKWARD)
    assert results(db, raw.name) == {(text, text): (i + 1, 1.0) for i, text in enumerate(AWKWARD)}


def test_types_are_the_layers_names_wherever_they_can_be():
    layers = ["works with", "same user", "SAME_USER", "SAME_USER_", "a\\u0060", "a_u0060"]
    expected = ["works with", "same user", "SAME_USER__", "SAME_USER_", "a_u0060_", "a_u0060"]
    assert relationship_types(layers) == expected


def test_twins_never_see_each_other(db, name, monkeypatch):
    twin = RawMultiplex(f"{name}2", (layer("follows", [("bob", "ann", 0.9)]),))
    for raw in (office(name), twin):
        import_raw(db, raw, replace=False)
    write(db, twin.name, ["bob"])
    write(db, name, ["ann"])
    db.write("MATCH (:MimAccount {multiplex: $n})-[r]->() SET r.weight = 'text'", n=twin.name)
    for back in read_every_way(db, name, monkeypatch):
        assert contents(back) == contents(office(name))
    db.write("MATCH (:MimAccount {multiplex: $n})-[r]->() SET r.weight = 0.9", n=twin.name)
    catalog.drop_multiplex(db, name)
    assert contents(read_graph(db, twin.name).raw) == contents(twin)
    assert results(db, twin.name) == {("follows", "bob"): (1, 1.0)}
    assert db.value("MATCH (a {multiplex: $n}) RETURN count(a)", n=name) == 0


def test_a_name_is_taken_until_replaced(db, name):
    import_raw(db, office(name), replace=False)
    write(db, name, ["ann"])
    other = RawMultiplex(name, (layer("follows", [("ann", "zed")]),))
    with pytest.raises(MimError, match="`replace=True`"):
        import_raw(db, other, replace=False)
    bad = RawMultiplex(name, (layer("follows", [("a", "b", 1.5)], weights="given"),))
    with pytest.raises(MimError, match=r"1\.5"):
        import_raw(db, bad, replace=True)
    assert contents(read_graph(db, name).raw) == contents(office(name))
    import_raw(db, other, replace=True)
    assert contents(read_graph(db, name).raw) == contents(other)
    assert (results(db, name), leftovers(db, name)) == ({}, [])


def test_what_neo4j_cannot_hold_is_refused(db, name):
    with pytest.raises(MimError, match="cannot index"):
        import_raw(db, RawMultiplex(name, (layer("x", [("é" * 4001, "b")]),)), replace=False)
    with pytest.raises(MimError, match="`name`"):
        import_raw(db, office(""), replace=False)
    longest = RawMultiplex(name, (layer("x", [("é" * 4000, "b")]),))
    import_raw(db, longest, replace=False)
    assert contents(read_graph(db, name).raw) == contents(longest)


def test_account_values(db, name):
    import_raw(db, office(name), replace=False)
    dan = "MATCH (a:MimAccount {multiplex: $n, id: 'dan'})"
    db.write(f"{dan} SET a.cost = 3, a.town = 'Oslo'", n=name)
    graph = read_graph(db, name)
    ids = [id_ for one in graph.raw.layers for id_ in one.ids.to_pylist()]
    expected = [3 if id_ == "dan" else np.nan for id_ in ids]
    np.testing.assert_array_equal(read_account_values(db, graph, "cost"), expected)
    with pytest.raises(MimError, match="Did you mean 'cost'"):
        read_account_values(db, graph, "costs")
    with pytest.raises(MimError, match=r"1 node.*'dan' has 'Oslo'"):
        read_account_values(db, graph, "town")


def test_a_failure_drops_the_projection(db, name, monkeypatch):
    import_raw(db, office(name), replace=False)
    monkeypatch.setattr(projection, "_worth_a_scan", lambda db, kept: True)
    before, ours = set(projections(db)), set()

    def fail(task):
        if "GDS" in task:
            ours.update(set(projections(db)) - before)
            raise ZeroDivisionError

    with progress.reporting(Listener(fail)), pytest.raises(ZeroDivisionError):
        read_graph(db, name)
    assert ours - set(projections(db))


def test_node_columns_and_signs_are_stored(cli, db, name, tmp_path):
    (ties := tmp_path / "ties.csv").write_text("source,target,sign\n1,2,1\n2,3,-1\n")
    (crew := tmp_path / "crew.csv").write_text(
        "id,name,worth,user\n1,Ann,1,9\n2,Bob,2,9\n3,Cy,4,9\n"
    )
    assert cli("import", ties, crew, "--name", name).status == 0
    result = cli("evaluate", name, "--user", "1", "--values", "property:worth", "--json").json()
    assert (result["spread"]["mean"], result["seeds"][0]["display"]) == (1 + 2, "Ann")
    users = "MATCH (a:MimAccount {multiplex: $n}) RETURN collect(a.user)"
    assert sorted(db.value(users, n=name)) == ["1", "2", "3"]
