"""On a user's own graph: say what was assumed, and refuse what cannot have been meant."""

import html
import re
import shlex
from pathlib import Path

import pytest

import mim_neo4j as mim
from mim_neo4j import progress
from tests.store.graphs import Listener

PEOPLE = ["--label", "Person", "--id", "key"]
FANS = (
    "CREATE (star:Person {key: 'star'}) WITH star UNWIND range(1, 12) AS i "
    "CREATE (fan:Person {key: 'fan' + i})-[:FOLLOWS]->(star), (fan)-[:KNOWS]->(star)"
)


@pytest.mark.parametrize(
    ("kind", "leads", "edges"),
    [
        ("ACTED_IN", "(:Person)-[:ACTED_IN]->(:Film) (7)", 6),
        ("ASKED", "(:Person)-[:ASKED]->(:Post) (1)", 1),
    ],
)
def test_empty_layers_are_refused_with_flags_that_work(town, kind, leads, edges):
    before = town.snapshot()
    refusal = town.error("select", *PEOPLE, "--relationship", kind, "-k", 3, "--write")
    assert leads in refusal
    assert town.snapshot() == before
    fix = shlex.split(refusal.partition("in its place:\n")[2].splitlines()[0])
    assert town.json("info", *PEOPLE, *fix)["layers"][0]["edges"] == edges


def test_one_empty_layer_among_others_is_explained(town):
    info = town.json("info", *PEOPLE, "--relationship", "ACTED_IN", "--relationship", "MAILED")
    assert any("--via ACTED_IN" in notice for notice in info["notices"])


@pytest.mark.parametrize(
    ("kind", "evidence"), [("FOLLOWS", "usually points"), ("KNOWS", "its hubs")]
)
def test_direction_is_stated_and_doubted(graph, kind, evidence):
    graph.write(FANS)
    asked = ["select", *PEOPLE, "--relationship", kind, "-k", 1]
    stated, warning = graph.json(*asked)["notices"]
    assert stated == f"In layer '{kind}', influence runs along the arrow: fan1 influences star."
    assert warning.startswith("Warning: ") and evidence in warning
    fix = re.search(r"pass (--direction \S+),", warning)[1].split()
    turned = graph.json(*asked, *fix)
    assert turned["spread"]["mean"] == 13
    assert turned["notices"] == [
        f"In layer '{kind}', influence runs against the arrow: star influences fan1."
    ]
    assert graph.json(*asked, "--direction", "forward")["notices"] == [stated]


def test_notices_travel_with_the_result(town):
    Path("costs.csv").write_text("user,cost\ndan,1\n")
    flags = [*PEOPLE, "--relationship", "MAILED", "--costs", "costs.csv", "--budget", 1]
    finished = town.run("select", *flags, "--write", "--json")
    result = finished.json()
    assert [town.plain(notice).partition(" that")[0] for notice in result["notices"]] == [
        "Layer 'MAILED' does not use the numbers",
        "In layer 'MAILED', influence runs along the arrow: dan influences eve.",
        "Warning: 6 users without a cost will not be seeded.",
    ]
    assert all(notice in finished.err for notice in result["notices"])
    assert mim.runs(town("Person"))["result"][0]["notices"] == result["notices"]
    town.run("report", "Person")
    top = html.unescape(Path("report.html").read_text().partition('id="guarantee"')[0])
    assert all(notice.removeprefix("Warning: ") in top for notice in result["notices"])

    loaded = mim.load(mim.Graph(town("Person"), "key", [town("MAILED")]))
    flag = town("--weight-property MAILED=strength")
    argument = town('`Graph(..., weight_property={"MAILED": "strength"})`')
    in_python = [notice.replace(flag, argument) for notice in result["notices"][:2]]
    assert list(mim.select(loaded, 1).notices) == in_python
    assert list(mim.evaluate(loaded, ["dan"]).notices) == in_python
    assert mim.compare(loaded, 1, algorithms=["degree"]).notices == in_python

    town.write("MATCH (a:Person {key: 'fay'}) DELETE a")
    town.json("repeat", "Person", "--write")
    assert "has changed" in mim.runs(town("Person"))["result"][0]["notices"][-1]


def test_element_ids_and_names_for_display(town):
    flags = ["--label", "Person", "--relationship", "MAILED", "--display", "name"]
    finished = town.run("select", *flags, "-k", 1, "--write", "--report", "r.html", "-o", "s.csv")
    dan = town.db.value(town("MATCH (a:Person {key: 'dan'}) RETURN elementId(a)"))
    eve = town.db.value(town("MATCH (a:Person {key: 'eve'}) RETURN elementId(a)"))
    assert ["1", dan, "<b>Dan</b>", "2"] in [line.split() for line in finished.out.splitlines()]
    assert Path("s.csv").read_text().startswith("rank,user,display,gain")
    assert (
        "&lt;b&gt;Dan" in Path("r.html").read_text() and "<b>Dan" not in Path("r.html").read_text()
    )
    assert town.results() == {"dan": (1, 1), "eve": (None, 1)}
    assert town.json("repeat", "Person")["seeds"][0]["display"] == "<b>Dan</b>"
    assert town.rows("seeds", "Person") == [[1, dan, "<b>Dan</b>", 2, 1]]
    assert town.rows("most-reached", "Person") == [[eve, None, "Person", 1]]
    assert sorted(row[1] for row in town.rows("missed", "Person")) == [
        "Ann",
        "Bo",
        "Bo",
        "Fay",
        "Gus",
    ]
    assert town.rows("paths", "Person", f"user={eve}") == [
        [1, dan, "<b>Dan</b>", 1, [eve], [None], ["MAILED"]]
    ]
    assert town.rows("bridges", "Person") == []
    assert f"Did you mean {dan!r}" in town.error("evaluate", *flags, "--user", "<b>Dan</b>")
    assert "Did you mean 'name'" in town.error("info", *flags[:-1], "nmae")


def test_a_node_with_the_same_element_id_but_another_identity_gets_no_result(town):
    """Neo4j reuses an id only some time after a delete, so the node is rewritten in place."""

    def replace_eve(task):
        if task.startswith("Simulating"):
            town.write("MATCH (a:Person {key: 'eve'}) SET a = {key: 'zoe', country: 'FR'}")

    with progress.reporting(Listener(replace_eve)):
        result = mim.select(
            mim.Graph(town("Person"), relationships=[town("MAILED")]), 1, write=True
        )
    assert town.results() == {"dan": (1, 1)}
    assert "Wrote no result to 1 node" in result.notices[-1]
    assert mim.runs(town("Person"))["result"][0]["notices"] == list(result.notices)


def test_list_shows_runs_on_an_own_graph(town):
    town.json("select", *PEOPLE, "--via", "ACTED_IN", "-k", 1, "--write")
    listed = town.run("list", "--json").json()
    (row,) = [row for row in listed["own_graphs"] if row["name"] == town("Person")]
    assert (town.plain(row["layers"]), row["runs"]) == (["ACTED_IN"], 1)
    assert town("Person") in town.run("list").out
    assert town("Person") not in set(mim.list_multiplexes()["name"])
    assert "the name of runs on your own graph" in town.error("select", "Person", "-k", 1)


def test_a_folder_is_used_unless_a_multiplex_of_its_name_is_stored(graph, name):
    Path("a.csv").write_text("source,target\na,b\n")
    Path("b.csv").write_text("source,target\na,b\nb,c\n")
    mim.export("a.csv", name)
    assert graph.json("info", name)["users"] == 2
    mim.import_multiplex("b.csv", name=name)
    assert (graph.json("info", name)["users"], graph.json("info", f"{name}/")["users"]) == (3, 2)
