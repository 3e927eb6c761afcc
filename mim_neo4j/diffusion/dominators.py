"""What making each user immune would save, from the dominator trees of sampled worlds.

In one world, the live edges that a cascade crosses form a graph with the sources at its root. User
u dominates v if every path to v passes through u. Without u, exactly those whom u dominates stay
inactive, so one tree gives every user's saving at once (Xie et al., ICDE 2023).

That is exact for live-edge models without a hop limit. Otherwise it is only a guide.
"""

from typing import Any, NamedTuple

import numpy as np

from mim_neo4j.arrays import Int32s, Int64s, UInt32s
from mim_neo4j.diffusion.cascade import SPREADING, Hop, Scratch, World, fire, raise_hops, undo
from mim_neo4j.diffusion.compiling import ZERO, inlined, kernel
from mim_neo4j.diffusion.seed_steps import SimulationInput, WorldRange
from mim_neo4j.diffusion.streams import keyed

SAVED, CARRIED = range(2)  # the rows of the totals
_MOST_VISITS = 1 << 20  # in one call, which keeps Ctrl-C prompt
_NONE = -1


class LiveGraph(NamedTuple):
    """One world's crossed edges. Node 0 is a root above the sources; node i + 1 is log entry i."""

    node_of: Int32s  # (users,) 0 for a user who was not reached
    first_edge: Int32s  # (users + 2,) where each node's part of `ends` begins
    ends: Int32s  # (room for edges,) each edge's target; after the search, its source's number
    next_in: Int32s  # (room for edges,) the next edge into the same node
    reached_by: Int32s  # (users + 1,) the node whose edge got there first

    @classmethod
    def make(cls, users: int, edges: int) -> "LiveGraph":
        return cls(
            *(np.zeros(size, np.int32) for size in (users, users + 2, edges, edges, users + 1))
        )


class Tree(NamedTuple):
    """Buffers of shape (users + 1,). All but `number` go by depth-first numbers, and hold those."""

    number: Int32s  # of each node
    node: Int32s
    parent: Int32s  # in the depth-first tree, and at the end in the dominator tree
    first_in: Int32s  # an edge into the node; see `LiveGraph.next_in`
    semi: Int32s  # the semidominator
    least: Int32s  # the least semidominator on the way up to `ancestor`
    ancestor: Int32s
    stack: Int32s
    worth: Int64s  # of a subtree

    @classmethod
    def make(cls, users: int) -> "Tree":
        numbers = [np.empty(users + 1, np.int32) for _ in cls._fields[:-1]]
        return cls._make([*numbers, np.empty(users + 1, np.int64)])


@kernel
def add_savings(
    simulation: SimulationInput,
    worlds: WorldRange,
    sources: UInt32s,
    scratch: Scratch,
    live: LiveGraph,
    tree: Tree,
    totals: Int64s,
) -> tuple[int, int, bool]:
    """Add each world's figures to `totals`, of shape (2, users). It may stop early.

    Row SAVED gets the value that each user dominates. Row CARRIED gets the value that first hears
    through them, which also credits users who are only worth blocking together. Returns the next
    world, the users visited, and whether it stopped because `live` needs room for more edges.
    """
    visits = 0
    for number in range(worlds.first, worlds.last):
        if visits > _MOST_VISITS:
            return number, visits, False
        world = World(keyed(worlds.key, number), worlds.hops_left[0], worlds.load[0])
        top, edges = _explore(simulation, world, sources, scratch, live)
        undo(simulation.graph, world, scratch, top, ZERO)
        for entry in range(top):
            live.node_of[scratch.log[entry]] = 0
        if edges > len(live.ends):
            return number, visits, True
        visits += top + 1
        for node in range(top + 1):
            tree.worth[node] = 0
        for node in range(top, 0, -1):
            _credit(
                simulation,
                scratch.log[node - 1],
                node,
                live.reached_by[node],
                tree,
                totals[CARRIED],
            )
        _search_depth_first(live, tree, top + 1)
        _find_dominators(live, tree, top + 1)
        for at in range(top, 0, -1):
            _credit(
                simulation, scratch.log[tree.node[at] - 1], at, tree.parent[at], tree, totals[SAVED]
            )
    return worlds.last, visits, False


@inlined
def _credit(
    simulation: SimulationInput, user: Any, at: int, parent: Any, tree: Tree, totals: Int64s
) -> None:
    """Give `user` the worth of their subtree and pass it up, which leaves `tree.worth[at]` at 0."""
    worth = tree.worth[at] + (simulation.values[user] if len(simulation.values) else 1)
    totals[user] += worth
    tree.worth[parent] += worth
    tree.worth[at] = 0


@inlined
def _explore(
    simulation: SimulationInput, world: World, sources: UInt32s, scratch: Scratch, live: LiveGraph
) -> tuple[int, int]:
    """Run the cascade of `cascade.activate`, and keep its edges. Returns its users and edges.

    Edges that do not fit are counted, but not kept.
    """
    graph, limited = simulation.graph, simulation.max_hops >= 0
    top = edges = ZERO
    for source in sources:
        hops_left = simulation.max_hops + 1 if limited else SPREADING
        top, edges = _cross(ZERO, source, hops_left, world, scratch, live, top, edges)
    head = ZERO
    while head < top:
        live.first_edge[head + 1] = edges
        hops_left = ZERO + world.hops_left[scratch.log[head]]
        if hops_left >= SPREADING:
            hop = Hop(hops_left - limited, may_be_late=False)
            for index in range(fire(graph, world, head, hop, scratch, np.uint64(0), ZERO)[0]):
                user = np.uint32(scratch.found[index])
                top, edges = _cross(head + 1, user, hop.hops_left, world, scratch, live, top, edges)
        head += 1
    live.first_edge[top + 1] = edges
    return top, edges


@inlined
def _cross(
    node: int,
    user: Any,
    hops_left: int,
    world: World,
    scratch: Scratch,
    live: LiveGraph,
    top: int,
    edges: int,
) -> tuple[int, int]:
    """Follow an edge from `node` to `user`. An immune user is never logged, and so has no node."""
    if raise_hops(user, hops_left, world, scratch, top) > top:
        top += 1
        live.node_of[user], live.reached_by[top] = top, node
    if edges < len(live.ends):
        live.ends[edges] = live.node_of[user]
    return top, edges + (live.node_of[user] > 0)


@inlined
def _search_depth_first(live: LiveGraph, tree: Tree, nodes: int) -> None:
    """Number the nodes, and thread the edges into lists by their targets."""
    for node in range(nodes):
        tree.number[node] = tree.first_in[node] = _NONE
    tree.number[0] = tree.node[0] = 0
    tree.parent[0], tree.stack[0] = _NONE, 0  # `stack` holds each number's next edge
    at, count = ZERO, 1
    while at != _NONE:
        edge = tree.stack[at]
        if edge == live.first_edge[tree.node[at] + 1]:
            at = np.int64(tree.parent[at])
            continue
        tree.stack[at] += 1
        node, live.ends[edge] = live.ends[edge], at
        if tree.number[node] == _NONE:
            tree.number[node], tree.node[count], tree.parent[count] = count, node, at
            tree.stack[count] = live.first_edge[node]
            at, count = count, count + 1
        else:  # an edge of the depth-first tree is known from `parent`
            target = tree.number[node]
            live.next_in[edge], tree.first_in[target] = tree.first_in[target], edge


@inlined
def _find_dominators(live: LiveGraph, tree: Tree, nodes: int) -> None:
    """Turn `tree.parent` into immediate dominators, by SEMI-NCA (Georgiadis and others, 2006)."""
    for at in range(nodes - 1, 0, -1):
        semi = tree.ancestor[at] = tree.parent[at]
        edge = tree.first_in[at]
        while edge != _NONE:
            source = live.ends[edge]
            semi = min(semi, source if source <= at else _least_semi(tree, source, at))
            edge = live.next_in[edge]
        tree.semi[at] = tree.least[at] = semi
    for at in range(1, nodes):
        dominator = tree.parent[at]
        while dominator > tree.semi[at]:
            dominator = tree.parent[dominator]
        tree.parent[at] = dominator


@inlined
def _least_semi(tree: Tree, start: Any, above: int) -> Any:
    """The least semidominator of `start` and its ancestors numbered over `above`.

    The path is compressed on the way.
    """
    depth, at = 0, start
    while tree.ancestor[at] > above:
        tree.stack[depth] = at
        depth, at = depth + 1, tree.ancestor[at]
    for level in range(depth - 1, -1, -1):
        at = tree.stack[level]
        ancestor = tree.ancestor[at]
        tree.least[at] = min(tree.least[at], tree.least[ancestor])
        tree.ancestor[at] = tree.ancestor[ancestor]
    return tree.least[start]
