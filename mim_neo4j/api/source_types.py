"""The types of the arguments `source` and `links`.

Other libraries' classes are described by a method that they have, so that none of those libraries
has to be imported, or even installed.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

from mim_neo4j.network.graph_spec import Graph
from mim_neo4j.network.multiplex import Multiplex


class DataFrame(Protocol):
    """A pandas DataFrame."""

    def itertuples(self) -> Any: ...


class LibraryGraph(Protocol):
    """A NetworkX or igraph graph."""

    def is_directed(self) -> bool: ...


class SparseMatrix(Protocol):
    """A scipy sparse matrix or array."""

    def tocoo(self) -> Any: ...


class GdsGraph(Protocol):
    """The GDS client's object for a projection."""

    def relationship_count(self) -> int: ...


FilePath: TypeAlias = str | os.PathLike[str]
Network: TypeAlias = FilePath | DataFrame | LibraryGraph | SparseMatrix | NDArray[Any]
# A string may also be the name of a multiplex that is stored in Neo4j.
Source: TypeAlias = (
    Network | Sequence[FilePath] | Mapping[str, Network] | Graph | GdsGraph | Multiplex
)
Links: TypeAlias = FilePath | DataFrame | None
