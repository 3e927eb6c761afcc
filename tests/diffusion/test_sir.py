"""The SIR model, against arithmetic and exact enumeration."""

import numpy as np
import pytest

import mim_neo4j as mim
from tests.oracle import Exact, Net, multiplex, random_nets, users_of

MANY = mim.Tuning(simulations=100_000)
COIN = Net("sir", [("a", "b", 0.5)])


def near(result, exact):
    return abs(result.spread.mean - exact) <= 4 * result.spread.standard_error + 1e-9


class Silent:
    """Its layer does nothing, but has all other layers simulated in Python."""

    def start(self, layer, rng):
        return lambda active, newly_active: []


class StepByStep:
    """SIR with a recovery of 0.5, as a textbook has it."""

    def start(self, layer, rng):
        infectious = np.zeros(layer.size, bool)

        def step(active, newly_active):
            infectious[newly_active] = True
            tries = infectious[layer.source] & (rng.random(len(layer.source)) < layer.weight)
            infectious[rng.random(layer.size) < 0.5] = False
            return mim.Ongoing(layer.target[tries]) if infectious.any() else layer.target[tries]

        return step


@pytest.mark.parametrize(
    ("recovery", "spread"), [(0.5, 5 / 3), (1, 1.5), (0, 2), (0.1, 1 + 10 / 11)]
)
def test_one_edge(recovery, spread):
    layers = {"*": {"recovery": recovery}}
    assert near(mim.evaluate(multiplex(COIN), ["a"], layers=layers, tuning=MANY), spread)


@pytest.mark.slow
@pytest.mark.parametrize("in_python", [False, True])
def test_a_users_edges_share_one_period_across_layers(in_python):
    """Both fail with the sum of 0.5**t * 0.25**t, which is 1/7. Apart, they would with 1/9."""
    nets = [COIN, COIN, *[Net(Silent(), [("a", "b", 1)])] * in_python]
    tuning = mim.Tuning(simulations=8000) if in_python else MANY
    result = mim.evaluate(multiplex(*nets), ["a"], tuning=tuning)
    assert near(result, 2 - 1 / 7)
    assert not near(result, 2 - 1 / 9)


@pytest.mark.parametrize("seed", range(8))
def test_it_mixes_with_the_other_models(seed):
    other = ("ic", "lt", "majority", "saturated")[seed % 4]
    nets = random_nets(2 * seed, ("sir", other), edges=6 - seed % 2)
    nets[0].settings = {"recovery": (0.2, 0.6)[seed // 4]}
    assert near(mim.evaluate(multiplex(*nets), ["a", "b"], tuning=MANY), Exact(nets).spread("ab"))


def test_reverse_sampling_keeps_the_edges_of_one_user_together():
    """With independent coins of the same chances, d would be reached far more often."""
    fan = [("a", middle, 0.1) for middle in "bce"] + [(middle, "d", 1) for middle in "bce"]
    nets = [Net("sir", fan, {"recovery": 0.15})]
    first = mim.rank(
        multiplex(*nets), campaign=mim.Campaign(audience=["d"], candidates=["a"])
    ).users[0]
    exact, one_edge = Exact(nets).probabilities("a")["d"], 0.1 / (0.1 + 0.15 * 0.9)
    assert first.spread == pytest.approx(exact, abs=0.003)
    assert 1 - (1 - one_edge) ** 3 > exact + 0.05


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_certificate_holds(seed):
    nets = random_nets(2 * seed, ("sir", "lt"), edges=5)
    result, exact = mim.select(multiplex(*nets), 2), Exact(nets)
    assert result.algorithm == "ris"
    assert exact.spread(users_of(result)) >= max(0.99, result.guarantee.ratio) * exact.best(2)


def test_a_hop_limit_is_refused_unless_everyone_recovers_at_once():
    with pytest.raises(mim.MimError, match=r"`max_hops` cannot be used with the model sir of .*L1"):
        mim.evaluate(multiplex(COIN), ["a"], max_hops=3)
    chain = Net("sir", [("a", "b", 1), ("b", "c", 1)], {"recovery": 1})
    assert mim.evaluate(multiplex(chain), ["a"], max_hops=1).spread.mean == 2


@pytest.mark.slow
@pytest.mark.parametrize(("hops", "spread"), [(None, 5 / 3), (1, 1.5), (2, 1.625)])
def test_a_model_in_python_can_have_more_to_do(hops, spread):
    graph, tuning = multiplex(Net(StepByStep(), COIN.edges)), mim.Tuning(simulations=3000)
    assert near(mim.evaluate(graph, ["a"], max_hops=hops, tuning=tuning), spread)


def test_a_model_that_never_finishes_is_stopped(monkeypatch):
    class Restless:
        def start(self, layer, rng):
            return lambda active, newly_active: mim.Ongoing()

    monkeypatch.setattr("mim_neo4j.diffusion.python_worlds._MOST_QUIET_HOPS", 50)
    with pytest.raises(mim.MimError, match="layer 'L1' still had more to do after 50 hops"):
        mim.evaluate(multiplex(Net(Restless(), COIN.edges)), ["a"])
