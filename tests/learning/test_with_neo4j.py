"""Logs from Cypher, and weights that are stored on the relationships."""

import pytest

import mim_neo4j as mim
from mim_neo4j.store.connection import connect
from mim_neo4j.store.names import fresh_token, quoted
from tests.learning.examples import LOG, RATE, STAR

PROPERTY = "p` = 1 DETACH DELETE a //"


@pytest.fixture
def db(neo4j_env):
    with connect() as database:
        yield database


@pytest.fixture
def name(db):
    """The label of this test's people, and the type of the relationships to the one they follow."""
    name = f"T{fresh_token()}"
    db.write(
        f"CREATE (ann:{name} {{key: 'ann'}})-[:{name}]->(ann) WITH ann UNWIND $others AS key "
        f"CREATE (:{name} {{key: key}})-[:{name} {{since: 2020}}]->(ann)",
        others=STAR["target"].tolist(),
    )
    db.write(
        f"UNWIND $rows AS row MATCH (u:{name} {{key: row.user}}) MERGE (i:{name}Item {{key: "
        "row.item}) CREATE (u)-[:BOUGHT {on: datetime('2024-01-30T00:00[Europe/Paris]') + "
        "duration({days: row.time})}]->(i)",
        rows=LOG.to_dict("records"),
    )
    yield name
    db.write(f"MATCH (a:{name}|{name}Item) DETACH DELETE a")


def learn(name, **options):
    people = mim.Graph(name, id="key", relationships=[name])
    return mim.learn(people, "out", layers={"*": {"direction": "reverse"}}, **options)


def properties(db, name):
    rows = db.read(f"MATCH (a)-[r:{name}]->() RETURN a.key AS key, properties(r) AS properties")
    return {row["key"]: row["properties"] for row in rows}


def test_a_query_gives_the_log_and_changes_nothing(db, name):
    before, match = properties(db, name), f"MATCH (u:{name})-[r:BOUGHT]->(i)"
    learned = learn(name, log_query=f"{match} RETURN r.on AS time, u AS user, i AS item")
    assert (learned.layers[0].rate, learned.written) == (pytest.approx(RATE), None)
    by_id = mim.learn(STAR, "out", log_query=f"{match} RETURN u.key, i.key, date(r.on)")
    assert by_id.layers[0].rate == pytest.approx(RATE)
    for query, message in (
        (f"{match} DETACH DELETE u RETURN 1 AS user, 2 AS item, 3 AS time", "must only read"),
        (f"{match} RETURN u AS user, i AS item, r.never AS time", "the time is missing"),
        ("RETRUN 1", "Neo4j refused the log's query"),
    ):
        with pytest.raises(mim.MimError, match=message):
            mim.learn(STAR, "out", log_query=query)
    assert properties(db, name) == before


def test_weights_are_stored_on_request_and_overwrite_nothing_unasked(db, name):
    with pytest.raises(mim.MimError, match=r"'since' is already on 4 relationships.*replace=True"):
        learn(name, log=LOG, write_property="since")
    assert learn(name, log=LOG, write_property=PROPERTY).written == 5
    followers = {user: {"since": 2020, PROPERTY: RATE} for user in STAR["target"]}
    assert properties(db, name) == {"ann": {PROPERTY: 0}, **followers}
    again = learn(name, log=LOG[:2], write_property=PROPERTY, replace=True)
    assert properties(db, name)["bob"] == {"since": 2020, PROPERTY: 0.25}
    assert any("Overwrote" in text for text in again.notices)


def test_a_layer_without_relationships_cannot_hold_weights(name):
    with pytest.raises(mim.MimError, match="no relationships to hold weights"):
        mim.learn(mim.Graph(name, id="key", via=["BOUGHT"]), "out", log=LOG, write_property="p")


def test_a_stored_multiplex_keeps_its_own_weights(db, cli):
    name = f"T{fresh_token()}"
    mim.import_multiplex({name: STAR.assign(weight=7)}, name=name)
    LOG.to_csv("log.csv")
    try:
        words = "learn", name, "--log", "log.csv", "-o", "out", "--write-property"
        assert "was imported with" in cli(*words, "weight", "--replace").err
        assert "Set 'p' on 4 relationships" in cli(*words, "p").out
        stored = db.value(f"MATCH ()-[r:{quoted(name)}]->() RETURN collect(properties(r))")
        assert stored == [{"weight": 7, "p": RATE}] * 4
    finally:
        mim.drop(name)
