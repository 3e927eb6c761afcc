"""GML, parsed with array operations.

NetworkX's reader is too slow for the paper's data, and refuses its repeated labels.
"""

import html
import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j.arrays import Ints, Strings
from mim_neo4j.errors import MimError
from mim_neo4j.files import limits
from mim_neo4j.files.contents import Contents, find_nodes
from mim_neo4j.files.decoding import unix_lines
from mim_neo4j.files.formats.attributed import (
    AttributedGraph,
    Attributes,
    find_attribute,
    read_attributed,
)
from mim_neo4j.files.options import ReadOptions
from mim_neo4j.files.tables.ids import positions_in, strings
from mim_neo4j.files.tables.table import Places
from mim_neo4j.spelling import option

_STRING_OR_COMMENT = re.compile(rb'"[^"]*"?|#[^\n]*')
_STRING_ALONE = re.compile(rb'"[^"]*"?')  # one first character is found much faster than two
_ENTITY = re.compile(r"&#?\w{1,10};")
_STRING = '"'  # stands for a string among the tokens


@dataclass(frozen=True, eq=False)
class _Pairs:
    """A file's keys with their values, in order. A list's value is "["."""

    label: str
    words: Strings  # the distinct tokens, then the strings
    key: Ints  # positions in `keys`
    keys: list[str]
    value: Ints  # positions in `words`
    depth: Ints
    lines: Ints

    def named(self, key: str, depth: int) -> Ints:
        code = self.keys.index(key) if key in self.keys else -1
        return np.flatnonzero((self.key == code) & (self.depth == depth))


class _Records:
    """All the nodes, or all the edges, of the graph that spans pairs `first` to `last`."""

    def __init__(self, pairs: _Pairs, kind: str, first: int, last: int) -> None:
        starts = pairs.named(kind, 1)
        self._starts = starts[(starts > first) & (starts < last)]
        number = np.full(len(pairs.key), -1, np.int32)
        number[self._starts] = np.arange(len(self._starts))
        parent = np.maximum.accumulate(np.where(pairs.depth <= 1, np.arange(len(number)), 0))
        self._fields = np.flatnonzero((pairs.depth == 2) & (number[parent] >= 0))
        self._owner = number[parent[self._fields]]
        self._pairs, self._kind = pairs, kind
        self.places = Places(pairs.label, pairs.lines[self._starts])
        self.attributes = [pairs.keys[code] for code in np.unique(pairs.key[self._fields])]

    def get(self, key: str) -> Strings:
        """Each record's value, or null."""
        values = np.full(len(self._starts), -1)
        if key in self.attributes:
            chosen = self._pairs.key[self._fields] == self._pairs.keys.index(key)
            values[self._owner[chosen]] = self._pairs.value[self._fields[chosen]]
        return self._pairs.words.take(pa.array(values, mask=values < 0))

    def require(self, key: str) -> Strings:
        values = self.get(key)
        if values.null_count:
            row = pc.index(values.is_null(), True).as_py()
            raise MimError(f"{self.places(row)}: this {self._kind} has no {key}. Add it.")
        return values


def read_gml(data: bytes, label: str, name: str, options: ReadOptions) -> Contents:
    pairs = _parse(unix_lines(data), label)
    graphs = pairs.named("graph", 0)
    if len(graphs) != 1:
        raise MimError(f"{label} has {len(graphs)} 'graph [ ... ]' lists. GML needs exactly one.")
    first = int(graphs[0])
    after = np.flatnonzero(pairs.depth[first + 1 :] == 0)
    last = first + 1 + int(after[0]) if len(after) else len(pairs.key)
    nodes, edges = (_Records(pairs, kind, first, last) for kind in ("node", "edge"))
    numbers = nodes.require("id")
    if len(twice := np.flatnonzero(positions_in(numbers, numbers) != np.arange(len(numbers)))):
        row = int(twice[0])
        raise MimError(f"{nodes.places(row)}: two nodes have the id {numbers[row]}. Change one.")
    attribute = next((key for key in ("label", "name") if key in nodes.attributes), "id")
    if options.id_attribute:
        attribute = find_attribute(options.id_attribute, nodes.attributes, label, "id_attribute")
    source, target = (
        find_nodes(edges.require(end), numbers, edges.places) for end in ("source", "target")
    )
    flags = pairs.words.take(pairs.value[pairs.named("directed", 1)]).to_pylist()
    undirected = not any(flag.lower() in ("1", "true") for flag in flags)
    of_nodes, of_edges = (
        Attributes(some.attributes, some.get, some.places) for some in (nodes, edges)
    )
    graph = AttributedGraph(
        _node_names(nodes, attribute, numbers), of_nodes, source, target, of_edges, undirected
    )
    contents = read_attributed(
        graph, name, options, [f"{label}: ids are the nodes' {attribute!r}."]
    )
    return (
        replace(contents, keys={"id_attribute": attribute, **contents.keys})
        if len(numbers)
        else contents
    )


def _node_names(nodes: _Records, attribute: str, numbers: Strings) -> Strings:
    names = nodes.get(attribute).fill_null("")
    unnamed = np.asarray(pc.equal(names, ""))
    if len(clash := np.flatnonzero(unnamed & (positions_in(numbers, names) >= 0))):
        raise MimError(
            f"{nodes.places(int(clash[0]))}: this node has no {attribute}, and its id is another "
            f"node's name. Give it one, or pass {option('id_attribute', 'id')}."
        )
    return pc.if_else(unnamed, numbers, names)


def _parse(data: bytes, label: str) -> _Pairs:
    tokens, lines, texts = _tokenize(data, label)
    encoded = pc.dictionary_encode(tokens)
    words, codes = encoded.dictionary, encoded.indices.to_numpy()

    def equal(word: str) -> np.ndarray:
        return codes == pc.index(words, word).as_py()

    def fault(token: int, text: str) -> MimError:
        return MimError(f"{label}, line {lines[token]}: {text}")

    opens, closes = equal("["), equal("]")
    depth = np.cumsum(opens.astype(np.int8) - closes, dtype=np.int32)
    limits.NESTING.check(int(depth.max(initial=0)), label)
    if (depth < 0).any():
        raise fault(int(np.argmax(depth < 0)), "this ']' closes nothing. Delete it.")
    if len(depth) and depth[-1]:
        raise fault(-1, "the file ends inside a list. It may be truncated; get it again.")
    # Without the closing brackets, keys and values alternate.
    rest = np.flatnonzero(~closes)
    keys, values = rest[::2], rest[1::2]
    is_key = np.asarray(pc.match_substring_regex(words, r"^[\pL_]"))[codes[keys]]
    is_key[: len(values)] &= values == keys[: len(values)] + 1
    is_key[len(values) :] = False
    if not is_key.all():
        token = int(keys[is_key.argmin()])
        raise fault(
            token, f"expected a key and its value at {tokens[token].as_py()!r}. Correct it."
        )
    quoted = equal(_STRING)
    codes = np.where(quoted, len(words) + np.cumsum(quoted, dtype=np.int32) - 1, codes)
    used = np.flatnonzero(np.bincount(codes[keys]))
    lowered = pc.dictionary_encode(pc.utf8_lower(words.take(used)))
    key = lowered.indices.to_numpy()[np.searchsorted(used, codes[keys])]
    words = pa.concat_arrays([words, strings(texts)])
    return _Pairs(
        label, words, key, lowered.dictionary.to_pylist(), codes[values], depth[keys], lines[keys]
    )


def _tokenize(data: bytes, label: str) -> tuple[Strings, Ints, list[str]]:
    """The tokens, their lines, and the strings that `_STRING` tokens stand for."""
    texts: list[str] = []

    def set_aside(match: re.Match[bytes]) -> bytes:
        found = match[0]
        if found.startswith(b"#"):
            return b""
        if found.count(b'"') < 2:
            line = data.count(b"\n", 0, match.start()) + 1
            raise MimError(f"{label}, line {line}: a quote is never closed. Close it.")
        text = found[1:-1].decode()
        texts.append(_ENTITY.sub(lambda e: _unescape(e[0]), text) if "&" in text else text)
        return b' " ' + b"\n" * found.count(b"\n")

    pattern = _STRING_OR_COMMENT if b"#" in data else _STRING_ALONE
    bare = pattern.sub(set_aside, data).replace(b"[", b" [ ").replace(b"]", b" ] ")
    octets = np.frombuffer(bare.replace(b"\xc2\xa0", b" "), np.uint8)
    solid = octets > ord(" ")
    changes = np.flatnonzero(np.diff(solid, prepend=False, append=False))
    starts, ends = changes[::2], changes[1::2]
    offsets = np.append(0, np.cumsum(ends - starts))
    tokens = pa.LargeStringArray.from_buffers(
        len(starts), pa.py_buffer(offsets), pa.py_buffer(octets[solid])
    )
    line_ends = np.searchsorted(starts, np.flatnonzero(octets == ord("\n")))
    lines = 1 + np.cumsum(np.bincount(line_ends, minlength=len(starts) + 1), dtype=np.int32)
    return tokens, lines[:-1], texts


def _unescape(entity: str) -> str:
    # HTML's rules would drop or change control characters, which NetworkX writes by number.
    digits = entity[2:-1]
    return (
        chr(int(digits)) if digits.isdecimal() and int(digits) < 0xD800 else html.unescape(entity)
    )
