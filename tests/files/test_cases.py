"""Small files in the shapes that people have. Each is run as a user would, in its own folder."""

import shlex
from pathlib import Path

import networkx as nx
import pytest

import mim_neo4j as mim

CASES = Path(__file__).with_name("cases")
# By folder: the arguments of `info`, the users, each layer's directed edges, and words of a notice.
READ = {
    "adjacency-list": ("adj.csv", 7, {"adj": 6}, ""),
    "adjlist-even": ("g.adjlist", 5, {"g": 10}, "adjacency list"),
    "adjlist-networkx": ("g.adjlist", 5, {"g": 6}, "adjacency list"),
    "apoc-csv": ("export.csv", 3, {"EMAILS": 1, "FOLLOWS": 2}, "names in 'name'"),
    "contacts-ijt": ("ijt.txt", 6, {"ijt": 9}, "Not used: column 3"),
    "contacts-tij": ("tij.dat", 6, {"tij": 9}, "from column 2 to column 3"),
    "dyads-01": ("advice.csv", 4, {"advice": 4}, "tie in column 'advice_tie'"),
    "edges-r-write-csv": ("e.csv", 4, {"e": 5}, "from column 'person' to column 'friend'"),
    "gephi-nodes-and-edges": ("edges.csv nodes.csv", 3, {"edges": 4}, "lists the users"),
    "gexf": ("g.gexf", 3, {"g": 4}, ""),
    "graphml-layer-attribute": ("g.graphml", 3, {"EMAILS": 2, "FOLLOWS": 2}, ""),
    "graphml-layer-key": ("multiplex.toml", 3, {"EMAILS": 2, "FOLLOWS": 2}, ""),
    "kumu": ("kumu.xlsx", 3, {"Friend": 2, "Work": 3}, ""),
    "layers-txt-beside": ("multiplex.edges", 3, {"work": 2, "lunch": 1}, ""),
    "links-no-header": ("a.txt b.txt --links truth.txt", 5, {"a": 3, "b": 3}, "has no header"),
    "mail-several-recipients": ("mail.csv", 4, {"mail": 5}, "--target-column Cc"),
    "mat": ("g.mat", 5, {"g": 10}, ""),
    "matrix-no-names": ("village.csv", 5, {"village": 10}, "is a matrix"),
    "matrix-r-write-csv": ("m.csv", 5, {"m": 10}, ""),
    "matrix-r-write-table": ("m.txt", 5, {"m": 10}, ""),
    "matrix-rows-sorted": ("m.csv", 5, {"m": 10}, ""),
    "muxviz-zip-activity": ("toy.zip", 3, {"RT": 2, "MT": 1}, ""),
    "na-is-a-person": ("ties.csv --direction both", 8, {"ties": 4}, "'NA' to mean nobody"),
    "netzschleuder-zip": ("net.csv.zip", 3, {"1": 2, "2": 1}, "names in 'name'"),
    "node-link-json": ("g.json", 3, {"g": 4}, ""),
    "nodes-plus-edges": ("nodes.csv edges.csv", 6, {"edges": 2}, "3 of them have no edge"),
    "nodexl": ("nodexl.xlsx", 3, {"Mentions": 2, "Replies to": 1}, "column 'Edge Weight'"),
    "r-matrix": ("m.csv", 4, {"m": 3}, ""),
    "sheet-by-file-layer": ("multiplex.toml", 3, {"Connections": 5}, ""),
    "signed-snap": ("trust.txt", 4, {"trust": 2}, "2 of 4 ties are negative"),
    "stata": ("ties.dta", 3, {"ties": 3}, ""),
    "survey-friends": ("survey.csv", 5, {"survey": 15}, ""),
    "survey-friends-blank": ("survey.csv", 4, {"survey": 5}, "1 row has no target"),
    "top-level-direction": ("multiplex.toml", 3, {"1": 4, "2": 2}, ""),
    "tweets-mention-lists": ("tweets.csv", 4, {"tweets": 3}, "are lists"),
    "tweets-retweet-blank": ("tweets.csv", 3, {"tweets": 3}, "1 row has no target"),
    "typed-graphml": ("multiplex.toml", 2, {"home": 1, "work": 1}, ""),
    "undirected-comment": ("g.edges", 4, {"g": 8}, ""),
    "undirected-unsaid": ("coauthors.csv", 8, {"coauthors": 18}, "--direction coauthors=both"),
    "zero-weight-rows": ("advice.csv --weights 0.1", 4, {"advice": 4}, "(8 such rows)"),
}
# The file, words of the refusal, and what its first choice of flags gives, if it offers any.
REFUSED = {
    "attribute-table": ("people.csv", "list of nodes", None),
    "gdf": ("g.gdf", "GDF format", None),
    "layer-first-txt": ("toy_edges.txt", "layer_column = 1", (5, {"1": 3, "2": 3})),
    "missing-source": ("e.csv", "no source column", None),
    "neo4j-admin-id-spaces": ("likes.csv", "Person and Page", (3, {"LIKES": 4})),
    "one-bad-probability": ("p.csv", "line 3 (edge 'b' -> 'c'): the weight is 7", None),
    "sif": ("g.sif", "SIF format", None),
    "two-mode-ids": ("members.csv", "Person and Group", (5, {"MEMBER": 8})),
    "two-mode-matrix": ("clubs.csv", "two-mode matrix", (5, {"clubs": 14})),
    "ucinet-dl-labels": ("g.dl", "DL format", None),
    "ucinet-dl-matrix": ("g.dl", "DL format", None),
    "ucinet-dl-nodelist": ("g.dl", "DL format", None),
}
SPREADS = {
    "adjacency-list": ("select adj.csv -k 1", "ann", 7),
    "na-is-a-person": ("select ties.csv --direction both -k 1", "bob", 3),
    "nodes-plus-edges": ("select nodes.csv edges.csv -k 1", "0", 3),
    "r-matrix": ("select m.csv -k 1", "1", 4),
    "typed-graphml": ("evaluate multiplex.toml --user a", "a", 1 + (1 - 0.5 * 0.5)),
}


def sizes(info):
    return info["users"], {layer["name"]: layer["edges"] for layer in info["layers"]}


def test_every_folder_is_a_case():
    assert {folder.name for folder in CASES.iterdir()} == {*READ, *REFUSED}


@pytest.mark.slow
@pytest.mark.parametrize("case", READ)
def test_it_is_read(cli, monkeypatch, tmp_path, case):
    monkeypatch.chdir(CASES / case)
    arguments, users, edges, notice = READ[case]
    info = cli("info", *arguments.split(), "--json").json()
    assert sizes(info) == (users, edges)
    assert notice in " ".join(info["notices"])
    copies = [["export", *arguments.split(), tmp_path / "copy.toml"]]
    if not arguments.endswith(".toml"):
        copies.append(["init", *arguments.split(), "-o", tmp_path / "draft.toml"])
    for command in copies:
        assert cli(*command).status == 0
        assert cli("info", command[-1], "--json").json()["layers"] == info["layers"]


@pytest.mark.parametrize("case", REFUSED)
def test_it_is_refused(cli, monkeypatch, case):
    monkeypatch.chdir(CASES / case)
    file, cause, chosen = REFUSED[case]
    refusal = cli("info", file)
    assert (refusal.status, cause in refusal.err) == (1, True), refusal.err
    if chosen:
        flags = next(line for line in refusal.err.splitlines() if line.startswith("  --"))
        assert sizes(cli("info", file, *shlex.split(flags), "--json").json()) == chosen


@pytest.mark.parametrize("case", SPREADS)
def test_its_spread(cli, monkeypatch, case):
    monkeypatch.chdir(CASES / case)
    command, seed, spread = SPREADS[case]
    result = cli(*command.split(), "--json").json()
    assert result["seeds"][0]["user"] == seed
    assert result["spread"]["mean"] == pytest.approx(spread, abs=0.02)


@pytest.mark.parametrize(
    "setting", [{}, {"weight_column": "activation_prob"}, {"weights": "given"}]
)
def test_a_probability_among_a_python_graphs_attributes(setting):
    graph = nx.DiGraph()
    graph.add_edges_from([("a", "b"), ("b", "c")], activation_prob=0.1, since=3)
    result = mim.evaluate(graph, ["a"], layers={"*": setting})
    assert result.spread.mean == pytest.approx(1 + 0.1 + 0.01, abs=0.01)
