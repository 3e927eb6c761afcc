"""How fast a user's own graph is inspected, and read as each kind of layer.

    python -m benchmarks.own_graph

Uses a local server of its own, with the default settings, in a temporary folder. The graph has 5
million relationships: 1 million weighted ones among 200,000 people, 500,000 that put the people in
groups of five, 100,000 to one city, and 3.4 million among 700,000 other nodes.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mim_neo4j as mim
from benchmarks.harness import print_table, timed
from mim_neo4j import progress
from mim_neo4j.arrays import Ints
from mim_neo4j.network.graph_spec import spec_of
from mim_neo4j.server.local import LocalServer
from mim_neo4j.store.connection import Connection, connect
from mim_neo4j.store.database import Database
from mim_neo4j.store.reading import read_graph

_BATCH, _TURNS = 20_000, 5
_QUERY = "MATCH (a:Person)-[r:KNOWS]->(b:Person) RETURN a AS source, b AS target, r.w AS weight"
_LAYERS = {
    "`--relationship`": mim.Graph("Person", "id", ["KNOWS"], weight_property="w"),
    "`--cypher`": mim.Graph(id="id", cypher={"knows": _QUERY}),
    "`--cypher`, element ids": mim.Graph(cypher={"knows": _QUERY}),
    "`--projection`": mim.Graph(id="id", projection="knows", weight_property="w"),
    "`--via`": mim.Graph("Person", "id", via=["IN_GROUP"]),
}


def create_nodes(db: Database, label: str, count: int) -> Ints:
    query = (
        f"UNWIND range($first, $last) AS i CREATE (a:{label} {{id: i}}) "
        "RETURN collect(id(a)) AS ids"
    )
    return np.concatenate(
        [
            db.write(query, first=first, last=min(first + _BATCH, count) - 1)[0]["ids"]
            for first in range(0, count, _BATCH)
        ]
    )


def create_edges(db: Database, kind: str, source: Ints, target: Ints, properties: str = "") -> None:
    order = np.argsort(source, kind="stable")
    for part in np.array_split(order, len(order) // _BATCH):
        db.write(
            "UNWIND range(0, size($source) - 1) AS i MATCH (a) WHERE id(a) = $source[i] "
            f"MATCH (b) WHERE id(b) = $target[i] CREATE (a)-[:{kind} {properties}]->(b)",
            source=source[part].tolist(),
            target=target[part].tolist(),
        )


def build(db: Database) -> None:
    rng = np.random.default_rng(0)
    sizes = {"Person": 200_000, "Group": 100_000, "City": 1, "Page": 700_000}
    people, groups, city, pages = (create_nodes(db, *size) for size in sizes.items())
    create_edges(db, "KNOWS", *rng.choice(people, (2, 1_000_000)), "{w: (i % 100) / 100.0}")
    create_edges(db, "IN_GROUP", rng.choice(people, 500_000), np.repeat(groups, 5))
    create_edges(db, "LIVES_IN", people[:100_000], np.repeat(city, 100_000))
    create_edges(db, "LINKS_TO", *rng.choice(pages, (2, 3_400_000)))


def reading_rows(db: Database) -> Iterator[list[object]]:
    """The kinds take turns, so that a busy moment or a warming server favours none."""
    db.read("CALL gds.graph.project('knows', 'Person', {KNOWS: {properties: 'w'}})")
    seconds, rows = {name: [] for name in _LAYERS}, {}
    with progress.collecting(show=False):
        for _ in range(_TURNS):
            for name, graph in _LAYERS.items():
                took, found = timed(lambda graph=graph: read_graph(db, spec_of(graph)))
                seconds[name].append(took)
                rows[name] = len(found.raw.layers[0].source)
    rates = {name: rows[name] / float(np.median(seconds[name])) for name in _LAYERS}
    for name, rate in rates.items():
        yield [name, rows[name], rows[name] / rate, rate, rate / rates["`--relationship`"]]


def command_seconds(words: list[str], status: int, environment: dict[str, str]) -> float:
    command = [sys.executable, "-m", "mim_neo4j", *words]
    took, done = timed(
        lambda: subprocess.run(command, env=environment, capture_output=True, text=True)
    )
    if done.returncode != status:
        raise SystemExit(done.stderr)
    return took


def main() -> None:
    with tempfile.TemporaryDirectory() as home:
        server = LocalServer(Path(home))
        try:
            status = server.start()
            environment = os.environ | {
                "NEO4J_URI": status.uri,
                "NEO4J_PASSWORD": status.password(),
            }
            with connect(Connection(status.uri, status.username, status.password())) as db:
                build(db)
                huge = ["info", "--label", "Person", "--via", "LIVES_IN"]
                commands = [
                    ("`inspect`, first time", ["inspect"], 0),
                    ("`inspect`, again", ["inspect"], 0),
                    ("refusing `--via` an item of 100,000 members", huge, 1),
                ]
                print_table(
                    "Whole commands",
                    ["command", "seconds"],
                    ([name, command_seconds(*rest, environment)] for name, *rest in commands),
                )
                header = ["layer", "rows", "seconds", "rows a second", "of the plain layer's rate"]
                print_table("Reading one layer and its nodes", header, reading_rows(db))
        finally:
            server.kill()


if __name__ == "__main__":
    main()
