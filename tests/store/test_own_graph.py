"""Running in place on a user's own graph."""

from dataclasses import replace

import numpy as np
import pytest

from mim_neo4j import progress
from mim_neo4j.api import database as api
from mim_neo4j.errors import MimError
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.graph_spec import GraphLayerSpec, GraphSpec
from mim_neo4j.network.raw import NO_LAYER, RawMultiplex
from mim_neo4j.network.settings import LayerSettings
from mim_neo4j.store import projection
from mim_neo4j.store.reading import read_account_values, read_graph
from mim_neo4j.store.runs import delete_runs, read_run, runs_of
from tests.store.graphs import Listener, contents, layer, office, own_results, people, write


@pytest.fixture(params=["through GDS", "plainly"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(projection, "_worth_a_scan", lambda db, kept: "GDS" in request.param)


def with_layer(spec, **changes):
    return replace(spec, layers=(replace(spec.layers[1], **changes),))


def users_of(db, spec):
    multiplex = build_multiplex(read_graph(db, spec).raw)
    return multiplex.user_ids.to_pylist(), multiplex.overlapping_users


def test_a_node_for_each_person_gives_what_the_files_do(db, name, either_way):
    spec = people(db, f"{name} `é'")
    db.write(
        "MATCH (a {email: 'ann'}) WHERE $l IN labels(a) CREATE (a)-[:FOLLOWS]->()", l=spec.name
    )
    with progress.reporting(heard := Listener()):
        graph = read_graph(db, spec)
    mails, untouched = (
        layer("mails", [("cat", "eve"), ("bob", "ann")]),
        layer(NO_LAYER, [], ["fay"]),
    )
    assert contents(graph.raw) == contents(
        RawMultiplex(name, (mails, office(name).layers[0], untouched))
    )
    assert heard.said == [
        f"Layer 'follows' leaves out 1 relationship to nodes without the label {spec.name!r}."
    ]
    ids = [id_ for one in graph.raw.layers for id_ in one.ids.to_pylist()]
    ages = [{"ann": 30, "bob": 41.5}.get(id_, np.nan) for id_ in ids]
    np.testing.assert_array_equal(read_account_values(db, graph, "age"), ages)


def test_a_node_for_each_account(db, name, either_way):
    db.write(
        f"CREATE (t1:{name}T {{handle: 'a'}})-[:FOLLOWS]->(t2:{name}T {{handle: 'b'}}), "
        f"(m1:{name}M {{number: 1}})-[:MAILS]->(m2:{name}M {{number: 2}}), "
        f"(m2)-[:MAILS]->(:{name}M {{number: 'a'}}), (m1)-[:SAME_AS]->(t2), "
        "(t1)<-[:SAME_AS]-(:Owner)-[:SAME_AS]->(m2)"
    )
    layers = (
        GraphLayerSpec("t", "FOLLOWS", f"{name}T", "handle"),
        GraphLayerSpec("m", "MAILS", f"{name}M", "number"),
    )
    spec = GraphSpec(name, layers, "SAME_AS")
    expected = (layer("t", [("a", "b")]), layer("m", [("1", "2"), ("2", "a")]))
    links = np.array([[1, 2], [0, 3]])
    assert contents(read_graph(db, spec).raw) == contents(RawMultiplex(name, expected, links))
    assert users_of(db, replace(spec, links=None)) == (["1", "2", "a", "b"], 1)
    write(db, spec, ["t:b"])
    assert own_results(db, f"{name}T", key="handle") == {"b": (1, 1.0)}
    assert own_results(db, f"{name}M", key="number") == {1: (1, 1.0)}


def test_a_linked_node_that_no_layer_touches_still_names_its_user(db, name):
    db.write(
        f"CREATE (:{name}T {{id: 'a'}})-[:FOLLOWS]->(b:{name}T {{id: 'b'}}), (:{name}M "
        f"{{id: 'z'}}), (:{name}T {{id: 'c'}})-[:SAME_AS]->(:{name}M "
        f"{{id: '1'}})-[:MAILS]->(:{name}M {{id: '2'}}), (b)-[:SAME_AS]->(:{name}M {{id: '0'}})"
    )
    layers = (
        GraphLayerSpec("t", "FOLLOWS", f"{name}T", "id"),
        GraphLayerSpec("m", "MAILS", f"{name}M", "id"),
    )
    multiplex = build_multiplex(read_graph(db, GraphSpec(name, layers, "SAME_AS")).raw)
    assert multiplex.user_ids.to_pylist() == ["m:2", "m:z", "t:a", "t:b", "t:c"]
    assert multiplex.look_up(["m:0", "m:1", "m:z"]).tolist() == [3, 4, 1]


def test_accounts_under_one_label_may_share_an_id_across_layers(db, name):
    db.write(
        "CREATE (:L {id: 'a'})-[:FOLLOWS]->(b:L {id: 'b'}), "
        "(:L {id: 'a'})-[:MAILS]->(c:L {id: 'c'}), (b)-[:SAME_AS]->(c)".replace(":L ", f":{name} ")
    )
    layers = tuple(GraphLayerSpec(kind, kind, name, "id") for kind in ("FOLLOWS", "MAILS"))
    spec = GraphSpec(name, layers, "SAME_AS")
    assert users_of(db, spec) == (["FOLLOWS:a", "FOLLOWS:b", "MAILS:a"], 1)


def test_one_node_is_one_user_whatever_identifies_it(db, name):
    spec = people(db, name)
    db.write(f"MATCH (a:{name}) SET a.code = toUpper(a.email)")
    spec = replace(spec, layers=(spec.layers[0], replace(spec.layers[1], id="code")))
    assert users_of(db, spec) == (["ann", "bob", "cat", "dan", "eve", "fay"], 3)


def test_thresholds_and_the_description_are_kept(db, name):
    settings = LayerSettings(model="threshold", threshold="given")
    spec = with_layer(people(db, name), threshold_property="bar", settings=settings)
    db.write(f"MATCH (a:{name}) SET a.bar = CASE a.email WHEN 'cat' THEN 0.75 ELSE 1 END")
    assert build_multiplex(read_graph(db, spec).raw).layers[0].thresholds[:3].tolist() == [
        1,
        1,
        0.75,
    ]
    write(db, spec, ["ann"])
    assert read_run(db, name, None).source == spec


def test_a_misspelt_name_lists_the_real_ones(db, name):
    spec = people(db, name)
    for changes, message in [
        ({"label": name + "s"}, f"Unknown label.*Did you mean '{name}'"),
        ({"relationship": "FOLOWS"}, "(?i)Unknown relationship type.*Did you mean 'FOLLOWS'"),
        ({"id": "mail"}, "Did you mean 'email'.*'age', 'email'"),
        ({"weight_property": "strenght"}, "FOLLOWS property.*Did you mean 'strength'"),
        ({"threshold_property": "aeg"}, "Did you mean 'age'"),
        ({"weight_property": "a\\u0060"}, "cannot be used safely|Unknown FOLLOWS property"),
    ]:
        with pytest.raises(MimError, match=message):
            read_graph(db, with_layer(spec, **changes))
    with pytest.raises(MimError, match="Unknown relationship type 'SAME_ASS'"):
        read_graph(db, replace(spec, links="SAME_ASS"))


def test_bad_ids_and_weights_get_a_count_and_an_example(db, name, either_way):
    spec = people(db, name)
    to_cat = f"MATCH (:{name})-[r:FOLLOWS]->({{email: 'cat'}})"
    for cypher, message in [
        (f"{to_cat} REMOVE r.strength", "2 relationships with no number.*-> 'cat' has none"),
        (f"{to_cat} SET r.strength = '0.5'", "2 relationships.*-> 'cat' has '0.5'"),
        (f"{to_cat} SET r.strength = true", "2 relationships.*-> 'cat' has True"),
        (f"CREATE (:{name} {{email: 'ann'}})", "1 duplicate id.*2 nodes have 'ann'"),
        (f"CREATE (:{name} {{age: 7}}), (:{name} {{email: [1]}})", r"2 nodes with no text.*\(:T"),
    ]:
        db.write(cypher)
        with pytest.raises(MimError, match=message):
            read_graph(db, spec)


def test_prefixes_stand_side_by_side_and_other_labels_are_left_alone(db, name):
    spec, other = people(db, name), people(db, f"{name}2")
    write(db, other, ["fay"])
    write(db, spec, ["ann", "bob", "cat"], {"eve": 0.5})
    write(db, spec, ["dan"], prefix="spring_")
    write(db, replace(spec, name=f"{name} renamed"), ["bob"], {"cat": 0.25})
    assert own_results(db, name) == {"bob": (1, 1.0), "cat": (None, 0.25)}
    assert own_results(db, name, "spring_") == {"dan": (1, 1.0)}
    assert delete_runs(db, name) == 2
    assert own_results(db, name, "spring_") == {}
    assert own_results(db, name) == {"bob": (1, 1.0), "cat": (None, 0.25)}
    assert own_results(db, other.name) == {"fay": (1, 1.0)}


def test_a_run_on_some_of_the_nodes_leaves_the_results_on_the_others(db, name):
    spec = people(db, name)
    db.write(f"MATCH (a:{name}) WHERE a.email < 'd' SET a:{name}Staff")
    write(db, spec, ["dan"], prefix="x_")
    write(db, replace(with_layer(spec, label=f"{name}Staff"), name="s"), ["ann"], prefix="x_")
    assert own_results(db, name, "x_") == {"ann": (1, 1.0), "dan": (1, 1.0)}
    assert [run["current"] for run in runs_of(db, name)] == [False]
    api.clear(name)
    assert own_results(db, name, "x_") == {"ann": (1, 1.0)}


def test_a_property_of_the_users_is_never_overwritten(db, name):
    spec = people(db, name)
    db.write(f"MATCH (a:{name} {{email: 'fay'}}) SET a.card_activation = 'done'")
    with pytest.raises(MimError, match=r"'card_activation' is already on 1 .*`write_prefix`"):
        write(db, spec, ["ann"], prefix="card_")
    assert own_results(db, name, "card_") == {"fay": (None, "done")}


def test_the_default_prefix_overwrites_nothing_of_the_users_either(db, name):
    spec = people(db, name)
    db.write(f"MATCH (a:{name} {{email: 'fay'}}) SET a.mim_activation = 0.5")
    with pytest.raises(MimError, match="'mim_activation' is already on 1 "):
        write(db, spec, ["ann"])
    assert own_results(db, name) == {"fay": (None, 0.5)}


def test_text_that_the_user_puts_under_our_prefix_later_is_kept(db, name):
    spec = people(db, name)
    write(db, spec, ["ann"], prefix="card_")
    db.write(f"MATCH (a:{name} {{email: 'fay'}}) SET a.card_activation = '2024'")
    with pytest.raises(MimError, match="'card_activation' is already on 1 "):
        write(db, spec, ["bob"], prefix="card_")
    delete_runs(db, name)
    assert own_results(db, name, "card_") == {"fay": (None, "2024")}


def test_a_node_that_became_someone_else_gets_no_result(db, name):
    spec = people(db, name)
    write(db, spec, ["fay"])
    graph = read_graph(db, spec)
    db.write(f"MATCH (a:{name} {{email: 'fay'}}) SET a.email = 'gus'")
    write(db, spec, ["ann"], {"fay": 0.5}, graph=graph)
    assert own_results(db, name) == {"ann": (1, 1.0)}


def test_a_weight_property_for_one_type(db, name, cli):
    spec = people(db, name)
    types = [word for layer in spec.layers for word in ("--relationship", layer.relationship)]
    flags = ["--label", name, "--id", "email", *types, "--weight-property", "FOLLOWS=strength"]
    layers = cli("info", *flags, "--json").json()["layers"]
    weights = {layer["name"]: layer["weights"] for layer in layers}
    assert weights == {"FOLLOWS": "given", "MAILS": "weighted-cascade"}
    assert "FOLLOWS=strength" in cli("select", *flags, "-k1", "--json").json()["command"]
