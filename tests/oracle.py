"""Exact answers for tiny multiplexes, by listing every world. It shares no code with the product.

LT is enumerated by thresholds, not by live edges, so it also checks that equivalence.
"""

import math
import random
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise, product

import numpy as np
import pyarrow as pa

from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.settings import LayerSettings

ALL_MODELS = ("ic", "lt", "saturated", "threshold", "majority")


@dataclass
class Net:
    """One layer: its model, and (source, target, weight) rows."""

    model: object
    edges: list
    settings: dict = field(default_factory=dict)
    isolated: tuple = ()

    def raw(self, name):
        ids = sorted({*self.isolated, *(end for edge in self.edges for end in edge[:2])})
        number = {id_: index for index, id_ in enumerate(ids)}
        ends = [np.array([number[edge[side]] for edge in self.edges], np.int32) for side in (0, 1)]
        valued = all(len(edge) == 3 for edge in self.edges)
        values = np.array([edge[2] for edge in self.edges], float) if valued else None
        settings = {"model": self.model, **({"weights": "given"} if valued else {})}
        if self.model == "saturated":
            settings |= {"model": "lt", "overweight": "saturate"}
        settings = LayerSettings().updated(settings | self.settings)
        return RawLayer(name, pa.array(ids, pa.large_string()), *ends, values, settings)


def raw_multiplex(*nets):
    return RawMultiplex("tiny", tuple(net.raw(f"L{i + 1}") for i, net in enumerate(nets)))


def multiplex(*nets):
    return build_multiplex(raw_multiplex(*nets))


def certain(**targets):
    """An IC layer with p = 1, as in certain(A="1 2", B="2")."""
    return Net("ic", [(u, v, 1) for u, vs in targets.items() for v in vs.split()])


THREE_STARS = certain(A="1 2 3 4", B="1 2 3", C="5 6")


def random_nets(seed, models=("ic", "lt"), users=6, layers=2, edges=5):
    rng = random.Random(seed)
    names = tuple("abcdefghijkl"[:users])
    nets = []
    for index in range(layers):
        model = models[(seed + index) % len(models)]
        pairs = rng.sample([(u, v) for u in names for v in names if u != v], edges)
        degree = Counter(v for _, v in pairs)
        rows = []
        for u, v in pairs:
            weight = rng.choice([0.1, 0.2, 0.25, 0.5, 0.8, 1.0])
            rows.append(
                (u, v, math.floor(100 * weight / degree[v]) / 100 if model == "lt" else weight)
            )
        nets.append(Net(model, rows, isolated=names if index == 0 else ()))
    return nets


class Exact:
    def __init__(self, nets, max_hops=None, values=None, immune=()):
        self.users = sorted(
            {u for net in nets for e in net.edges for u in e[:2]}
            | {u for net in nets for u in net.isolated}
        )
        self.values = dict.fromkeys(self.users, 1) if values is None else values
        self.max_hops = math.inf if max_hops is None else max_hops
        choices = [choice for layer, net in enumerate(nets) for choice in _choices(layer, net)]
        self.worlds = [
            (
                math.prod(p for p, _ in draw),
                [rule for _, rules in draw for rule in rules if rule[1] not in immune],
            )
            for draw in product(*choices)
        ]
        self._outcomes = cache(self._outcomes)

    def _outcomes(self, seeds):
        """For each world: its probability, and each active user's hop and activating layers."""
        outcomes = []
        for probability, rules in self.worlds:
            active, hop = dict.fromkeys(seeds, (0, ())), 0
            while hop < self.max_hops:
                hop, new = hop + 1, {}
                for layer, target, weights, need in rules:
                    if target not in active and sum(w for u, w in weights if u in active) >= need:
                        new.setdefault(target, set()).add(layer)
                if not new:
                    break
                active |= {user: (hop, layers) for user, layers in new.items()}
            outcomes.append((probability, active))
        return outcomes

    def probabilities(self, seeds):
        outcomes = self._outcomes(frozenset(seeds))
        return {user: sum(p for p, active in outcomes if user in active) for user in self.users}

    def spread(self, seeds):
        return sum(p * self.values.get(user, 0) for user, p in self.probabilities(seeds).items())

    def carried(self, seeds):
        """The value activated by (hop, layer). Layers that tie share the credit."""
        table = Counter()
        for probability, active in self._outcomes(frozenset(seeds)):
            for user, (hop, layers) in active.items():
                for layer in layers:
                    table[hop, layer] += probability * self.values.get(user, 0) / len(layers)
        return table

    def subsets(self, among=None):
        among = self.users if among is None else among
        return [s for size in range(len(among) + 1) for s in combinations(among, size)]

    def best(self, k, among=None, active=()):
        return max(self.spread([*seeds, *active]) for seeds in combinations(among or self.users, k))


def _choices(layer, net):
    """Independent random choices, each a list of (probability, rules).

    A rule (layer, target, weights, need) activates its target once active weights reach the need.
    """
    if net.model == "sir":
        yield from _infectious_choices(layer, net)
        return
    if net.model == "ic":
        for u, v, p in net.edges:
            yield [(q, rules) for q, rules in ((p, [(layer, v, [(u, 1)], 1)]), (1 - p, [])) if q]
        return
    for target in sorted({edge[1] for edge in net.edges}):
        weights = [(u, _millionths(w)) for u, v, w in net.edges if v == target]
        if net.model == "threshold":
            yield [(1, [(layer, target, weights, _millionths(net.settings.get("threshold", 0.5)))])]
        elif net.model == "majority":
            need = max(1, Fraction(str(net.settings.get("fraction", 0.5))) * len(weights))
            yield [(1, [(layer, target, [(u, 1) for u, _ in weights], need)])]
        else:
            sums = {
                sum(w for _, w in some)
                for n in range(len(weights) + 1)
                for some in combinations(weights, n)
            }
            cuts = sorted({min(total, 10**6) for total in sums} | {10**6})
            yield [
                ((high - low) / 10**6, [(layer, target, weights, high)])
                for low, high in pairwise(cuts)
            ]


def _infectious_choices(layer, net):
    """For each user, which of their edges ever succeed, summed over the lengths of their period."""
    recovery = net.settings.get("recovery", 0.5)
    for user in sorted({edge[0] for edge in net.edges}):
        edges = [(v, p) for u, v, p in net.edges if u == user]
        choice = []
        for live in product((True, False), repeat=len(edges)):
            chance = sum(
                recovery
                * (1 - recovery) ** (steps - 1)
                * math.prod(
                    1 - (1 - p) ** steps if on else (1 - p) ** steps
                    for (_, p), on in zip(edges, live, strict=True)
                )
                for steps in range(1, 300)
            )
            rules = [
                (layer, v, [(user, 1)], 1) for (v, _), on in zip(edges, live, strict=True) if on
            ]
            choice += [(chance, rules)] if chance else []
        yield choice


def _millionths(weight):
    return round(weight * 10**6)


def users_of(result):
    return [seed.user for seed in result.seeds]
