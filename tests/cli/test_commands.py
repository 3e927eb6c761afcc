import csv
import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.usefixtures("folder")


def seeds_of(result):
    return [seed["user"] for seed in result["seeds"]]


def test_select_json(cli):
    result = cli("select", "plan.toml", "-k", 2, "--json", "--random-seed", 5).json()
    assert result["seeds"] == [
        {"rank": 1, "user": "A", "accounts": {"stars": "A"}, "gain": 5, "cost": 1},
        {"rank": 2, "user": "C", "accounts": {"stars": "C"}, "gain": 4, "cost": 1},
    ]
    assert result["spread"] == {"mean": 9, "standard_error": 0}
    assert (result["algorithm"], result["random_seed"], result["run"]) == ("ris", 5, None)
    assert 0.8 < result["guarantee"]["ratio"] <= 1
    assert list(result["timings"]) == ["load", "select", "evaluate", "write"]
    assert result["breakdown"]["overlapping"] == {"users": 1, "seeds": 0, "reached": 1}


def test_info_json(cli):
    info = cli(
        "info", "plan.toml", "--json", "--direction", "mail=both", "--model", "majority"
    ).json()
    assert (info["name"], info["users"], info["overlapping_users"]) == ("plan", 10, 1)
    keys = ("name", "model", "weights", "direction", "accounts", "edges")
    assert [tuple(map(layer.get, keys)) for layer in info["layers"]] == [
        ("stars", "majority", 1, "forward", 9, 9),
        ("mail", "majority", 1, "both", 2, 2),
    ]


def test_bare_files_show_what_was_assumed_apart_from_the_result(cli):
    finished = cli("select", "stars.csv", "mail.csv", "-k", 1)
    assert "weighted-cascade" in finished.err
    assert "weighted-cascade" not in finished.out
    assert "1 seed reaches 4 of 10 users" in finished.out


def test_saved_seeds_can_be_evaluated_and_stay_text(cli):
    Path("audience.txt").write_text("=1+1\n")
    Path("others.txt").write_text("C\n6\n")
    question = ["--audience", "audience.txt", "--exclude", "others.txt"]
    assert cli("select", "plan.toml", "-k1", *question, "-o", "seeds.csv").status == 0
    assert next(csv.DictReader(Path("seeds.csv").read_text().splitlines()))["user"] == "'=1+1"
    result = cli("evaluate", "plan.toml", "--seeds-file", "seeds.csv", "--json").json()
    assert (seeds_of(result), result["spread"]["mean"]) == (["=1+1"], 1)


def test_probabilities_to_parquet(cli):
    cli(
        "evaluate",
        "plan.toml",
        "--user",
        "C",
        "--user",
        "C",
        "--max-hops",
        1,
        "--probabilities",
        "p.parquet",
    )
    assert dict(pd.read_parquet("p.parquet").values) == {"5": 1, "6": 1, "C": 1}


def test_the_command_in_a_result_repeats_it(cli):
    Path("my costs.csv").write_text("user,cost\nA,3\nB,1\nC,1.5\n")
    asked = [
        "--budget",
        2.5,
        "--costs",
        "my costs.csv",
        "--weights",
        "stars=uniform",
        "--range",
        "0.4,0.9",
    ]
    first = cli("select", "plan.toml", *asked, "--max-hops", 2, "--samples", 999, "--json").json()
    again = cli(*shlex.split(first["command"])[1:], "--json").json()
    assert sorted(seeds_of(first)) == ["B", "C"]
    assert {**first, "timings": None} == {**again, "timings": None}


def test_explain(cli):
    why = cli("evaluate", "plan.toml", "--user", "C", "--explain", "--json").json()["explanation"]
    assert why == {
        "by_hop": [1, 2, 1],
        "by_layer": {"stars": [0, 2, 0], "mail": [0, 0, 1]},
        "loss_if_dropped": [4],
        "without_crossing": 3,
        "owed_to_crossing": 1,
    }
    assert (
        "adds 1 (25% of the spread)" in cli("evaluate", "plan.toml", "--user", "C", "--explain").out
    )


def test_ksn_shows_its_table_split_and_bound(cli):
    out = cli("select", "plan.toml", "-k", 2, "--algorithm", "ksn", "--profit", "layer").out
    assert ["stars", "2", "5", "8"] in [line.split() for line in out.splitlines()]
    assert "Theorem 2 promises at least 13%" in out  # (1 - 1/e - 0.1) / ((1 + 1) * 2)


@pytest.mark.slow
def test_compare_in_every_form(cli):
    asked = ["compare", "plan.toml", "--budgets", "1,2", "--algorithm", "auto,degree"]
    rows = list(csv.DictReader(cli(*asked, "--csv").out.splitlines()))
    assert [float(row["spread"]) for row in rows] == [5, 9, 5, 6]
    assert [t["seeds"] for t in cli(*asked, "--json").json()["results"]] == [
        ["A"],
        ["A", "C"],
        ["A"],
        ["A", "B"],
    ]
    assert cli(*asked, "--plot", "plot.png", "-o", "table.json").out.count("degree") == 2
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
    assert len(json.loads(Path("table.json").read_text())) == 4


def test_generate_to_files(cli):
    assert cli("generate", "scale-free", "--size", 50, "--overlap", 10, "-o", "made").status == 0
    info = cli("info", "made/multiplex.toml", "--json").json()
    assert (info["users"], [layer["model"] for layer in info["layers"]]) == (
        130,
        ["lt", "ic", "majority"],
    )


def test_ids_cannot_steer_the_terminal(cli):
    Path("odd.csv").write_text('source,target\n"\x1b[2J[bold]x\u202e",b\n', encoding="utf-8")
    out = cli("select", "odd.csv", "-k", 1).out
    assert r"\x1b[2J[bold]x\u202e" in out
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("select plan.toml -k 0", 1, "1 or more"),
        ("select plan.toml -k 11", 1, "from 1 to 10"),
        ("select plan.toml --reach 11", 1, "cannot be reached"),
        ("select plam.toml -k 1", 1, "plam.toml"),
        ("select plan.toml -k 1 --model mial=lt", 1, "Did you mean 'mail'"),
        ("select plan.toml -k 1 --model stars=lt", 1, "--overweight"),
        ("select plan.toml -k 1 --exclude absent.txt", 1, "absent.txt"),
        ("select plan.toml -k 1 -o absent/seeds.csv", 1, "no folder"),
        ("select plan.toml -k 1 --report stars.csv", 1, ".html"),
        ("evaluate plan.toml --user Z", 1, "Unknown user 'Z'"),
        ("generate lattice", 1, "scale-free"),
        ("select plan.toml", 2, "exactly one of"),
        ("select -k 1", 2, "either SOURCE"),
        ("select plan.toml -k 1 --label Person", 2, "either SOURCE"),
        ("select plan.toml -k many", 2, "-k"),
        ("evaluate plan.toml", 2, "--user or --seeds-file"),
        ("compare plan.toml --budgets 1,x", 2, "takes numbers"),
    ],
)
def test_bad_input_gets_one_clear_error(cli, mim_home, arguments, status, message):
    finished = cli(*arguments.split())
    assert (finished.status, finished.out, finished.err.count("Error:")) == (status, "", 1)
    assert message in finished.err.splitlines()[-1]
    assert not (mim_home / "server").exists()


def test_a_folder_is_read_without_a_server_while_nothing_can_be_stored(cli, folder, mim_home):
    assert cli("export", "plan.toml", "big").status == 0
    assert cli("select", "big", "-k", 1, "--json").json()["seeds"][0]["user"] == "A"
    assert "no multiplex has been stored yet" in cli("select", "bigg", "-k", 1).err
    assert list(mim_home.iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize("order", [("select", "--quiet"), ("-q", "select")])
def test_quiet_keeps_results_and_warnings(cli, tmp_path, order):
    (tmp_path / "a.csv").write_text("source,target,weight\na,b,0.5\nb,c,0\n")
    (tmp_path / "b.csv").write_text("source,target\nx,y\n")
    arguments = (tmp_path / "a.csv", tmp_path / "b.csv", "-k", 1, "--report", tmp_path / "r.html")
    quiet, loud = cli(*order, *arguments), cli("select", *arguments)
    assert "1 seed reaches 2 of 5 users" in quiet.out
    assert [line.startswith("Warning: Layers") for line in quiet.err.splitlines()] == [True]
    assert "0 is no edge" in loud.err and "Wrote" in loud.err
