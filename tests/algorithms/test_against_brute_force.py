"""No algorithm may fall below its bound, and no certificate may claim more than is true."""

import math
import random

import pytest

import mim_neo4j as mim
from tests.oracle import ALL_MODELS, Exact, multiplex, random_nets, users_of

GREEDY_RATIO = 1 - 1 / math.e
QUICK = mim.Tuning(simulations=2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_the_certificate_never_claims_more_than_brute_force_allows(seed):
    nets, hops, k = random_nets(seed, users=7), [None, 1, 2][seed % 3], 1 + seed % 3
    exact, graph = Exact(nets, hops), multiplex(*nets)
    best = exact.best(k)
    for effort in (
        {"samples": 3},
        {"samples": 40},
        {"samples": 900},
        {"epsilon": 0.3},
        {"epsilon": 0.01},
        {},
    ):
        tuning = mim.Tuning(simulations=2, **effort)
        result = mim.select(graph, k, max_hops=hops, tuning=tuning, random_seed=seed)
        assert result.guarantee.ratio <= exact.spread(users_of(result)) / best + 1e-9
        if "samples" not in effort:
            assert result.guarantee.ratio >= GREEDY_RATIO - effort.get("epsilon", 0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "isf"},
        {"algorithm": "ksn", "profit": "layer"},
        {"algorithm": "ksn", "profit": "multiplex", "layer_algorithm": "celf++"},
    ],
    ids=["isf", "ksn-imm", "ksn-celf"],
)
def test_the_papers_algorithms_meet_their_bounds(options, seed):
    nets = random_nets(seed, ("ic", "lt", "saturated") if "profit" not in options else ("ic", "lt"))
    exact, graph = Exact(nets), multiplex(*nets)
    result = mim.select(graph, 2, **options, tuning=QUICK, random_seed=seed)
    overlap = len({user for edge in nets[1].edges for user in edge[:2]})
    alpha = GREEDY_RATIO - (0.1 if options.get("profit") == "layer" else 0)
    bound = alpha if options["algorithm"] == "isf" else alpha / ((overlap + 1) * 2)
    assert result.guarantee.ratio == pytest.approx(bound)
    assert exact.spread(users_of(result)) >= bound * exact.best(2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_no_swap_improves_the_seeds_of_ris(seed):
    nets = random_nets(seed, users=7)
    exact, seeds = Exact(nets), users_of(mim.select(multiplex(*nets), 4, tuning=QUICK))
    for dropped in seeds:
        assert exact.spread(seeds) >= exact.best(1, active=set(seeds) - {dropped}) - 0.05


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_each_pick_of_isf_is_the_greedy_one(seed):
    nets = random_nets(seed, users=7)
    exact = Exact(nets)
    seeds = users_of(mim.select(multiplex(*nets), 4, algorithm="isf", tuning=QUICK))
    for size in range(4):
        assert exact.spread(seeds[: size + 1]) >= exact.best(1, active=seeds[:size]) - 0.05


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_the_search_comes_close_to_the_optimum(seed):
    nets = random_nets(seed, ALL_MODELS[2:], users=8, edges=6)
    exact = Exact(nets)
    assert exact.spread(
        users_of(mim.select(multiplex(*nets), 2, tuning=QUICK))
    ) >= 0.97 * exact.best(2)


def campaign_case(seed):
    rng, nets = random.Random(seed), random_nets(seed, edges=4)
    return rng, nets, multiplex(*nets), {user: rng.choice([0, 0.5, 1, 2, 3]) for user in "abcdef"}


def assert_within_bounds(result, spread, best, floor):
    assert spread >= floor * best - 1e-9
    if result.guarantee:
        assert result.guarantee.ratio * best <= spread + 1e-9
    assert result.spread.mean == pytest.approx(
        spread, abs=4.5 * result.spread.standard_error + 1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ris", "isf", "search"])
@pytest.mark.parametrize(
    "variant", ["candidates", "exclude", "already_active", "audience", "values"]
)
@pytest.mark.parametrize("seed", range(4))
def test_campaigns(algorithm, variant, seed):
    rng, nets, graph, numbers = campaign_case(seed)
    listed = rng.sample("abcdef", 3)
    others = sorted(set("abcdef") - set(listed))
    values = {"audience": dict.fromkeys(listed, 1), "values": numbers}.get(variant)
    allowed = {"candidates": listed, "exclude": others, "already_active": others}.get(
        variant, "abcdef"
    )
    active = listed if variant == "already_active" else []
    campaign = mim.Campaign(**{variant: numbers if variant == "values" else listed})
    result, exact = (
        mim.select(graph, 2, campaign=campaign, algorithm=algorithm),
        Exact(nets, values=values),
    )
    assert set(users_of(result)) <= set(allowed)
    spread = exact.spread(users_of(result) + active)
    assert_within_bounds(result, spread, exact.best(2, allowed, active), 0.75)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ris", "isf", "search"])
@pytest.mark.parametrize("seed", range(10))
def test_budgets(algorithm, seed):
    rng, nets, graph, costs = campaign_case(seed)
    budget, exact = rng.choice([2, 3, 4.5]), Exact(nets)
    result = mim.select(
        graph, budget=budget, campaign=mim.Campaign(costs=costs), algorithm=algorithm
    )
    best = max(exact.spread(s) for s in exact.subsets() if sum(map(costs.get, s)) <= budget)
    assert sum(map(costs.get, users_of(result))) <= budget
    assert_within_bounds(result, exact.spread(users_of(result)), best, 0.8)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ris", "isf", "search"])
@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_reach(algorithm, priced, seed):
    rng, nets, graph, costs = campaign_case(seed)
    target, exact = rng.choice([2.37, 3.71, 4.83]), Exact(nets)
    costs = {user: cost + 1 if priced else 1 for user, cost in costs.items()}
    campaign = mim.Campaign(costs=costs if priced else None)
    seeds = users_of(mim.select(graph, reach=target, campaign=campaign, algorithm=algorithm))
    least = min(sum(map(costs.get, s)) for s in exact.subsets() if exact.spread(s) >= target * 1.02)
    assert exact.spread(seeds) >= target
    assert sum(map(costs.get, seeds)) <= least * (1.5 if priced else 1)
