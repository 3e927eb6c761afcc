"""Quality on the public multiplexes, against the best spreads known before this project."""

import pytest

import mim_neo4j as mim
from mim_neo4j.generators.demo import demo_multiplex
from mim_neo4j.network.build import build_multiplex


@pytest.mark.parametrize(
    ("manifest", "k", "options", "least"),
    [
        ("coauthors/multiplex.toml", 50, {}, 0.99 * 8296),
        ("coauthors/multiplex.toml", 50, {"max_hops": 4}, 0.99 * 2806),
        ("coauthors/multiplex.toml", 50, {"algorithm": "ksn"}, 8000),
        ("climate-march/multiplex.toml", 50, {}, 0.99 * 72_568),
        ("douban/multiplex.toml", 50, {}, 0.99 * 805),
        ("douban/majority.toml", 20, {}, 595),
    ],
)
def test_spread(shared_data, manifest, k, options, least):
    result = mim.select(shared_data / manifest, k, **options)
    assert result.spread.mean >= least
    if result.algorithm == "ris":
        assert result.guarantee.ratio >= 0.92


def test_douban_can_be_certified_to_97_percent(shared_data):
    tuning = mim.Tuning(certify=0.97, simulations=2)
    assert mim.select(shared_data / "douban", 50, tuning=tuning).guarantee.ratio >= 0.97


def test_the_demo_is_certified_to_90_percent():
    assert mim.select(build_multiplex(demo_multiplex()), 8).guarantee.ratio >= 0.9


@pytest.mark.parametrize(
    ("manifest", "k", "known"),
    [
        ("coauthors/multiplex.toml", 50, 7690),
        ("douban/multiplex.toml", 50, 690),
        ("douban/majority.toml", 20, 444),
    ],
)
def test_the_simulator_agrees_with_known_figures_for_highest_degree(
    shared_data, manifest, k, known
):
    assert mim.select(shared_data / manifest, k, algorithm="degree").spread.mean == pytest.approx(
        known, rel=0.01
    )
