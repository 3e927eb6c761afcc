"""Quality on the public multiplexes, against the best spreads known before this project."""

import pytest

import mim_neo4j as mim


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
    assert mim.select(shared_data / manifest, k, **options).spread.mean >= least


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
