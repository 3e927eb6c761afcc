"""The rows that each query of the library must give on `office`, worked out by hand.

follows: dan -> ann -> bob -> cat, ann -> cat        mails: bob -> ann, cat -> eve; fay
"""

import pandas as pd

from mim_neo4j.api import database as api
from mim_neo4j.store.importing import import_raw
from tests.store.graphs import office, people, write

BOTH = ["follows", "mails"]
STORED = {
    "seeds": [[1, "dan", 4.0, 1], [2, "bob", 2.0, 2]],
    "compare-runs": [
        ["bob", 1, 2, 2.0, 2.8125],
        ["fay", 2, None, 2.0, 2.8125],
        ["dan", None, 1, 2.0, 2.8125],
    ],
    "most-reached": [["ann", 0.5, BOTH], ["cat", 0.25, BOTH], ["eve", 0.0625, ["mails"]]],
    "reach-per-layer": [["follows", 4, 2, 2.75, 2.75 / 4], ["mails", 5, 1, 1.8125, 1.8125 / 5]],
    "bridges": [
        ["ann", BOTH, 4, None, 0.5],
        ["bob", BOTH, 3, 2, 1.0],
        ["cat", BOTH, 3, None, 0.25],
    ],
    "missed": [["eve", 1, 0.0625], ["fay", 0, 0.0]],
    "paths": [
        [2, "bob", 2, ["cat", "eve"], BOTH],
        [1, "dan", 3, ["ann", "cat", "eve"], ["follows", "follows", "mails"]],
    ],
}
CASES = [(query, form) for query in STORED for form in ("stored", "own graph")]


def own_graph_rows(label):
    def labelled(rows):
        return [[row[0], label, *row[1:]] for row in rows]

    return STORED | {
        "seeds": [[1, "dan", 4.0, 1], [2, "bob", 2.0, 1]],
        "most-reached": labelled(row[:2] for row in STORED["most-reached"]),
        "reach-per-layer": [STORED["reach-per-layer"][0], ["mails", 4, 1, 1.8125, 1.8125 / 4]],
        "bridges": labelled(STORED["bridges"]),
        "missed": labelled(STORED["missed"]),
    }


def store_runs(db, name):
    """Two runs on the multiplex `name`, and on an own graph under the prefix own_."""
    import_raw(db, office(name), replace=False)
    for source, prefix in ((name, "mim_"), (people(db, f"{name}Own"), "own_")):
        write(db, source, ["bob", "fay"], prefix=prefix)
        write(db, source, ["dan", "bob"], {"ann": 0.5, "cat": 0.25, "eve": 0.0625}, prefix=prefix)


def rows_of(frame):
    return [[None if v is pd.NA else v for v in row] for row in frame.astype(object).to_numpy()]


def check(query, form, name):
    parameters, expected = {"user": "eve"} if query == "paths" else {}, STORED
    if form == "own graph":
        name, expected = f"{name}Own", own_graph_rows(f"{name}Own")
        parameters |= {} if query in ("seeds", "compare-runs") else {"prefix": "own_"}
    found = rows_of(api.query(query, name, parameters=parameters))
    assert found == expected[query], f"{query} gave {found}"
