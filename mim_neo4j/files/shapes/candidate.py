"""One way to read a table, and the reading keys that choose it."""

from dataclasses import dataclass
from enum import IntEnum

from mim_neo4j.errors import listing
from mim_neo4j.files.tables.table import Table


class Support(IntEnum):
    """How strongly a reading is suggested before the data is tested against it."""

    POSSIBLE = 0  # the table merely has such columns
    USUAL = 1  # the columns stand where most files have them
    SUGGESTED = 2  # their names or their layout point to it
    DECLARED = 3  # the header, the kind of file or the user says so


@dataclass(frozen=True, eq=False)
class Candidate:
    """One interpretation of a table, with its columns given by position.

    `doubts` are the signs in the data that it is wrong, each as a clause for a message.
    """

    table: Table
    support: Support
    source: int = 0
    targets: tuple[int, ...] = (1,)
    weight: int | None = None
    layer: int | None = None
    target_layer: int | None = None  # set where each end has a layer of its own
    direction: int | None = None  # Gephi's Type, or Kumu's Direction
    sign: int | None = None  # says which ties are hostile, where another column has the weights
    ties: tuple[int, ...] = ()  # each says which rows are edges of one layer
    two_mode: str | bool | None = None
    # For a matrix: whether it has names along the top and down the side. Its table has no header.
    matrix: tuple[bool, bool] | None = None
    header: bool | None = None  # set if the first row was in doubt
    doubts: tuple[str, ...] = ()

    @property
    def used_columns(self) -> set[int]:
        single = (
            self.source,
            self.weight,
            self.layer,
            self.target_layer,
            self.direction,
            self.sign,
        )
        return {*self.targets, *self.ties, *(column for column in single if column is not None)}

    def keys(self) -> dict[str, object]:
        """The reading keys that would choose this reading."""
        keys: dict[str, object] = {} if self.header is None else {"header": self.header}
        if self.matrix is not None:
            keys["shape"] = "matrix"
        elif self.target_layer is None:  # no key names the second layer column
            keys["source_column"] = self._key(self.source)
            keys["target_column"] = self._keys(self.targets)
            if self.ties:
                keys["tie_column"] = self._keys(self.ties)
            elif len(self.table.columns) > 1 + len(self.targets):
                keys |= {
                    "weight_column": self._key(self.weight),
                    "layer_column": self._key(self.layer),
                }
        return keys if self.two_mode is None else keys | {"two_mode": self.two_mode}

    def describe(self) -> str:
        """The reading as a clause of a sentence."""
        name_of = self.table.name_of
        if self.matrix is not None:
            source, target = "a row", "a column"
        else:
            source, target = name_of(self.source), self._names(self.targets)
        if self.two_mode == "join":
            if self.matrix is not None:
                return "the rows are users, who are joined if they share a column"
            return f"the users in {source} are joined if they share an item in {target}"
        parts = [f"edges run from {source} to {target}"]
        if self.two_mode == "keep":
            parts[0] += ", which hold users of two kinds"
        if self.weight is not None:
            parts.append(f"values are in {name_of(self.weight)}")
        if self.layer is not None:
            parts.append(f"layers are in {name_of(self.layer)}")
        if self.ties:
            parts.append(f"a row is an edge where it has a tie in {self._names(self.ties)}")
        if self.header is not None:
            parts.append("the first row is " + ("a header" if self.header else "data"))
        return "; ".join(parts)

    def _names(self, columns: tuple[int, ...]) -> str:
        if len(columns) == 1:
            return self.table.name_of(columns[0])
        return f"the columns {listing(map(self._key, columns))}"

    def _key(self, column: int | None) -> object:
        if column is None:
            return False
        header = list(self.table.header or ())
        name = header[column] if header else ""
        # On a command line, a number or "false" would not be taken for a name.
        plain = (
            name and header.count(name) == 1 and not name.isdecimal() and name.lower() != "false"
        )
        return name if plain else column + 1

    def _keys(self, columns: tuple[int, ...]) -> object:
        return list(map(self._key, columns)) if columns[1:] else self._key(columns[0])
