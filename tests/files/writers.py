"""Write one random multiplex in each of the shapes that network data comes in.

A writer returns its files by name, and the layers that they mean: each a mapping from (source,
target) to the edge's value, or None where the shape has no values.
"""

import csv
import io
import json
import random
from dataclasses import dataclass
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse

from tests.files.plain import archive, workbook

NAMES = ("Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Ida", "Jo", "Kim", "Lu", "Max", "Ned")
SURNAMES = ("Lee", "Ray", "Day", "Fox", "Orr")
LAYERS = ("advice", "friendship", "work")
WRITERS = {}


@dataclass
class Sample:
    rng: random.Random
    ids: list
    layers: dict  # name -> {(source, target): weight}

    @property
    def edges(self):
        return self.layers[LAYERS[0]]

    @property
    def plain(self):
        return [dict.fromkeys(self.edges)]

    def named_by(self, user, layer=LAYERS[0]):
        found = [target for source, target in self.layers[layer] if source == user]
        return self.rng.sample(found, len(found))

    def table(self, header, rows, *, shuffle=True, delimiter=None):
        """Columns in any order, which only a header can make sense of."""
        order = list(range(len(header)))
        if shuffle:
            self.rng.shuffle(order)
        return text(
            [[row[i] for i in order] for row in [header, *rows]],
            delimiter or self.rng.choice(",;\t"),
        )

    def cells(self, weighted):
        """The adjacency matrix, by the order of `ids`, and the layer that it means."""
        edges = self.edges if weighted else dict.fromkeys(self.edges, 1)
        return [[edges.get((a, b), 0) for b in self.ids] for a in self.ids], edges


def sample(seed):
    rng = random.Random(seed)
    size = rng.choice([6, 9, 14, 25, 60])
    ids = rng.choice(
        [
            range(1, size + 1),
            range(size),
            rng.sample(range(1000, 1900), size),
            [f"u{i}" for i in range(size)],
            rng.sample([first + last for first, last in product(NAMES, SURNAMES)], size),
        ]
    )
    ids, layers = list(map(str, ids)), {}
    for name in LAYERS:
        # Everyone names someone, so that every shape has all the users.
        pairs = [
            (a, b) for a in ids for b in rng.sample([x for x in ids if x != a], rng.randint(1, 4))
        ]
        layers[name] = {pair: rng.randint(2, 9) for pair in rng.sample(pairs, len(pairs))}
    return Sample(rng, ids, layers)


def text(rows, delimiter=","):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return out.getvalue()


def as_r(cell):
    return cell if str(cell).isdecimal() or cell == "NA" else f'"{cell}"'


def writer(function):
    WRITERS[function.__name__] = function
    return function


@writer
def named_columns(s):
    ends = s.rng.choice([["source", "target"], ["From", "To"], ["sender", "recipient"]])
    rows = [[*pair, w, name] for name, edges in s.layers.items() for pair, w in edges.items()]
    return {"n.csv": s.table([*ends, "weight", "layer"], rows)}, list(s.layers.values())


@writer
def database_table(s):
    ends = s.rng.choice([["user_id", "friend_id"], ["person1", "person2"], ["member", "contact"]])
    rows = [[i, *pair, f"2024-01-{i % 28 + 1:02}"] for i, pair in enumerate(s.edges, 1)]
    return {"n.csv": s.table(["id", *ends, "created_at"], rows)}, s.plain


@writer
def bare_columns(s):
    rows = [[*pair, weight] for pair, weight in s.edges.items()]
    return {"n.txt": text(sorted(rows) if s.rng.random() < 0.5 else rows, " ")}, [s.edges]


@writer
def survey(s):
    blank, layers = s.rng.choice(["", "NA"]), LAYERS[: s.rng.choice([1, 2])]
    stems = ["friend"] if len(layers) == 1 else layers
    header = ["id", "grade", *(f"{stem}{n}" for stem in stems for n in range(1, 5))]
    rows = [
        [
            user,
            s.rng.randint(7, 12),
            *(x for one in layers for x in [*s.named_by(user, one), *[blank] * 4][:4]),
        ]
        for user in s.ids
    ]
    return {"n.csv": s.table(header, rows)}, [dict.fromkeys(s.layers[name]) for name in layers]


@writer
def recipients(s):
    form = s.rng.choice(["; ".join, ", ".join, "|".join, str, json.dumps])
    rows = [[user, form(s.named_by(user)), "2024-01-02"] for user in s.ids]
    return {"n.csv": s.table(["from", "to", "date"], rows)}, s.plain


@writer
def log_with_blanks(s):
    pairs = [*s.edges, *((user, "") for user in s.ids[::2])]
    rows = [
        [900_000 + i, *pair, "2024-01-02 10:00"]
        for i, pair in enumerate(s.rng.sample(pairs, len(pairs)))
    ]
    return {"n.csv": s.table(["tweet_id", "user", "retweeted_user", "created_at"], rows)}, s.plain


@writer
def adjacency_list(s):
    rows = [[user, *s.named_by(user)] for user in s.ids]
    if s.rng.random() < 0.3:
        return {"n.txt": "".join(f"{row[0]}: {' '.join(row[1:])}\n" for row in rows)}, s.plain
    return {s.rng.choice(["n.adjlist", "n.txt"]): text(rows, s.rng.choice(" ,\t"))}, s.plain


@writer
def all_pairs(s):
    layers = LAYERS[: s.rng.randint(1, 3)]
    pairs = [(a, b) for a, b in product(s.ids, s.ids) if a != b]
    rows = [[*pair, *(int(pair in s.layers[name]) for name in layers)] for pair in pairs]
    return {"n.csv": s.table(["ego", "alter", *layers], rows)}, [
        dict.fromkeys(s.layers[name]) for name in layers
    ]


@writer
def signed(s):
    signs = {pair: -1 if i % 3 == 0 else 1 for i, pair in enumerate(s.edges)}
    friendly = dict.fromkeys(pair for pair in signs if signs[pair] > 0)
    return {
        "n.csv": s.table(["source", "target", "sign"], [[*p, sign] for p, sign in signs.items()])
    }, [friendly]


@writer
def contact_log(s):
    start, step = s.rng.choice(
        [(0, 1), (1, 1), (20, 20), (28820, 20), (1_700_000_000, 60), (0.5, 0.25)]
    )
    contacts = [*s.edges, *s.rng.choices(list(s.edges), k=len(s.edges) // 2)]
    s.rng.shuffle(contacts)
    every = s.rng.choice([1, 2, 3])
    times = [start + step * (i // every) for i in range(len(contacts))]
    first = s.rng.random() < 0.5
    rows = [[t, *pair] if first else [*pair, t] for t, pair in zip(times, contacts, strict=True)]
    return {"n.dat": text(rows, s.rng.choice(" \t,"))}, s.plain


@writer
def r_table(s):
    header = s.rng.choice([["from", "to"], ["person", "friend"], ["V1", "V2"]])
    numbers = sorted(s.rng.sample(range(1, 2 * len(s.edges)), len(s.edges)))
    numbers = numbers if s.rng.random() < 0.3 else range(1, len(s.edges) + 1)
    mark, corner = s.rng.choice([(",", ['""']), (" ", [])])
    rows = [
        [*corner, *map(as_r, header)],
        *([f'"{n}"', *map(as_r, pair)] for n, pair in zip(numbers, s.edges, strict=True)),
    ]
    return {"n.txt": "".join(mark.join(row) + "\n" for row in rows)}, s.plain


@writer
def named_matrix(s):
    cells, edges = s.cells(weighted=s.rng.random() < 0.5)
    rows, top = [[user, *row] for user, row in zip(s.ids, cells, strict=True)], list(s.ids)
    if s.rng.random() < 0.5:
        s.rng.shuffle(rows)
    if s.rng.random() < 0.4:
        rows, top = [[*row, sum(row[1:])] for row in rows], [*top, "Total"]
        rows.append(["Total", *np.sum([row[1:] for row in rows], axis=0).tolist()])
    rows.insert(0, [s.rng.choice(["", "id", "name"]), *top])
    return ({"n.xlsx": workbook(Sheet1=rows)} if s.rng.random() < 0.2 else {"n.csv": text(rows)}), [
        edges
    ]


@writer
def r_matrix(s):
    cells, edges = s.cells(weighted=False)
    top = s.rng.choice(
        [
            [f"V{i}" for i in range(1, len(s.ids) + 1)],
            [f"X{i}" if i.isdecimal() else i for i in s.ids],
        ]
    )
    mark, corner = s.rng.choice([(",", ['""']), (" ", [])])
    rows = [
        [*corner, *(f'"{name}"' for name in top)],
        *([f'"{user}"', *map(str, row)] for user, row in zip(s.ids, cells, strict=True)),
    ]
    return {"n.csv": "".join(mark.join(row) + "\n" for row in rows)}, [edges]


def _from_one(s, edges):
    number = {user: str(i) for i, user in enumerate(s.ids, 1)}
    return {(number[a], number[b]): value for (a, b), value in edges.items()}


@writer
def bare_matrix(s):
    cells, edges = s.cells(weighted=s.rng.random() < 0.5)
    return {"n.csv": text(cells, s.rng.choice(", \t"))}, [_from_one(s, edges)]


@writer
def matlab(s):
    cells, edges = s.cells(weighted=True)
    data, matrix = io.BytesIO(), np.array(cells, float)
    scipy.io.savemat(
        data, {"A": s.rng.choice([np.array, sparse.csc_array])(matrix), "ages": matrix[:, :2]}
    )
    return {"n.mat": data.getvalue()}, [_from_one(s, edges)]


@writer
def stata(s):
    data = io.BytesIO()
    frame = pd.DataFrame(
        [[*pair, w] for pair, w in s.edges.items()], columns=["ego", "alter", "weight"]
    )
    frame = frame.astype(float) if s.ids[0].isdecimal() else frame
    frame[s.rng.sample(list(frame), 3)].to_stata(
        data, write_index=False, version=s.rng.choice([114, 118])
    )
    return {"n.dta": data.getvalue()}, [s.edges]


@writer
def beside_a_node_table(s):
    nodes = [[user, f"Name {i}", s.rng.randint(1, 5)] for i, user in enumerate(s.ids)]
    header, edges = (
        ["Id", "Label", s.rng.choice(["fee", "modularity_class"])],
        [list(pair) for pair in s.edges],
    )
    files = {
        f"{s.rng.choice(['nodes', 'staff'])}.csv": s.table(header, nodes),
        "e.csv": s.table(["Source", "Target"], edges),
    }
    book = workbook(People=[header, *nodes], Ties=[["From", "To"], *edges])
    return s.rng.choice([files, {"n.zip": archive(files)}, {"n.xlsx": book}]), s.plain


@writer
def two_mode(s):
    """Only a refusal is right: the flags that it offers are tested elsewhere."""
    rows = [[user, item] for user in s.ids for item in s.rng.sample(range(1, 5), 2)]
    header = s.rng.choice(
        [["person", "club"], ["user_id", "item_id"], [":START_ID(A)", ":END_ID(B)"]]
    )
    return {"n.csv": s.table(header, rows)}, None


@writer
def graph_file(s):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(s.ids)
    attribute = s.rng.choice(["layer", "relation", "type"])
    for name, edges in s.layers.items():
        for pair, weight in edges.items():
            graph.add_edge(*pair, weight=weight, **{attribute: name})
    files = {
        "n.graphml": lambda: "\n".join(nx.generate_graphml(graph)),
        "n.gml": lambda: "\n".join(nx.generate_gml(graph)),
        "n.json": lambda: json.dumps(
            nx.node_link_data(graph, edges=s.rng.choice(["links", "edges"]))
        ),
        "n.gexf": lambda: "\n".join(nx.generate_gexf(graph)),
    }
    # GEXF keeps "type" for an edge's direction.
    name = s.rng.choice(list(files)[: 3 if attribute == "type" else 4])
    return {name: files[name]()}, list(s.layers.values())
