"""Numbering strings, against Python's own sets and sorting."""

from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pytest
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


def numbered_by_a_dictionary(texts):
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    return list(codes), [codes[text] for text in texts]


@quick
@given(
    numbers=st.lists(st.integers(0, 7), min_size=1),
    lowest=st.sampled_from([0, 95, 10**18 - 8]),
    chunk=st.integers(1, 5),
)
def test_close_whole_numbers_are_numbered_in_order_of_first_use(numbers, lowest, chunk):
    texts = [str(lowest + number) for number in numbers]
    column = pa.array(["cut", *texts])[1:]
    chunks = [column[start : start + chunk] for start in range(0, len(texts), chunk)]
    distinct, codes = numbering._by_value(chunks)
    assert (distinct.to_pylist(), codes.tolist()) == numbered_by_a_dictionary(texts)


@pytest.mark.parametrize(
    "odd", ["07", "00", "+7", "-0", "0x7", "7.0", " 7", "", "\u0667", "9" * 18, "9" * 19]
)
@pytest.mark.parametrize("position", [0, 3])
def test_another_spelling_of_a_number_is_another_string(odd, position):
    texts = ["7", "0", "7"]
    texts.insert(position, odd)
    distinct, codes = numbering.number_strings([pa.array(texts[:2]), pa.array(texts[2:])])
    assert (distinct.to_pylist(), codes.tolist()) == numbered_by_a_dictionary(texts)


def test_strings_of_several_chunks_are_sorted():
    texts = [str(number) for number in range(150_000)]
    assert numbering.number_in_order(pa.array(texts))[0].to_pylist() == sorted(texts)
