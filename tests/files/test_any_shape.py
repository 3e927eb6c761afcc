"""One random multiplex, in whatever shape it is written, is read back or refused: never misread."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mim_neo4j as mim
from tests.files.plain import quick, rows_of
from tests.files.writers import WRITERS, sample

# The shapes that have too little in them to be told from others when they are small.
MAY_BE_REFUSED = {"adjacency_list", "bare_columns", "contact_log", "two_mode"}


def meaning(layers):
    """Without regard to the layers' names or order. A value of 1 says no more than none."""
    return sorted(sorted((*pair, value or 1) for pair, value in layer.items()) for layer in layers)


def read_back(shape, seed, folder):
    """The layers that were read and those that were meant. The first are None for a refusal."""
    files, meant = WRITERS[shape](sample(seed))
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    try:
        raw = mim.load([folder / name for name in files]).raw
    except mim.MimError:
        return None, meant
    found = [
        {row[:2]: (*row, 1)[2] for row in rows_of(layer) if (*row, 1)[2] > 0}
        for layer in raw.layers
    ]
    return found, meant


@pytest.mark.slow
@pytest.mark.parametrize("shape", WRITERS)
@settings(quick, max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_the_multiplex_or_a_refusal_but_never_another(tmp_path_factory, shape, seed):
    found, meant = read_back(shape, seed, tmp_path_factory.mktemp("shape"))
    if found is None:
        assert shape in MAY_BE_REFUSED
    else:
        assert meant is not None
        assert meaning(found) == meaning(meant)


@pytest.mark.slow
@pytest.mark.parametrize("shape", sorted(MAY_BE_REFUSED - {"two_mode"}))
def test_refusals_are_the_exception(tmp_path, shape):
    assert sum(read_back(shape, seed, tmp_path)[0] is None for seed in range(20)) <= 4
