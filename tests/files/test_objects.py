import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from mim_neo4j.errors import MimError
from mim_neo4j.files.objects import read_objects
from tests.files.plain import by_layer, everything, rows

EDGES = [(0, 1, 0.1), (1, 3, 2.0)]
MATRIX = np.array([[0, 0.1, 0, 0], [0, 0, 0, 2], [0, 0, 0, 0], [0, 0, 0, 0]])
FRAME = pd.DataFrame(EDGES, columns=["source", "target", "weight"])
GRAPH = nx.from_numpy_array(MATRIX, create_using=nx.DiGraph)


@pytest.mark.parametrize(
    ("data", "accounts"),
    [
        (FRAME, 3),
        (FRAME.astype("float32"), 3),
        (FRAME.astype(str), 3),
        (FRAME.astype("category"), 3),
        (FRAME.convert_dtypes(), 3),
        (FRAME.set_index(["source", "target"]), 3),
        (FRAME.assign(target=[1, "3"], time=pd.Timestamp(0), tags=[[1], {}]), 3),
        (pd.DataFrame(EDGES), 3),
        (np.array(EDGES), 3),
        (FRAME.to_records(index=False), 3),
        (MATRIX, 4),
        (pd.DataFrame(MATRIX), 4),
        (pd.DataFrame(MATRIX, index=list("0123"), columns=list("0123")).iloc[:, ::-1], 4),
        (sparse.csr_array(MATRIX), 4),
        (sparse.dok_matrix(MATRIX), 4),
        (sparse.coo_array(([0.1, 1, 1, 0], ([0, 1, 1, 2], [1, 3, 3, 2])), shape=(4, 4)), 4),
        (GRAPH, 4),
        (nx.MultiDiGraph(GRAPH), 4),
    ],
    ids=range(18),
)
def test_every_kind_of_object_gives_the_same_edges(data, accounts):
    raw = read_objects({"x": data})
    assert by_layer(raw) == {"x": [("0", "1", 0.1), ("1", "3", 2)]}
    assert len(raw.layers[0].ids) == accounts
    assert rows(read_objects(data)) == rows(raw)


def test_ids_are_text_as_a_user_would_write_them():
    ids = [" a", "'=x", "nan", 123456789012345678901, 2.0, 2.5, (1, 2)]
    expected = [" a", "'=x", "nan", "123456789012345678901", "2", "2.5", "(1, 2)"]
    frame = pd.DataFrame({"source": ids, "target": "target"})
    assert [source for source, _ in rows(read_objects(frame))] == expected
    layer = read_objects(nx.empty_graph(ids)).layers[0]
    assert (layer.ids.to_pylist(), layer.settings.direction) == (expected, "both")


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        ([[0, 1], [0, 0]], [("0", "1", 1)]),
        ([[0, 2, 0], [0, 0, 3], [0, 0, 0]], [("0", "1", 2), ("1", "2", 3)]),
        ([[0, 1], [1, 2]], [("0", "1"), ("1", "2")]),
        ([[0, 1, 0.5], [1, 2, 0.5], [2, 0, 1]], [("0", "1", 0.5), ("1", "2", 0.5), ("2", "0", 1)]),
        ([["a", "b"], ["b", "c"]], [("a", "b"), ("b", "c")]),
    ],
)
def test_a_small_square_array(array, expected):
    assert rows(read_objects(np.array(array))) == expected


def test_layers_from_a_column_or_a_mapping_with_files_and_links(save):
    frame = pd.DataFrame({"from": [1, 2], "to": [2, 3], "type": ["y", "x"]})
    assert by_layer(read_objects(frame)) == {"x": [("2", "3")], "y": [("1", "2")]}
    links = pd.DataFrame({"calls": [1, np.nan], "mail": ["a", "b"]})
    raw = read_objects({"calls": frame, "mail": save("m.csv", "a,b\n")}, name="n", links=links)
    assert by_layer(raw) == {"calls": [("1", "2"), ("2", "3")], "mail": [("a", "b")]}
    assert (raw.name, everything(raw)[2]) == ("n", [[("calls", "1"), ("mail", "a")]])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME.assign(source=[1, None]), r"row 2: the id in column 'source' is missing"),
        (FRAME.assign(source=[1, 1e17]), r"row 2: .*lost its last digits"),
        (FRAME.assign(weight=[1, "high"]), r"row 2: the weight 'high' is not a number"),
        (nx.Graph([(1, 2, {"weight": "high"})]), r"edge '1' -> '2': the weight 'high'"),
        (nx.Graph([(1, "1")]), r"the nodes 1 and '1' would have the same id"),
        (np.zeros((4, 5)), r"shape \(4, 5\)"),
        (sparse.eye_array(2, 3), r"shape \(2, 3\)"),
        (np.array([[0, 2], [3, 0]]), r"ambiguous"),
        (MATRIX * 1j, r"real numbers"),
        ({"a": 5}, r"Layer 'a' is of type int"),
        ({}, r"no layers"),
    ],
    ids=range(11),
)
def test_errors(data, message):
    with pytest.raises(MimError, match=message):
        read_objects(data)
