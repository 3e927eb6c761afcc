"""A run that is cut short still answers, and says so."""

import pytest

import mim_neo4j as mim
from tests.oracle import users_of

GRAPH = mim.load(
    mim.generate("scale-free", layers=2, size=3000, overlap="50%"),
    layers={"*": {"weights": "weighted-cascade"}},
)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["ris", "isf", "search", "ksn"])
def test_time_limit(algorithm):
    result = mim.select(
        GRAPH, 5, algorithm=algorithm, tuning=mim.Tuning(time_limit=1e-9, simulations=50)
    )
    assert (result.stopped_by, len(set(users_of(result)))) == ("time-limit", 5)
    assert (result.guarantee is not None) == (algorithm == "ris")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "samples"), [("ris", 10**9), ("isf", 10**6), ("search", 10**6)]
)
def test_memory_limit(algorithm, samples):
    tuning = mim.Tuning(max_memory="10MB", samples=samples, simulations=50)
    result = mim.select(GRAPH, 5, algorithm=algorithm, tuning=tuning)
    assert (result.stopped_by, len(set(users_of(result)))) == ("max-memory", 5)
    assert result.details["samples"] < samples


def test_a_smaller_epsilon_buys_a_better_certificate():
    loose, tight = (
        mim.select(GRAPH, 5, tuning=mim.Tuning(epsilon=e, simulations=2)) for e in (0.5, 0.01)
    )
    assert 0.13 < loose.guarantee.ratio < 0.62 < tight.guarantee.ratio
    assert loose.details["samples"] < tight.details["samples"]


@pytest.mark.parametrize(
    ("text", "size"), [("2GB", 2e9), ("1.5 gib", 1.5 * 2**30), ("500M", 5e8), (10**9, 1e9)]
)
def test_sizes(text, size):
    assert mim.Tuning(max_memory=text).max_memory == size


@pytest.mark.parametrize(
    "tuning",
    [
        {"max_memory": "2"},
        {"max_memory": "much"},
        {"epsilon": 0.7},
        {"threads": 0},
        {"simulations": 1},
        {"time_limit": -1},
    ],
)
def test_bad_tuning(tuning):
    with pytest.raises(mim.MimError, match=next(iter(tuning))):
        mim.Tuning(**tuning)
