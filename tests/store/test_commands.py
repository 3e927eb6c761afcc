"""The commands, as a user runs them one after another."""

import json
import signal
import subprocess
import sys

import pytest

from mim_neo4j.store import journal
from mim_neo4j.store.importing import import_raw
from tests.store.graphs import office, own_results, people, write


def test_from_import_to_drop(cli, db, name, tmp_path):
    (file := tmp_path / "talks.csv").write_text("source,target\n=1+1,007\n007,7\n")
    assert cli("import", file, "--name", name).out == f"Stored {name!r}.\n"
    again = cli("import", file, "--name", name)
    assert (again.status, "--replace" in again.err) == (1, True)
    assert cli("import", file, "--name", name, "--replace").status == 0
    assert "no runs yet" in cli("runs", name).err

    # Each user has one in-neighbour, so every edge is certain.
    run = cli("select", name, "-k", 1, "--algorithm", "degree", "--json").json()
    seed = run["seeds"][0]["user"]
    assert (seed, run["spread"]["mean"]) in [("=1+1", 3), ("007", 2)]
    listed = {row["name"]: row for row in cli("list", "--json").json()["multiplexes"]}[name]
    assert (listed["layers"], listed["accounts"], listed["runs"]) == (["talks"], 3, 1)
    assert [name, "talks", "3", "1"] in [row.split()[:4] for row in cli("list").out.splitlines()]
    (row,) = cli("runs", name, "--json").json()["runs"]
    assert (row["id"], row["algorithm"], row["k"], row["current"]) == (
        run["run"],
        "degree",
        1,
        True,
    )
    assert (
        cli("runs", name, "--show", run["run"], "--json").json()["result"]["seeds"] == run["seeds"]
    )
    assert cli("runs", name, "--show", run["run"]).out.splitlines()[-1].split()[:2] == ["1", seed]
    assert cli("repeat", name, "--json").json()["seeds"] == run["seeds"]

    assert cli("runs", name, "--delete", run["run"]).status == 0
    assert "Unknown run" in cli("runs", name, "--show", run["run"]).err
    assert cli("drop", name).out == f"Dropped {name!r}.\n"
    gone = cli("drop", name)
    assert (gone.status, "Unknown stored multiplex" in gone.err) == (1, True)


def test_an_own_graph_is_written_to_only_on_request_and_cleared(cli, db, name):
    people(db, name)
    select = ["select", "--label", name, "--id", "email", "--relationship", "MAILS", "-k", 1]
    assert cli(*select, "--json").json()["run"] is None
    assert own_results(db, name) == {}
    seed = cli(*select, "--write", "--write-prefix", "a_", "--json").json()["seeds"][0]["user"]
    follower = {"bob": "ann", "cat": "eve"}[seed]
    assert own_results(db, name, "a_") == {seed: (1, 1.0), follower: (None, 1.0)}
    assert "run.graph IS NOT NULL" in cli("query", "missed", name, "--cypher").out
    assert cli("clear", name).out == "Removed the result properties and 1 run.\n"
    assert own_results(db, name, "a_") == {}


def test_query_prints_a_table_csv_or_json(cli, db, name):
    import_raw(db, office(name), replace=False)
    write(db, name, ["ann"], {"bob": 0.5})
    assert cli("query", "most-reached", name).out.splitlines() == [
        "user  activation  layers",
        "----  ----------  --------------",
        "bob          0.5  follows, mails",
    ]
    csv = cli("query", "missed", name, "-p", "limit=2", "--csv").out
    assert csv.splitlines() == ["user,degree,activation", "cat,3,0", "dan,1,0"]
    rows = cli("query", "bridges", name, "--json").json()["rows"]
    assert [(row["seed_rank"], row["activation"]) for row in rows] == [
        (1, 1.0),
        (None, 0.5),
        (None, None),
    ]
    own = "RETURN $a AS a, $b AS b, $c AS c, $d AS d, 0.0 / 0.0 AS e, $name AS f"
    values = ["-p", "a=7", "-p", "b=007", "-p", 'c="7"', "-p", "d=x=y"]
    expected = {"a": 7, "b": "007", "c": "7", "d": "x=y", "e": None, "f": name}
    assert cli("query", own, name, *values, "--json").json()["rows"] == [expected]
    assert json.loads(cli("query", "RETURN 1 AS n LIMIT 0", "--json").out)["columns"] == ["n"]
    assert cli("query", r"RETURN '\u001b[2J' AS text").out.splitlines()[-1] == r"\x1b[2J"
    assert not cli("query", "RETURN '=1+1' AS text", "--csv").out.split()[1].startswith("=")


def test_the_library_is_listed_and_printed_without_a_server(cli, mim_home):
    assert "paths  [user=USER prefix=mim_ limit=20]" in cli("query").out
    assert cli("query", "seeds", "--cypher").out.startswith("// A run's seeds")
    assert list(mim_home.iterdir()) == []


@pytest.mark.parametrize(
    "arguments",
    [
        ["clear"],
        ["clear", "x", "--all"],
        ["runs", "x", "--show", "a", "--delete", "a"],
        ["query", "seeds", "x", "--csv", "--json"],
        ["query", "seeds", "x", "-p", "run"],
        ["query", "--cypher"],
    ],
)
def test_wrong_usage(cli, arguments):
    assert cli(*arguments).status == 2


def test_a_second_writer_says_that_it_waits_and_answers_ctrl_c(db, name):
    import_raw(db, office(name), replace=False)
    command = [sys.executable, "-m", "mim_neo4j", "drop", name]
    with journal.writing(db, name), subprocess.Popen(command, stderr=subprocess.PIPE) as child:
        try:
            assert b"Waiting for another command" in child.stderr.readline()
            child.send_signal(signal.SIGINT)
            assert child.wait(timeout=60) == 130
        finally:
            child.kill()
    assert db.value("MATCH (a:MimAccount {multiplex: $n}) RETURN count(a)", n=name) == 9
