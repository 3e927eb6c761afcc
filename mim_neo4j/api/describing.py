"""The verb `info`."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

from mim_neo4j.api.sources import Source, load
from mim_neo4j.files.options import Reading
from mim_neo4j.network.changes import LayerChanges
from mim_neo4j.network.direction import example_edge
from mim_neo4j.store.connection import ConnectionLike

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class LayerInfo:
    name: str
    model: str
    weights: str | float | None
    direction: str | None
    parameters: dict[str, Any]  # of the model and the weights, by manifest key
    accounts: int
    edges: int  # directed, after cleaning
    self_loops_dropped: int
    repeats_merged: int
    example: str | None = None  # one of its edges in words, such as "ann influences bob"


@dataclass(frozen=True)
class Info:
    """A multiplex's size, and what is assumed of each layer."""

    name: str
    users: int
    overlapping_users: int
    layers: list[LayerInfo]
    users_in_no_layer: int = 0
    notices: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return asdict(self)

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each layer."""
        import pandas as pd

        return pd.DataFrame(self.to_dict()["layers"])


def info(
    source: Source,
    *,
    links: object = None,
    layers: LayerChanges | None = None,
    connection: ConnectionLike = None,
    **reading: Unpack[Reading],
) -> Info:
    """Count a multiplex's users, accounts and edges. The arguments are as for `load`."""
    multiplex = load(source, links=links, layers=layers, connection=connection, **reading)
    described = [
        LayerInfo(
            layer.name,
            layer.settings.model_name,
            layer.settings.weights,
            layer.settings.direction,
            layer.settings.parameters,
            len(layer.ids),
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
