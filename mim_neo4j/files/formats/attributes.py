"""Which of a graph file's attributes holds its edges' values."""

from collections.abc import Sequence

from mim_neo4j.errors import MimError, listing, unknown
from mim_neo4j.files.formats.column_names import named_weights, names_time
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.table import position_of


def choose_weight(
    attributes: Sequence[str], label: str, options: ReadOptions, notes: list[str]
) -> str | None:
    """The edge attribute that `weight_column` names, or that has a usual name. Adds to `notes`."""
    if options.weight_column is False:
        return None
    if options.weight_column is not None:
        return find_attribute(str(options.weight_column), attributes, label, "weight_column")
    usual = [attributes[i] for i in named_weights(attributes)]
    others = [name for name in attributes if not names_time(name)]
    if not usual and options.needs_values and len(others) == 1:
        usual = others
    if usual:
        notes.append(f"{label}: values are in the edge attribute {usual[0]!r}.")
    elif others:
        notes.append(f"{label}: set weight_column to use an edge attribute ({listing(others)}).")
    return usual[0] if usual else None


def find_attribute(wanted: str, attributes: Sequence[str], label: str, key: str) -> str:
    position = position_of(wanted, attributes)
    if position is None:
        raise MimError(f"{label}: {unknown(key, wanted, attributes)}")
    return attributes[position]
