"""A multiplex gives back the very rows that it was built from."""

import pickle

import numpy as np
import pyarrow as pa
import pytest

import mim_neo4j as mim
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.settings import LayerSettings


def untidy_layer(name, rows, valued=True, **settings):
    """Rows in no order, with a loop, a repeat, a zero, a negative tie and an overweight account."""
    rng = np.random.default_rng(rows)
    ids = pa.array([f"u{number}" for number in rng.permutation(rows)], pa.large_string())
    source, target = rng.integers(rows, size=(2, rows), dtype=np.int32)
    values = rng.uniform(0.01, 0.1, rows)
    source[:7], target[:7] = [0, 1, 1, 2, 3, 4, 5], [0, 2, 2, 3, 4, 6, 6]
    values[:7] = [np.nan, 0.25, 0.5, -0.0, -1, 0.75, 0.5]
    chosen = LayerSettings().updated({"negative": "drop", **settings})
    return RawLayer(name, ids, source, target, values if valued else None, chosen)


def contents(layer):
    arrays = layer.source, layer.target, layer.values
    return layer.ids.to_pylist(), [a if a is None else (a.dtype, a.tobytes()) for a in arrays]


@pytest.mark.parametrize("direction", ["forward", "reverse", "both"])
@pytest.mark.parametrize(
    "settings",
    [
        {"weights": "given"},
        {"weights": "proportional"},
        {"weights": 0.5},
        {"model": "lt", "weights": "given", "overweight": "normalize"},
        {"valued": False},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "links", [None, [[0, 200]], [[8, 9]]], ids=["equal ids", "links", "links within a layer"]
)
def test_rows_come_back_bit_for_bit(direction, settings, links):
    layers = tuple(untidy_layer(f"of {n}", n, direction=direction, **settings) for n in (200, 9))
    built = build_multiplex(RawMultiplex("m", layers, links and np.array(links)))
    assert list(map(contents, built.raw.layers)) == list(map(contents, layers))
    for cleaned, given in zip(built.layers, layers, strict=True):
        assert cleaned.ids.to_pylist() == given.ids.to_pylist()


def test_row_numbers_beyond_16_bits_survive_pickling():
    layer = untidy_layer("large", 140_000, weights="given")
    built = pickle.loads(pickle.dumps(build_multiplex(RawMultiplex("m", (layer,)))))
    assert contents(built.raw_of(built.layers[0])) == contents(layer)


def test_new_settings_apply_to_the_rows_and_not_to_the_cleaned_edges():
    layer = untidy_layer("x", 200, model="lt", weights="given", overweight="normalize")
    built = build_multiplex(RawMultiplex("m", (layer,)))
    changed = mim.load(built, layers={"x": {"overweight": "saturate"}})
    assert contents(changed.raw.layers[0]) == contents(layer)
    assert 0.75 in changed.layers[0].weight
    assert 0.75 not in built.layers[0].weight


def test_an_error_after_loading_still_names_the_line(tmp_path):
    path = tmp_path / "ties.csv"
    path.write_text("source,target,weight\nd,c,1\nc,b,7\nb,a,1\n")
    loaded = mim.load(path, layers={"*": {"weights": "proportional"}})
    with pytest.raises(mim.MimError, match=r"line 3 \(edge 'c' -> 'b'\): the weight is 7"):
        mim.load(loaded, layers={"*": {"weights": "given"}})
