"""The picture of the layers, the seeds in them, and the people who bridge them."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mim_neo4j.algorithms.problem import best_few
from mim_neo4j.arrays import Floats
from mim_neo4j.results.types import Scene, Selection

MOST_LAYERS = 6
WIDTH = 420
_MOST_SEEDS, _MOST_BRIDGES = 12, 6
_BAND_SHARE = 0.01  # of the strongest band, below which one is not drawn


@dataclass(frozen=True)
class Disc:
    """A layer. Areas are in proportion to its accounts and to those reached."""

    name: str
    x: float
    y: float
    radius: float
    reached_radius: float
    label_y: float
    seeds: int
    reached: float


@dataclass(frozen=True)
class Band:
    """The users whom two layers share, and whom the message reaches."""

    one: Disc
    other: Disc
    width: float
    reached: float


@dataclass(frozen=True)
class Person:
    user: str  # their name for display, or else their id
    rank: int | None  # None for a bridge who is not a seed
    probability: float
    contacts: list[int | None]  # out-edges in each shown layer; None without an account
    sizes: list[float]  # of the dots, from 0 to 1


@dataclass(frozen=True)
class Picture:
    discs: list[Disc]
    bands: list[Band]
    height: float
    people: list[Person]


def shown_layers(result: Selection) -> list[int]:
    """The layers that get a colour and a place in the picture.

    Those are the ones with the most reach, but each of the first seeds has one of theirs.
    """
    names = list(result.breakdown.layers)
    by_reach = sorted(names, key=lambda name: -result.breakdown.layers[name].reached)
    shown: set[str] = set()
    for seed in result.seeds[: MOST_LAYERS // 2]:
        shown.update([name for name in by_reach if name in seed.accounts][:1])
    shown.update([name for name in by_reach if name not in shown][: MOST_LAYERS - len(shown)])
    return [index for index, name in enumerate(names) if name in shown]


def picture(result: Selection) -> Picture:
    scene, shown = result._scene, shown_layers(result)
    layers = [scene.multiplex.layers[index] for index in shown]
    count, largest = len(layers), max(len(layer.members) for layer in layers)
    most_radius = 70 if count < 4 else 48 if count < 6 else 42
    across, down = (0 if count == 1 else 130), (0 if count < 3 else 125)
    # Round a ring, turned so that no label falls on another layer.
    angles = [math.pi * (2 * index + 1 + count % 2) / count for index in range(count)]
    heights = [-down * math.cos(angle) for angle in angles]
    margin = most_radius + 42
    discs = []
    for layer, angle, height in zip(layers, angles, heights, strict=True):
        reached = float(scene.activation[layer.members].sum())
        radius = max(16, most_radius * math.sqrt(len(layer.members) / largest))
        y = margin + height - min(heights)
        discs.append(
            Disc(
                name=layer.name,
                x=WIDTH / 2 - across * math.sin(angle),
                y=y,
                radius=radius,
                reached_radius=radius * math.sqrt(reached / max(1, len(layer.members))),
                label_y=y + radius + 18 if height > 1e-6 else y - radius - 24,
                seeds=result.breakdown.layers[layer.name].seeds,
                reached=reached,
            )
        )
    shared = {
        (one, other): float(
            scene.activation[np.intersect1d(layers[one].members, layers[other].members, True)].sum()
        )
        for one, other in combinations(range(count), 2)
    }
    strongest = max(shared.values(), default=0)
    bands = [
        Band(discs[one], discs[other], 2 + (20 if count < 4 else 9) * reached / strongest, reached)
        for (one, other), reached in shared.items()
        if reached > _BAND_SHARE * strongest
    ]
    height = max(max(disc.y + disc.radius, disc.label_y + 18) for disc in discs) + 8
    return Picture(discs, bands, height, _people(scene, shown))


def _people(scene: Scene, shown: list[int]) -> list[Person]:
    """The first seeds, and the bridges most likely to be reached with most contacts to carry to."""
    multiplex = scene.multiplex
    layers = [multiplex.layers[index] for index in shown]
    degrees = np.array(
        [np.bincount(layer.source, minlength=multiplex.size) for layer in layers], np.int32
    )
    carried: Floats = scene.activation * (degrees.sum(axis=0) - degrees.max(axis=0))
    carried[scene.seeds] = 0
    bridges = best_few(carried, _MOST_BRIDGES)
    bridges = bridges[np.argsort(-carried[bridges], kind="stable")]
    seeds = scene.seeds[:_MOST_SEEDS]
    users = np.concatenate((seeds, bridges[carried[bridges] > 0]))
    present = np.array([np.isin(users, layer.members) for layer in layers])
    sizes = np.sqrt(degrees[:, users] / max(1, degrees[:, users].max(initial=0)))
    return [
        Person(
            user=name or id_,
            rank=row + 1 if row < len(seeds) else None,
            probability=float(scene.activation[users[row]]),
            contacts=[
                int(n) if there else None
                for n, there in zip(degrees[:, users[row]], present[:, row], strict=True)
            ],
            sizes=sizes[:, row].tolist(),
        )
        for row, (id_, name) in enumerate(
            zip(multiplex.ids_of(users), multiplex.display_of(users), strict=True)
        )
    ]
