"""Us beside pynetim, CyNetDiff and GDS's CELF. The first two come with the extra [peers].

Every tool's seeds are scored by our simulator on the same worlds. Reading and building a tool's
graph object are not timed; packing our own records is.
"""

import array
import statistics
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import mim_neo4j as mim
from benchmarks.harness import fresh, print_table, run_parts, timed
from benchmarks.single_networks import INPUTS, Network, network
from mim_neo4j.algorithms.cover import NOBODY
from mim_neo4j.diffusion.backend import LocalBackend
from mim_neo4j.diffusion.process import Process
from mim_neo4j.diffusion.rr_pool import RRPool, make_sampler
from mim_neo4j.diffusion.seed_steps import SeedSteps
from mim_neo4j.diffusion.simulator import Simulator
from mim_neo4j.results.types import context_of
from mim_neo4j.server.local import LocalServer
from mim_neo4j.store.connection import connect

K = 50
_NEARLY = 0.995  # of our spread
_EPSILONS = {"IMM": (0.5, 0.3, 0.2, 0.1, 0.05), "OPIM-C": (0.1, 0.03, 0.01)}
_PATIENCE = {"IMM": 20, "OPIM-C": 3}  # seconds, after which no smaller epsilon is tried


def _scorer(graph: mim.Multiplex) -> Any:
    simulator = Simulator(Process.of(graph), None, LocalBackend(2))
    worlds = []

    def spread(seeds: list[int]) -> float:
        steps = SeedSteps.of([np.array(seeds)])
        if not worlds:  # many where cascades are small, since they vary most
            worlds.append(
                int(np.clip(2e7 / simulator.estimate(steps, 1, 100).means[0], 2000, 100_000))
            )
        return float(simulator.estimate(steps, 1, worlds[0]).means[0])

    return spread


def _ours(name: str, model: str, data: Path, threads: int) -> list[tuple[float, list[int]]]:
    graph, tuning = network(name, model, data).multiplex, mim.Tuning(threads=threads, simulations=2)
    results = [mim.select(graph, K, tuning=tuning, random_seed=seed) for seed in range(5)]
    return [(result.timings.select, context_of(result).seeds.tolist()) for result in results]


def _pynetim_graph(net: Network) -> Any:
    import pynetim

    # The dead loop makes it count any isolated users at the end of the numbering.
    last = net.multiplex.size - 1
    edges = [*zip(net.source.tolist(), net.target.tolist(), strict=True), (last, last)]
    return pynetim.IMGraph(edges, [*net.weight.tolist(), 0.0], directed=True, renumber=False)


def _pynetim(
    name: str, model: str, data: Path, algorithm: str, epsilon: float
) -> tuple[float, list[int]]:
    import pynetim

    graph = _pynetim_graph(network(name, model, data))
    if algorithm == "IMM":
        return timed(
            lambda: sorted(
                pynetim.IMMAlgorithm(graph, model.upper(), epsilon, random_seed=1).run(K)
            )
        )
    return timed(
        lambda: sorted(pynetim.OPIMCAlgorithm(graph, model.upper(), random_seed=1).run(K, epsilon))
    )


def _ladder(
    name: str, model: str, data: Path, algorithm: str, spread_of: Any, ours: float
) -> list[tuple[float, float, float, float]]:
    """Epsilon, spread, seconds and megabytes of ever finer runs, until one has our spread."""
    runs = []
    for epsilon in _EPSILONS[algorithm]:
        (seconds, seeds), peak = fresh(_pynetim, name, model, data, algorithm, epsilon)
        runs.append((epsilon, spread_of(seeds), seconds, peak))
        if runs[-1][1] >= ours or seconds > _PATIENCE[algorithm]:
            break
    return runs


def selection(data: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for name, model in INPUTS:
            spread_of = _scorer(network(name, model, data).multiplex)
            (one, _), (two, peak) = (fresh(_ours, name, model, data, threads) for threads in (1, 2))
            spread = statistics.mean(spread_of(seeds) for _, seeds in two)
            alone, seconds = (
                statistics.median(seconds for seconds, _ in runs) for runs in (one, two)
            )
            label = f"{name}, {model.upper()}"
            yield [label, "mim-neo4j", spread, "", f"{alone:.3g} / {seconds:.3g}", "", round(peak)]
            for algorithm in _EPSILONS:
                runs = _ladder(name, model, data, algorithm, spread_of, spread)
                # The fastest setting that comes near our spread, and the last that was tried.
                near = [run for run in runs[:-1] if run[1] >= _NEARLY * spread]
                for epsilon, reached, theirs, peak in (*near[:1], runs[-1]):
                    slower = f"{theirs / alone:.3g} / {theirs / seconds:.3g}"
                    share = f"{spread / reached:.1%}"
                    yield [
                        "",
                        f"{algorithm} {epsilon}",
                        reached,
                        share,
                        theirs,
                        slower,
                        round(peak),
                    ]

    header = [
        "input",
        "tool, epsilon",
        "spread",
        "ours of theirs",
        "seconds (1 / 2 threads)",
        "times slower",
        "MB",
    ]
    print_table("Selection", header, rows())


def simulation(data: Path) -> None:
    import pynetim
    from cynetdiff import models

    def row(name: str, model: str) -> list[object]:
        net = network(name, model, data)
        process = Process.of(net.multiplex)
        seeds = context_of(
            mim.select(net.multiplex, K, tuning=mim.Tuning(epsilon=0.1, simulations=2))
        ).seeds
        starts = array.array("I", np.searchsorted(net.source, np.arange(process.size)).tolist())
        edges, weights = (
            array.array("I", net.target.tolist()),
            array.array("f", net.weight.tolist()),
        )
        if model == "ic":
            cython = models.IndependentCascadeModel(starts, edges, activation_probs=weights, rng=1)
            cpp = pynetim.IndependentCascadeModel(_pynetim_graph(net), set(seeds.tolist()))
        else:
            cython = models.LinearThresholdModel(starts, edges, influence=weights, rng=1)
            cpp = pynetim.LinearThresholdModel(_pynetim_graph(net), set(seeds.tolist()))
        one, two = (Simulator(process, None, LocalBackend(threads)) for threads in (1, 2))
        sampler, nobody = make_sampler(process, None, 2), np.zeros(process.size, bool)
        cynetdiff, other, alone, paired, *sets = _seconds_each(
            lambda n: cython.compute_marginal_gains(seeds.tolist(), [], n),
            lambda n: cpp.run_monte_carlo_diffusion(n, 1),
            lambda n: one.estimate(SeedSteps.of([seeds]), 1, n),
            lambda n: two.estimate(SeedSteps.of([seeds]), 1, n),
            *(RRPool(sampler, nobody, NOBODY, 1, LocalBackend(threads)).grow for threads in (1, 2)),
        )
        cynetdiff, other, alone, paired = (1e6 * x for x in (cynetdiff, other, alone, paired))
        faster = min(cynetdiff, other) / alone
        return [
            f"{name}, {model.upper()}",
            cynetdiff,
            other,
            alone,
            faster,
            alone / paired,
            sets[0] * 1e9,
            sets[0] / sets[1],
        ]

    header = [
        "input",
        "CyNetDiff (µs)",
        "pynetim (µs)",
        "ours (µs)",
        "times faster",
        "2 threads",
        "RR set (ns)",
        "2 threads",
    ]
    print_table("One simulation, and one RR set", header, (row(*each) for each in INPUTS))


def _seconds_each(*runs: Callable[[int], object]) -> list[float]:
    """Per sample: the median of many short turns each, so that a slow spell hits all alike."""
    turns = []
    for run in runs:
        count = 2
        while (seconds := timed(partial(run, count))[0]) < 0.03:
            count *= 4
        turns.append(partial(run, max(2, int(count * 0.15 / seconds))))
    rounds = [[timed(turn)[0] / turn.args[0] for turn in turns] for _ in range(21)]
    return np.median(rounds, axis=0).tolist()


def gds(data: Path) -> None:
    settings = {"*": {"weights": 0.1}}
    graph = mim.load(data / "coauthors" / "hep-th.gml.gz", layers=settings)
    results = [
        mim.select(graph, K, random_seed=seed, tuning=mim.Tuning(simulations=2))
        for seed in range(3)
    ]
    with tempfile.TemporaryDirectory() as home:
        server = LocalServer(Path(home))
        try:
            status = server.start()
            connection = mim.Connection(
                uri=status.uri, username=status.username, password=status.password()
            )
            mim.import_multiplex(graph, connection=connection)
            with connect(connection) as db:
                db.value(
                    "CALL gds.graph.project('g', 'MimAccount', "
                    "{E: {type: '*', orientation: 'UNDIRECTED'}}) "
                    "YIELD nodeCount RETURN nodeCount"
                )
                seconds, ids = timed(
                    lambda: db.value(
                        "CALL gds.influenceMaximization.celf.stream('g', {seedSetSize: $k, "
                        "propagationProbability: 0.1, randomSeed: 1, concurrency: 2}) "
                        "YIELD nodeId RETURN collect(gds.util.asNode(nodeId).id)",
                        k=K,
                    )
                )
        finally:
            server.stop()
    spread_of = _scorer(graph)
    ours = statistics.median(result.timings.select for result in results)
    rows = [
        [
            "mim-neo4j",
            statistics.mean(spread_of(context_of(r).seeds.tolist()) for r in results),
            ours,
            "",
        ],
        [
            "GDS CELF",
            spread_of(graph.find_users(ids, "CELF's seeds").tolist()),
            seconds,
            seconds / ours,
        ],
    ]
    print_table(
        "hep-th, IC with p = 0.1, two threads", ["tool", "spread", "seconds", "times slower"], rows
    )


if __name__ == "__main__":
    run_parts(__doc__, {"selection": selection, "simulation": simulation, "gds": gds})
