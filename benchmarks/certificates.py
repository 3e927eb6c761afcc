"""Set the certificates of `ris` against exact optima, and standard errors against true spreads."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mim_neo4j as mim
from benchmarks.exact_instances import Instance
from benchmarks.harness import print_table, run_parts

_INSTANCES, _ERROR_RUNS = 200, 200
TUNINGS = {
    "default": {},
    "`--certify 0.95`": {"certify": 0.95},
    "`--epsilon 0.1`": {"epsilon": 0.1},
    "`--samples 30000`": {"samples": 30_000},
    "`--samples 1000`": {"samples": 1000},
}


def optima(data: Path) -> None:
    outcomes = []  # the true and the certified ratio, by instance and tuning
    for seed in range(_INSTANCES):
        instance = Instance(seed)
        best, results = instance.best_gain(), [instance.select(seed, **t) for t in TUNINGS.values()]
        outcomes.append([(instance.gain(r) / best, r.guarantee.ratio) for r in results])
    true, certified = np.transpose(outcomes)
    rows = (
        [name, len(t), int((c > t + 1e-9).sum()), f"{t.mean():.2%}", f"{t.min():.2%}", c.mean()]
        for name, t, c in zip(TUNINGS, true, certified, strict=True)
    )
    header = ["tuning", "runs", "false certificates", "of the best", "lowest", "mean certificate"]
    print_table("Against exact optima", header, rows)


def rare_hub(chance: float, followers: int) -> tuple[mim.Multiplex, float]:
    """User "0" surely reaches 200 others, and a hub by `chance`. Also returns the true spread."""
    sources = np.repeat([0, 0, 201], [200, 1, followers])
    chances = np.repeat([1, chance, 1], [200, 1, followers])
    edges = {"source": sources, "target": np.arange(1, len(sources) + 1), "probability": chances}
    return mim.load(pd.DataFrame(edges)), 201 + chance * (1 + followers)


def errors(data: Path) -> None:
    def rows() -> Iterator[list[object]]:
        douban, long = mim.load(data / "douban"), mim.Tuning(simulations=10_000_000)
        cases = {
            "a hub of 50,000 at p = 0.001": (*rare_hub(0.001, 50_000), "0"),
            "a hub of 50,000 at p = 0.00001": (*rare_hub(0.00001, 50_000), "0"),
        }
        for user in ("online:3248", "online:0"):
            truth = mim.evaluate(douban, [user], tuning=long, random_seed=_ERROR_RUNS).spread.mean
            cases[f"douban, `{user}`"] = douban, truth, user
        for name, (graph, truth, user) in cases.items():
            runs = [mim.evaluate(graph, [user], random_seed=seed) for seed in range(_ERROR_RUNS)]
            off = np.array([abs(r.spread.mean - truth) / r.spread.standard_error for r in runs])
            warned = np.mean([any("rare" in text for text in r.notices) for r in runs])
            yield [name, truth, f"{(off <= 2).mean():.1%}", off.max(), f"{warned:.0%}"]

    header = ["seed", "true spread", "within two errors", "most errors off", "runs that warned"]
    print_table(f"Standard errors over {_ERROR_RUNS} random seeds", header, rows())


if __name__ == "__main__":
    logging.disable()
    run_parts(__doc__, {"optima": optima, "errors": errors})
