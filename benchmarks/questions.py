"""Robust seeds, rankings, blocking and the SIR model: their quality and their time."""

import logging
import math
import statistics
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from unittest.mock import patch

import networkx as nx
import numpy as np

import mim_neo4j as mim
from benchmarks.harness import print_table, run_parts, timed
from mim_neo4j.algorithms.blocking import source_neighbours
from mim_neo4j.algorithms.centralities import pagerank_scores
from mim_neo4j.algorithms.problem import Problem
from mim_neo4j.diffusion.process import Process
from tests.oracle import ALL_MODELS, Exact, multiplex, random_nets

_WEIGHTS = ("weighted-cascade", 0.01, 0.1)
_TINY_CASES = 200


def robust(data: Path) -> None:
    scenarios = [{"*": {"model": "ic", "weights": weights}} for weights in _WEIGHTS]

    def row(name: str, k: int, seed: int) -> list[float]:
        graph = mim.load(data / name)
        each = [mim.select(graph, k, layers=one, random_seed=seed) for one in [None, *scenarios]]
        result = mim.select(graph, k, scenarios=scenarios, robust=True, random_seed=seed)
        plain = mim.stress(each[0], scenarios=scenarios, random_seed=seed)
        ratio = result.timings.select / sum(one.timings.select for one in each)
        return [plain.worst_share, result.stress.worst_share, result.timings.select, ratio]

    def rows() -> Iterator[list[object]]:
        for name, k in (("coauthors", 50), ("douban", 20)):
            runs = np.array([row(name, k, seed) for seed in range(5)])
            plain, worst, seconds, ratio = np.median(runs, axis=0).tolist()
            yield [name, k, plain, worst, float(runs[:, 1].min()), seconds, ratio]

    header = ["multiplex", "k", "worst share of plain seeds", "of robust seeds", "lowest"]
    print_table("Robust seeds", [*header, "seconds", "times selecting for each"], rows())


def rank(data: Path) -> None:
    mim.rank(data / "douban")  # loads the kernels
    seconds, ranking = timed(lambda: mim.rank(data / "coauthors", top=100), 3)
    graph, tuning = mim.load(data / "coauthors"), mim.Tuning(simulations=250_000)
    forward = [mim.evaluate(graph, [one.user], tuning=tuning).spread for one in ranking.users]
    pairs = zip(ranking.users, forward, strict=True)
    off = [abs(one.spread / other.mean - 1) for one, other in pairs]
    noise = statistics.mean(spread.standard_error / spread.mean for spread in forward)
    large = mim.rank(graph, top=400, tuning=mim.Tuning(samples=40_000_000), random_seed=99)
    precise = {one.user: one.spread for one in large.users}
    own = max(abs(one.spread / precise[one.user] - 1) for one in ranking.users)
    header = ["seconds", "mean difference", "largest", "error of the simulations"]
    shares = [f"{share:.2%}" for share in (statistics.mean(off), max(off), noise, own)]
    print_table(
        "The first 100 of coauthors, beside forward simulation",
        [*header, "largest from 40 million RR sets"],
        [[seconds, *shares]],
    )


def block(data: Path) -> None:
    graph, tuning = mim.load(data / "coauthors"), mim.Tuning(simulations=20_000)
    process = Process.of(graph)

    def row(seed: int) -> list[object]:
        sources = np.random.default_rng(seed).choice(graph.size, 10, replace=False)
        ids, others = graph.ids_of(sources), ~np.isin(np.arange(graph.size), sources)
        seconds, result = timed(lambda: mim.block(graph, ids, 50))
        near = source_neighbours(Problem(process, others, sources))
        rivals = [process.out_degrees, pagerank_scores(process), process.out_degrees * near]
        plans = [
            graph.ids_of(np.argsort(-scores * others, kind="stable")[:50]) for scores in rivals
        ]
        left = [
            mim.evaluate(graph, ids, campaign=mim.Campaign(immune=plan), tuning=tuning).spread.mean
            for plan in ([], result.blocked, *plans)
        ]
        return [seed, int(near.sum()), *left, seconds]

    header = ["draw", "neighbours", "nobody", "`block`", "degree", "PageRank", "best neighbours"]
    print_table("Spread after blocking 50", [*header, "seconds"], map(row, range(5)))


def block_exactly(data: Path) -> None:
    matches = {"as it is": 0, "without trying all sets": 0}
    for seed in range(_TINY_CASES):
        nets, k = random_nets(seed, ALL_MODELS, users=7, edges=6 - seed % 2), 1 + seed % 3
        left = {s: Exact(nets, immune=s).spread("ab") for s in combinations("cdefg", k)}
        for way, most_sets in zip(matches, (2000, 0), strict=True):
            with patch("mim_neo4j.algorithms.blocking._MOST_SETS", most_sets):
                tuning = mim.Tuning(simulations=2)
                blocked = mim.block(multiplex(*nets), ["a", "b"], k, tuning=tuning).blocked
            matches[way] += left[tuple(sorted(blocked))] <= min(left.values()) + 1e-9
    rows = ([way, _TINY_CASES, count] for way, count in matches.items())
    print_table("Blocking beside brute force", ["`block`", "multiplexes", "exactly best"], rows)


def sir(data: Path) -> None:
    from ndlib.models.epidemics import SIRModel
    from ndlib.models.ModelConfig import Configuration

    graph = nx.Graph(nx.karate_club_graph().edges)

    def outbreak(chance: float, recovery: float, seed: int) -> int:
        model, settings = SIRModel(graph, seed=seed), Configuration()
        settings.add_model_parameter("beta", chance)
        settings.add_model_parameter("gamma", recovery)
        settings.add_model_initial_configuration("Infected", [0])
        model.set_initial_status(settings)
        while (counts := model.iteration(node_status=False)["node_count"])[1]:
            pass
        return counts[2]

    def row(chance: float, recovery: float) -> list[object]:
        sizes = [outbreak(chance, recovery, seed) for seed in range(10_000)]
        layers = {"*": {"model": "sir", "weights": chance, "recovery": recovery}}
        ours = mim.evaluate(graph, [0], layers=layers).spread
        error = statistics.stdev(sizes) / math.sqrt(len(sizes))
        return [chance, recovery, ours.mean, ours.standard_error, statistics.mean(sizes), error]

    header = ["weight", "recovery", "spread", "error", "NDlib", "error"]
    print_table(
        "SIR on the karate club", header, (row(*pair) for pair in ((0.1, 0.5), (0.05, 0.2)))
    )


if __name__ == "__main__":
    logging.disable()
    parts = {"robust": robust, "rank": rank, "block": block, "block-exactly": block_exactly}
    run_parts(__doc__, parts | {"sir": sir})
