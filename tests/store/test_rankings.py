"""`rank` on Neo4j: the property on the nodes, its query, and its removal."""

import pytest

import mim_neo4j as mim
from mim_neo4j.store import journal
from tests.oracle import THREE_STARS, certain, multiplex
from tests.store.graphs import leftovers

GRAPH = multiplex(THREE_STARS, certain(C="x y z"))
FILMS = ["rank", "--label", "Person", "--id", "key", "--via", "ACTED_IN", "--weights", 1]


@pytest.fixture(params=["at once", "in batches"])
def both_ways(request, monkeypatch):
    if request.param == "in batches":
        monkeypatch.setattr(journal, "MOST_AT_ONCE", 0)


def test_a_stored_multiplex(db, name, both_ways):
    def on_nodes():
        query = (
            "MATCH (a:MimAccount {multiplex: $n}) WHERE a.mim_influence > 1 "
            "RETURN collect([a.layer, a.id, a.mim_influence])"
        )
        return sorted(db.value(query, n=name))

    mim.import_multiplex(GRAPH, name=name)
    with pytest.raises(mim.MimError, match="has no ranking"):
        mim.query("influence", name)
    run = mim.select(name, 1)
    assert mim.rank(name, top=1).written == "mim_influence"
    assert on_nodes() == [["L1", "A", 5], ["L1", "B", 4], ["L1", "C", 6], ["L2", "C", 6]]
    rows = mim.query("influence", name, parameters={"limit": 2}).values.tolist()
    assert rows == [["C", 6, ["L1", "L2"]], ["A", 5, ["L1"]]]
    assert mim.runs(name)["id"].tolist() == [run.run]
    assert mim.stress(name, scenarios=["weights=0.5"]).seeds == ["C"]
    mim.rank(name, campaign=mim.Campaign(candidates=["B"]))
    assert on_nodes() == [["L1", "B", 4]]
    assert (mim.clear(name), on_nodes()) == (1, [])
    mim.rank(name)
    mim.import_multiplex(GRAPH, name=name, replace=True)
    assert (
        on_nodes(),
        db.value("MATCH (r:MimRanking {multiplex: $n}) RETURN count(r)", n=name),
    ) == ([], 0)
    assert leftovers(db, name) == []


def test_ones_own_graph_changes_only_when_asked(town, both_ways):
    before = town.snapshot()
    assert town.json(*FILMS)["written"] is None
    assert town.snapshot() == before
    assert town.json(*FILMS, "--write", "--display", "name")["written"] == "mim_influence"
    assert town.rows("influence", "Person", "limit=2") == [
        ["bob", "Bo", "Person", 3],
        ["cat", "Bo", "Person", 3],
    ]
    assert town.run("clear", "Person").status == 0
    assert town.snapshot() == before


def test_a_property_of_the_users_is_not_overwritten(town):
    town.write("MATCH (a:Person {key: 'ann'}) SET a.my_influence = 7")
    before = town.snapshot()
    finished = town.run(*FILMS, "--write", "--write-prefix", "my_")
    assert "'my_influence' is already on 1 Person node" in town.plain(finished.err)
    assert (finished.status, "bob" in finished.out, town.snapshot()) == (1, True, before)


def test_a_robust_run_is_repeated_and_reported_with_its_scenarios(db, name, tmp_path):
    mim.import_multiplex(GRAPH, name=name)
    first = mim.select(
        name, 2, scenarios=["L2.scale=0.1"], robust=True, campaign=mim.Campaign(immune=["4"])
    )
    assert mim.repeat(name).stress == first.stress
    assert "L2.scale=0.1</bdi>" in mim.report(name, tmp_path / "r.html").read_text()
