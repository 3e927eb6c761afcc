"""Mid-sized cases on which a shortcut could cost the answer. Tiny ones never reach those."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import mim_neo4j as mim
from benchmarks.exact_instances import Instance, clique_chances
from mim_neo4j.algorithms import cover, ris
from tests.algorithms.frames import crowd, edges, star
from tests.oracle import users_of

QUICK = mim.Tuning(simulations=2)
GIVEN = {"*": {"weights": "given"}}  # a column of nothing but 1 would count as no weights


def priced(frame, dear):
    """Followers of the `dear` hubs have no cost, and so cannot be seeded."""
    return mim.Campaign(costs=dict.fromkeys(frame.source, 1) | dear)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("goal", [{"budget": 200}, {"reach": 1000}])
def test_costly_users_are_not_lost_in_a_cheap_crowds_noise(goal, seed):
    hubs = {f"hub{i}": 40 for i in range(5)}
    frame = pd.concat([crowd(20_000), *(star(hub, 200) for hub in hubs)])
    result = mim.select(frame, **goal, campaign=priced(frame, hubs), random_seed=seed)
    assert (sorted(users_of(result)), result.spread.mean) == (list(hubs), 1000)


def test_a_user_who_takes_the_whole_budget_is_not_locked_out():
    frame = pd.concat([crowd(20_000), star("hub", 4000)])
    result = mim.select(frame, budget=1000, campaign=priced(frame, {"hub": 1000}))
    assert (users_of(result), result.spread.mean) == (["hub"], 4000)


@pytest.mark.slow
def test_users_who_were_dropped_rashly_come_back(monkeypatch):
    monkeypatch.setattr(cover, "_OWN_DEVIATIONS", -3)
    monkeypatch.setattr(cover, "_SEED_DEVIATIONS", -3)
    hubs = [f"hub{i}" for i in range(10)]
    frame = pd.concat([crowd(40_000), *(star(hub, 5) for hub in hubs)])
    assert sorted(users_of(mim.select(frame, 10, tuning=QUICK))) == hubs


LADDER = {f"hub{i}": 40 + i for i in range(40)}  # at p = 0.5, each hub adds 0.5 to the last one
BASES = {
    "an active user reaches 20,000": (star("vip", 20_000), {"already_active": ["vip"]}, 0),
    "and only by chance": (star("vip", 20_000, 0.9), {"already_active": ["vip"]}, 0),
    "a seed reaches 20,000": (star("vip", 20_000), {}, 1),
    "a seed is worth 10 million": (star("vip", 2), {"values": {"vip": 1e7}}, 1),
    "an active user is": (star("vip", 2), {"values": {"vip": 1e7}, "already_active": ["vip"]}, 0),
    "a follower is worth a billion": (star("vip", 2), {"values": {"vip-0": 1e9}}, 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", BASES)
def test_a_large_base_does_not_dilute_the_rest(case):
    base, campaign, spent = BASES[case]
    frame = pd.concat([base, crowd(4000), *(star(hub, n, 0.5) for hub, n in LADDER.items())])
    if "values" in campaign:
        everyone = dict.fromkeys([*frame.source, *frame.target], 1)
        campaign = campaign | {"values": everyone | campaign["values"]}
    result = mim.select(frame, 10 + spent, campaign=mim.Campaign(**campaign), tuning=QUICK)
    gains = {hub: 1 + (n - 1) / 2 for hub, n in LADDER.items()}
    share = sum(gains.get(user, 0) for user in users_of(result)) / sum(sorted(gains.values())[-10:])
    assert share >= 0.99
    assert ("vip" in users_of(result)) == bool(spent)
    if not spent:  # the certificate is for the gain, so the base cannot flatter it
        assert 0.85 < result.guarantee.ratio <= share


def test_with_nothing_left_to_gain_any_seeds_are_best():
    result = mim.select(star("vip", 9), 2, campaign=mim.Campaign(already_active=["vip"]))
    assert (len(result.seeds), result.spread.mean, result.guarantee.ratio) == (2, 9, 1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_against_an_exact_solver_with_skewed_costs_and_values(seed):
    instance = Instance(seed)
    best = instance.best_gain()
    for tuning, least in (({}, 0.985), ({"epsilon": 0.1}, 0.53), ({"samples": 3000}, 0)):
        result = instance.select(seed, **tuning)
        assert max(least, result.guarantee.ratio) <= instance.gain(result) / best + 1e-9


def test_the_exact_solvers_clique_is_right():
    # In a triangle, v is reached directly, or else through the third member.
    assert clique_chances(3, 0.5)[1].tolist() == [1, 0.625, 0.625]


def test_any_well_connected_member_of_a_giant_component_is_fixed(monkeypatch):
    fixed, worth_fixing = [], ris.worth_fixing
    monkeypatch.setattr(ris, "worth_fixing", lambda *a: fixed.append(worth_fixing(*a)) or fixed[-1])
    ring = np.arange(3000).astype(str)
    stars = (star(hub, n, 0.5) for hub, n in LADDER.items())
    graph = mim.load(pd.concat([edges(ring, np.roll(ring, 1)), edges("77", ring[100:]), *stars]))
    result = mim.select(graph, 6, tuning=QUICK)
    assert graph.ids_of(np.concatenate(fixed)) == users_of(result)[:1] == ["77"]
    assert min(LADDER[user] for user in users_of(result)[1:]) >= 65


@pytest.mark.slow
def test_sampling_ends_early_where_everyone_ties():
    result = mim.select(crowd(100_000), 50, tuning=QUICK)
    assert len({int(user) // 4 for user in users_of(result)}) >= 49
    assert result.details["samples"] <= 64 * 100_000
    assert result.guarantee.ratio > 1 - 1 / math.e - 0.1


def test_a_swap_replaces_a_seed_whom_later_ones_make_needless():
    """Greedy takes the middle, and then both halves. They leave the middle little to add."""
    fans = np.arange(100).astype(str)
    parts = edges("middle", fans[20:80]), edges("left", fans[:50]), edges("right", fans[50:])
    result = mim.select(pd.concat([*parts, star("star", 15)]), 3, layers=GIVEN)
    assert (sorted(users_of(result)), result.spread.mean) == (["left", "right", "star"], 117)


def test_the_certificate_sees_that_overlapping_hubs_cannot_all_count():
    """Greedy's bound is 0.75 here, at best: every hub has as much to add as the last seed did."""
    cells = np.arange(900).astype(str).reshape(30, 30)
    lines = {f"row{i}": cells[i] for i in range(30)} | {f"col{i}": cells[:, i] for i in range(30)}
    frame = pd.concat(edges(name, line, 0.9) for name, line in lines.items())
    assert mim.select(frame, 30, tuning=QUICK).guarantee.ratio > 0.9


def test_certify_samples_until_the_certificate_gets_there():
    frame = pd.concat(star(hub, n, 0.5) for hub, n in LADDER.items())
    usual = mim.select(frame, 5, tuning=QUICK)
    keen = mim.select(frame, 5, tuning=mim.Tuning(certify=0.985, simulations=2))
    assert usual.guarantee.ratio < 0.985 <= keen.guarantee.ratio
    assert not any("certificate" in text for text in keen.notices)


def test_certify_says_what_it_reached_if_it_cannot():
    """Each of 6 pairs of 4 hubs shares 50 fans. Two hubs reach 5 pairs, and four halves all 6."""
    shared = [(pair, [f"{pair}{i}" for i in range(50)]) for pair in combinations("abcd", 2)]
    frame = pd.concat(edges(hub, fans) for pair, fans in shared for hub in pair)
    result = mim.select(frame, 2, layers=GIVEN, tuning=mim.Tuning(certify=0.97))
    assert 0.75 < result.guarantee.ratio <= 252 / 302
    assert f"reached {str(result.guarantee.ratio)[:4]}" in result.notices[-1]
    assert "not the 0.97" in result.notices[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 1, "algorithm": "isf"}, "isf has none"),
        ({"k": 1, "layers": {"*": {"model": "majority"}}}, "search has none"),
        ({"reach": 2}, "`reach` has none"),
    ],
)
def test_certify_is_refused_where_there_is_no_certificate(arguments, message):
    with pytest.raises(mim.MimError, match=message):
        mim.select(star("a", 3), **arguments, tuning=mim.Tuning(certify=0.9))


@pytest.mark.parametrize("model", ["ic", "lt"])
def test_isf_claims_nothing_on_too_few_worlds(model):
    layers = {"*": {"model": model}}
    tuning = mim.Tuning(samples=1, simulations=2)
    result = mim.select(crowd(40), 2, algorithm="isf", tuning=tuning, layers=layers)
    assert result.guarantee is None


def test_isf_does_not_claim_its_bound_for_seeds_that_were_only_lucky():
    """Each of 1,000 tickets wins 2,001 users once in 2,000 worlds. A sure seed reaches 8."""
    tickets = [f"ticket{i}" for i in range(1000)]
    frame = pd.concat([edges(tickets, "prize", 0.0005), star("prize", 2001), star("sure", 8)])
    campaign = mim.Campaign(candidates=[*tickets, "sure"])
    tuning = mim.Tuning(samples=200, simulations=2)
    result = mim.select(frame, 1, algorithm="isf", campaign=campaign, tuning=tuning)
    assert users_of(result)[0] in tickets
    assert result.guarantee.ratio <= (1 + 0.0005 * 2001) / 8


@pytest.mark.slow
@pytest.mark.parametrize("k", [3, 5])
def test_one_components_many_equal_members_do_not_hide_the_other_components(k):
    sizes = [6000, 5000, 4000, 1500, 900, 600, 300]
    rings = np.split(np.arange(sum(sizes)).astype(str), np.cumsum(sizes)[:-1])
    frame = pd.concat(edges(ring, np.roll(ring, 1)) for ring in rings)
    assert mim.select(frame, k, tuning=QUICK).spread.mean == sum(sizes[:k])


@pytest.mark.slow
def test_a_giants_member_is_given_up_if_the_seed_is_needed_elsewhere():
    """Any member reaches the ring of 8,000, and "7" has most edges. "outside" reaches it too, and
    300 others, which leaves the second seed free for a star of 200."""
    ring = np.arange(8000).astype(str)
    parts = edges(ring, np.roll(ring, 1)), edges("7", ring[100:]), edges("outside", ["9"])
    graph = pd.concat([*parts, star("outside", 300), star("star", 200)])
    for seed in range(3):
        result = mim.select(graph, 2, layers=GIVEN, tuning=QUICK, random_seed=seed)
        assert (users_of(result), result.spread.mean) == (["outside", "star"], 8500)
