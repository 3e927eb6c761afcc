"""What format version 1 stored opens whole, in this release and in every later one."""

from pathlib import Path

from mim_neo4j.api import database as api
from mim_neo4j.network.graph_spec import GraphLayerSpec, GraphSpec
from mim_neo4j.network.raw import RawMultiplex
from mim_neo4j.network.settings import LayerSettings
from mim_neo4j.store.reading import read_graph
from mim_neo4j.store.runs import read_run
from tests.store.graphs import contents, layer, results, write
from tests.store.known_rows import rows_of


def test_version_1(db, name):
    db.write(Path(__file__).with_name("format_1.cypher").read_text(encoding="utf-8"), name=name)
    first = {"model": "lt", "weights": "given", "direction": "both", "overweight": "normalize"}
    second = {
        "model": "threshold",
        "threshold": "given",
        "weights": "uniform",
        "range": [0.25, 0.5],
    }
    layers = (
        layer("works with", [("ann", "bob", 0.5)], **first),
        layer("SAME_USER", [("bob", "cat")], thresholds={"cat": 0.75}, **second),
    )
    assert contents(read_graph(db, name).raw) == contents(RawMultiplex(name, layers))

    run = read_run(db, name, None)
    assert (run.options, run.fingerprint) == ({"k": 1, "random_seed": 7}, "0123456789abcdef")
    assert rows_of(api.query("seeds", name)) == [[1, "ann", 1.5, 1]]
    assert api.query("paths", name, parameters={"user": "cat"})["hops"].tolist() == [2]
    reverse = LayerSettings(direction="reverse")
    follows = GraphLayerSpec("follows", "FOLLOWS", "Person", "email", "w", None, reverse)
    assert read_run(db, f"{name} own", None).source == GraphSpec("Person", (follows,), "SAME_AS")

    write(db, name, ["cat"])
    assert results(db, name) == {("SAME_USER", "cat"): (1, 1.0)}
    assert api.runs(name)["current"].tolist() == [True, False]
    api.drop(name)
    assert db.value("MATCH (a {multiplex: $n}) RETURN count(a)", n=name) == 0
