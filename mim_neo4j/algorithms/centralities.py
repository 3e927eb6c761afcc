"""Baselines that rank users by the graph's structure. They see all layers as one graph."""

import heapq
from typing import Any

import numpy as np

from mim_neo4j.algorithms.baselines import affordable, by_score
from mim_neo4j.algorithms.problem import Choice, Problem
from mim_neo4j.algorithms.tuning import ResolvedTuning
from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.diffusion.process import Process

_DAMPING, _PAGERANK_STEPS, _PAGERANK_TOLERANCE = 0.85, 200, 1e-10
_DECIMALS = 9  # scores that differ only by rounding are ties


def pagerank(problem: Problem, tuning: ResolvedTuning) -> Choice:
    return Choice(by_score(pagerank_scores(problem.process), problem))


def pagerank_scores(process: Process) -> Floats:
    """Weighted PageRank against the flow of influence: a user votes for those who influence them.

    The scores average 1.
    """
    edges, size = _adjacency(process), process.size
    votes = edges.sum(axis=0)
    scores = np.ones(size)
    for _ in range(_PAGERANK_STEPS):
        passed = _DAMPING * (edges @ np.divide(scores, votes, np.zeros(size), where=votes > 0))
        before, scores = scores, passed + (1 - passed.mean())
        if np.abs(scores - before).mean() < _PAGERANK_TOLERANCE:
            break
    return scores.round(_DECIMALS)


def k_core(problem: Problem, tuning: ResolvedTuning) -> Choice:
    """The users of the innermost cores (Kitsak et al., 2010). Out-degree settles ties."""
    degrees = problem.process.out_degrees
    return Choice(by_score(core_numbers(problem.process) + degrees / (1 + degrees.max()), problem))


def core_numbers(process: Process) -> Ints:
    """Each user's core number, with edges taken as undirected and counted once."""
    ties = _adjacency(process).astype(bool)
    ties = (ties + ties.T).tocsr()
    starts, degrees = ties.indptr, np.diff(ties.indptr).astype(np.int64)
    cores = np.full(process.size, -1)
    while len(left := np.flatnonzero(cores < 0)):
        level = degrees[left].min()
        peeled = left[degrees[left] <= level]
        while len(peeled):
            cores[peeled] = level
            sizes = starts[peeled + 1] - starts[peeled]
            edges = np.repeat(starts[peeled + 1] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
            others, lost = np.unique(ties.indices[edges], return_counts=True)
            degrees[others] -= lost
            peeled = others[(degrees[others] <= level) & (cores[others] < 0)]
    return cores


def degree_discount(problem: Problem, tuning: ResolvedTuning) -> Choice:
    """DegreeDiscountIC (Chen, Wang and Yang, 2009), with the mean weight as its probability p.

    A user with d out-neighbours, of whom s are seeds, and with t seeds among their in-neighbours,
    scores d - s - t - (d - s) t p. On an undirected graph that is the paper's formula.
    """
    out_edges = _adjacency(problem.process)
    in_edges, p = out_edges.T.tocsr(), min(1.0, out_edges.data.mean() if out_edges.nnz else 0.0)
    open_degrees, seeded_in = np.diff(out_edges.indptr), np.zeros(problem.process.size, np.int64)
    users = np.flatnonzero(problem.eligible)
    costs = np.ones(problem.process.size)
    costs[users] = problem.cost_of(users)

    def rate(user: int) -> float:
        degree, seeds = open_degrees[user], seeded_in[user]
        return float((degree - seeds - degree * seeds * p) / costs[user])

    def take(user: int) -> None:
        seeded_in[out_edges.indices[out_edges.indptr[user] : out_edges.indptr[user + 1]]] += 1
        open_degrees[in_edges.indices[in_edges.indptr[user] : in_edges.indptr[user + 1]]] -= 1

    queue = list(zip((-open_degrees[users] / costs[users]).tolist(), users.tolist(), strict=True))
    heapq.heapify(queue)
    seeds: list[int] = []
    room, least_cost = problem.limit, costs[users].min()
    while queue and room >= least_cost:
        stale, user = heapq.heappop(queue)
        if costs[user] > room:
            continue
        if -stale > rate(user):  # scores only fall, so an old one is an upper bound
            heapq.heappush(queue, (-rate(user), user))
            continue
        seeds.append(user)
        room -= costs[user]
        take(user)
    return Choice(affordable(np.array(seeds, np.int64), problem))


def _adjacency(process: Process) -> Any:
    """A sparse matrix with each pair's weights added over the layers. Rows are sources."""
    from scipy.sparse import csr_array

    source, target, weight = (
        np.concatenate([getattr(layer, name) for layer in process.in_draw_order])
        for name in ("source", "target", "weight")
    )
    return csr_array((weight, (source, target)), shape=(process.size, process.size))
