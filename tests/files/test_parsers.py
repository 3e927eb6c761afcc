"""Our own parsers against other programs' writers, on generated data."""

import csv
import io
from contextlib import suppress
from decimal import Decimal
from unittest.mock import patch

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from mim_neo4j.errors import MimError
from mim_neo4j.files.formula_guard import guard, unguard
from mim_neo4j.files.tables import delimited
from mim_neo4j.files.tables.ids import positions_in, strings
from mim_neo4j.files.tables.numbers import to_numbers
from tests.files import test_edge_lists, test_formats, test_manifest
from tests.files.plain import any_id, by_layer, quick, rows

more = settings(quick, max_examples=400)
words = st.text("abcXYZ019_é", min_size=1, max_size=3)
weights = st.floats(0.001, 1e6)


def body(data, dialect):
    try:
        table = delimited.read_body(data, "t", dialect)
    except MimError:
        return "refused"
    return [column.to_pylist() for column in table.columns], table.places.lines.tolist()


@pytest.mark.slow
@more
@given(
    cells=st.lists(
        st.lists(
            st.sampled_from(["a", "b", '"a"', '""', '"', " ", "\t", "\u00a0", "#", "%", "\n"]),
            max_size=2,
        ).map("".join),
        max_size=8,
    ),
    delimiter=st.sampled_from(",\t "),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    flags=st.tuples(st.booleans(), st.booleans()),
    block=st.sampled_from([1, 6, 1000]),
)
def test_arrow_reads_a_block_just_as_the_row_reader_does(cells, delimiter, line_end, flags, block):
    data = line_end.join(delimiter.join(cells[i : i + 2]) for i in range(0, len(cells), 2)).encode()
    dialect = delimited.Dialect(delimiter, 2, *flags)
    with patch.object(delimited, "_parse_regular", return_value=None):
        expected = body(data, dialect)
    with patch.object(delimited, "_BLOCK", block):
        assert body(data, dialect) == expected


@quick
@given(
    table=st.lists(st.tuples(any_id, any_id), max_size=6),
    delimiter=st.sampled_from(",;\t "),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    block=st.sampled_from([1, 1000]),
)
def test_cells_and_lines_match_pythons_csv_writer(table, delimiter, line_end, block):
    text, lines = io.StringIO(), []
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=csv.QUOTE_ALL)
    for row in table:
        lines.append(len(text.getvalue().encode().splitlines()) + 1)
        writer.writerow(row)
    with patch.object(delimited, "_BLOCK", block):
        found = body(text.getvalue().encode(), delimited.Dialect(delimiter, 2))
    assert found == ([[row[i] for row in table] for i in (0, 1)], lines)


@quick
@given(
    cents=st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=4),
    marks=st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), (" ", ",")]),
    percent=st.booleans(),
    delimiter=st.sampled_from(",;"),
)
def test_numbers_in_any_countrys_spelling(cents, marks, percent, delimiter):
    table = str.maketrans({",": marks[0], ".": marks[1]})
    texts = [f"{Decimal(n) / 100:,.2f}".translate(table) + "%" * percent for n in cents]
    expected = [float(Decimal(n) / (10_000 if percent else 100)) for n in cents]
    assert to_numbers(pa.array(texts), str, "weight", delimiter=delimiter).tolist() == expected


@quick
@given(st.lists(any_id | st.text("'=-1 ", max_size=4), min_size=1))
def test_the_formula_guard_comes_off_exactly(texts):
    assert unguard(guard(pa.array(texts))).to_pylist() == texts


@pytest.mark.slow
def test_a_file_of_many_blocks_keeps_its_rows_and_line_numbers(read):
    ends = np.random.default_rng(0).integers(50_000, size=(120_000, 2)).tolist()
    expected = [(f"user{a}", f"{b:09}") for a, b in ends]
    lines = [f"{a},{b}\n" for a, b in expected]
    lines[60_000] += "# halfway\n\n"
    raw = read("source,target\n" + "".join(lines))
    assert rows(raw) == expected
    assert len(raw.layers[0].ids) == len({id_ for row in expected for id_ in row})
    assert raw.layers[0].locate(119_999).endswith("line 120003")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "write", "ids"),
    [
        ("n.gml", nx.generate_gml, any_id),
        ("n.graphml", nx.generate_graphml, st.text("ab<&\"' é07", min_size=1, max_size=3)),
        ("n.net", nx.generate_pajek, st.text("ab é07%", min_size=1, max_size=3)),
    ],
)
@quick
@given(data=st.data(), directed=st.booleans())
def test_graphs_that_networkx_writes(read, name, write, ids, data, directed):
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_nodes_from(data.draw(st.lists(ids, max_size=2)))
    graph.add_weighted_edges_from(
        data.draw(st.lists(st.tuples(ids, ids, weights), min_size=1, max_size=5))
    )
    raw = read("\n".join(write(graph)), name)
    assert rows(raw) == list(graph.edges(data="weight"))
    assert raw.layers[0].ids.to_pylist() == list(graph)
    assert raw.layers[0].settings.direction == (None if directed else "both")


@pytest.mark.slow
@quick
@given(
    seed=st.integers(0, 999), size=st.integers(1, 5), dense=st.booleans(), symmetric=st.booleans()
)
def test_matrices_that_scipy_writes(read, seed, size, dense, symmetric):
    matrix = np.random.default_rng(seed).choice([0, 0, 0.25, 3], (size, size))
    stored = np.tril(matrix) if symmetric else matrix
    matrix = stored + np.tril(stored, -1).T if symmetric else matrix
    file = io.BytesIO()
    symmetry = "symmetric" if symmetric else "general"
    scipy.io.mmwrite(file, matrix if dense else sparse.coo_array(matrix), symmetry=symmetry)
    expected = [(str(i + 1), str(j + 1), stored[i, j]) for i, j in np.argwhere(stored)]
    assert sorted(rows(read(file.getvalue(), "n.mtx"))) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "head", "form"),
    [
        ("n.mpx", "#EDGE ATTRIBUTES\nweight,NUMERIC\n#EDGES\n", "{s},{t},{layer},{w}\n"),
        (
            "n.mpx",
            "#TYPE\nmultilayer\n#EDGE ATTRIBUTES\nw,double\n#EDGES\n",
            "{s},{layer},{t},{layer},{w}\n",
        ),
        ("n.edges", "", "{layer} {s} {t} {w}\n"),
        ("n.edges", "", "{s} {layer} {t} {layer} {w}\n"),
    ],
)
@quick
@given(
    edges=st.lists(st.tuples(st.sampled_from("123"), words, words, weights), min_size=1, max_size=6)
)
def test_files_of_several_layers(read, name, head, form, edges):
    text = head + "".join(form.format(layer=la, s=s, t=t, w=w) for la, s, t, w in edges)
    expected = {key: [edge[1:] for edge in edges if edge[0] == key] for key, *_ in edges}
    assert by_layer(read(text, name)) == expected


SAMPLES = {
    **test_formats.TEXTS,
    "n.mtx": test_formats.MATRIX + "coordinate real general\n3 3 2\n1 2 .5\n3 1 0\n",
    "n.csv": test_edge_lists.CLEAN,
    "n.edges": "1 1 2 1\n2 2 3 1\n",
    "n.toml": test_manifest.MANIFEST,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
@quick
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, name, data):
    content = SAMPLES[name].encode()
    start = data.draw(st.integers(0, len(content)))
    end = start + data.draw(st.sampled_from([0, 1, 5, 1000]))
    junk = data.draw(st.binary(max_size=2) | st.text('\n",;[]<>*#% 0²', max_size=3).map(str.encode))
    with suppress(MimError):
        for layer in read(content[:start] + junk + content[end:], name).layers:
            ids = layer.ids.to_pylist()
            assert len(set(ids)) == len(ids)
            assert all(0 <= end < len(ids) for end in (*layer.source, *layer.target))


@pytest.mark.slow
@more
@given(
    lines=st.lists(
        st.lists(
            st.sampled_from(["a", '"a"', '""', '"', " ", "\t", "\u00a0", "#", "//", ",", "\x1f"]),
            max_size=3,
        ).map("".join),
        max_size=6,
    ),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    block=st.sampled_from([1, 6, 1000]),
)
def test_arrow_reads_a_list_just_as_the_row_reader_does(lines, line_end, block):
    data, dialect = line_end.join(lines).encode(), delimited.Dialect(delimited.NO_DELIMITER, 1)
    with patch.object(delimited, "_parse_regular", return_value=None):
        expected = body(data, dialect)
    with patch.object(delimited, "_BLOCK", block):
        assert body(data, dialect) == expected


@pytest.mark.parametrize("prefix", ["", "user"])
def test_many_ids_are_found_at_their_first_position(prefix):
    rng = np.random.default_rng(0)
    wanted, among = ([f"{prefix}{n}" for n in rng.integers(60_000, size=40_000)] for _ in "ab")
    first = {id_: position for position, id_ in reversed(list(enumerate(among)))}
    found = positions_in(strings(wanted), strings(among))
    assert found.tolist() == [first.get(id_, -1) for id_ in wanted]
