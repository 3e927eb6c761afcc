"""Give each distinct string among millions a number (dictionary encoding).

Arrow's hash table has a cache miss for every row once it outgrows the cache. Sorting the hashes
reads memory in order instead. Each string is then compared with the first string of the same hash,
so collisions cannot change the result. Whole numbers that lie close together need no hash at all,
because each can be its own position in a table.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mim_neo4j.arrays import Ints, Strings
from mim_neo4j.network.pool import thread_pool

_Texts: TypeAlias = Any  # any of Arrow's string arrays, without nulls

_CHUNK = 1 << 16
_FEW_DISTINCT = 2_000  # in the first chunk
_LONGEST = 127  # bytes; sorting costs every string as much as its chunk's longest
_MOST_DIGITS = 18  # any number of so many digits fits in an int64
_MOST_SLOTS_PER_ROW = 8  # a table of int32 is then about as large as the arrays of a sort
_MIXER = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio
_PADDING_MASKS = np.array([(1 << 64) - (1 << 8 * count) for count in range(9)], np.uint64)


def number_strings(columns: Sequence[_Texts]) -> tuple[Strings, Ints]:
    """The distinct strings, and the position among them (int32) of each cell, column by column."""
    parts = [part for column in columns for part in getattr(column, "chunks", [column])]
    chunks = [part[i : i + _CHUNK] for part in parts for i in range(0, len(part), _CHUNK)]
    if not chunks:
        return pa.array([], pa.large_string()), np.empty(0, np.int32)
    if (numbered := _by_value(chunks)) is not None:
        return numbered
    if sum(map(len, chunks)) < _CHUNK or len(pc.unique(chunks[0])) < _FEW_DISTINCT:
        return _by_hash_table(chunks)
    longest = max(pc.max(pc.binary_length(chunk)).as_py() for chunk in chunks)
    return _by_sorting(chunks) if longest <= _LONGEST else _by_hash_table(chunks)


def number_in_order(*columns: Strings) -> tuple[Strings, Ints]:
    """As `number_strings`, with the distinct strings sorted by their bytes."""
    distinct, codes = number_strings(columns)
    order = sorting_order(distinct)
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order), dtype=np.int32)
    return distinct.take(order), rank[codes]


def sorting_order(texts: Strings) -> Ints:
    """The positions of distinct strings, sorted by their bytes.

    The first eight bytes in which they can differ are sorted as numbers, which settles most.
    """
    if not len(texts):
        return np.empty(0, np.int64)
    raw = texts.cast(pa.large_binary())
    first, last = (end.as_py() for end in pc.min_max(raw).values())
    shared = next((i for i, byte in enumerate(first) if byte != last[i]), len(first))
    keys = np.empty(len(raw), np.uint64)
    for start in range(0, len(raw), _CHUNK):
        span = slice(start, start + _CHUNK)
        heads = pc.binary_slice(raw[span], shared, shared + 8).view(pa.large_string())
        padding = _PADDING_MASKS.take(pc.binary_length(heads).to_numpy())
        keys[span] = (next(_words(heads)) ^ padding).byteswap()
    order = np.argsort(keys)
    keys.sort()
    as_before = keys[1:] == keys[:-1]
    tied = np.flatnonzero(np.append(as_before, False) | np.append(False, as_before))
    ties = pa.table({"key": keys[tied], "text": raw.take(order[tied])})
    within = pc.sort_indices(ties, [("key", "ascending"), ("text", "ascending")]).to_numpy()
    order[tied] = order[tied[within]]
    return order


def _by_value(chunks: list[_Texts]) -> tuple[Strings, Ints] | None:
    """`number_strings` for whole numbers that lie close together. None for any other strings."""
    spans = _spans(chunks)
    size, first = spans[-1].stop, _whole_numbers(chunks[0])
    if first is None or np.ptp(first) >= _MOST_SLOTS_PER_ROW * size:
        return None
    values = np.empty(size, np.int64)
    values[spans[0]] = first

    def parse(chunk: _Texts, span: slice) -> bool:
        if (numbers := _whole_numbers(chunk)) is not None:
            values[span] = numbers
        return numbers is not None

    with thread_pool() as pool:
        if not all(pool.map(parse, chunks[1:], spans[1:])):
            return None
    values -= values.min()
    slots = int(values.max()) + 1
    if slots > _MOST_SLOTS_PER_ROW * size:
        return None
    # A slot holds its number's code plus 1, or 0 until that number has been seen.
    table, codes = np.zeros(slots, np.int32), np.empty(size, np.int32)
    distinct, count = [], 0
    for chunk, span in zip(chunks, spans, strict=True):
        numbers = values[span]
        found = table.take(numbers)
        rows = np.flatnonzero(found == 0)
        # Each new number's slot briefly holds the lowest of its marks, which shows its first row.
        new, marks = numbers.take(rows), np.arange(-len(rows), 0, dtype=np.int32)
        np.minimum.at(table, new, marks)
        firsts = rows[table.take(new) == marks]
        table[numbers.take(firsts)] = np.arange(count + 1, count + len(firsts) + 1, dtype=np.int32)
        found[rows] = table.take(new)
        codes[span] = found - 1
        distinct.append(chunk.take(firsts).cast(pa.large_string()))
        count += len(firsts)
    return pa.concat_arrays(distinct), codes


def _whole_numbers(chunk: _Texts) -> Ints | None:
    """The strings' values, if each is digits alone and the only such spelling of its value."""
    if not pc.all(pc.ascii_is_decimal(chunk)).as_py():
        return None
    offsets, data = _offsets_and_bytes(chunk)
    lengths = np.diff(offsets)
    padded = np.frombuffer(data, np.uint8).take(offsets[:-1]) == ord("0")
    if lengths.max() > _MOST_DIGITS or (lengths[padded] > 1).any():
        return None
    return chunk.cast(pa.int64()).to_numpy()


def _spans(chunks: list[_Texts]) -> list[slice]:
    """Each chunk's rows among those of all."""
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, chunks)]).tolist())]


def _by_hash_table(chunks: list[_Texts]) -> tuple[Strings, Ints]:
    """`number_strings` with Arrow's hash table."""
    if len({chunk.type for chunk in chunks}) > 1:
        chunks = [chunk.cast(pa.large_string()) for chunk in chunks]
    encoded = pc.dictionary_encode(pa.chunked_array(chunks))
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    return encoded.chunks[-1].dictionary.cast(pa.large_string()), codes


def _by_sorting(chunks: list[_Texts]) -> tuple[Strings, Ints]:
    """`number_strings` by sorting hashes."""
    spans = _spans(chunks)

    def firsts(chunk: _Texts, span: slice) -> Strings:
        rows = first_rows[slice(*np.searchsorted(first_rows, (span.start, span.stop)))]
        return chunk.take(rows - span.start).cast(pa.large_string())

    def colliding_rows(chunk: _Texts, span: slice) -> Ints:
        differs = np.zeros(len(chunk), bool)
        for word, theirs in zip(_words(chunk), distinct_words, strict=False):
            differs |= word != theirs.take(codes[span])
        return np.flatnonzero(differs)

    with thread_pool() as pool:
        first_rows, codes = _group_by_hash(chunks, spans, pool)
        distinct = pa.concat_arrays(list(pool.map(firsts, chunks, spans)))
        distinct_words = list(_words(distinct))
        found = zip(chunks, spans, pool.map(colliding_rows, chunks, spans), strict=True)
        collisions = [
            (chunk.take(rows), span.start + rows) for chunk, span, rows in found if len(rows)
        ]
    if not collisions:
        return distinct, codes
    # These collided with a different string, so they are numbered separately.
    more, more_codes = _by_hash_table([texts for texts, _ in collisions])
    codes[np.concatenate([rows for _, rows in collisions])] = len(distinct) + more_codes
    return pa.concat_arrays([distinct, more]), codes


def _group_by_hash(chunks: list[_Texts], spans: list[slice], pool: Executor) -> tuple[Ints, Ints]:
    """The first row of each group of equal hashes, in order, and each row's group."""
    size = spans[-1].stop
    row_bits = np.uint64((1 << size.bit_length()) - 1)
    keys = np.empty(size, np.uint64)  # a row's hash in the high bits, and its number in the low
    opens_group = np.ones(size, bool)
    codes = np.empty(size, np.int32)

    def fill(chunk: _Texts, span: slice) -> None:
        keys[span] = _hashes(chunk) & ~row_bits | np.arange(span.start, span.stop, dtype=np.uint64)

    def compare(span: slice) -> None:
        run = keys[span.start : span.stop + 1]
        opens_group[span.start + 1 : span.stop + 1] = run[1:] ^ run[:-1] > row_bits

    def assign_codes(span: slice) -> None:
        before = np.searchsorted(starts, span.start) - 1
        rows = (keys[span] & row_bits).view(np.int64)
        codes[rows] = group[before + np.cumsum(opens_group[span])]

    list(pool.map(fill, chunks, spans))
    keys.partition(size // 2)
    list(pool.map(np.ndarray.sort, np.split(keys, [size // 2])))
    list(pool.map(compare, spans))
    starts = np.flatnonzero(opens_group)
    first_rows = (keys[starts] & row_bits).view(np.int64)
    order = np.argsort(first_rows)
    group = np.empty(len(order), np.int32)
    group[order] = np.arange(len(order))
    list(pool.map(assign_codes, spans))
    return first_rows[order], codes


def _hashes(chunk: _Texts) -> Ints:
    """A hash of each string, whose high bits are well mixed."""
    hashes = np.zeros(len(chunk), np.uint64)
    for i, word in enumerate(_words(chunk)):
        # Words past a string's end add nothing, so its hash does not depend on the rest of the
        # chunk.
        mixed = ~word * np.uint64(pow(_MIXER, i + 1, 1 << 64))
        hashes += (mixed ^ mixed >> np.uint64(32)) * np.uint64(_MIXER)
    return hashes


def _offsets_and_bytes(texts: _Texts) -> tuple[Ints, pa.Buffer]:
    """Where each string begins and the last ends, and the buffer that they lie in."""
    _, offset_buffer, data = texts.buffers()
    offset_type = np.int64 if pa.types.is_large_string(texts.type) else np.int32
    offsets: Any = np.frombuffer(offset_buffer, offset_type, texts.offset + len(texts) + 1)
    return offsets[texts.offset :], data


def _words(texts: _Texts) -> Iterator[Ints]:
    """Every string's first 8 bytes, then its next 8, and so on until all have ended.

    Each is filled up with 0xFF, which UTF-8 never has, so equal words mean equal strings.
    """
    offsets, data = _offsets_and_bytes(texts)
    offsets = offsets.astype(np.int64, copy=False)
    starts, lengths = offsets[:-1] - offsets[0], np.diff(offsets)
    padded = data[offsets[0] : offsets[-1]].to_pybytes() + bytes(_LONGEST + 8)
    words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))  # one starting at every byte
    for at in range(0, int(lengths.max()) + 1, 8):
        yield words[at:][starts] | _PADDING_MASKS.take(lengths - at, mode="clip")
