"""Run inside the namespace: each case here and on the cluster. Prints the outcomes as JSON."""

import json
import os
import signal
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import mim_neo4j as mim
from benchmarks.loopback_cluster import attempts_to_leave, two_nodes, workers
from mim_neo4j import progress

GRAPH = mim.load(
    mim.generate("scale-free", layers=2, size=1500, overlap="30%"),
    layers={"*": {"weights": "weighted-cascade"}},
)
ONE_LAYER = mim.load(np.random.default_rng(0).integers(500, size=(2000, 2)))
CASES = {
    "ris": {"k": 10, "explain": True},
    "ksn": {"k": 6, "algorithm": "ksn"},
    "isf": {"k": 3, "algorithm": "isf", "max_hops": 2, "samples": 21},
}


class Killer(progress.Reporter):
    """Kills a process at the nth task whose description starts a certain way."""

    def __init__(self, opening, nth, victim):
        self.opening, self.left, self.victim, self.notices = opening, nth, victim, []

    def status(self, text):
        self.notices.append(text)

    @contextmanager
    def task(self, description, total):
        self.left -= description.startswith(self.opening)
        if self.left == 0:
            self.left = -1
            os.kill(self.victim(), signal.SIGKILL)
        yield lambda steps: None


def outcome(cluster, samples=None, **options):
    result = mim.select(
        GRAPH, tuning=mim.Tuning(cluster=cluster, samples=samples), **options
    ).to_dict()
    return {key: value for key, value in result.items() if key != "timings"}


def other_questions(cluster):
    blocking = mim.Tuning(cluster=cluster, samples=50, simulations=50)
    ranking = mim.rank(ONE_LAYER, top=5, tuning=mim.Tuning(cluster=cluster, samples=20_000))
    sources = [ranking.users[0].user]
    return {
        "rank": ranking.to_dict(),
        "block": mim.block(ONE_LAYER, sources, 2, tuning=blocking).to_dict(),
    }


def killed(address, opening, nth, victim, **options):
    killer = Killer(opening, nth, victim)
    with progress.reporting(killer):
        return {"result": outcome(address, **options), "notices": killer.notices}


def a_nodes_raylet():
    """The raylet of the node that this program is not attached to."""
    import ray

    own = ray.get_runtime_context().get_node_id()
    raylets = [worker.parent() for worker in workers()]
    return next(raylet.pid for raylet in raylets if own not in " ".join(raylet.cmdline()))


def dying_once(marker):
    def most_followed(layer, j):
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return np.argsort(-np.bincount(layer.source), kind="stable")[:j]

    return most_followed


def main():
    # This compiles the kernels once, which otherwise each worker would do.
    local = {name: outcome(None, **options) for name, options in CASES.items()}
    report = {"local": local | other_questions(None)}
    with two_nodes() as address, tempfile.TemporaryDirectory() as folder:
        report["cluster"] = {"ris": outcome(address, **CASES["ris"])}  # on its own connection
        import ray

        ray.init(address, log_to_driver=False)
        report["cluster"] |= {name: outcome(address, **CASES[name]) for name in ("ksn", "isf")}
        report["cluster"] |= other_questions(address)
        report["left_open"] = ray.is_initialized()
        report["nodes"] = len(ray.nodes())

        own = {
            "k": 3,
            "algorithm": "ksn",
            "profit": "layer",
            "layer_algorithm": dying_once(Path(folder, "died")),
        }
        report["task_killed"] = [outcome(address, **own), outcome(None, **own)]
        try:
            outcome(address, k=2, algorithm="ksn", layer_algorithm=lambda layer, j: [])
        except mim.MimError as error:
            report["error"] = str(error)

        def newest_worker():
            return max(worker.pid for worker in workers())

        report["sampler_killed"] = killed(address, "Sampling", 11, newest_worker, **CASES["ris"])
        report["simulator_killed"] = killed(address, "Choosing", 1, newest_worker, **CASES["isf"])
        report["node_killed"] = killed(address, "Sampling", 11, a_nodes_raylet, **CASES["ris"])
        report["attempts_to_leave"] = attempts_to_leave()
    print(json.dumps(report))


if __name__ == "__main__":
    main()
