"""The structural baselines, against NetworkX and the paper's own formula."""

import networkx as nx
import pytest

import mim_neo4j as mim
from mim_neo4j.algorithms.centralities import core_numbers, pagerank_scores
from mim_neo4j.diffusion.process import Process
from tests.oracle import users_of


@pytest.fixture(params=range(3))
def directed(request):
    return nx.relabel_nodes(
        nx.gnm_random_graph(80, 150 + 100 * request.param, request.param, True), str
    )


def by_id(graph, scores):
    return dict(zip(graph.user_ids.to_pylist(), scores.tolist(), strict=True))


def test_pagerank_flows_against_the_influence(directed):
    graph = mim.load(directed)
    expected = nx.pagerank(directed.reverse(), tol=1e-12, max_iter=1000)
    assert by_id(graph, pagerank_scores(Process.of(graph)) / 80) == pytest.approx(
        expected, abs=1e-8
    )
    assert users_of(mim.select(graph, 1, algorithm="pagerank")) == [max(expected, key=expected.get)]


def test_cores_count_each_tie_once_over_all_layers(directed):
    graph = mim.load({"one": directed, "two": directed.reverse()})
    assert by_id(graph, core_numbers(Process.of(graph))) == nx.core_number(directed.to_undirected())


def test_degree_discount(directed):
    ties, seeds = directed.to_undirected(), []

    def discounted(user):
        d, t = ties.degree(user), len(set(ties[user]) & set(seeds))
        return round(d - 2 * t - (d - t) * t * 0.125, 9)

    for _ in range(15):
        seeds.append(max(sorted(set(ties) - set(seeds)), key=discounted))
    result = mim.select(ties, 15, algorithm="degree-discount", layers={"*": {"weights": 0.125}})
    assert users_of(result) == seeds
