"""The columns that reading keys name, as positions in one table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from mim_neo4j.errors import MimError
from mim_neo4j.files.options import ColumnKey, ReadOptions
from mim_neo4j.files.tables.table import Table, position_of


@dataclass(frozen=True)
class GivenColumns:
    """None means that no key was given, and False that there is no such column."""

    source: int | None
    targets: tuple[int, ...]
    weight: int | Literal[False] | None
    layer: int | Literal[False] | None
    ties: tuple[int, ...]

    @classmethod
    def of(cls, table: Table, options: ReadOptions) -> "GivenColumns":
        def one(key: str) -> int | Literal[False] | None:
            wanted = getattr(options, key)
            return wanted if wanted is None or wanted is False else table.find(wanted, key)

        given = cls(
            one("source_column"),
            _several(table, options.target_column, "target_column"),
            one("weight_column"),
            one("layer_column"),
            _several(table, options.tie_column, "tie_column"),
        )
        if len(set(given.taken)) < len(given.taken):
            raise MimError(f"{table.label}: two keys name the same column. Give each its own.")
        if given.ties and options.weight_column:
            raise MimError(
                f"{table.label}: a tie column holds its own values. Leave out weight_column."
            )
        if given.ties[1:] and options.layer_column:
            raise MimError(f"{table.label}: each tie column is a layer. Leave out layer_column.")
        return given

    @property
    def taken(self) -> list[int]:
        """Every column that some key names."""
        single = (self.source, self.weight, self.layer)
        return [*(i for i in single if i is not None and i is not False), *self.targets, *self.ties]


def _several(table: Table, wanted: Sequence[ColumnKey] | None, key: str) -> tuple[int, ...]:
    """The columns that `wanted` names. `friend1..friend5` means those two and all between."""
    found: list[int] = []
    for name in wanted or ():
        if isinstance(name, str) and ".." in name and position_of(name, table.header or ()) is None:
            ends = (
                int(end) if end.isdecimal() and int(end) else end for end in name.split("..", 1)
            )
            first, last = sorted(table.find(end, key) for end in ends)
            found += range(first, last + 1)
        else:
            found.append(table.find(name, key))
    return tuple(found)
