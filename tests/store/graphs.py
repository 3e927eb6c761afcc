"""Small multiplexes and runs for the store's tests, and plain Cypher to look at them with."""

from contextlib import contextmanager

import numpy as np
import pyarrow as pa

from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.graph_spec import GraphLayerSpec, GraphSpec
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.settings import LayerSettings
from mim_neo4j.progress import Reporter
from mim_neo4j.store.names import quoted
from mim_neo4j.store.reading import read_graph
from mim_neo4j.store.runs import RunRecord
from mim_neo4j.store.writeback import write_run

AWKWARD = [
    *("works with", "works-with", "same user", "SAME_USER", "MIM_SEED", "*", "__ALL__"),
    *("it's", 'a "b"', "a`b", "`]->() DETACH DELETE a //", "a\\u0060b", "a\\", "$x", "a\nb"),
    *("é", "e\u0301", "同事", "עמית", "🙂"),
]


def layer(name, edges, isolated=(), thresholds=None, **settings):
    """`edges` are (source, target) or (source, target, value)."""
    ids = list(dict.fromkeys([*(end for edge in edges for end in edge[:2]), *isolated]))
    source, target = (np.array([ids.index(edge[i]) for edge in edges], np.int32) for i in (0, 1))
    return RawLayer(
        name,
        pa.array(ids, pa.large_string()),
        source,
        target,
        np.array([edge[2] for edge in edges], float) if edges and edges[0][2:] else None,
        LayerSettings().updated(settings),
        None if thresholds is None else np.array([thresholds.get(id_, np.nan) for id_ in ids]),
    )


def office(name):
    """Six users; ann, bob and cat are in both layers, and fay knows nobody."""
    follows = [("ann", "bob", 0.5), ("bob", "cat", 0.25), ("ann", "cat", 1.0), ("dan", "ann", 0.1)]
    mails = [("cat", "eve"), ("bob", "ann")]
    return RawMultiplex(name, (layer("follows", follows), layer("mails", mails, isolated=["fay"])))


def random_multiplex(name, accounts, edges, seed=0):
    """Two weighted layers of this size each, which share half of their ids."""
    rng = np.random.default_rng(seed)
    layers = []
    for i in range(2):
        ids = pa.array([f"u{n + i * accounts // 2}" for n in range(accounts)], pa.large_string())
        source, target = rng.integers(accounts, size=(2, edges), dtype=np.int32)
        layers.append(RawLayer(f"layer{i}", ids, source, target, rng.random(edges)))
    return RawMultiplex(name, tuple(layers))


def contents(raw):
    """All that a raw multiplex says, whatever the order of its accounts and rows."""
    multiplex = build_multiplex(raw)
    found = []
    for one, built in zip(raw.layers, multiplex.all_layers, strict=True):
        ids = one.ids.to_pylist()
        values = [None] * len(one.source) if one.values is None else one.values.tolist()
        rows = zip(one.source.tolist(), one.target.tolist(), values, strict=True)
        thresholds = [None] * len(ids) if one.thresholds is None else one.thresholds.tolist()
        users = multiplex.ids_of(built.user_of)
        accounts = sorted(zip(ids, users, map(repr, thresholds), strict=True))
        edges = sorted((ids[s], ids[t], repr(value)) for s, t, value in rows)
        found.append((one.name, one.settings, accounts, edges))
    return found, multiplex.fingerprint()


def write(db, source, seeds, reached=None, prefix="mim_", graph=None):
    """Write a made-up run: `seeds` in order, and `reached` as user -> probability."""
    graph = graph or read_graph(db, source)
    multiplex = build_multiplex(graph.raw)
    chances = {**(reached or {}), **dict.fromkeys(seeds, 1.0)}
    activation = np.zeros(multiplex.size)
    activation[multiplex.find_users(list(chances), "the test")] = list(chances.values())
    result = {
        "algorithm": "degree",
        "seeds": [{"rank": i, "user": s, "gain": 4 / i} for i, s in enumerate(seeds, 1)],
        "spread": {"mean": sum(chances.values()), "standard_error": 0.5},
        "run": None,
    }
    record = RunRecord({"k": len(seeds)}, result, multiplex.fingerprint())
    users = multiplex.find_users(seeds, "the test")
    return write_run(db, graph, multiplex, record, users, activation, prefix=prefix)


def results(db, name, prefix="mim_"):
    """(layer, id) -> (rank, probability) of a stored multiplex's accounts that have either."""
    rows = db.read(
        "MATCH (a:MimAccount {multiplex: $name}) WITH a, [a[$prefix + 'seed_rank'], "
        "a[$prefix + 'activation']] AS result WHERE result[0] IS NOT NULL OR result[1] IS NOT NULL "
        "RETURN a.layer AS layer, a.id AS id, result",
        name=name,
        prefix=prefix,
    )
    return {(row["layer"], row["id"]): tuple(row["result"]) for row in rows}


def people(db, label):
    """`office` as a user's own graph with a node for each person, and its description."""
    db.write(
        "CREATE (ann:L {email: 'ann', age: 30}), (bob:L {email: 'bob', age: 41.5}), "
        "(cat:L {email: 'cat'}), (dan:L {email: 'dan'}), (eve:L {email: 'eve'}), "
        "(:L {email: 'fay'}), (ann)-[:FOLLOWS {strength: 0.5}]->(bob), "
        "(bob)-[:FOLLOWS {strength: 0.25}]->(cat), (ann)-[:FOLLOWS {strength: 1}]->(cat), "
        "(dan)-[:FOLLOWS {strength: 0.1}]->(ann), (cat)-[:MAILS]->(eve), "
        "(bob)-[:MAILS]->(ann)".replace(":L ", f":{quoted(label)} ")
    )
    mails = GraphLayerSpec("mails", "MAILS", label, "email")
    return GraphSpec(
        label, (mails, GraphLayerSpec("follows", "FOLLOWS", label, "email", "strength"))
    )


def own_results(db, label, prefix="mim_", key="email"):
    """id -> (rank, probability) of the nodes of `label` that have either."""
    rows = db.read(f"MATCH (a:{quoted(label)}) RETURN properties(a) AS a")
    pairs = {
        row["a"][key]: (row["a"].get(f"{prefix}seed_rank"), row["a"].get(f"{prefix}activation"))
        for row in rows
    }
    return {id_: pair for id_, pair in pairs.items() if pair != (None, None)}


def snapshot(db):
    """Everything in a database that no other test uses: nodes, relationships and indexes."""
    return (
        db.read("MATCH (a) RETURN id(a) AS id, labels(a), properties(a) ORDER BY id"),
        db.read("MATCH (a)-[r]->(b) RETURN id(r) AS id, id(a), id(b), properties(r) ORDER BY id"),
        db.read("SHOW INDEXES YIELD name RETURN name ORDER BY name"),
    )


def leftovers(db, name):
    """The labels of what unfinished work under `name` has left lying."""
    return db.value(
        "MATCH (a) WHERE (a.multiplex = $name AND NOT a:MimAccount|MimRun) OR a.key = $name "
        "RETURN collect(labels(a))",
        name=name,
    )


def projections(db):
    return db.value("CALL gds.graph.list() YIELD graphName RETURN collect(graphName)")


class Listener(Reporter):
    """Keeps what it is told, and calls `on_step` with the task's description at each step."""

    def __init__(self, on_step=lambda task: None):
        self.on_step, self.tasks, self.said = on_step, [], []

    def notice(self, text):
        self.said.append(text)

    warn = notice

    @contextmanager
    def task(self, description, total):
        self.tasks.append(description)
        yield lambda steps: self.on_step(description)


def annotate(db, name):
    """Put a user's own label, properties and four relationships on `office`."""
    db.write(
        "MATCH (ann:MimAccount {multiplex: $name, layer: 'follows', id: 'ann'}), "
        "(bob:MimAccount {multiplex: $name, layer: 'follows', id: 'bob'}) "
        "SET ann:`V I P`, ann.`the note` = ['x'], ann.threshold = 2 "
        "CREATE (firm:Employer {id: 'firm'}), (ann)-[:WORKS_AT {since: 1}]->(firm), "
        "(firm)-[:follows]->(ann), (ann)-[:LIKES]->(bob), (ann)-[:LIKES]->(bob)",
        name=name,
    )


def annotations(db, name):
    rows = db.value(
        "MATCH (a:MimAccount {multiplex: $name}) CALL { WITH a WITH a WHERE a:`V I P` "
        "RETURN [a.id, a.`the note`, a.threshold] AS row UNION ALL WITH a MATCH (a)-[r]-(b) "
        "WHERE b:Employer OR (r:LIKES AND startNode(r) = a) "
        "RETURN [startNode(r).id, type(r), r.since, endNode(r).id] AS row } RETURN collect(row)",
        name=name,
    )
    return sorted(rows, key=repr)
