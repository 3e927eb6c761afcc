"""Numbering strings, against Python's own sets and sorting."""

from unittest.mock import patch

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from mim_neo4j.network import numbering
from tests.files.plain import any_id, quick

# Few letters make long shared beginnings; NUL is what short strings are padded with.
alike = st.text("a\0", max_size=18) | st.text("aéê", max_size=9)


@quick
@given(
    parts=st.lists(st.lists(any_id | alike, min_size=1), min_size=1, max_size=3),
    collide=st.booleans(),
)
def test_numbering_by_sorting_is_exact_even_if_all_hashes_collide(parts, collide):
    chunks = [pa.array(["cut off", *part])[1:] for part in parts]
    hashes = (lambda chunk: np.zeros(len(chunk), np.uint64)) if collide else numbering._hashes
    with patch.object(numbering, "_hashes", hashes):
        distinct, codes = numbering._by_sorting(chunks)
    texts = [text for part in parts for text in part]
    assert distinct.take(codes).to_pylist() == texts
    assert len(distinct) == len(set(texts))


@quick
@given(shared=alike, endings=st.lists(any_id | alike))
def test_strings_are_numbered_in_the_order_of_their_bytes(shared, endings):
    texts = [shared + ending for ending in endings]
    distinct, codes = numbering.number_in_order(pa.array(["cut", *texts], pa.large_string())[1:])
    assert distinct.to_pylist() == sorted(set(texts), key=str.encode)
    assert distinct.take(codes).to_pylist() == texts
