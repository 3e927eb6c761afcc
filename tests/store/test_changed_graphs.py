"""Stored runs and their options, after the graph has been edited."""

import numpy as np
import pandas as pd
import pytest

import mim_neo4j as mim
from mim_neo4j import progress
from tests.store.graphs import Listener

# Every edge is certain: a reaches three users, and x two.
EDGES = pd.DataFrame({"source": ["a", "a", "x"], "target": ["b", "c", "y"], "weight": 1.0})


@pytest.fixture
def edit(db, name):
    mim.import_multiplex(EDGES, name=name)

    def run(cypher):
        db.write(f"MATCH (n:MimAccount {{multiplex: $name}}) {cypher}", name=name)

    run("SET n.cost = 1, n.banned = false")
    return run


@pytest.mark.parametrize(
    "change",
    [None, "SET n.cost = 100", "REMOVE n.cost", "SET n.banned = true", "DETACH DELETE n"],
)
def test_a_report_drops_the_certificate_when_a_seed_has_changed(name, edit, tmp_path, change):
    campaign = mim.Campaign(costs="property:cost", exclude="property:banned")
    assert [seed.user for seed in mim.select(name, budget=2, campaign=campaign).seeds] == ["a", "x"]
    if change:
        edit(f"WHERE n.id = 'a' {change}")
    with progress.reporting(heard := Listener()):
        page = mim.report(name, tmp_path / "plan.html").read_text()
        mim.repeat(name)
    assert ("Certified" in page) == (change is None)
    assert sum("has changed" in text for text in heard.said) == (2 if change else 0)
    assert '"nan' not in page and ",nan" not in page


def test_a_report_is_refused_once_all_seeds_are_deleted(name, edit, tmp_path):
    run = mim.select(name, 1).run
    edit("WHERE n.id = 'a' DETACH DELETE n")
    with pytest.raises(mim.MimError, match=f"No seed of run {run}"):
        mim.report(name, tmp_path / "plan.html")
    assert not (tmp_path / "plan.html").exists()


def test_a_property_without_a_usable_value_is_not_called_unknown(name, edit):
    edit("SET n.cost = 0.0 / 0.0, n.nicknames = ['x']")
    with pytest.raises(mim.MimError, match="'cost' holds nothing usable"):
        mim.select(name, budget=2, campaign=mim.Campaign(costs="property:cost"))
    with pytest.raises(mim.MimError, match="'nicknames' holds nothing usable"):
        mim.select(name, 1, display="nicknames")


@pytest.mark.parametrize(("threshold", "spread"), [(0.5, 3), (0.9, 1)])
def test_thresholds_set_with_cypher_count_when_asked_for(name, edit, threshold, spread):
    edit(f"SET n.threshold = {threshold}")
    layers = {"*": {"model": "threshold", "threshold": "given", "weights": 0.6}}
    assert mim.evaluate(name, ["a"], layers=layers).spread.mean == spread


def test_settings_from_numpy_are_stored(name, edit):
    mim.select(name, 1, layers={"*": {"weights": np.float32(0.5)}})
    assert mim.runs(name)["options"][0]["layers"] == {"*": {"weights": 0.5}}
