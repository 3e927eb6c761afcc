"""Stand-ins for a multiplex that cannot be sampled in reverse. They only suggest candidates."""

from dataclasses import replace

import numpy as np

from mim_neo4j.arrays import Floats
from mim_neo4j.diffusion.process import Channel, Process, Rule
from mim_neo4j.network.edges import run_totals


def surrogates(process: Process) -> list[Process]:
    """Live-edge processes that err in different directions."""
    return [
        replace(
            process, channels=tuple(c if c.live_edge else stand_in(c) for c in process.channels)
        )
        for stand_in in (_as_lt, _as_ic)
    ]


def _share_of_need(channel: Channel) -> Floats:
    if channel.need is None:
        return channel.weight
    return np.minimum(1, (1 if channel.rule is Rule.MAJORITY else channel.weight) / channel.need)


def _as_lt(channel: Channel) -> Channel:
    """Each in-neighbour gets part of the credit, which finds users who only matter together."""
    share = _share_of_need(channel)
    weight = share / np.maximum(1, run_totals(channel.target, share))
    return replace(channel, rule=Rule.LT, weight=weight, need=None, model=None)


def _as_ic(channel: Channel) -> Channel:
    """An edge acts as it would with no help: under a threshold, only if it is enough alone."""
    weight = _share_of_need(channel)
    if channel.need is not None:
        weight = (weight >= 1 - 1e-9).astype(float)
    return replace(channel, rule=Rule.IC, weight=weight, need=None, model=None)
