import pandas as pd
import pytest

import mim_neo4j as mim
from mim_neo4j import Campaign
from tests.oracle import THREE_STARS, Net, certain, multiplex, users_of

STARS = multiplex(THREE_STARS)
everywhere = pytest.mark.parametrize("algorithm", ["ris", "isf", "search"])


@everywhere
@pytest.mark.parametrize(
    ("question", "seeds", "spread"),
    [
        ({"k": 2, "campaign": Campaign(exclude=["A"])}, "B C", 7),
        ({"k": 1, "campaign": Campaign(candidates=["C", 1])}, "C", 3),
        ({"k": 1, "campaign": Campaign(audience=[5, 6])}, "C", 2),
        (
            {"k": 1, "campaign": Campaign(values=pd.Series({"5": 10, "4": 2.5}), exclude={"5"})},
            "C",
            10,
        ),
        (
            {
                "k": 1,
                "campaign": Campaign(values={"5": 10, "4": 2.5}, audience=["4"], exclude=["4"]),
            },
            "A",
            2.5,
        ),
        ({"k": 1, "campaign": Campaign(already_active=["A"])}, "C", 8),
        ({"reach": 8}, "A C", 8),
        ({"reach": "55%"}, "A", 5),
        ({"reach": "100%"}, "A C B", 9),
        ({"reach": 5, "campaign": Campaign(already_active=["A"])}, "", 5),
        ({"budget": 2.5}, "A C", 8),
        ({"budget": 100}, "A C B", 9),
        ({"budget": 0.3, "campaign": Campaign(costs=dict.fromkeys("ABC", 0.1))}, "A C B", 9),
        ({"budget": 1, "campaign": Campaign(costs={"A": 2, "B": 1, "C": 0})}, "C B", 7),
        ({"reach": 3, "campaign": Campaign(costs={"A": 3.5, "B": 9, "C": 3})}, "C", 3),
    ],
)
def test_known_answers(algorithm, question, seeds, spread):
    result = mim.select(STARS, algorithm=algorithm, **question)
    assert (users_of(result), result.spread.mean) == (seeds.split(), spread)


@everywhere
@pytest.mark.parametrize("hub_reach", [15, 9])
def test_a_costly_hub_beats_a_cheap_isolated_user(algorithm, hub_reach):
    """At 9 the isolated user has the better rate, and plain greedy would have no room left."""
    graph = multiplex(
        Net("ic", [("hub", str(i), 1) for i in range(hub_reach - 1)], isolated=("alone",))
    )
    result = mim.select(
        graph, budget=10, campaign=Campaign(costs={"alone": 1, "hub": 10}), algorithm=algorithm
    )
    assert (users_of(result), result.spread.mean, result.seeds[0].cost) == (["hub"], hub_reach, 10)


@everywhere
def test_an_excluded_user_still_passes_influence_on(algorithm):
    graph = multiplex(certain(a="b", b="c d e"))
    assert (
        mim.select(graph, 1, campaign=Campaign(exclude=["b"]), algorithm=algorithm).spread.mean == 5
    )


@everywhere
def test_reach_drops_a_seed_that_later_ones_made_needless(algorithm):
    graph = multiplex(certain(big="1 2 3 4 5 6", left="1 2 3 7 8", right="4 5 6 9 0"))
    campaign = Campaign(audience=list("0123456789"), candidates=["big", "left", "right"])
    assert sorted(
        users_of(mim.select(graph, reach=10, campaign=campaign, algorithm=algorithm))
    ) == ["left", "right"]


@pytest.mark.parametrize("algorithm", ["degree", "random"])
def test_baselines_keep_to_the_constraints(algorithm):
    costs = {"A": 9, "B": 2, "C": 2, "1": 1}
    result = mim.select(
        STARS, budget=3, campaign=Campaign(costs=costs, exclude=["C"]), algorithm=algorithm
    )
    assert sorted(users_of(result)) == ["1", "B"]
    assert mim.select(STARS, reach=8, algorithm=algorithm).spread.mean >= 8


def test_ksn_honours_exclusions():
    assert users_of(mim.select(STARS, 2, algorithm="ksn", campaign=Campaign(exclude=["A"]))) == [
        "B",
        "C",
    ]


def test_an_audience_that_no_candidate_can_reach():
    result = mim.select(STARS, 1, campaign=Campaign(candidates=["A"], audience=["5"]))
    assert (result.spread.mean, result.guarantee.ratio) == (0, 0)


def test_users_without_a_cost_are_pointed_out(caplog):
    mim.select(STARS, budget=1, campaign=Campaign(costs={"C": 1}))
    assert "8 users without a cost will not be seeded" in caplog.text


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({}, "exactly one of"),
        ({"k": 1, "reach": 2}, "exactly one of"),
        ({"k": 0}, "whole number, 1 or more"),
        ({"k": 1.5}, "whole number"),
        ({"k": 10}, "Choose k from 1 to 9"),
        ({"k": 3, "campaign": Campaign(candidates=["A", "B"])}, "2 users that may be seeded"),
        ({"reach": 10}, "cannot be reached: .* reaches 9"),
        ({"reach": 6, "campaign": Campaign(candidates=["A"])}, "cannot be reached: .* reaches 5"),
        ({"reach": "lots"}, "such as 30%"),
        ({"budget": float("nan")}, "above 0"),
        ({"budget": 1, "campaign": Campaign(costs={"A": 2})}, "the cheapest user costs 2"),
        ({"budget": 1, "campaign": Campaign(costs={"A": -2})}, "'A' the cost -2"),
        ({"budget": 1, "campaign": Campaign(costs={"A": "free"})}, "not a number"),
        ({"k": 1, "campaign": Campaign(costs={"A": 2})}, "Give `budget`"),
        ({"k": 1, "campaign": Campaign(exclude=["a"])}, "'a' in `exclude`.*Did you mean 'A'"),
        ({"k": 1, "campaign": Campaign(candidates=[])}, "Nobody may be seeded"),
        ({"k": 1, "campaign": Campaign(audience=[])}, "Nobody counts"),
        ({"k": 1, "campaign": Campaign(values={"A": 1, "L1:A": 2})}, "two different"),
        ({"k": 1, "campaign": Campaign(values="property:worth")}, "not in Neo4j"),
        (
            {"k": 1, "algorithm": "ksn", "campaign": Campaign(audience=["5"])},
            "cannot honour `audience`",
        ),
        ({"budget": 2, "algorithm": "even-seed"}, "cannot honour `budget`"),
        ({"k": 1, "algorithm": "kns"}, "Did you mean 'ksn'"),
        ({"k": 1, "profit": "layer"}, "option of KSN"),
        ({"k": 1, "algorithm": "isf", "tuning": mim.Tuning(epsilon=0.1)}, "isf has none"),
        ({"k": 1, "max_hops": -1}, "0 or more"),
        ({"k": 1, "write": True}, "needs a source in Neo4j"),
        ({"k": 1, "layers": {"L2": {"model": "lt"}}}, "Unknown layer 'L2'"),
    ],
)
def test_bad_questions(question, message):
    with pytest.raises(mim.MimError, match=message):
        mim.select(STARS, **question)


def numbered(prefix, count):
    return [f"{prefix}{i}" for i in range(count)]


def hub_and_loners(leaves, loners):
    edges = [("hub", leaf, 1) for leaf in numbered("leaf", leaves)]
    return multiplex(Net("ic", edges, isolated=tuple(numbered("loner", loners))))


def test_theorem_2_needs_overlapping_users_to_be_seedable():
    graph = multiplex(certain(a="x", b="y z"), certain(x=" ".join(numbered("f", 200))))
    assert mim.select(graph, 1, algorithm="ksn", campaign=Campaign(exclude=["x"])).guarantee is None
    assert mim.select(graph, 1, algorithm="ksn", campaign=Campaign(exclude=["y"])).guarantee


@pytest.mark.parametrize("algorithm", ["search", "isf"])
def test_reach_through_users_who_only_matter_together(algorithm):
    targets = numbered("t", 5)
    edges = [(user, target, 0.5) for user in "pq" for target in targets]
    graph = multiplex(Net("threshold", edges, {"threshold": 1}, tuple(numbered("a", 100))))
    campaign = Campaign(audience=targets, exclude=targets)
    result = mim.select(graph, reach=5, campaign=campaign, algorithm=algorithm)
    assert sorted(users_of(result)) == ["p", "q"]


@pytest.mark.parametrize(
    ("algorithm", "tuning"), [("ris", {"samples": 100}), ("isf", {"time_limit": 1e-9})]
)
def test_reach_after_a_poor_first_list(algorithm, tuning):
    graph = multiplex(certain(**{z: " ".join(numbered(f"a{z}.", 9)) for z in numbered("z", 100)}))
    result = mim.select(graph, reach=900, algorithm=algorithm, tuning=mim.Tuning(**tuning))
    assert result.spread.mean >= 900
    assert len(result.seeds) <= 1.5 * 90  # 90 hubs are enough; going by id would take 900 leaves


def test_reaching_all_of_many_small_values():
    values = dict.fromkeys(["hub", *numbered("leaf", 2000)], 0.1)
    result = mim.select(hub_and_loners(2000, 0), reach="100%", campaign=Campaign(values=values))
    assert users_of(result) == ["hub"]


@everywhere
def test_reach_drops_any_number_of_needless_seeds(algorithm):
    campaign = Campaign(costs={"hub": 20} | dict.fromkeys(numbered("loner", 50), 0.1))
    result = mim.select(hub_and_loners(100, 50), reach=100, campaign=campaign, algorithm=algorithm)
    assert users_of(result) == ["hub"]


def test_free_users_do_not_use_up_the_budget():
    campaign = Campaign(costs={"hub": 10} | dict.fromkeys(numbered("loner", 2000), 0))
    result = mim.select(hub_and_loners(5, 2000), budget=10, campaign=campaign, algorithm="degree")
    assert result.spread.mean == 2006


def test_a_campaign_from_an_iterator_can_be_used_twice():
    campaign = Campaign(exclude=iter("A"))
    assert [users_of(mim.select(STARS, 1, campaign=campaign)) for _ in "12"] == [["B"], ["B"]]


@pytest.mark.parametrize(
    ("verb", "arguments", "message"),
    [
        (mim.select, {"k": 1, "campaign": {"exclude": ["A"]}}, "mim_neo4j.Campaign"),
        (mim.select, {"k": 1, "tuning": {"threads": 1}}, "mim_neo4j.Tuning"),
        (mim.select, {"k": 1, "layers": {"L1": "lt"}}, "map names to settings"),
        (mim.select, {"k": 1, "algorithm": "ksn", "tuning": mim.Tuning(samples=9)}, "IMM works"),
        (mim.compare, {"budgets": 3}, "list of numbers"),
        (mim.compare, {"k": 1, "algorithms": ["degree"], "profit": "layer"}, "option of KSN"),
        (mim.compare, {"k": 1, "campaign": Campaign(costs={"A": 1})}, "Give `budgets`"),
        (mim.evaluate, {"seeds": ["A"], "tuning": mim.Tuning(samples=5)}, "set `simulations`"),
    ],
)
def test_mistaken_arguments_are_never_ignored(verb, arguments, message):
    with pytest.raises(mim.MimError, match=message):
        verb(STARS, **arguments)
