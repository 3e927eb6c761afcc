"""How well `learn` predicts real logs, whether it recovers planted rates, and what it costs."""

import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mim_neo4j as mim
from benchmarks.harness import fresh, print_table, run_parts, timed
from benchmarks.planted import overlapping_layers, planted_log

LOGS = ("twitter", "douban", "android", "farmers")
DEGREES = {"a": 4, "b": 6, "c": 3}


def in_two(log: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The last fifth of the items by their start, and all that happened before they began."""
    log = log.sort_values("time").drop_duplicates(["user", "item"])
    starts = log.groupby("item")["time"].min().sort_values(kind="stable")
    late = starts.iloc[int(0.8 * len(starts)) :]
    return log[log["time"] < late.min()], log[log["item"].isin(late.index)]


def exposed(edges: pd.DataFrame, log: pd.DataFrame) -> pd.DataFrame:
    """For each exposed item and user: whether they adopted, and the chance that no edge fires."""
    own_time = log.set_index(["item", "user"])["time"]
    rows = log.merge(edges, left_on="user", right_on="source")
    later = own_time.reindex(pd.MultiIndex.from_frame(rows[["item", "target"]])).to_numpy()
    rows = rows.assign(adopts=~np.isnan(later), quiet=1 - rows["weight"])[~(later <= rows["time"])]
    return rows.groupby(["item", "target"]).agg({"adopts": "any", "quiet": "prod"})


def skill(edges: pd.DataFrame, background: float, train: pd.DataFrame, test: pd.DataFrame) -> float:
    pairs = exposed(edges, test)

    def loss(chance: object) -> float:
        chance = np.clip(chance, 1e-6, 1 - 1e-6)
        return -np.where(pairs["adopts"], np.log(chance), np.log1p(-chance)).sum()

    usual = exposed(edges, train)["adopts"].mean()
    return 1 - loss(1 - (1 - background) * pairs["quiet"]) / loss(usual)


def spread_ratios(manifest: str, edges: pd.DataFrame, test: pd.DataFrame) -> list[float]:
    """Predicted over real adoptions from the unprompted adopters: with them, and without."""
    test = test[test["user"].isin(edges[["source", "target"]].to_numpy().ravel())]
    prompted = exposed(edges, test).query("adopts").index
    seeds = test[~pd.MultiIndex.from_frame(test[["item", "user"]]).isin(prompted)]
    network, tuning = mim.load(manifest), mim.Tuning(simulations=200, threads=1)
    predicted = sum(
        mim.evaluate(network, users.tolist(), tuning=tuning, random_seed=item).spread.mean
        for item, users in seeds.groupby("item")["user"]
    )
    return [predicted / len(test), (predicted - len(seeds)) / len(prompted)]


def real(data: Path) -> None:
    def row(name: str, folder: Path) -> list[object]:
        source = data / "cascades" / name
        train, test = in_two(pd.read_csv(source / "log.csv.gz"))
        learned = mim.learn(source, folder, log=train)
        files = {layer.rate: folder / f"{layer.name}.edges.csv" for layer in learned.layers}
        edges = pd.concat(pd.read_csv(file).assign(rate=rate) for rate, file in files.items())
        skills = [
            skill(edges.assign(weight=edges[column]), learned.background, train, test)
            for column in ("weight", "rate")
        ]
        ratios = spread_ratios(learned.manifest, edges, test)
        shares = [f"{x:.0%}" for x in (learned.placebo_share, learned.tied_share)]
        seconds, _ = timed(lambda: mim.learn(source, folder, log=source / "log.csv.gz"))
        return [name, learned.method, *(f"{x:.1%}" for x in skills), *ratios, *shares, seconds]

    header = ["log", "method", "skill", "skill of one rate", "predicted / real", "without seeds"]
    with tempfile.TemporaryDirectory() as scratch:
        rows = (row(name, Path(scratch, name)) for name in LOGS)
        print_table("Real logs", [*header, "placebo", "tied", "seconds"], rows)


def planted(data: Path) -> None:
    users = 2000
    layers = overlapping_layers(users, DEGREES, seed=10)

    def rows(folder: str) -> Iterator[list[object]]:
        for rates, items in (((0.1, 0.02, 0.05), 500), ((0.3, 0.02, 0.1), 50)):
            for hops, steps in ((True, 1), (True, 8), (False, 8)):
                truth, errors = dict(zip(DEGREES, rates, strict=True)), []
                for seed in range(10, 15):
                    log = planted_log(
                        layers,
                        truth,
                        users=users,
                        items=items,
                        background=0.005,
                        seed=seed,
                        outside_steps=steps,
                        hops=hops,
                    )
                    learned = mim.learn(layers, folder, log=log)
                    worst = max(abs(one.rate / truth[one.name] - 1) for one in learned.layers)
                    errors.append((worst, abs(learned.background / 0.005 - 1)))
                yield [
                    ", ".join(map(str, rates)),
                    "one step" if hops else "exponential",
                    "at the start" if steps == 1 else f"over {steps} steps",
                    *(f"{x:.0%}" for x in np.max(errors, axis=0)),
                ]

    header = ["rates", "delay", "adoption from outside", "worst rate error", "background error"]
    with tempfile.TemporaryDirectory() as folder:
        print_table("Planted rates", header, rows(folder))


def _learn_random(users: int, rows: int) -> tuple[float, int]:
    logging.disable()
    random = np.random.default_rng(0)
    log = pd.DataFrame({"user": random.integers(users, size=rows), "item": np.arange(rows) // 200})
    log["time"] = log["item"] + 10 * random.random(rows)
    network = mim.load(overlapping_layers(users, {"a": 10, "b": 10}, seed=0))
    with tempfile.TemporaryDirectory() as folder:
        seconds, learned = timed(lambda: mim.learn(network, folder, log=log))
    return seconds, sum(layer.exposures for layer in learned.layers)


def scale(data: Path) -> None:
    def row(users: int, rows: int) -> list[object]:
        (seconds, exposures), megabytes = fresh(_learn_random, users, rows)
        return [users, rows, exposures, seconds, megabytes]

    sizes = (row(20_000, 300_000), row(200_000, 3_000_000))
    print_table("Random logs", ["users", "rows", "exposures", "seconds", "MB"], sizes)


if __name__ == "__main__":
    logging.disable()
    run_parts(__doc__, {"real": real, "planted": planted, "scale": scale})
