"""A multiplex as its source gave it: every row kept, no direction applied, no weights worked out.

Readers, generators and Neo4j produce this, and it is what `import` stores and `export` writes.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal, TypeAlias, TypeVar

import numpy as np

from mim_neo4j import progress
from mim_neo4j.arrays import Floats, Ints, Strings
from mim_neo4j.errors import MimError
from mim_neo4j.network.settings import LayerSettings

# The name of a layer without edges that holds the nodes which no real layer touches. As a layer it
# is stored and exported like any other, but it is not one of a `Multiplex`'s layers.
NO_LAYER = "(no layer)"
MOST_LAYERS = 10_000

# A node table's columns by name. Each gives a number for each account, NaN where it has none, or
# raises MimError if it holds text. They are converted only when they are asked for.
Properties: TypeAlias = Mapping[str, Callable[[], Floats]]
# Why an edge list may be undirected: its two columns have "equal names", such as author1 and
# author2, or "no names" that imply a direction.
DirectionEvidence: TypeAlias = Literal["equal names", "no names"]

_Array = TypeVar("_Array")


class _Deferrable(Generic[_Array]):
    """A field that takes an array, or a function that makes the array when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> _Array:
        if instance is None:
            return None  # type: ignore[return-value]  # dataclasses ask the class for the default
        value = vars(instance)[self._name]
        if callable(value):
            value = vars(instance)[self._name] = value()
        return value

    def __set__(self, instance: Any, value: _Array | Callable[[], _Array]) -> None:
        vars(instance)[self._name] = value


@dataclass(frozen=True, eq=False)
class RawLayer:
    """One layer's accounts and edge rows, in any order, loops and repeats included.

    The raw layers of a `Multiplex` rebuild their ids and rows from its cleaned layers when these
    are first read, and then keep them. Reading them from a `copy` leaves the original small.
    """

    name: str
    ids: _Deferrable[Strings] = _Deferrable()  # distinct account ids, isolated accounts included
    source: _Deferrable[Ints] = _Deferrable()  # int32 positions in `ids`, one per row
    target: _Deferrable[Ints] = _Deferrable()
    # float64, the source's own value per row; NaN where missing
    values: _Deferrable[Floats | None] = _Deferrable()
    # A source that declares itself undirected sets direction "both" unless the user set another.
    settings: LayerSettings = field(default_factory=LayerSettings)
    thresholds: Floats | None = None  # float64 per account, for threshold "given"; NaN if missing
    notes: tuple[str, ...] = ()  # what the reader assumed, to show to the user
    locate: Callable[[int], str] | None = None  # row number -> "edges.csv, line 12", for errors
    display: Strings | None = None  # a name to show for each account; null where it has none
    properties: Properties = field(default_factory=dict)
    # "probability" or "weight", after the column that held the values. It decides whether an
    # outlier is refused. None if the values need no such check.
    value_name: str | None = None
    # Set if the source does not say whether its edges have a direction.
    unsure_of_direction: DirectionEvidence | None = None
    unsure_of_missing: bool = False  # whether an id such as NA may really be a missing value
    symmetric: bool = False  # each row stands for both ways, so there is no direction to choose
    relationship: str | None = None  # the type in the user's own graph whose arrows the rows follow

    @property
    def holds_untouched(self) -> bool:
        """Whether this is the `NO_LAYER` placeholder and not a real layer."""
        return self.name == NO_LAYER and not len(self.source)

    def numeric_properties(self) -> dict[str, Floats]:
        """Those of the properties that hold numbers."""
        found = {}
        for name, read in self.properties.items():
            with suppress(MimError), progress.collecting(show=False):
                found[name] = read()
        return {name: values for name, values in found.items() if not np.isnan(values).all()}

    def describe_row(self, row: int) -> str:
        """Name an edge row in a message."""
        ends = f"{self.ids[self.source[row]].as_py()!r} -> {self.ids[self.target[row]].as_py()!r}"
        return f"{self.locate(row)} (edge {ends})" if self.locate else f"edge {ends}"


@dataclass(frozen=True, eq=False)
class RawMultiplex:
    """Layers, and what makes accounts one user.

    Accounts are numbered through all layers in order: layer i's start at `offsets[i]`.
    """

    name: str
    layers: tuple[RawLayer, ...]
    # Shape (n, 2): pairs of account numbers that are one user. None: equal ids are one user.
    links: Ints | None = None
    # With links, a user is called LAYER:ID. This drops "LAYER:" wherever the id alone is unique.
    plain_ids: bool = False
    own_graph: bool = False  # read from a user's graph in Neo4j, whose arrows may mean anything
    notices: tuple[str, ...] = ()  # the notices and warnings from reading it

    def copy(self) -> "RawMultiplex":
        """A copy that shares all arrays. Rows that are rebuilt for it are freed with it."""
        return replace(self, layers=tuple(map(copy, self.layers)))

    @property
    def offsets(self) -> Ints:
        return np.cumsum([0, *(len(layer.ids) for layer in self.layers)])
