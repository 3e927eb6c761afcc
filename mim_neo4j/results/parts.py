"""The small records that results are made of. Field names are the keys of their JSON."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Spread:
    """The expected number of active users, seeds included, as estimated by simulation.

    With a campaign's `values` or `audience`, it is their expected total value.

    Attributes
    ----------
    mean : float
        The mean over the simulations.
    standard_error : float
        The sampling error of that mean. It says nothing about errors in the assumed weights.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> mim.evaluate(mail, ["ann"]).spread
    Spread(mean=3.0, standard_error=0.0)
    """

    mean: float
    standard_error: float


@dataclass(frozen=True)
class Outcomes:
    """How far a single cascade may get. The spread is only the mean of many.

    Attributes
    ----------
    p05, p50, p95 : float
        The 5th, 50th and 95th percentiles of the simulated cascades' sizes.
    chance_of_reach : float or None
        The share of those cascades that met `reach`, if `select` was given one.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph([("ann", "bob", {"probability": 0.2})])
    >>> mim.evaluate(mail, ["ann"]).outcomes
    Outcomes(p05=1.0, p50=1.0, p95=2.0, chance_of_reach=None)
    """

    p05: float
    p50: float
    p95: float
    chance_of_reach: float | None


@dataclass(frozen=True)
class Seed:
    """One seed of a result.

    Attributes
    ----------
    rank : int
        Its place in the list, from 1.
    user : str
        The user's id.
    accounts : dict
        The id of the user's account in each layer where they have one.
    gain : float
        The spread that this seed adds to those ranked before it.
    cost : float
        What it costs to seed the user, which is 1 unless the campaign has costs.
    display : str or None
        A name to show beside the id, if the source gives one.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> mim.select({"mail": mail}, k=2).seeds[1]
    Seed(rank=2, user='dee', accounts={'mail': 'dee'}, gain=2.0, cost=1.0, display=None)
    """

    rank: int
    user: str
    accounts: dict[str, str]
    gain: float
    cost: float
    display: str | None = None


@dataclass(frozen=True)
class Group:
    """Some of the users, and their part in a result.

    Attributes
    ----------
    users : int
        How many users the group has.
    seeds : int
        How many of them are seeds.
    reached : float
        The part of the spread that falls on them.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail, chat = nx.DiGraph({"ann": ["bob", "cy"]}), nx.DiGraph({"cy": ["dee"]})
    >>> mim.evaluate({"mail": mail, "chat": chat}, ["ann"]).breakdown.layers["chat"]
    Group(users=2, seeds=0, reached=2.0)
    """

    users: int
    seeds: int
    reached: float


@dataclass(frozen=True)
class Breakdown:
    """Where the seeds and the spread lie.

    `only_in` and `overlapping` together hold every user once.

    Attributes
    ----------
    layers : dict of Group
        For each layer, everyone with an account in it.
    only_in : dict of Group
        For each layer, those with no account in any other. Users who are in no layer at all are
        under "(no layer)".
    overlapping : Group
        Those with accounts in several layers.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail, chat = nx.DiGraph({"ann": ["bob", "cy"]}), nx.DiGraph({"cy": ["dee"]})
    >>> mim.evaluate({"mail": mail, "chat": chat}, ["ann"]).breakdown.overlapping
    Group(users=1, seeds=0, reached=1.0)
    """

    layers: dict[str, Group]
    only_in: dict[str, Group]
    overlapping: Group


@dataclass(frozen=True)
class Explanation:
    """Why the seeds spread as they do. Pass `explain=True` to get one.

    Attributes
    ----------
    by_hop : list of float
        The spread gained on each hop. Hop 0 is the seeds and those who are already active.
    by_layer : dict of list
        For each layer, the part of each hop that its edges carried.
    loss_if_dropped : list of float
        For each seed, what the spread would lose without that seed alone.
    without_crossing : float
        The spread if nobody carried the message from one layer into another.
    owed_to_crossing : float
        The rest of the spread.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail, chat = nx.DiGraph({"ann": ["bob", "cy"]}), nx.DiGraph({"cy": ["dee"]})
    >>> why = mim.evaluate({"mail": mail, "chat": chat}, ["ann"], explain=True).explanation
    >>> why.by_hop, why.owed_to_crossing
    ([1.0, 2.0, 1.0], 1.0)
    """

    by_hop: list[float]
    by_layer: dict[str, list[float]]
    loss_if_dropped: list[float]
    without_crossing: float
    owed_to_crossing: float


@dataclass(frozen=True)
class Timings:
    """The seconds that each step of a selection took.

    Attributes
    ----------
    load : float
        Reading the data and loading the compiled kernels.
    select : float
        Choosing the seeds, and certifying them.
    evaluate : float
        Scoring the seeds on fresh simulations.
    write : float
        Writing the result to Neo4j, or 0 if it was not written.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> mim.select(mail, k=1).timings.write
    0.0
    """

    load: float
    select: float
    evaluate: float
    write: float
