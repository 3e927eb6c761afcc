"""An invented town with three networks, small enough to read. Any likeness to people is chance."""

from itertools import product

import numpy as np
import pyarrow as pa

from mim_neo4j.arrays import Floats, Ints
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.settings import LayerSettings

NAME = "demo"

_FIRST = (
    "Ada Amir Bea Carlos Chen Dara Elif Emeka Farah Finn Greta Hana Ines Ivan Jonas Kofi Lena Luis "
    "Maya Mei Nadia Noah Olga Omar Priya Rosa Sam Tariq Yuki Zoe"
)
_LAST = (
    "Abara Berg Costa Diaz Eze Fischer Gupta Haddad Ito Jensen Kaya Lind Moreau Novak Okafor Park "
    "Quinn Rossi Silva Tanaka Usman Varga Weber Xu Young Zeller"
)
_PEOPLE, _NEIGHBOURHOODS, _TEAM_SIZE = 600, 12, 8


def demo_multiplex() -> RawMultiplex:
    """The demo's three layers: a social feed, a chat and a workplace.

    The feed's stars have many followers but little influence on each, so the users of highest
    degree are not the best seeds.
    """
    rng = np.random.default_rng(7)
    everyone = [" ".join(pair) for pair in product(_FIRST.split(), _LAST.split())]
    names = pa.array(rng.choice(everyone, _PEOPLE, replace=False), pa.large_string())
    home = rng.integers(_NEIGHBOURHOODS, size=_PEOPLE)

    def layer(
        name: str,
        people: Ints,
        ends: tuple[Ints, Ints],
        settings: LayerSettings,
        values: Floats | None = None,
    ) -> RawLayer:
        source, target = (end.astype(np.int32) for end in ends)
        return RawLayer(name, names.take(people), source, target, values, settings)

    online = np.flatnonzero(rng.random(_PEOPLE) < np.where(home < 4, 0.9, 0.15))
    fame = rng.pareto(1.5, len(online)) + 0.2
    feed = _ties(np.outer(fame, np.ones(len(online))) * 9 / fame.sum(), rng)

    chatting = np.flatnonzero(rng.random(_PEOPLE) < 0.75)
    charm = rng.lognormal(0, 0.6, len(chatting))
    near = np.where(home[chatting, None] == home[chatting], 0.085, 0.0006)
    chat = _ties(np.triu(near * np.outer(charm, charm)), rng)
    messages = 1.0 + rng.poisson(3, len(chat[0]))

    working = rng.choice(_PEOPLE, _PEOPLE * 2 // 5, replace=False)
    team, leads = np.divmod(np.arange(len(working)), _TEAM_SIZE)
    chances = np.where(team[:, None] == team, 0.15, 0.001) + 0.04 * np.outer(leads == 0, leads == 0)
    work = _ties(
        np.triu(np.where((team[:, None] == team) & (leads[:, None] == 0), 1, chances)), rng
    )

    layers = (
        layer("feed", online, feed, LayerSettings("ic", 0.015)),
        layer("chat", chatting, chat, LayerSettings("ic", "count", "both", rate=0.03), messages),
        layer("work", working, work, LayerSettings("lt", 0.1, "both", overweight="normalize")),
    )
    return RawMultiplex(NAME, layers)


def _ties(chances: Floats, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Draw each edge (i, j), other than loops, with the probability `chances[i, j]`."""
    tied = rng.random(chances.shape) < chances
    np.fill_diagonal(tied, False)
    source, target = np.nonzero(tied)
    return source, target
