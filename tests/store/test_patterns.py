"""Layers from Cypher, from shared neighbours and from filters, through every command."""

import shlex
import tomllib
from pathlib import Path

import pytest

import mim_neo4j as mim
from tests.store.shapes import ANSWERS

PEOPLE = ["--label", "Person", "--id", "key"]
LAYERS = ["--cypher", f"answers={ANSWERS}", "--via", "ACTED_IN", "--relationship", "MAILED"]
MIXED = [*PEOPLE, *LAYERS, "--weight-property", "strength"]
# Each shared film is one chance of a half, so bob and cat get 3/4, and either of them and dan 1/2.
COUNTED = ["--weights", "ACTED_IN=count", "--rate", "ACTED_IN=0.5"]
CERTAIN = [*PEOPLE, *LAYERS, "--weights", 1]


def sizes(info):
    return {layer["name"]: (layer["accounts"], layer["edges"]) for layer in info["layers"]}


def cypher(returned, match="(a:Person)-[r:MAILED]->(b)"):
    return ["--cypher", f"x=MATCH {match} RETURN {returned}"]


def test_a_pattern_a_shared_neighbour_and_a_plain_layer_in_one_run(town):
    # ann surely reaches bob. Each of cat and dan is reached directly, or else through the other.
    cat, dan = 3 / 4 + 1 / 4 * 1 / 2 * 1 / 2, 1 / 2 + 1 / 2 * 3 / 4 * 1 / 2
    before = town.snapshot()
    asked = ["select", *MIXED, *COUNTED, "-k", 1, "--simulations", 200_000]
    result = town.json(*asked)
    assert [seed["user"] for seed in result["seeds"]] == ["ann"]
    assert result["spread"]["mean"] == pytest.approx(2 + cat + dan + dan / 2, abs=0.01)
    assert town.snapshot() == before

    town.json(*asked, "--write")
    expected = {"ann": 1, "bob": 1, "cat": cat, "dan": dan, "eve": dan / 2}
    found = {key: chance for key, (_, chance) in town.results().items()}
    assert found == pytest.approx(expected, abs=0.005)
    again = town.json("repeat", "Person")
    assert (again["seeds"], again["spread"]) == (result["seeds"], result["spread"])
    assert again["notices"] == result["notices"]
    assert town.json(*shlex.split(result["command"])[1:])["spread"] == result["spread"]
    assert town.run("report", "Person").status == 0
    assert "has changed" not in Path("report.html").read_text()
    assert town.run("clear", "Person").status == 0
    assert town.snapshot() == before


def test_the_same_in_python_and_in_a_manifest(town):
    flags = town.json("info", *MIXED)
    assert sizes(flags) == {"MAILED": (2, 1), "ACTED_IN": (3, 6), "answers": (2, 1)}
    described = mim.Graph(
        town("Person"),
        "key",
        [town("MAILED")],
        weight_property="strength",
        via=town("ACTED_IN"),
        cypher={"answers": town(ANSWERS)},
    )
    assert town.plain(mim.info(described).to_dict()) == flags
    Path("m.toml").write_text(
        town(f"""name = "Person"
            [neo4j]
            label = "Person"
            id = "key"
            [[layer]]
            relationship = "MAILED"
            weight_property = "strength"
            [[layer]]
            via = "ACTED_IN"
            [[layer]]
            name = "answers"
            cypher = "{ANSWERS}"
        """)
    )
    assert town.json("info", "m.toml") == flags


def test_figures_do_not_depend_on_the_order_of_flags(town):
    town.write("MATCH (a:Person {key: 'bob'}), (b:Person {key: 'eve'}) CREATE (a)-[:KNOWS]->(b)")
    first, second = (
        town.json("select", *PEOPLE, *order, "--weights", 0.5, "-k", 2)
        for order in (
            ["--relationship", "MAILED", "--relationship", "KNOWS"],
            ["--relationship", "KNOWS", "--relationship", "MAILED"],
        )
    )
    for field in ("seeds", "spread", "breakdown"):
        assert first[field] == second[field]
    users = {name: group["users"] for name, group in first["breakdown"]["only_in"].items()}
    assert users == {"MAILED": 1, "KNOWS": 1, "(no layer)": 4}
    table = town.run("info", *PEOPLE, "--relationship", "MAILED").out
    assert ["(no", "layer)", "5", "0"] in [line.split() for line in table.splitlines()]


@pytest.mark.parametrize("algorithm", ["ris", "isf", "ksn", "even-seed", "best-single", "degree"])
def test_users_in_no_layer_can_be_seeds(town, algorithm):
    asked = [*PEOPLE, "--relationship", "MAILED", "--algorithm", algorithm]
    result = town.json("select", *asked, "-k", 7, "--report", "r.html")
    assert (len(result["seeds"]), result["spread"]["mean"]) == (7, 7)
    assert "In no network" in Path("r.html").read_text()


def test_the_library_answers_for_patterns(town):
    town.json("select", *CERTAIN, "-k", 1, "--write")
    assert town.rows("seeds", "Person") == [[1, "ann", 5, 1]]
    assert town.rows("most-reached", "Person", "limit=1") == [["bob", "Person", 1]]
    assert town.rows("reach-per-layer", "Person") == [
        ["ACTED_IN", 3, 0, 3, 1],
        ["MAILED", 2, 0, 2, 1],
        ["answers", 2, 1, 2, 1],
    ]
    assert town.rows("bridges", "Person") == [
        ["bob", "Person", ["ACTED_IN", "answers"], 3, None, 1],
        ["dan", "Person", ["ACTED_IN", "MAILED"], 3, None, 1],
    ]
    assert town.rows("missed", "Person") == [["fay", "Person", 0, 0], ["gus", "Person", 0, 0]]
    route = [1, "ann", 3, ["bob", "dan", "eve"], ["answers", "ACTED_IN", "MAILED"]]
    assert town.rows("paths", "Person", "user=eve") == [route]
    assert town.rows("paths", "Person", "user=fay") == []
    assert "Unknown user 'zed'" in town.error("query", "paths", "Person", "-p", "user=zed")
    assert "not single relationship types" in town.error("query", "paths", "Person", "--cypher")


def test_a_layer_for_each_value_and_ends_of_any_label(graph):
    graph.write(
        "CREATE (a:Person {key: 'a'})-[:KNOWS {w: 0.5, how: 'work'}]->(b:Firm {key: 'b'}), "
        "(b)-[:KNOWS {w: 1, how: 2}]->({key: 'c'})"
    )
    returned = "a AS source, b AS target, r.w AS weight, r.how AS layer"
    flags = ["--id", "key", *cypher(returned, "(a)-[r:KNOWS]->(b)"), "--name", "Town"]
    assert sizes(graph.json("info", *flags)) == {"2": (2, 1), "work": (2, 1)}
    result = graph.json("select", *flags, "--weights", "work=1", "-k", 1, "--write")
    assert result["spread"]["mean"] == 3
    assert graph.rows("most-reached", "Town") == [["b", "Firm", 1], ["c", None, 1]]
    graph.run("clear", "Town")
    marked = "MATCH (a)-[:KNOWS]-() RETURN count(a.mim_activation)"
    assert graph.db.value(graph(marked)) == 0


def test_a_query_that_matches_everything_leaves_our_own_nodes_out(town):
    flags = [
        "--id",
        "key",
        *cypher("a AS source, b AS target", "(a)-->(b:Person)"),
        "--name",
        "Town",
    ]
    town.json("select", *flags, "-k", 1, "--write")
    assert not any("changed" in notice for notice in town.json("repeat", "Town")["notices"])


@pytest.mark.parametrize(
    "query",
    [
        f"{ANSWERS};",
        f"// Who answered; whom\n{ANSWERS} ; // the end",
        f"CYPHER runtime=slotted {ANSWERS}",
        f"{ANSWERS} UNION {ANSWERS} ORDER BY source.key LIMIT 3",
        "MATCH (source:Person)-[:ANSWERED]->()<-[:ASKED]-(target) WHERE target.key <> ';' RETURN *",
    ],
)
def test_queries_as_people_write_them(town, query):
    Path("q.cypher").write_text(town(query), encoding="utf-8-sig")
    for given in (query, "q.cypher"):
        assert sizes(town.json("info", "--cypher", f"x={given}")) == {"x": (2, 1)}


def test_null_ends_and_spare_columns_are_pointed_out(town):
    query = "(a:Person) OPTIONAL MATCH (a)-[r:MAILED]->(b)"
    info = town.json("info", *cypher("a AS source, b AS target, r.strength AS wieght", query))
    assert (sizes(info), info["users"]) == ({"x": (2, 1)}, 7)
    assert (
        "Warning: The query of layer 'x' returns 'wieght', which is not used" in info["notices"][0]
    )
    assert "6 rows with a null source or target" in info["notices"][1]


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("a, b", "must return the columns source and target, but it returns 'a', 'b'"),
        ("a.key AS source, b.key AS target", "must return nodes"),
        ("r AS source, b AS target", "must return nodes"),
        ("[a, r][1] AS source, b AS target", "must return nodes"),
        ("a AS source, b AS target, count(*)", "a column without a name"),
        ("a AS source, b AS target, b.key AS weight", "no number in 'weight'.*has 'eve'"),
        ("a AS source, b AS target, r.none AS weight", "no number in 'weight'.*has none"),
        ("a AS source, b AS target, r.none AS layer", "1 row whose `layer` is null"),
        ("a AS source, b AS target LIMIT $n", "refused the query of layer 'x'.*parameter"),
        ("a AS source, c AS target", "refused the query of layer 'x'.*`c` not defined"),
        ("a AS source, a AS target", "returns no row that joins two different nodes"),
    ],
)
def test_a_query_that_cannot_be_a_layer(town, returned, message):
    with pytest.raises(mim.MimError, match=message):
        mim.load(mim.Graph(id="key", cypher={"x": town(cypher(returned)[1][2:])}))


@pytest.mark.parametrize(
    "flags",
    [
        cypher("a AS source, b AS target", "(a:Person)-->(b) SET a.seen = true"),
        cypher("a AS source, b AS target", "(a:Person) MERGE (a)-[:KNOWS]->(b:Post)"),
        cypher("a AS source, b AS target", "(a:Person)-->(b) CALL db.createLabel('Never')"),
        cypher(
            "a AS source, b AS target",
            "(a:Person)-->(b) CALL (a) { DETACH DELETE a } IN TRANSACTIONS",
        ),
        [*PEOPLE, "--via", "ACTED_IN", "--where", "true) SET n.seen = true WITH n WHERE (true"],
    ],
)
def test_what_would_write_is_refused_before_it_runs(town, flags):
    before = town.snapshot()
    assert "may only read" in town.error("info", *flags)
    assert town.snapshot() == before


def test_where_keeps_some_nodes_in_every_kind_of_layer(town):
    german = [*CERTAIN, "--where", "n.country = 'DE'"]
    info = town.json("info", *german)
    assert sizes(info) == {"MAILED": (0, 0), "ACTED_IN": (2, 2), "answers": (2, 1)}
    assert (info["users"], info["users_in_no_layer"]) == (4, 1)
    assert any("keeps 4 of the 7 nodes" in notice for notice in info["notices"])
    town.json("select", *CERTAIN, "-k", 1, "--write")
    town.json("select", *german, "-k", 1, "--write")
    assert town.results() == {"ann": (1, 1), "bob": (None, 1), "cat": (None, 1)}
    assert "'country'" in town.error("info", *CERTAIN, "--where", "n.land = 'DE'")
    assert "a node called n" in town.error("info", *CERTAIN, "--where", "p.country = 'DE'")


def test_several_labels_and_equal_ids_under_them(graph):
    graph.write(
        "CREATE (:Person {key: 1})-[:KNOWS]->(:Firm {key: 2, fee: 3})-[:KNOWS]->(:Film {key: 9}), "
        "(:Person {key: 2, fee: 5})-[:KNOWS]->(:Person:Firm {key: 3})"
    )
    flags = ["--label", "Person", "--label", "Firm", "--relationship", "KNOWS"]
    assert graph.json("info", *flags)["users"] == 4
    result = graph.json(
        "select", *flags, "--id", "key", "-k", 1, "--write", "--values", "property:fee"
    )
    assert (result["multiplex"], result["spread"]["mean"]) == ("Firm-Person", 5)
    assert any(
        "joined into one user (1 such id): '2' is under 'Firm', 'Person'" in n
        for n in result["notices"]
    )
    assert graph.results("Firm")[2] == graph.results("Person")[2]
    assert graph.results("Film") == {}


def test_via_takes_either_direction_and_several_types(town):
    town.write("MATCH (a:Person {key: 'fay'}), (f:Film {title: 'F3'}) CREATE (f)-[:KNOWS]->(a)")
    info = town.json("info", *PEOPLE, "--via", "ACTED_IN|KNOWS", "--direction", "reverse")
    assert sizes(info) == {"ACTED_IN|KNOWS": (5, 8)}
    assert info["layers"][0]["direction"] == "both"


def test_a_huge_item_is_named_and_can_be_left_out(town):
    town.write(
        "CREATE (city:Town {name: 'Metropolis'}) WITH city UNWIND range(1, 5000) AS i "
        "CREATE (:Person {key: i})-[:ACTED_IN]->(city)"
    )
    refusal = town.error("info", *PEOPLE, "--via", "ACTED_IN")
    assert "12,497,504 pairs" in refusal  # 5000 * 4999 / 2, and 3 + 1 in the films
    assert "(:Town {name: 'Metropolis'}) with 5,000 members" in refusal
    assert "--max-item-size 1000" in refusal
    info = town.json("info", *PEOPLE, "--via", "ACTED_IN", "--max-item-size", 2)
    assert sizes(info) == {"ACTED_IN": (2, 2)}
    assert "leaves out 2 items of more than 2 members" in info["notices"][0]


def test_import_export_and_init_take_the_same_flags(town, name):
    flags = [*MIXED, *COUNTED, "--display", "name"]
    expected = town.json("select", *flags, "-k", 2)
    assert town.run("import", *flags, "--name", name).status == 0
    assert town.run("export", *flags, "out").status == 0
    assert town.run("init", *flags).status == 0
    for source in (name, "out", "multiplex.toml"):
        found = town.json("select", source, "-k", 2)
        for field in ("seeds", "spread", "breakdown"):
            assert found[field] == expected[field], source
    assert town.rows("seeds", name)[0][:3] == [1, "ann", "Ann"]
    assert town.rows("most-reached", name)[0][:2] == ["bob", "Bo"]
    for query in ("bridges", "missed"):
        assert "display" in town.json("query", query, name)["columns"]
    assert town.rows("paths", name, "user=cat")[0][2:6] == ["Ann", 2, ["bob", "cat"], ["Bo", "Bo"]]
    shared = town.plain(tomllib.loads(Path("multiplex.toml").read_text())["neo4j"])
    assert shared == {"label": "Person", "id": "key", "display": "name"}
