"""Servers unlike the usual one, and what takes a server that no other test is using."""

import shlex
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from neo4j.exceptions import Neo4jError

import mim_neo4j as mim
from mim_neo4j import progress
from mim_neo4j.api import database as api
from mim_neo4j.errors import MimError
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.raw import RawMultiplex
from mim_neo4j.store import journal, switching
from mim_neo4j.store.connection import Connection, connect
from mim_neo4j.store.database import Database
from mim_neo4j.store.importing import import_raw
from mim_neo4j.store.reading import read_graph
from mim_neo4j.store.runs import RunRecord, read_run
from mim_neo4j.store.writeback import write_run
from tests import neo4j_fixtures as servers
from tests.store import crashes, known_rows
from tests.store.graphs import (
    AWKWARD,
    Listener,
    contents,
    layer,
    leftovers,
    office,
    own_results,
    people,
    projections,
    random_multiplex,
    results,
    snapshot,
    write,
)
from tests.store.shapes import TOWN

# The heap alone would take a graph ten times as large to fill.
TIGHT = {"db.memory.transaction.max": "4m"}


@pytest.fixture(scope="module")
def odd_server(start_server):
    """No GDS, a small heap, and a default database that is not called neo4j."""
    settings = {**servers.OTHER_DEFAULT_DATABASE["settings"], **TIGHT}
    server = start_server(**servers.WITHOUT_GDS, **servers.SMALL_HEAP, settings=settings)
    yield server
    server.kill()


@pytest.fixture(scope="module")
def newer_server(start_server):
    settings = {**servers.NEWER_CYPHER_25["settings"], **TIGHT}
    server = start_server(**servers.NEWER, settings=settings)
    yield server
    server.kill()


@pytest.fixture
def use(monkeypatch):
    """Point NEO4J_* at a server, and open it."""

    def use(server):
        servers.point_at(server, monkeypatch)
        return connect()

    return use


def test_reading_an_own_graph_changes_nothing_and_clearing_undoes_writing(use, odd_server, name):
    with use(odd_server) as db:
        assert db.value("CALL db.info() YIELD name RETURN name") == "people"
        spec = people(db, name)
        before = snapshot(db)
        read_graph(db, spec)
        assert snapshot(db) == before
        write(db, spec, ["ann"], {"bob": 0.5})
        write(db, spec, ["bob"], prefix="b_")
        assert own_results(db, name) == {"ann": (1, 1.0), "bob": (None, 0.5)}
        assert snapshot(db)[2] == before[2]
        assert api.clear(None) == 2
        assert snapshot(db) == before


CALLS = """
CREATE (a:Member {uuid: 1, name: 'Al'})-[:HAS_PHONE]->(p:Phone),
       (b:Member {uuid: 2, name: 'Al'})-[:HAS_PHONE]->(q:Phone),
       (p)<-[:CALLER]-(:Call)-[:CALLED]->(q), (b)-[:FOLLOWS {since: 2020, note: 'x'}]->(a),
       (a)-[:`it's in`]->(club:`odd ``one`)<-[:`it's in`]-(b), (a)-[:`it's in`]->()
"""


@pytest.mark.parametrize("server", ["odd_server", "newer_server"])
def test_inspect_shows_what_could_be_layers_and_its_commands_work(use, request, server, cli):
    with use(request.getfixturevalue(server)) as db:
        db.write_until_done(
            "MATCH (a) WITH a LIMIT $limit DETACH DELETE a RETURN count(*) AS done", 100
        )
        assert "no graph of your own" in cli("inspect").out
        db.write(TOWN)
        db.write(CALLS)
        import_raw(db, office("stored"), replace=False)
        before = snapshot(db)
        found = cli("inspect", "--json").json()
        labels = {label.pop("name"): label for label in found["labels"]}
        assert set(labels) == {"Person", "Film", "Post", "Member", "Phone", "Call", "odd `one"}
        assert labels["Person"] == {"nodes": 7, "ids": ["key"], "display": "name"}
        types = {kind.pop("name"): kind for kind in found["relationships"]}
        assert len(types) == 9
        assert (types["FOLLOWS"]["weights"], types["ACTED_IN"]["count"]) == (["since"], 7)
        ends = [(one["start"], one["end"], one["count"]) for one in types["it's in"]["ends"]]
        assert ends == [("Member", "odd `one", 2), ("Member", "", 1)]

        pasted = [line for line in cli("inspect").out.splitlines() if line.startswith("mim-neo4j")]
        results = [cli(*shlex.split(line)[1:], "--write", "--json").json() for line in pasted]
        first_seeds = {next(iter(r["breakdown"]["layers"])): r["seeds"][0]["user"] for r in results}
        assert set(first_seeds) == {
            "MAILED",
            "ACTED_IN",
            "answered_asked",
            "FOLLOWS",
            "it's in",
            "caller_called",
        }
        assert (first_seeds["FOLLOWS"], first_seeds["caller_called"]) == ("1", "1")
        for query in ("seeds", "most-reached", "missed", "bridges", "reach-per-layer"):
            assert cli("query", query, "Member").status == 0
        api.clear(None)
        assert snapshot(db) == before
        api.drop("stored")


def test_a_query_whose_lists_do_not_fit_in_the_server_is_read_row_by_row(use, odd_server, name):
    with use(odd_server) as db:
        db.write(f"UNWIND range(1, 300) AS i CREATE (:{name} {{id: i}})")
        query = (
            f"MATCH (a:{name}), (b:{name}) "
            "RETURN a AS source, b AS target, 1.0 / b.id AS weight, b.id % 2 AS layer"
        )
        with pytest.raises(Neo4jError, match="memory"):
            db.read(
                f"CALL {{ {query} }} RETURN collect(id(source)), collect(id(target)), "
                "collect(weight)"
            )
        layers = mim.load(mim.Graph(id="id", cypher={"all": query})).layers
        assert [len(one.source) for one in layers] == [150 * 299] * 2
        assert layers[0].weight.sum() == pytest.approx(sum(299 / n for n in range(2, 301, 2)))


def test_a_server_without_gds_has_no_projections(use, odd_server, cli):
    with use(odd_server):
        assert "has no Graph Data Science library" in cli("info", "--projection", "g").err


def test_a_later_format_is_refused_and_untouched(use, odd_server, name):
    with use(odd_server) as db:
        import_raw(db, office(name), replace=False)
        graph, run = read_graph(db, name), write(db, name, ["ann"])
        version = "MATCH (m:MimMultiplex {name: $n}) SET m.format_version = $version"
        db.write(version, n=name, version=2)
        before = snapshot(db)
        for attempt in (
            lambda: read_graph(db, name),
            lambda: import_raw(db, office(name), replace=True),
            lambda: write(db, name, ["bob"], graph=graph),
            lambda: read_run(db, name, None),
            lambda: api.drop(name),
            lambda: api.delete_run(name, run),
            lambda: api.clear(name),
            lambda: api.clear(None),
            lambda: api.query("seeds", name),
        ):
            with pytest.raises(MimError, match=r"format_version 2.*Upgrade"):
                attempt()
        assert api.list_multiplexes().set_index("name").format_version[name] == 2
        assert snapshot(db) == before
        db.write(version, n=name, version=1)


@pytest.mark.parametrize("server", ["odd_server", "newer_server"])
def test_batches_shrink_to_fit(use, request, server, name, monkeypatch):
    halvings, real = [], Database._halved
    monkeypatch.setattr(Database, "_halved", lambda *a: halvings.append(real(*a)) or halvings[-1])
    raw = random_multiplex(name, accounts=5_000, edges=6_000)
    hub = replace(raw.layers[0], source=np.zeros(6_000, np.int32))
    raw = replace(raw, layers=(hub, raw.layers[1]))
    with use(request.getfixturevalue(server)) as db:
        import_raw(db, raw, replace=False)
        graph = read_graph(db, name)
        assert contents(graph.raw) == contents(raw)
        multiplex = build_multiplex(graph.raw)
        for chance in (0.5, 0.25):
            chances, record = np.full(multiplex.size, chance), RunRecord({}, {}, "")
            write_run(db, graph, multiplex, record, np.array([0]), chances)
        found = results(db, name)
        assert found.pop(("layer0", "u0")) == (1, 1.0)
        assert list(found.values()) == [(None, 0.25)] * 9_999
        api.drop(name)
        assert db.value("MATCH (a {multiplex: $n}) RETURN count(a)", n=name) == 0
    assert halvings


@pytest.mark.parametrize("language", [25, 5])
def test_the_newer_neo4j(use, newer_server, name, language):
    with use(newer_server) as db:
        replace(db, name="system").write(
            f"ALTER DATABASE neo4j SET DEFAULT LANGUAGE CYPHER {language}"
        )
        raw = RawMultiplex(f"{name}2", tuple(layer(text, [(text, "z", 0.5)]) for text in AWKWARD))
        import_raw(db, raw, replace=False)
        with progress.reporting(heard := Listener()):
            assert contents(read_graph(db, raw.name).raw) == contents(raw)
        assert ("Reading edges" in heard.tasks, projections(db)) == (False, [])
        known_rows.store_runs(db, name)
        for query, form in known_rows.CASES:
            known_rows.check(query, form, name)
        with pytest.raises(MimError, match="only reads"):
            api.query("CALL gds.graph.drop('x', false)")
        db.read("CALL gds.graph.project('mine', $label, 'MAILS')", label=f"{name}Own")
        assert mim.select(mim.Graph(id="email", projection="mine"), 1).spread.mean == 2
        db.read("CALL gds.graph.drop('mine')")
        assert api.clear(None) == 4
        api.drop(name)


def test_kill_9_of_the_server_during_every_operation(use, odd_server, name, monkeypatch):
    """All wait at some step until the server is dead, so that one restart serves them all."""
    stops = {
        ("import", "Importing", True): "old",
        ("import", "Switching", True): "old",
        ("import", "Switching", False): "new",
        ("replace", "Importing", True): "old",
        ("replace", "Switching", True): "old",
        ("replace", "Switching", False): "new",
        ("replace", "Deleting", True): "new",
        ("write-back", "Writing", True): "old",
        ("write-back", "Writing", False): "new",
        ("drop", "Switching", True): "old",
        ("drop", "Switching", False): "new",
        ("drop", "Deleting", True): "new",
    }
    operations = {stop: crashes.Operation(stop[0], f"{name}{i}") for i, stop in enumerate(stops)}
    waiting, dead = threading.Semaphore(0), threading.Event()
    given = Connection(odd_server.uri, odd_server.username, odd_server.password)

    def run(operation, step):
        def wait(task):
            if task.startswith(step):
                waiting.release()
                dead.wait()

        with connect(given) as db, progress.reporting(heard := Listener(wait)):
            operation.run(db)
        return heard.said

    with use(odd_server) as db, ThreadPoolExecutor(len(stops)) as pool:
        for operation in operations.values():
            operation.prepare(db)
        monkeypatch.setattr(switching, "BATCH", 5)
        running = []
        try:
            for (_, step, at_once), operation in operations.items():
                monkeypatch.setattr(journal, "MOST_AT_ONCE", 1_000 if at_once else 0)
                running.append(pool.submit(run, operation, step))
                assert waiting.acquire(timeout=120)
            odd_server.kill()
        finally:
            dead.set()
    for (_, step, _), one in zip(stops, running, strict=True):
        if step == "Deleting":
            assert "is complete. Clearing up after it failed" in one.result()[-1]
        else:
            with pytest.raises(MimError, match="connection was lost"):
                one.result()
    odd_server.start()
    with use(odd_server) as db:
        for (*_, at_once), operation in operations.items():
            operation.check_before_clean_up(db, at_once)
            assert leftovers(db, operation.name)
        assert {stop: operation.outcome(db) for stop, operation in operations.items()} == stops


def test_a_leftover_lock_leaves_a_read_only_database_readable(use, odd_server, start_server, name):
    """It stops the odd server, and so comes last."""
    with use(odd_server) as db:
        import_raw(db, office(name), replace=False)
        db.write("CREATE (:MimLock {key: $name, ticket: 'left'})", name=name)
        stored = db.value("MATCH (m:MimMultiplex) RETURN collect(m.name)")
    odd_server.stop()
    settings = {**odd_server.settings, "server.databases.default_to_read_only": "true"}
    server = start_server(**servers.WITHOUT_GDS, home=odd_server.home, settings=settings)
    with use(server):
        assert mim.info(name).users == 6
        assert sorted(mim.list_multiplexes()["name"]) == sorted(stored)
        with pytest.raises(MimError, match="`write=False`") as caught:
            mim.select(name, 1)
    assert len(caught.value.result.seeds) == 1
    server.kill()
