"""Tables with a column, a row or a cell that could pass for something else."""

import numpy as np
import pytest

import mim_neo4j as mim
from tests.files.plain import by_layer, rows
from tests.files.writers import text

NAMES = ["ann", "bob", "cy", "dee", "eve", "fay", "gus", "hal"]
# User i names the next one, two or three, so each has another number of ties than their neighbour.
NAMED = [[(i + step) % 8 for step in range(1, 2 + i % 3)] for i in range(8)]
MATRIX = np.array([[int(j in NAMED[i]) for j in range(8)] for i in range(8)])
NUMBERS = [str(i) for i in range(1, 9)]


def survey(header, lead=lambda i: [], ids=NAMES, spelt=str):
    body = (
        [*lead(i), ids[i], *(spelt(ids[j]) for j in some), "", "", ""]
        for i, some in enumerate(NAMED)
    )
    return text([header, *(row[: len(header)] for row in body)])


def lists(join):
    cells = (f'"{join([NAMES[j] for j in some])}"' for some in NAMED)
    return "sender,recipients\n" + "".join(f"{a},{b}\n" for a, b in zip(NAMES, cells, strict=True))


def with_margins(matrix):
    matrix = np.column_stack([matrix, matrix.sum(axis=1)])
    return np.vstack([matrix, matrix.sum(axis=0)]).tolist()


def named(matrix, top, side):
    return text([["", *top], *([name, *row] for name, row in zip(side, matrix, strict=True))])


PAIRS = [(i, j) for i, some in enumerate(NAMED) for j in some]
FRIENDS = ["Friend 1", "Friend 2", "Friend 3"]
SHAPES = {
    "a form's timestamps": (
        survey(["Timestamp", "Your name", *FRIENDS], lambda i: [f"2024/03/01 10:0{i}:00"]),
        NAMES,
    ),
    "a column that nobody filled": (
        survey(["Timestamp", "Your name", *FRIENDS, "Friend 4"], lambda i: ["2024-03-01"]),
        NAMES,
    ),
    "a best friend": (survey(["id", "best_friend", "friend2", "friend3"]), NAMES),
    "pandas' repeated names": (survey(["id", "friend", "friend.1", "friend.2"]), NAMES),
    "pandas' floats": (survey(["id", *FRIENDS], ids=NUMBERS, spelt=float), NUMBERS),
    "Postgres' arrays": (lists(lambda some: "{" + ",".join(some) + "}"), NAMES),
    "and": (
        lists(lambda some: " and ".join(some).replace(" and ", ", ", max(0, len(some) - 2))),
        NAMES,
    ),
    "degrees as margins": (named(with_margins(MATRIX), [*NAMES, "Out"], [*NAMES, "In"]), NAMES),
    "margins without names": (text(with_margins(MATRIX)), NUMBERS),
    "names in capitals": (named(MATRIX.tolist(), map(str.upper, NAMES), NAMES), NAMES),
    "a count of neighbours": (
        text([(i + 1, len(some), *(j + 1 for j in some)) for i, some in enumerate(NAMED)], " "),
        NUMBERS,
    ),
    "-1 for nobody": (
        text([("sender", "receiver"), (1, -1), (2, -1), *((i + 1, j + 1) for i, j in PAIRS)]),
        NUMBERS,
    ),
    "a header in a comment": (
        text(
            [
                ("# timestamp", "user_a", "user_b", "rssi"),
                *((0, i + 1, j + 1, -70) for i, j in PAIRS),
            ]
        ),
        NUMBERS,
    ),
    "a sender's trait": (
        text(
            [
                ("sender", "receiver", "friend", "male"),
                *(
                    (NAMES[i], NAMES[j], MATRIX[i, j], i % 2)
                    for i in range(8)
                    for j in range(8)
                    if i != j
                ),
            ]
        ),
        NAMES,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_gives_the_same_ties(read, shape):
    content, ids = SHAPES[shape]
    raw = read(content)
    assert len(raw.layers) == 1
    assert sorted(row[:2] for row in rows(raw)) == sorted((ids[i], ids[j]) for i, j in PAIRS)
    assert sorted(raw.layers[0].ids.to_pylist()) == ids


def test_a_damaged_matrix_is_not_taken_for_an_edge_list(read):
    cells = MATRIX.tolist()
    cells[2][5] = "about 1"
    with pytest.raises(mim.MimError, match="looks like a matrix"):
        read(named(cells, NAMES, NAMES))


def test_an_id_beats_a_rank_and_a_name_is_no_end_beside_numbers(save):
    ties = save("ties.csv", text([("source", "target"), *((i + 1, j + 1) for i, j in PAIRS)]))
    crew = save(
        "crew.csv", text([("rank", "pid", "name"), *((i + 1, 8 - i, NAMES[i]) for i in range(8))])
    )
    assert mim.evaluate([ties, crew], ["8"]).to_pandas()["display"].tolist() == ["ann"]
    chart = [
        ("emp_no", "name", "manager_id"),
        *((i + 1, NAMES[i], (i + 1) % 8 + 1) for i in range(8)),
    ]
    layers = by_layer(mim.load([ties, save("chart.csv", text(chart))]).raw)
    assert {end for edges in layers.values() for edge in edges for end in edge} == set(NUMBERS)


def test_copies_that_get_no_edges_are_warned_of(read, warned):
    read("from,to,cc\nann,bob,cy\n")
    assert '`target_column=["to", "cc"]`' in warned[0]


def test_excels_delimiter_line_is_no_user_of_an_adjacency_list(read):
    layer = read("sep=;\na;b;c\nb;c\n", "net.adjlist").layers[0]
    assert (sorted(layer.ids.to_pylist()), len(layer.source)) == (["a", "b", "c"], 3)
