"""Results on the nodes, and the records of runs."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from mim_neo4j import progress
from mim_neo4j.errors import MimError
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.raw import RawMultiplex
from mim_neo4j.store import catalog, journal
from mim_neo4j.store.importing import import_raw
from mim_neo4j.store.parallel import SESSIONS, in_parallel
from mim_neo4j.store.reading import read_graph
from mim_neo4j.store.runs import delete_runs, read_run, runs_of
from mim_neo4j.store.writeback import check_prefix
from tests.store.graphs import Listener, contents, layer, leftovers, office, results, write


@pytest.fixture
def name(db, name):
    import_raw(db, office(name), replace=False)
    return name


@pytest.fixture(params=["at once", "in batches"])
def both_ways(request, monkeypatch):
    if request.param == "in batches":
        monkeypatch.setattr(journal, "MOST_AT_ONCE", 0)
        monkeypatch.setattr("mim_neo4j.store.results._PARALLEL_ABOVE", 0)


def test_three_seeds_and_then_one(db, name, both_ways):
    db.write("CREATE (:Bystander {multiplex: $n, mim_seed_rank: 9, mim_activation: 0.5})", n=name)
    write(db, name, ["eve", "ann", "dan"], {"fay": 0.25})
    assert results(db, name) == {
        ("mails", "eve"): (1, 1.0),
        ("follows", "ann"): (2, 1.0),
        ("mails", "ann"): (2, 1.0),
        ("follows", "dan"): (3, 1.0),
        ("mails", "fay"): (None, 0.25),
    }
    write(db, name, ["dan"], {"eve": 0.5})
    assert results(db, name) == {("follows", "dan"): (1, 1.0), ("mails", "eve"): (None, 0.5)}
    assert [run["current"] for run in runs_of(db, name)] == [True, False]
    bystander = db.value("MATCH (b:Bystander {multiplex: $n}) RETURN properties(b)", n=name)
    assert bystander == {"multiplex": name, "mim_seed_rank": 9, "mim_activation": 0.5}
    assert leftovers(db, name) == [["Bystander"]]


def test_a_run_is_read_back(db, name):
    first, second = write(db, name, ["ann", "dan"]), write(db, name, ["eve"], prefix="b_")
    record = read_run(db, name, first)
    assert (record.id, record.options, record.source) == (first, {"k": 2}, name)
    assert record.result["run"] == first
    assert record.fingerprint == build_multiplex(office(name)).fingerprint()
    newest = read_run(db, name, None)
    assert (newest.id, newest.prefix) == (second, "b_")
    assert newest.created > record.created
    with pytest.raises(MimError, match=f"Unknown run 'x'.*{first}"):
        read_run(db, name, "x")


def test_deleting_a_run_takes_only_the_results_that_it_holds(db, name, both_ways):
    old, new = write(db, name, ["eve"]), write(db, name, ["dan"])
    write(db, name, ["fay"], prefix="b_")
    delete_runs(db, name, old)
    assert results(db, name) == {("follows", "dan"): (1, 1.0)}
    delete_runs(db, name, new)
    assert (results(db, name), results(db, name, "b_")) == ({}, {("mails", "fay"): (1, 1.0)})
    assert delete_runs(db, name) == 1
    assert (results(db, name, "b_"), runs_of(db, name)) == ({}, [])
    assert contents(read_graph(db, name).raw) == contents(office(name))


def test_writers_at_once_never_mix(db, name, both_ways):
    graph = read_graph(db, name)
    chances = {"dan": 0.1, "eve": 0.2, "fay": 0.3}

    def writer(seed):
        return [write(db, name, [seed], {"bob": chances[seed]}, graph=graph) for _ in range(3)]

    with ThreadPoolExecutor(3) as pool:
        written = [run for runs in pool.map(writer, chances) for run in runs]
    runs = runs_of(db, name)
    assert sorted(run["id"] for run in runs) == sorted(written)
    assert [run["current"] for run in runs] == [True] + [False] * 8
    seed = read_run(db, name, None).result["seeds"][0]["user"]
    found = sorted((id_, result) for (_, id_), result in results(db, name).items())
    assert found == [("bob", (None, chances[seed]))] * 2 + [(seed, (1, 1.0))]
    assert leftovers(db, name) == []


def test_of_two_imports_at_once_one_wins(db, name):
    rivals = [RawMultiplex(f"{name}2", (layer("x", [("a", end)]),)) for end in "bc"]
    with ThreadPoolExecutor(2) as pool:
        outcomes = [pool.submit(import_raw, db, raw, replace=False) for raw in rivals]
    (winner,) = [raw for raw, one in zip(rivals, outcomes, strict=True) if not one.exception()]
    assert sum("already stored" in str(one.exception()) for one in outcomes) == 1
    assert contents(read_graph(db, winner.name).raw) == contents(winner)


def test_a_reader_overtaken_by_a_replacement_reads_the_new_one(db, name):
    waiting = [other := RawMultiplex(name, (layer("follows", [("y", "z")]),))]

    def overtake(task):
        if task == "Reading accounts" and waiting:
            import_raw(db, waiting.pop(), replace=True)

    with progress.reporting(Listener(overtake)):
        assert contents(read_graph(db, name).raw) == contents(other)


def test_results_of_a_replaced_multiplex_are_not_written(db, name):
    graph = read_graph(db, name)
    import_raw(db, office(name), replace=True)
    with pytest.raises(MimError, match="was replaced"):
        write(db, name, ["ann"], graph=graph)
    assert (results(db, name), leftovers(db, name)) == ({}, [])


@pytest.mark.parametrize("labelled", [True, False])
def test_an_internal_id_that_passed_to_another_node_is_not_written_to(db, name, labelled):
    import_raw(db, office(twin := f"{name}2"), replace=False)
    graph = replace(read_graph(db, name), nodes=read_graph(db, twin).nodes, labelled=labelled)
    with progress.reporting(heard := Listener()):
        write(db, name, ["dan"], graph=graph)
    assert results(db, name) == results(db, twin) == {}
    assert any("no result to 1 node" in text for text in heard.said)


def test_a_writer_that_lost_its_lock_stops(db, name):
    with pytest.raises(MimError, match="lost its lock"), journal.writing(db, name) as job:
        journal._take_over(db, job.id, job.key)
        catalog.switch_to(job, name, None, 0)
    assert contents(read_graph(db, name).raw) == contents(office(name))


def test_parallel_sessions_write_at_once_and_each_stops_when_the_lock_is_lost(db, name):
    together = threading.Barrier(SESSIONS, timeout=60)

    def hold_a_transaction(advance):
        try:
            job.db.atomically(lambda tx: together.wait())
        except MimError:
            together.wait()
            return "refused"
        return "committed"

    with journal.writing(db, name) as job:
        assert in_parallel([hold_a_transaction] * SESSIONS, print) == ["committed"] * SESSIONS
    with pytest.raises(MimError, match="lost its lock"), journal.writing(db, name) as job:
        journal._take_over(db, job.id, job.key)
        refusals = in_parallel([hold_a_transaction] * SESSIONS, print)
    assert refusals == ["refused"] * SESSIONS


@pytest.mark.parametrize("prefix", ["", "1a", "a b", "a`", "é", "a\n"])
def test_bad_prefixes(prefix):
    with pytest.raises(MimError, match="prefix"):
        check_prefix(prefix)
