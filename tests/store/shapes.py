"""Small graphs in the shapes that analysts have, under labels and types that no other test uses."""

import re

from mim_neo4j.store.names import fresh_token

# Spreads on this graph are worked out in test_patterns.py.
#
#   answers:  ann answered bob's question      films:  F1 has bob, cat, dan;  F2 has bob, cat
#   mails:    dan -> eve                       fay and gus are in no layer, though gus is in F3
TOWN = """
CREATE (ann:Person {key: 'ann', name: 'Ann', country: 'DE'}),
       (bob:Person {key: 'bob', name: 'Bo', country: 'DE'}),
       (cat:Person {key: 'cat', name: 'Bo', country: 'DE'}),
       (dan:Person {key: 'dan', name: '<b>Dan</b>', country: 'FR'}),
       (eve:Person {key: 'eve', country: 'FR'}),
       (fay:Person {key: 'fay', name: 'Fay', country: 'DE'}),
       (gus:Person {key: 'gus', name: 'Gus', country: 'FR'}),
       (ann)-[:ANSWERED]->(post:Post {key: 'p1'})<-[:ASKED]-(bob),
       (f1:Film {title: 'F1'}), (f2:Film {title: 'F2'}), (f3:Film {title: 'F3'}),
       (bob)-[:ACTED_IN]->(f1), (cat)-[:ACTED_IN]->(f1), (dan)-[:ACTED_IN]->(f1),
       (bob)-[:ACTED_IN]->(f2), (bob)-[:ACTED_IN]->(f2), (cat)-[:ACTED_IN]->(f2),
       (gus)-[:ACTED_IN]->(f3), (dan)-[:MAILED {strength: 0.5}]->(eve)
"""
ANSWERS = "MATCH (a:Person)-[:ANSWERED]->(:Post)<-[:ASKED]-(b) RETURN a AS source, b AS target"

_NAMES = r"\b(Person|Post|Film|Firm|Town|ANSWERED|ASKED|ACTED_IN|MAILED|FOLLOWS|KNOWS|LIVES_IN)\b"


class Shapes:
    """Calling it gives a text's labels and types this test's own ending."""

    def __init__(self, db, cli):
        self.db, self._cli = db, cli
        self._ending = f"_{int(fresh_token(), 16)}"

    def __call__(self, text):
        return re.sub(_NAMES, rf"\1{self._ending}", text)

    def plain(self, value):
        """Undo that, in a text or in the texts of a JSON value."""
        if isinstance(value, dict):
            return {self.plain(key): self.plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.plain(item) for item in value]
        return value.replace(self._ending, "") if isinstance(value, str) else value

    def write(self, cypher, **parameters):
        return self.db.write(self(cypher), **parameters)

    def run(self, *words):
        return self._cli(*(self(str(word)) for word in words))

    def json(self, *words):
        return self.plain(self.run(*words, "--json").json())

    def error(self, *words):
        finished = self.run(*words)
        assert finished.status == 1, finished.out
        return self.plain(finished.err)

    def rows(self, query, name, *parameters):
        flags = [word for pair in parameters for word in ("-p", pair)]
        return [list(row.values()) for row in self.json("query", query, name, *flags)["rows"]]

    def results(self, label="Person", key="key"):
        """key -> (rank, probability) of the nodes that hold a result."""
        rows = self.db.read(
            self(f"MATCH (a:{label}) WHERE a.mim_activation IS NOT NULL OR a.mim_seed_rank > 0 ")
            + "RETURN a[$key] AS key, a.mim_seed_rank AS rank, a.mim_activation AS chance",
            key=key,
        )
        return {row["key"]: (row["rank"], row["chance"]) for row in rows}

    def snapshot(self):
        """The nodes with one of this test's labels, and all their relationships."""
        ours = "MATCH (a) WHERE any(label IN labels(a) WHERE label ENDS WITH $ending)"
        return [
            self.db.read(f"{ours} {rest} ORDER BY id", ending=self._ending)
            for rest in (
                "RETURN id(a) AS id, labels(a), properties(a)",
                "MATCH (a)-[r]-(b) RETURN [id(r), id(a)] AS id, id(b), type(r), properties(r)",
            )
        ]
