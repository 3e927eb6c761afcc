import numpy as np
import pytest

import mim_neo4j as mim
from tests.oracle import THREE_STARS, certain, multiplex


def test_scale_free():
    graph = mim.generate("scale-free", overlap=500)
    info = mim.info(graph)
    assert (info.users, info.overlapping_users) == (3 * 500 + 500, 500)
    assert [(layer.model, layer.accounts, layer.edges) for layer in info.layers] == [
        (model, 1000, 2 * 4 * (1000 - 4)) for model in ("lt", "ic", "majority")
    ]
    # Preferential attachment leaves a share 2 / (m + 2) of the nodes with only their own m edges.
    degrees = np.bincount(graph.raw.layers[0].source)
    assert np.mean(degrees == 4) == pytest.approx(1 / 3, abs=0.05)
    assert degrees.max() > 50


def test_erdos_renyi():
    graph = mim.generate("erdos-renyi", layers=4, size=5000)
    info = mim.info(graph).to_pandas()
    assert graph.size == 4 * 4500 + 500
    assert info.model.tolist() == ["ic", "lt", "ic", "lt"]
    assert (info.edges == 25_000).all()
    layer = graph.raw.layers[0]
    assert np.bincount(layer.target).var() == pytest.approx(5, rel=0.1)  # Poisson
    assert 0 < layer.values.min() < 0.001 < 0.099 < layer.values.max() < 0.1


def test_the_random_seed_fixes_the_multiplex():
    prints = [
        mim.generate("erdos-renyi", size=50, random_seed=seed).fingerprint() for seed in (1, 1, 2)
    ]
    assert prints[0] == prints[1] != prints[2]


@pytest.mark.parametrize(
    ("overlap", "shared"), [(0, 0), ("0", 0), ("0%", 0), ("7", 7), ("100%", 20)]
)
def test_overlap(overlap, shared):
    assert (
        mim.info(mim.generate("scale-free", size=20, overlap=overlap)).overlapping_users == shared
    )


@pytest.mark.parametrize(
    "options",
    [{"overlap": 21}, {"overlap": "2.5"}, {"overlap": "-5%"}, {"degree": 20}, {"layers": 0}],
)
def test_bad_shapes(options):
    with pytest.raises(mim.MimError, match=next(iter(options))):
        mim.generate("erdos-renyi", size=20, **options)


def test_compare_scores_each_algorithm_at_each_budget():
    graph = multiplex(THREE_STARS, certain(C="7"))
    table = mim.compare(graph, 2, algorithms=["auto", "degree"]).to_pandas()
    assert table[["algorithm", "budget", "spread"]].values.tolist() == [
        ["ris", 1, 5], ["ris", 2, 9], ["degree", 1, 5], ["degree", 2, 6],
    ]  # fmt: skip
    split = table.iloc[1].filter(regex="^(seeds|reached):").to_dict()
    assert split == {
        "seeds:only:L1": 1, "reached:only:L1": 7, "seeds:only:L2": 0, "reached:only:L2": 1,
        "seeds:overlapping": 1, "reached:overlapping": 1,
    }  # fmt: skip


def test_equal_seeds_get_equal_scores():
    graph = mim.load(multiplex(THREE_STARS), layers={"*": {"weights": 0.5}})
    trials = mim.compare(graph, budgets=[1], algorithms=["ris", "ksn", "degree"]).results
    assert len({trial.spread for trial in trials}) == 1
    assert trials[0].spread.mean == pytest.approx(3, abs=0.03)


def test_algorithms_that_cannot_honour_a_campaign():
    graph, campaign = multiplex(THREE_STARS), mim.Campaign(costs={"A": 3, "B": 1, "C": 1})
    comparison = mim.compare(graph, budgets=[2, 4], campaign=campaign)
    table = comparison.to_pandas()
    assert table.algorithm.unique().tolist() == [
        "ris",
        "degree",
        "degree-discount",
        "pagerank",
        "k-core",
        "random",
    ]
    assert table.spread[:2].tolist() == [7, 8]
    assert "Left out: ksn" in " ".join(comparison.notices)
    with pytest.raises(mim.MimError, match="cannot honour `budget`"):
        mim.compare(graph, budgets=[2], campaign=campaign, algorithms=["ksn"])


def test_every_public_name_loads():
    assert all(callable(getattr(mim, name)) for name in mim.__all__)
    assert not hasattr(mim, "selct")


def test_a_target_for_the_certificate_leaves_the_baselines_in():
    graph, tuning = mim.generate("erdos-renyi", size=30), mim.Tuning(certify=0.8)
    comparison = mim.compare(graph, 1, algorithms=["ris", "degree"], tuning=tuning)
    assert comparison.to_pandas().algorithm.tolist() == ["ris", "degree"]
    assert "`certify` only applies to 'ris'." in comparison.notices
    with pytest.raises(mim.MimError, match="none of these algorithms has one"):
        mim.compare(graph, 1, algorithms=["degree"], tuning=tuning)
    with pytest.raises(mim.MimError, match="A Comparison cannot be the ranking 'mine'"):
        mim.compare(graph, 1, rankings={"mine": comparison})
