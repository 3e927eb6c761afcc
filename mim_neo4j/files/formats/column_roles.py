"""Which column of an edge list is which: by the manifest, by name, and last by its values."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pyarrow.compute as pc

from mim_neo4j.errors import MimError, listing
from mim_neo4j.files.formats import column_names as names
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.ids import as_text
from mim_neo4j.files.tables.numbers import is_missing, looks_like_date, looks_numeric, parse
from mim_neo4j.files.tables.table import Table

_SAMPLED = 2000
_TYPED = 100
_MOST_GUESSED_LAYERS = 500
_ARROWS = ({"->"}, {"-->"}, {"=>"}, {">"}, {"\u2192"})
_MOST_NOTED = 12
# Years, a spreadsheet's days from 2000 to 2040, 20240131, and Unix time from 1973 in any unit.
_TIME_RANGES = ((1900, 2100), (36526, 51136), (19000101, 21001231), (1e8, 5e18))
_DIRECTION_WORDS = {"directed", "undirected", "mutual", ""}


@dataclass
class Roles:
    source: int
    target: int
    weight: int | None = None
    layer: int | None = None
    target_layer: int | None = None  # set where each end has a layer of its own
    direction: int | None = None  # Gephi's Type


class _Sample:
    """Some of a column's values, from all over the table."""

    def __init__(self, table: Table, column: int) -> None:
        self._table, self._column = table, column

    @cached_property
    def texts(self) -> list[str]:
        # The first rows as well, because an even spread of a large table never meets an id twice.
        size = len(self._table)
        rows = np.union1d(np.arange(min(size, _SAMPLED)), np.arange(0, size, size // _SAMPLED + 1))
        column, texts = self._table.columns[self._column], []
        # Chunk by chunk, because Arrow would first copy them all into one.
        for chunk in getattr(column, "chunks", [column]):
            here = rows[(rows >= 0) & (rows < len(chunk))]
            texts += as_text(chunk.take(here)).to_pylist()
            rows = rows - len(chunk)
        return texts

    @cached_property
    def kind(self) -> str:
        """One of "empty", "time", "number" and "text"."""
        texts = [text for text in self.texts if not is_missing(text)]
        texts = texts[:: len(texts) // _TYPED + 1]
        header = self._table.header
        if not texts:
            return "empty"
        if 2 * sum(map(looks_like_date, texts)) > len(texts):
            return "time"
        numbers = [
            parse(text, ".") or parse(text, ",") or 0 for text in texts if looks_numeric(text)
        ]
        if 4 * len(numbers) < len(texts):
            return "text"
        timed = any(
            sum(low <= number <= high and (low > 1e7 or number % 1 == 0) for number in numbers)
            >= 0.9 * len(numbers)
            for low, high in _TIME_RANGES
        )
        return "time" if timed or (header and names.names_time(header[self._column])) else "number"

    @property
    def is_unique(self) -> bool:
        return len(set(self.texts)) == len(self.texts)

    def could_be_layers(self, most: int) -> bool:
        """Whether every row has one of a few values, which are more than yes and no."""
        values = {text.lower() for text in self.texts}
        if len(values) > most or values <= {"true", "false", "yes", "no"}:
            return False
        return pc.index(as_text(self._table.columns[self._column]), "").as_py() < 0

    def meets(self, other: "_Sample") -> bool:
        return not set(self.texts).isdisjoint(other.texts)


def find_roles(table: Table, options: ReadOptions, *, muxviz: bool) -> Roles:
    """`muxviz` says that the file's name or neighbours mark it as having a layer column."""
    if len(table.columns) < 2:
        raise MimError(
            f"{table.places(0) if len(table) else table.label}: an edge needs a source and a "
            "target, but there is only one column. If the cells are separated by an unusual "
            "character, set delimiter in a manifest."
        )
    samples = [_Sample(table, column) for column in range(len(table.columns))]
    chosen = {
        role: None if wanted is False else table.find(wanted, f"{role}_column")
        for role in ("source", "target", "weight", "layer")
        if (wanted := getattr(options, f"{role}_column")) is not None
    }
    taken = [column for column in chosen.values() if column is not None]
    if len(set(taken)) < len(taken):
        raise MimError(f"{table.label}: two keys name the same column. Give each its own.")
    if table.header:
        roles = _by_name(table, samples, chosen, options.needs_values)
    else:
        roles = _by_position(table, samples, chosen, muxviz, options.needs_layers)
    for role, column in chosen.items():
        setattr(roles, role, column)
    if roles.layer is None:
        roles.target_layer = None
    if roles.weight is None and "weight" not in chosen:
        _note_unused(table, samples, roles)
    return roles


def _by_name(
    table: Table, samples: list[_Sample], chosen: dict[str, int | None], needs_values: bool
) -> Roles:
    header = ["" if i in chosen.values() else name for i, name in enumerate(table.header or ())]
    roles = Roles(*_named_ends(table, header, samples, chosen))
    header[roles.source] = header[roles.target] = ""
    for column, name in enumerate(header):
        if names.bare(name) in ("type", "direction", "") and name and ":" not in name:
            words = {text.lower() for text in samples[column].texts}
            if words <= _DIRECTION_WORDS:
                roles.direction, header[column] = column, ""
    if both := names.named_end_layers(table.header or ()):
        roles.layer, roles.target_layer = both
    elif (layer := names.named_layer(header)) is not None:
        sure = names.surely_names_layers(header[layer]) and samples[layer].kind != "empty"
        roles.layer = (
            layer if sure or samples[layer].could_be_layers(_MOST_GUESSED_LAYERS) else None
        )
    if "weight" not in chosen:
        weights = [
            column
            for column in names.named_weights(header)
            if samples[column].kind in ("number", "empty")
            or names.surely_names_weights(header[column])
        ]
        if not weights and needs_values:
            free = [i for i, name in enumerate(header) if name and i not in vars(roles).values()]
            weights = [column for column in free if samples[column].kind == "number"]
        if len(weights) > 1:
            raise MimError(
                f"{table.label}: any of the columns {listing(header[i] for i in weights)} could "
                "hold the weights. Set weight_column in a manifest."
            )
        roles.weight = weights[0] if weights else None
    return roles


def _named_ends(
    table: Table, header: list[str], samples: list[_Sample], chosen: dict[str, int | None]
) -> tuple[int, int]:
    source, target = chosen.get("source"), chosen.get("target")
    if source is None and target is None:
        for sources, targets in names.end_candidates(header):
            if len({names.bare(header[i]) for i in (*sources, *targets)}) < len(sources + targets):
                raise _unclear(table, "has two columns of one name")
            if len(sources + targets) > 2:
                table.notes.append("Several columns could hold the ends; took the first of each.")
            # "start" and "end" can as well be times, which an edge's ends never look like.
            if not any(map(looks_like_date, samples[sources[0]].texts[:1])):
                return sources[0], targets[0]
    source = names.named_end(header, 0) if source is None else source
    target = names.named_end(header, 1) if target is None else target
    if source is not None and target is not None and source != target and chosen:
        return source, target
    other = {*names.named_weights(header), names.named_layer(header)}
    other.update(names.named_end_layers(header) or ())
    free = [
        column
        for column, name in enumerate(table.header or ())
        if column in (source, target)
        or (header[column] and column not in other and not names.names_time(name))
    ]
    if len(header) == 2:
        free = [0, 1]
    elif len(free) > 2 and free[0] not in (source, target) and samples[free[0]].is_unique:
        is_key = names.numbers_rows(header[free[0]], [header[column] for column in free[1:]])
        if is_key is None:
            raise _unclear(table, f"has a column {header[free[0]]!r} that may only number its rows")
        free = free[1:] if is_key else free
    pairs = [pair for pair in combinations(free[:20], 2) if {source, target} <= {None, *pair}]
    if len(pairs) > 1:
        worded = [column for column in free if samples[column].kind == "text"]
        pairs = [(a, b) for a, b in pairs if samples[a].meets(samples[b]) or [a, b] == worded]
        # Small counts meet small ids by chance, so the first two columns get the benefit.
        pairs = pairs[:1] if pairs[:1] == [tuple(free[:2])] else pairs
    if len(pairs) != 1:
        raise _unclear(table, "has no columns called source and target")
    first, second = pairs[0]
    if not chosen and names.lists_nodes(header) and not samples[first].meets(samples[second]):
        raise _unclear(table, "looks like a list of nodes, not of edges")
    return (second, first) if source == second or target == first else (first, second)


def _by_position(
    table: Table,
    samples: list[_Sample],
    chosen: dict[str, int | None],
    muxviz: bool,
    needs_layers: bool,
) -> Roles:
    layered = muxviz or needs_layers
    free = [i for i in range(len(samples)) if i not in chosen.values()]
    free = [i for i in free if i < 2 or samples[i].kind != "empty" or i == free[-1] == 2]
    if len(samples) > 2 and set(samples[1].texts) in _ARROWS and 1 in free:
        free.remove(1)
    kinds = [sample.kind for sample in samples]
    konect = any(comment.startswith("%") for comment in table.comments)
    ends = [chosen.get("source"), chosen.get("target")]
    layer = None
    if ends == [None, None] and "layer" not in chosen and len(samples) > 2 and not konect:
        if len(samples) == 5 and (layered or _repeats(samples[1], samples[3])):
            return Roles(0, 2, weight=4, layer=1, target_layer=3)
        layer_first = muxviz or kinds[2] != "text" or kinds[:2] == ["number", "text"]
        if layered and layer_first and not {"time", "text"} & set(kinds[3:]):
            layer = free.pop(0)
        elif _first_is_apart(samples):
            first = free.pop(0)
            layer = None if kinds[first] == "time" else first
    if len(free) < ends.count(None):
        raise _unclear(table, "has too few columns for the keys that are set")
    source, target = (free.pop(0) if end is None else end for end in ends)
    numbers = [i for i in free if kinds[i] in ("number", "empty")]
    texts = [i for i in free if kinds[i] == "text"]
    if konect and numbers:
        numbers = [2] if 2 in numbers else []  # KONECT's fourth column is always a time
    if len(numbers) > 1 and "weight" not in chosen:
        raise _unclear(table, f"has {len(samples)} columns and no header")
    if layer is None and len(texts) == 1 and "layer" not in chosen:
        values = samples[texts[0]].texts
        few = samples[texts[0]].could_be_layers(max(8, len(values) // 20))
        layer = texts[0] if layered or (few and all(v[:1].isalpha() for v in values)) else None
    return Roles(source, target, numbers[0] if numbers else None, layer)


def _repeats(first: _Sample, second: _Sample) -> bool:
    """Whether two columns agree in most rows, as the layers at an edge's two ends do."""
    return 2 * sum(a == b for a, b in zip(first.texts, second.texts, strict=True)) > len(
        first.texts
    )


def _first_is_apart(samples: list[_Sample]) -> bool:
    """Whether the second and third columns hold the same people, and the first something else."""
    first, second, third = samples[:3]
    unlike = first.kind != "number" and (third.kind == "text" or first.kind != second.kind)
    few = first.kind == "time" or len(set(first.texts)) < len({*second.texts, *third.texts})
    alike = second.kind == third.kind and second.meets(third)
    return unlike and few and alike and not first.meets(second)


def _unclear(table: Table, cause: str) -> MimError:
    first = table.header or [as_text(column[:1])[0].as_py() for column in table.columns]
    return MimError(
        f"{table.label} {cause}, so it is ambiguous which is which: {listing(first)}. Head them "
        "source, target, weight and layer, or set source_column, target_column, weight_column and "
        "layer_column in a manifest."
    )


def _note_unused(table: Table, samples: list[_Sample], roles: Roles) -> None:
    unused = [
        table.name_of(column) + (" (times)" if samples[column].kind == "time" else "")
        for column in range(min(len(samples), _MOST_NOTED))
        if column not in vars(roles).values() and samples[column].kind != "empty"
    ]
    if unused:
        table.notes.append(
            f"Not used: {', '.join(unused)}. For weights, head one weight, or set weight_column "
            "in a manifest."
        )
