"""Reading keys as flags and arguments, refusals that name them, and tables of nodes."""

import inspect
import json
import shlex
import subprocess
import sys
import tomllib
from itertools import combinations, permutations
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

import mim_neo4j as mim
from mim_neo4j.cli.reading_flags import ReadingFlags
from mim_neo4j.files import limits
from mim_neo4j.files.options import KEYS
from tests.files.plain import by_layer, rows
from tests.files.writers import text

NAMES = ["ann", "bob", "cy", "dee", "eve", "fay"]
RING = [(NAMES[i], NAMES[(i + 1) % 6], NAMES[(i + 2) % 6]) for i in range(6)]
CLUBS = "person,club\n1,1\n2,1\n3,1\n1,2\n2,2\n4,3\n"
UNCLEAR = {
    "two columns of people": text([("name", "friend", "advisor"), *RING]),
    "people and items": CLUBS,
    "unnamed people and items": text([(i, 1 + (i + j) % 4) for i in range(1, 13) for j in (0, 3)]),
    "a two-mode matrix": ",chess,choir\nann,1,1\nbob,0,1\ncy,1,0\n",
    "four numbers": "1 2 3 4\n1 3 4 2\n",
    "times or weights": text([(i, i + 1, 20 * i + 5) for i in range(10)], " "),
    "a header or an edge": text([("uno", "dos"), *permutations(NAMES[:4], 2)]),
    "three edges or a matrix": "0 1 1\n2 0 1\n1 2 0\n",
    "attributes": text([("id", "house", "yr"), *((i, 1 + i % 4, 1 + i % 3) for i in range(1, 31))]),
    "two weights": "source,target,weight,Weight\na,b,1,2\n",
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sizes(cli, *words):
    info = cli("info", *words, "--json").json()
    return info["users"], {layer["name"]: layer["edges"] for layer in info["layers"]}


def test_every_reading_key_is_a_flag():
    assert set(inspect.signature(ReadingFlags).parameters) == {*KEYS, "has_header"}


@pytest.mark.slow
@pytest.mark.parametrize("beside", [[], ["other.csv"]], ids=["alone", "beside another file"])
@pytest.mark.parametrize("kind", UNCLEAR)
def test_a_refusal_shows_rows_and_each_choice_of_flags_works(cli, save, kind, beside):
    save("t.csv", UNCLEAR[kind])
    save("other.csv", "from,to,count\nx,y,2\n")
    refusal = cli("info", "t.csv", *beside)
    lines = refusal.err.splitlines()
    assert (refusal.status, "t.csv is ambiguous" in lines[0]) == (1, True)
    assert lines[1].split() == UNCLEAR[kind].splitlines()[0].replace(",", " ").split()
    choices = [shlex.split(line) for line in lines if line.startswith("  --")]
    assert len(choices) > 1
    for flags in choices:
        result = cli("select", "t.csv", *beside, *flags, "-k", 1, "--json").json()
        assert cli(*shlex.split(result["command"])[1:], "--json").json()["seeds"] == result["seeds"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", UNCLEAR)
def test_init_drafts_a_manifest_whose_choices_can_be_switched_on(cli, save, kind):
    save("t.csv", UNCLEAR[kind])
    drafted = cli("init", "t.csv")
    assert (drafted.status, "is ambiguous" in drafted.err) == (0, True)
    assert "is ambiguous" in cli("info", "multiplex.toml").err
    draft = Path("multiplex.toml").read_text()
    last = [line[2:] for line in draft.split("\n\n")[-1].splitlines() if " = " in line]
    save("multiplex.toml", draft + "\n".join(last))
    assert cli("info", "multiplex.toml").status == 0


def test_keys_as_arguments_for_all_inputs_or_for_one(save):
    frame = pd.DataFrame(RING, columns=["name", "friend", "advisor"])
    both = mim.load(frame, source_column="name", target_column=["friend..advisor"])
    assert len(rows(both.raw)) == 12
    keys = {"a": {"source_column": 1, "target_column": "advisor", "model": "lt"}}
    multiplex = mim.load({"a": frame, "b": save("b.csv", "7,8\n")}, layers=keys)
    assert by_layer(multiplex.raw) == {"a": [(a, c) for a, _, c in RING], "b": [("7", "8")]}
    with pytest.raises(TypeError, match="source_colum"):
        mim.load(frame, source_colum="name")


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("g.graphml", "--source-column a"),
        ("g.graphml", "--no-header"),
        ("g.net", "--layer-column a"),
        ("g.net", "--weight-column a"),
        ("t.csv", "--id-attribute a"),
        ("t.csv", "--display a"),
        ("t.csv", "--max-item-size 5"),
        ("t.csv", "--delimiter elsewhere=,"),
        ("t.parquet", "--delimiter ,"),
        ("m.csv", "--missing NA"),
    ],
)
def test_a_key_that_cannot_apply_is_an_error(cli, save, name, flags):
    nx.write_graphml(nx.path_graph(2), "g.graphml")
    pd.DataFrame({"source": [1], "target": [2]}).to_parquet("t.parquet")
    save("g.net", "*Vertices 2\n*Arcs\n1 2\n")
    save("t.csv", "source,target\na,b\n")
    save("m.csv", ",a,b\na,0,1\nb,0,0\n")
    assert cli("info", name).status == 0
    assert "does not apply" in cli("info", name, *flags.split()).err


def test_a_manifests_key_must_apply_to_its_layer_or_from_the_top_to_some_layer(cli, save):
    nx.write_graphml(nx.path_graph(2), "g.graphml")
    save("t.csv", "0:5\n")
    layers = '[[layer]]\nedges = "t.csv"\n[[layer]]\nedges = "g.graphml"\n'
    save("m.toml", f'delimiter = ":"\ndirection = "both"\n{layers}direction = "forward"')
    assert sizes(cli, "m.toml") == (3, {"t": 2, "g": 1})
    save("m.toml", f'delimiter = ":"\n{layers}header = true')
    assert "number 2: The reading key header" in cli("info", "m.toml").err
    save("m.toml", f'delimiter = ":"\nmax_item_size = 9\n{layers}')
    assert "max_item_size" in cli("info", "m.toml").err
    save("m.toml", f'delimiter = ";"\n{layers}')
    assert sizes(cli, "m.toml", "--delimiter", ":")[0] == 3


def test_people_who_share_an_item_are_joined_and_items_are_never_people(cli, save):
    path = save("t.csv", CLUBS)
    joined = mim.load(path, two_mode="join").raw
    assert sorted(rows(joined)) == [("1", "2", 2), ("1", "3", 1), ("2", "3", 1)]
    assert sorted(joined.layers[0].ids.to_pylist()) == ["1", "2", "3", "4"]
    assert rows(mim.load(path, two_mode="join", max_item_size=2).raw) == [("1", "2", 1)]
    assert rows(mim.load(path, two_mode="keep").raw)[:2] == [
        ("person:1", "club:1"),
        ("person:2", "club:1"),
    ]
    assert "different kinds" in cli("info", path, "--source-column", 1, "--target-column", 2).err


@pytest.mark.slow
def test_a_table_of_nodes_gives_accounts_names_and_numbers(cli, save):
    save("ties.csv", "source,target\n1,2\n2,3\n")
    save(
        "staff.csv",
        "id;Full name;fee;vetoed;dept\n1;=Ann;9,5;no;a\n2;Bob;2;no;b\n3;;1;yes;a\n4;Di;1;no;a\n",
    )
    campaign = ["--budget", 3, "--costs", "property:fee", "--exclude", "property:vetoed", "--json"]
    assert cli("export", "ties.csv", "staff.csv", "out").status == 0
    assert cli("init", "staff.csv", "ties.csv").status == 0
    assert tomllib.loads(Path("multiplex.toml").read_text())["nodes"] == "staff.csv"
    for source in (
        ["ties.csv", "staff.csv"],
        ["ties.csv", "--nodes", "staff.csv"],
        ["out/"],
        ["multiplex.toml"],
    ):
        result = cli("select", *source, *campaign).json()
        seeds = [(seed["user"], seed["display"], seed["cost"]) for seed in result["seeds"]]
        assert (seeds, result["spread"]["mean"]) == ([("2", "Bob", 2), ("4", "Di", 1)], 3)
    assert mim.evaluate("out/", ["1", "3"]).to_pandas()["display"].fillna("").tolist() == [
        "=Ann",
        "",
    ]
    asked = ["select", "ties.csv", "staff.csv", "--budget", 3, "--costs"]
    assert "line 2: the dept 'a' is not a number" in cli(*asked, "property:dept").err
    assert "Did you mean 'fee'" in cli(*asked, "property:fees").err
    frame = pd.DataFrame({"who": [3, 9], "worth": [5, 7]})
    assert (
        mim.select(
            "ties.csv", 1, nodes=frame, campaign=mim.Campaign(values="property:worth")
        ).spread.mean
        == 7
    )


@pytest.mark.parametrize(
    "headings",
    [
        ("id", "Full name", "fee"),
        ("Name", "ID", "fee"),
        ("first_name", "last_name", "user_id", "fee"),
        ("fee", "email", "employee id"),
        ("id", "dept", "fee", "age"),
        ("person", "fee"),
        ("id", "name", "fee", "user"),
    ],
)
def test_a_table_of_nodes_is_known_by_its_ids_whatever_its_columns(save, headings):
    def cell(heading, i):
        if heading.lower().endswith(("id", "person")):
            return i + 1
        return {"fee": 3 + i, "dept": "ab"[i % 2], "age": 30 + i}.get(
            heading, heading[0] + NAMES[i]
        )

    save("ties.csv", "source,target\n1,2\n2,3\n")
    save("crew.csv", text([headings, *([cell(name, i) for name in headings] for i in range(6))]))
    multiplex = mim.load(["ties.csv", "crew.csv"])
    assert by_layer(multiplex.raw) == {"ties": [("1", "2"), ("2", "3")]}
    assert sorted(multiplex.raw.layers[0].ids.to_pylist()) == list("123456")


def test_an_igraph_object_with_names_layers_and_node_attributes():
    graph = igraph.Graph([(0, 1), (1, 2)], directed=True, n=4)
    graph.vs["name"], graph.vs["worth"] = ["a", "b", "c", "d"], [1, 2, 4, 8]
    graph.es["weight"], graph.es["layer"] = [1, 0.5], ["x", "y"]
    assert by_layer(mim.load(graph).raw) == {"x": [("a", "b", 1)], "y": [("b", "c", 0.5)]}
    result = mim.evaluate(graph, ["a"], campaign=mim.Campaign(values="property:worth"))
    assert result.spread.mean == pytest.approx(1 + 2 + 4 / 2, abs=0.05)


def test_gexf_with_kinds_mixed_directions_and_default_weights(read):
    edges = (
        '<edge source="0" target="1" kind="x"/><edge source="0" target="1" kind="y" weight="3"/>'
        '<edge source="1" target="0" type="undirected" kind="z"/>'
    )
    content = (
        '<gexf xmlns="http://www.gexf.net/1.1draft"><graph defaultedgetype="directed"><nodes>'
        '<node id="0" label="a"/><node id="1" label="b"/></nodes>'
        f"<edges>{edges}</edges></graph></gexf>"
    )
    expected = {"x": [("a", "b", 1)], "y": [("a", "b", 3)], "z": [("a", "b", 1), ("b", "a", 1)]}
    assert by_layer(read(content, "g.xml")) == expected


@pytest.mark.parametrize(
    "document",
    [
        {
            "nodes": [{"name": "a"}, {"name": "b"}],
            "links": [{"source": 0, "target": 1, "value": 2}],
        },
        {
            "elements": {
                "nodes": [{"data": {"id": n}} for n in "ab"],
                "edges": [{"data": {"source": "a", "target": "b", "weight": 2}}],
            }
        },
        {"edges": [{"from": "a", "to": "b", "attributes": {"weight": 2}}]},
        [{"source": "a", "target": "b", "weight": 2}],
        {"nodes": ["a", "b"], "edges": [["a", "b", 2]]},
    ],
)
def test_dialects_of_json(read, document):
    assert rows(read(json.dumps(document), "g.json")) == [("a", "b", 2)]


def test_matlab_pages_are_layers():
    pages = np.zeros((2, 2, 2))
    pages[0, 1, 0], pages[1, 0, 1] = 1, 3
    scipy.io.savemat("g.mat", {"A": pages})
    assert by_layer(mim.load("g.mat").raw) == {"A1": [("1", "2", 1)], "A2": [("2", "1", 3)]}


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("g.txt", "1 First\n2 Second\n#\n1 2\n", "TGF.*yEd"),
        ("g.txt", "// made here\ndigraph G {\n a -> b\n}", "DOT.*gv2gml"),
        ("g.txt", "DL N=2\nDATA:\n0 1\n1 0", "DL.*Gephi"),
        ("g.csv", "nodedef>name VARCHAR\na\n", "GDF.*Gephi"),
        ("g.sav", b"$FL2@(#) SPSS DATA FILE\0\0\0\0\0\0", "SPSS.*CSV"),
    ],
)
def test_formats_that_are_not_read_are_refused_by_name(read, name, content, said):
    with pytest.raises(mim.MimError, match=said):
        read(content, name)


def test_a_sign_beside_a_weight_and_a_signed_rating(save):
    signed = save("a.csv", "source,target,weight,sign\na,b,0.5,+\nb,c,0.5,-\n")
    rated = save("b.txt", "1 2 5\n2 3 -10\n")
    assert [layer.edges for layer in mim.info(signed).layers] == [1]
    with pytest.raises(mim.MimError, match='"negative": "drop"'):
        mim.info(rated, layers={"*": {"weights": 0.1}})
    assert mim.info(rated, layers={"*": {"negative": "drop"}}).layers[0].edges == 1


def test_each_pair_listed_once_is_undirected_and_a_complete_graph_is_doubted(read, warned):
    pairs = list(combinations(NAMES, 2))
    raw = read(text([("i", "j", "knows"), *((*pair, pair == pairs[0]) for pair in pairs)]))
    assert (rows(raw), raw.layers[0].settings.direction) == ([pairs[0]], "both")
    read(text([("from", "to"), *permutations(NAMES, 2)]))
    assert "a row for every pair" in warned[0]


@pytest.mark.parametrize(
    ("heading", "values", "scheme"),
    [
        ("weight", [0.1, 0.2, 0.3, 7], None),
        ("p", [30, 70], None),
        ("weight", [1, 1, 1, 1, 2], "proportional"),
        ("weight", [0.5, 0.25, 0.5, 1.5, 2], "proportional"),
    ],
)
def test_a_stray_value_among_probabilities(save, heading, values, scheme):
    path = save(
        "t.csv",
        text([("source", "target", heading), *((i, i + 1, v) for i, v in enumerate(values))]),
    )
    if scheme is None:
        with pytest.raises(mim.MimError, match='"weights": "proportional"'):
            mim.info(path)
    layers = {} if scheme else {"*": {"weights": "proportional"}}
    assert mim.info(path, layers=layers).layers[0].weights == "proportional"


def test_survey_codes_for_nobody(read):
    content = "id,friend1,friend2\n1,2,0\n2,3,99999\n3,-9,\n4,1,7\n"
    assert rows(read(content)) == [("1", "2"), ("2", "3"), ("4", "1"), ("4", "7")]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the address space")
def test_declared_nodes_are_weighed_against_free_memory(save):
    path = save("big.net", "*Vertices 90000000\n*Arcs\n1 2\n")
    assert limits.DECLARED_NODES.most > 90_000_000
    command = shlex.join([sys.executable, "-m", "mim_neo4j", "info", str(path)])
    limited = f"ulimit -v 6000000; exec {command}"
    finished = subprocess.run(["sh", "-c", limited], capture_output=True, text=True, check=False)
    assert "declares 90,000,000 nodes, which need about" in finished.stderr
