"""A user's own GDS projection as the source."""

from pathlib import Path

import numpy as np
import pytest

import mim_neo4j as mim
from mim_neo4j.store.names import fresh_token


@pytest.fixture
def project(graph):
    """Make a projection from Cypher that names it `$g`. All are dropped afterwards."""
    names = []

    def project(cypher, start="g"):
        names.append(f"{start}{fresh_token()}x")
        graph.db.read(graph(cypher), g=names[-1])
        return names[-1]

    yield project
    for name in names:
        graph.db.read("CALL gds.graph.drop($g, false)", g=name)


def catalogue_entry(db, name):
    return db.read(
        "CALL gds.graph.list($g) YIELD schemaWithOrientation, modificationTime, relationshipCount",
        g=name,
    )


def test_cypher_a_projection_and_a_csv_of_the_same_edges_give_the_same_seeds(graph, project):
    rng = np.random.default_rng(0)
    rows = [
        [f"u{a}", f"u{b}", float(rng.integers(1, 40) / 100), kind]
        for kind in ("MAILED", "KNOWS")
        for a, b in rng.integers(60, size=(200, 2))
    ]
    lines = (",".join(map(str, row)) for row in rows)
    Path("edges.csv").write_text(graph("\n".join(["source,target,weight,layer", *lines])))
    for kind in ("MAILED", "KNOWS"):
        graph.write(
            "UNWIND $rows AS row MERGE (a:Person {key: row[0]}) MERGE (b:Person {key: row[1]}) "
            f"CREATE (a)-[:{kind} {{w: row[2]}}]->(b)",
            rows=[row for row in rows if row[3] == kind],
        )
    name = project(
        "CALL gds.graph.project($g, 'Person', ['KNOWS', 'MAILED'], {relationshipProperties: 'w'})"
    )
    query = (
        "MATCH (a:Person)-[r]->(b) RETURN a AS source, b AS target, r.w AS weight, type(r) AS layer"
    )
    filed, queried, projected = (
        graph.json("select", *source, "-k", 5)
        for source in (
            ["edges.csv"],
            ["--id", "key", "--cypher", f"x={query}"],
            ["--id", "key", "--projection", name, "--weight-property", "w"],
        )
    )
    for field in ("seeds", "spread", "guarantee"):
        assert filed[field] == queried[field] == projected[field]


def test_results_go_to_the_database_and_the_projection_stays_as_it_was(town, project):
    name = project(
        "CALL gds.graph.project($g, 'Person', {mail: {type: 'MAILED', orientation: 'REVERSE', "
        "properties: 'strength'}})",
        start="mim-neo4j-",
    )
    before = catalogue_entry(town.db, name), town.snapshot()
    asked = ["select", "--projection", name, "--id", "key", "-k", 1]
    result = town.json(*asked)
    assert town.snapshot() == before[1]
    assert (
        "does not use the numbers that its relationships hold in 'strength'" in result["notices"][0]
    )
    assert result["breakdown"]["only_in"]["(no layer)"]["users"] == 5
    town.json(*asked, "--write")
    assert town.results() == {"eve": (1, 1), "dan": (None, 1)}
    assert town.json("repeat", name)["seeds"] == result["seeds"]
    assert town.rows("paths", name, "user=dan") == [[1, "eve", 1, ["dan"], ["mail"]]]
    assert catalogue_entry(town.db, name) == before[0]

    town.db.read("CALL gds.graph.drop($g)", g=name)
    assert "Unknown projection" in town.error("repeat", name)
    assert "can no longer be read" in town.error("query", "missed", name)
    assert town.rows("most-reached", name) == [["dan", "Person", 1]]
    assert town.run("clear", name).status == 0
    assert town.snapshot() == before[1]


def test_the_clients_graph_object_is_a_source(town, project, monkeypatch):
    from graphdatascience import GraphDataScience

    gds = GraphDataScience(town.db.driver, database="neo4j", arrow=False)
    name = project("CALL gds.graph.project($g, 'Person', {MAILED: {orientation: 'UNDIRECTED'}})")
    projected = gds.graph.get(name)
    monkeypatch.delenv("NEO4J_URI")
    with pytest.raises(mim.MimError, match="Pass the GraphDataScience object"):
        mim.info(projected)
    (layer,) = mim.info(projected, connection=gds).layers
    assert (layer.direction, layer.edges, layer.repeats_merged) == ("both", 2, 0)
    result = mim.select(projected, 1, display="key", write=True, connection=gds)
    assert (result.spread.mean, result.seeds[0].display in ("dan", "eve")) == (2, True)
    assert f"--projection {name}" in result.command
    assert set(town.results()) == {"dan", "eve"}
    named = mim.Graph(id="key", projection=projected)
    assert mim.evaluate(named, ["eve"], connection=gds).spread.mean == 2
    assert projected.exists()


def test_a_projection_of_people_and_films(town, project):
    name = project("MATCH (a:Person)-[:ACTED_IN]->(b) RETURN gds.graph.project($g, a, b)")
    info = town.json("info", "--projection", name)
    assert [layer["name"] for layer in info["layers"]] == [name]
    assert any("join nodes of different labels ('Film', 'Person')" in n for n in info["notices"])
    name = project("CALL gds.graph.project($g, ['Person', 'Film'], 'ACTED_IN')")
    people = ["info", "--projection", name, "--label", "Person"]
    assert "use --via ACTED_IN" in town.error(*people)
    assert town.json(*people, "--via", "ACTED_IN")["layers"][0]["edges"] == 6
    assert "Did you mean 'ACTED_IN'" in town.error(
        *people, "--relationship", town("ACTED_IN") + "x"
    )


def test_a_projection_whose_nodes_are_gone_or_were_never_there(town, project):
    name = project("CALL gds.graph.project($g, 'Person', 'MAILED')")
    town.write("MATCH (a:Person {key: 'fay'}) DELETE a")
    info = town.json("info", "--projection", name)
    assert (info["users"], "is out of date" in info["notices"][0]) == (6, True)
    for made_up in (
        "CALL gds.graph.generate($g, 3, 1)",
        "UNWIND [[0, 1], [1, 2]] AS pair RETURN gds.graph.project($g, pair[0], pair[1])",
    ):
        assert "not those of this database" in town.error("info", "--projection", project(made_up))
