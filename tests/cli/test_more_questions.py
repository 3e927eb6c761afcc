"""`stress`, `rank`, `block` and `compare --ranking` on files. Every edge in `folder` is certain."""

import shlex

import pytest


@pytest.mark.slow
def test_stress_and_a_robust_run_that_repeats(cli, folder):
    flags = ["--scenario", "stars.weights=0.5", "-o", "stress.csv"]
    test = cli("stress", "plan.toml", "--user", "B", *flags, "--json").json()
    assert (test["scenarios"][0]["share"], test["always_picked"]) == (0.8, ["A"])
    assert (folder / "stress.csv").read_text().startswith("scenario,spread,")
    assert "the seeds reach 80.0% of what" in cli("stress", "plan.toml", "--user", "B", *flags).out
    first = cli("select", "plan.toml", "-k2", "--robust", *flags[:2], "--json").json()
    again = cli(*shlex.split(first["command"])[1:], "--json").json()
    assert (again["stress"], again["algorithm"]) == (first["stress"], "robust")


def test_rank(cli, folder):
    (folder / "immune.txt").write_text("1\n2\n")
    users = cli("rank", "plan.toml", "--top", 3, "--immune", "immune.txt", "--json").json()["users"]
    assert [(one["user"], one["spread"], one["standard_error"]) for one in users] == [
        ("C", 4, 0),
        ("A", 3, 0),
        ("6", 2, 0),
    ]
    assert cli("rank", "plan.toml", "-o", "all.csv").out.splitlines()[2].split()[:3] == [
        "1",
        "A",
        "5",
    ]
    saved = (folder / "all.csv").read_text()
    assert len(saved.splitlines()) == 11
    assert ",=1+1," not in saved
    assert "needs a source in Neo4j" in cli("rank", "plan.toml", "--write").err


def test_block(cli, folder):
    arguments = ["block", "plan.toml", "--user", "C", "-k", 1]
    result = cli(*arguments, "--json").json()
    assert (result["blocked"], result["spread_before"]["mean"], result["spread"]["mean"]) == (
        ["6"],
        4,
        2,
    )
    assert (
        "reach of 1 source from 4 to 2 users"
        in cli(*arguments, "-o", "b.csv", "--report", "b.html").out
    )
    assert (folder / "b.csv").read_text().splitlines()[1].startswith("1,6,")
    assert "50% less reach" in (folder / "b.html").read_text()


@pytest.mark.parametrize(
    "text",
    [
        "C\nB\nA\n",
        "user,cost\nC,1\nB,9\nA,5\n",
        "node,pagerank\nA,0.1\nC,0.7\nB,0.2\n",
        "user;score\nA;0,1\nC;0,7\nB;0,2\n",
        "A,1\nC,70\nB,2\n",
        "rank,user,gain\n3,A,9\n1,C,1\n2,B,5\n",
    ],
)
def test_a_ranking_of_ones_own(cli, folder, text):
    (folder / "mine.csv").write_text(text)
    flags = ["--budgets", "1,2", "--algorithm", "k-core", "--ranking", "agency=mine.csv", "--json"]
    trials = cli("compare", "plan.toml", *flags).json()["results"]
    assert [(t["seeds"], t["spread"]["mean"]) for t in trials if t["algorithm"] == "agency"] == [
        (["C"], 4),
        (["C", "B"], 8),
    ]


def test_a_short_list_is_pointed_out(cli, folder):
    (folder / "one.txt").write_text("A\n")
    finished = cli(
        "compare", "plan.toml", "-k2", "--algorithm", "degree", "--seeds-file", "one.txt"
    )
    assert "The ranking 'one.txt' has only 1 user" in finished.err
