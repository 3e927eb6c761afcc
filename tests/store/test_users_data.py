"""What the user put in the database is never lost, and what we put there can always be removed."""

import pytest

import mim_neo4j as mim
from mim_neo4j import progress
from mim_neo4j.network.raw import RawMultiplex
from mim_neo4j.store import journal
from mim_neo4j.store.importing import import_raw
from tests.store.graphs import Listener, annotate, annotations, layer, office

PERSON = ("--label", "Person", "--id", "key", "--relationship", "MAILED", "-k", 7, "--write")


@pytest.fixture(params=[250_000, 0], ids=["at once", "in batches"], autouse=True)
def _both_ways(request, monkeypatch):
    monkeypatch.setattr(journal, "MOST_AT_ONCE", request.param)


def test_a_replacement_carries_the_users_data_over(db, name):
    import_raw(db, office(name), replace=False)
    annotate(db, name)
    before = annotations(db, name)
    mim.select(name, 1)
    import_raw(db, office(name), replace=True)
    assert annotations(db, name) == before
    assert len(before) == 1 + 4


def test_what_has_no_new_account_stops_a_replacement_until_it_is_forced(db, name, cli, tmp_path):
    import_raw(db, office(name), replace=False)
    annotate(db, name)
    before = annotations(db, name)
    (edges := tmp_path / "follows.csv").write_text("source,target\nann,cat\n")
    command = "import", edges, "--name", name, "--replace"
    assert "would delete 2 relationships of your own" in cli(*command).err
    assert annotations(db, name) == before
    assert "Deleted 2 relationships" in cli(*command, "--force").err
    assert annotations(db, name) == [row for row in before if "bob" not in row]
    dropped = "2 relationships of your own and your own properties or labels on 1 account"
    assert dropped in cli("drop", name).err


def test_a_relationship_that_would_pass_for_an_edge_and_notes_on_edges_count_as_lost(db, name):
    import_raw(db, office(name), replace=False)
    annotate(db, name)
    db.write("MATCH ({multiplex: $name, id: 'dan'})-[r:follows]->() SET r.note = 1", name=name)
    wider = RawMultiplex(name, (*office(name).layers, layer("LIKES", [("x", "y")])))
    with pytest.raises(mim.MimError, match=r"2 relationships of your own and .* on 1 edge"):
        import_raw(db, wider, replace=True)


def test_columns_from_the_old_files_are_not_the_users(db, name, tmp_path):
    (ties := tmp_path / "ties.csv").write_text("source,target\n1,2\n")
    (crew := tmp_path / "crew.csv").write_text("id,fee\n1,5\n2,6\n3,7\n")
    mim.import_multiplex(ties, nodes=crew, name=name)
    mim.import_multiplex(ties, name=name, replace=True)
    assert db.value("MATCH (a:MimAccount {multiplex: $n}) RETURN count(a.fee)", n=name) == 0


@pytest.mark.parametrize("then", ["clear", "write", "clear a run without a record"])
def test_results_go_from_nodes_that_lost_their_label(town, then):
    run = town.json("select", *PERSON)["run"]
    if "record" in then:
        town.write("MATCH (r:MimRun {id: $id}) REMOVE r.nodes", id=run)
    town.write("MATCH (a:Person {key: 'fay'}) REMOVE a:Person SET a:Town")
    words = ("select", *PERSON[:-3], "-k", 1, "--write") if then == "write" else ("clear", "Person")
    assert (town.run(*words).status, town.results("Town")) == (0, {})
    town.write("MATCH (a:Town) SET a:Person")
    assert town.run("select", *PERSON).status == 0


def test_a_run_that_is_partly_overwritten_can_be_written_again(town):
    town.json("select", *PERSON)
    town.write("MATCH (a:Person) WHERE a.key IN ['dan', 'eve'] SET a:Town")
    part = town.run("select", "--label", "Town", *PERSON[2:-3], "-k", 1, "--write")
    assert "stay on 5 other nodes" in part.err
    assert town.run("clear", "Town").status == 0
    assert sorted(town.results()) == ["ann", "bob", "cat", "fay", "gus"]
    town.json("select", *PERSON)
    assert sorted(rank for rank, _ in town.results().values()) == [1, 2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize("stored_first", [True, False])
def test_a_stored_multiplex_and_an_own_graph_of_one_name_keep_their_runs_apart(
    db, town, stored_first
):
    name = town("Person")
    steps = [
        lambda: import_raw(db, office(name), replace=False),
        lambda: town.json("select", *PERSON),
    ]
    with progress.reporting(Listener()):
        for step in steps if stored_first else steps[::-1]:
            step()
    mim.select(name, 2)
    assert [mim.runs(one)["k"].tolist() for one in (name, f"{name}-own-graph")] == [[2], [7]]
    mim.clear(name)
    assert len(town.results()) == 7
