"""The main job, from files through a real Neo4j and back."""

import shlex
import uuid
from pathlib import Path

import pytest
from neo4j import GraphDatabase

import mim_neo4j as mim
from tests.oracle import users_of

pytestmark = pytest.mark.usefixtures("folder", "neo4j_env")

SEEDS = (
    "MATCH (a:MimAccount {multiplex: $name}) WHERE a.mim_seed_rank IS NOT NULL "
    "RETURN a.id, a.layer, a.mim_seed_rank, a.mim_activation ORDER BY a.mim_seed_rank, a.layer"
)


@pytest.fixture
def name():
    return f"Plan{uuid.uuid4().hex}"


@pytest.fixture
def cypher(neo4j_server):
    with GraphDatabase.driver(
        neo4j_server.uri, auth=(neo4j_server.username, neo4j_server.password)
    ) as driver:
        yield lambda text, **values: [
            row.values() for row in driver.execute_query(text, values).records
        ]


def test_import_select_query_repeat_report(cli, cypher, name):
    assert cli("import", "plan.toml", "--name", name).status == 0
    Path("out.txt").write_text("A\n")
    first = cli(
        "select", name, "-k", 2, "--exclude", "out.txt", "--weights", "mail=0.5", "--json"
    ).json()
    assert cypher(SEEDS, name=name) == [["B", "stars", 1, 1], ["C", "stars", 2, 1]]
    assert first["spread"]["mean"] == pytest.approx(7.5, abs=0.04)

    Path("out.txt").unlink()
    again = cli("repeat", name, first["run"], "--json").json()
    assert (again["seeds"], again["spread"], again["run"]) == (
        first["seeds"],
        first["spread"],
        None,
    )
    assert cli("report", name).status == 0
    assert "2 seeds reach 7." in Path("report.html").read_text()
    assert "has changed" not in Path("report.html").read_text()

    cypher("MATCH (:MimAccount {multiplex: $name, id: 'B'})-[r]->() DELETE r", name=name)
    assert "has changed" in cli("repeat", name).err
    assert "has changed" in cli("report", name).err
    assert "2 seeds reach 4." in Path("report.html").read_text()
    assert "No guarantee" in Path("report.html").read_text()


def test_no_write(cli, cypher, name):
    cli("import", "plan.toml", "--name", name)
    assert cli("select", name, "-k", 1, "--no-write", "--json").json()["run"] is None
    assert cypher(SEEDS, name=name) == []


def test_every_model_gives_the_same_result_from_files_and_from_neo4j(cli, name):
    shape = ["scale-free", "--size", 150, "--layers", 5, "--degree", 2]
    assert (
        cli("generate", *shape, "-o", "made").status
        == cli("generate", *shape, "--name", name).status
        == 0
    )
    asked = [
        "-k",
        3,
        "--model",
        "layer5=threshold",
        "--threshold",
        "uniform",
        "--max-hops",
        2,
        "--samples",
        16,
    ]
    stored, filed = (
        cli("select", source, *asked, "--json").json() for source in (name, "made/multiplex.toml")
    )
    assert (stored["seeds"], stored["spread"]) == (filed["seeds"], filed["spread"])


def test_real_data_gives_the_same_seeds_from_files_and_from_neo4j(shared_data, name):
    manifest = shared_data / "douban" / "multiplex.toml"
    mim.import_multiplex(manifest, name=name)
    assert mim.select(name, 50).seeds == mim.select(manifest, 50).seeds


def test_a_campaign_from_node_properties_on_ones_own_graph(cli, cypher, name):
    cypher(
        f"CREATE (a:{name} {{email: 'a', fee: 9}}), (b:{name} {{email: 'b', fee: 2}}), "
        f"(c:{name} {{email: 'c', fee: 1, vetoed: true, worth: 10}}), "
        f"(d:{name} {{email: 'd', fee: 1, vetoed: false, worth: 1}}), "
        "(a)-[:FOLLOWS]->(b), (b)-[:FOLLOWS]->(c)"
    )
    graph = ["--label", name, "--id", "email", "--relationship", "FOLLOWS"]
    campaign = [
        "--costs",
        "property:fee",
        "--values",
        "property:worth",
        "--exclude",
        "property:vetoed",
    ]
    result = cli("select", *graph, "--budget", 3, *campaign, "--json").json()
    assert ([s["user"] for s in result["seeds"]], result["spread"]["mean"], result["run"]) == (
        ["b", "d"],
        11,
        None,
    )

    cli(*shlex.split(result["command"])[1:], "--write", "--write-prefix", "spring_")
    assert cypher(f"MATCH (p:{name} {{spring_seed_rank: 1}}) RETURN p.email") == [["b"]]
    assert users_of(mim.repeat(name)) == ["b", "d"]
    assert "fee" in cli("select", *graph, "--budget", 3, "--costs", "property:fees").err


def test_a_run_that_could_not_be_repeated_is_refused_before_the_work(cli, name):
    cli("import", "plan.toml", "--name", name)
    with pytest.raises(mim.MimError, match="write=False"):
        mim.select(name, 1, algorithm="ksn", layer_algorithm=lambda layer, j: range(j))


def test_demo_leaves_another_multiplex_of_its_name_alone(cli):
    cli("import", "plan.toml", "--name", "demo")
    finished = cli("demo")
    assert finished.status == 0, finished.err
    assert cli("info", "demo", "--json").json()["users"] == 10
    suggested = shlex.split(finished.out.splitlines()[-1])[1:]
    assert [line.split(",")[0] for line in cli(*suggested, "--csv").out.split("\n")[1:-1]] == list(
        "12345678"
    )
    assert Path("mim-demo-report.html").stat().st_size > 5000
    assert cli("demo").status == 0
    assert [n for n in mim.list_multiplexes()["name"] if n.startswith("demo")] == ["demo", "demo-2"]


def test_a_stored_name_never_looks_like_a_file(cli, neo4j_env, tmp_path):
    path = tmp_path / "dotted.edges.csv"
    path.write_text("source,target\na,b\n")
    assert "such as 'acme-com'" in cli("import", path, "--name", "acme.com").err
    assert cli("import", path).out.strip() == "Stored 'dotted-edges'."
    assert cli("info", "dotted-edges", "--json").json()["users"] == 2
    mim.drop("dotted-edges")
