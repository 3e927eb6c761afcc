"""Lay out the picture of the layers, and of the people whom they share."""

import math
from dataclasses import dataclass

from mim_neo4j.results.parts import Breakdown
from mim_neo4j.results.report_figures import ReportFigures

WIDTH = 420
_LEAST_BAND = 0.01  # as a share of the strongest band; weaker ones are not drawn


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
class Picture:
    discs: list[Disc]
    bands: list[Band]
    height: float
    most_contacts: int  # of any person in one layer, which sets the size of their dots


def picture(figures: ReportFigures, breakdown: Breakdown) -> Picture:
    layers = figures.main_layers
    count, largest = len(layers), max(len(layer.members) for layer in layers)
    most_radius = 70 if count < 4 else 48 if count < 6 else 42
    across, down = (0 if count == 1 else 130), (0 if count < 3 else 125)
    # The layers lie on a circle, which is turned so that no label falls on another layer.
    angles = [math.pi * (2 * index + 1 + count % 2) / count for index in range(count)]
    heights = [-down * math.cos(angle) for angle in angles]
    margin = most_radius + 42
    discs = []
    for layer, reached, angle, height in zip(layers, figures.reached, angles, heights, strict=True):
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
                seeds=breakdown.layers[layer.name].seeds,
                reached=reached,
            )
        )
    shared = figures.reached_in_both
    strongest = max(shared.values(), default=0)
    bands = [
        Band(discs[one], discs[other], 2 + (20 if count < 4 else 9) * reached / strongest, reached)
        for (one, other), reached in shared.items()
        if reached > _LEAST_BAND * strongest
    ]
    height = max(max(disc.y + disc.radius, disc.label_y + 18) for disc in discs) + 8
    contacts = (count or 0 for person in figures.people for count in person.contacts)
    return Picture(discs, bands, height, max(1, max(contacts, default=0)))
