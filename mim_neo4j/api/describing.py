"""The function `info`."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

from mim_neo4j.api.source_types import Links, Source
from mim_neo4j.api.sources import load
from mim_neo4j.errors import counted
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.network.direction import example_edge
from mim_neo4j.results import notebook
from mim_neo4j.store.connection import ConnectionLike

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class LayerInfo:
    """One layer's size, and what is assumed of it.

    Attributes
    ----------
    name, model, weights, direction
        The layer's name and its settings, with those that were left out worked out from the data.
    parameters : dict
        The further settings that its model and its weight scheme read, such as `fraction`.
    accounts : int
        Its nodes.
    edges : int
        Its directed edges, after cleaning.
    self_loops_dropped, repeats_merged : int
        The rows that cleaning removed.
    example : str or None
        One of its edges in words, which shows the direction.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
    >>> layer = mim.info(mail).layers[0]
    >>> layer.model, layer.weights, layer.edges
    ('ic', 'weighted-cascade', 3)
    """

    name: str
    model: str
    weights: str | float | None
    direction: str | None
    parameters: dict[str, Any]
    accounts: int
    edges: int
    self_loops_dropped: int
    repeats_merged: int
    example: str | None = None


@dataclass(frozen=True)
class Info:
    """A multiplex's size, and what is assumed of each layer. `info` returns one.

    Attributes
    ----------
    name : str
        The name of the multiplex.
    users, overlapping_users, users_in_no_layer : int
        All its users, those in more than one layer, and those in none.
    layers : list of LayerInfo
        One for each layer.
    notices : list of str
        All that was assumed or left out. Warnings among them start with "Warning: ".

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail, chat = nx.DiGraph({"ann": ["bob", "cy"]}), nx.DiGraph({"cy": ["dee"]})
    >>> [layer.name for layer in mim.info({"mail": mail, "chat": chat}).layers]
    ['mail', 'chat']
    """

    name: str
    users: int
    overlapping_users: int
    layers: list[LayerInfo]
    users_in_no_layer: int = 0
    notices: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The description as plain JSON values.

        Returns
        -------
        dict
            The object that the command line prints as JSON.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail = nx.DiGraph({"ann": ["bob", "cy"], "dee": ["eve"]})
        >>> mim.info(mail).to_dict()["users"]
        5
        """
        return asdict(self)

    def to_pandas(self) -> "pd.DataFrame":
        """The layers as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each layer, with the attributes of `LayerInfo` as columns.

        Examples
        --------
        >>> import mim_neo4j as mim, networkx as nx
        >>> mail, chat = nx.DiGraph({"ann": ["bob", "cy"]}), nx.DiGraph({"cy": ["dee"]})
        >>> mim.info({"mail": mail, "chat": chat}).to_pandas()[["name", "accounts", "edges"]]
           name  accounts  edges
        0  mail         3      2
        1  chat         2      1
        """
        import pandas as pd

        return pd.DataFrame(self.to_dict()["layers"])

    def _repr_html_(self) -> str:
        size = f"{counted(self.users, 'user')}, {self.overlapping_users:,} in more than one layer."
        return notebook.as_html(self.name, [size], [self.to_pandas()], self.notices)


def info(
    source: Source,
    *,
    links: Links = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Info:
    """Count a multiplex's users, accounts and edges, and say what is assumed of each layer.

    Parameters
    ----------
    source
        The multiplex: files, Python objects, a stored name or a `Graph`, as for `load`.
    links, layers, connection, **reading
        How to read `source`, as for `load`.

    Returns
    -------
    Info
        The counts and the assumptions.

    Examples
    --------
    >>> import mim_neo4j as mim, networkx as nx
    >>> mail, chat = nx.DiGraph({"ann": ["bob", "cy"]}), nx.DiGraph({"cy": ["dee"]})
    >>> found = mim.info({"mail": mail, "chat": chat})
    >>> found.users, found.overlapping_users
    (4, 1)
    """
    multiplex = load(source, links=links, layers=layers, connection=connection, **reading)
    described = [
        LayerInfo(
            layer.name,
            layer.settings.model_name,
            layer.settings.weights,
            layer.settings.direction,
            layer.settings.parameters,
            len(layer.user_of),
            len(layer.source),
            layer.self_loops,
            layer.merged,
            example_edge(multiplex.raw_of(layer)),
        )
        for layer in multiplex.layers
    ]
    return Info(
        multiplex.name,
        multiplex.size,
        multiplex.overlapping_users,
        described,
        len(multiplex.users_in_no_layer),
        list(multiplex.notices),
    )
