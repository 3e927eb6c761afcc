"""The packed layout, and that a model is described in one place only."""

import re

import numpy as np
import pytest

import mim_neo4j as mim
from mim_neo4j.diffusion import records
from mim_neo4j.diffusion.packing import pack_forward
from mim_neo4j.diffusion.process import Process
from mim_neo4j.network.models import MODELS, Activation, Mechanism, Model
from tests.oracle import Net, multiplex


def test_the_worked_record_is_what_is_packed():
    rows = re.findall(r"(?m)^    (\d+(?:, \d+)+) ", records.__doc__)
    graph = multiplex(Net("ic", [("0", "1", 0.5), ("0", "2", 0.1), ("0", "3", 0.1)]))
    packed = pack_forward(Process.of(graph), 1)
    assert packed.start.tolist() == [0, 10, 10, 10, 10]
    assert packed.words[:10].tolist() == [int(word) for word in ", ".join(rows).split(", ")]


class TwoContacts(Model):
    name = "two-contacts"
    meaning = "a person is won over by any two contacts"
    uses_weights = False

    def activation(self, layer):
        ones = np.ones(len(layer.source))
        return Activation(Mechanism.FIXED_THRESHOLD, ones, 2 * ones)


def test_one_class_adds_a_model_everywhere(monkeypatch, tmp_path, cli):
    monkeypatch.setitem(MODELS, TwoContacts.name, TwoContacts())
    edges, page = tmp_path / "edges.csv", tmp_path / "plan.html"
    edges.write_text("source,target\na,c\nb,c\nc,d\nb,d\ne,f\n")
    options = ("--model", "two-contacts", "--report", page, "--json")
    result = cli("select", edges, "-k", 2, *options).json()
    assert sorted(seed["user"] for seed in result["seeds"]) == ["a", "b"]
    assert (result["spread"]["mean"], result["algorithm"]) == (4, "search")
    assert TwoContacts.meaning in page.read_text(encoding="utf-8")


def test_the_help_lists_every_model(cli):
    entry = re.search(r"(?s)--model .*?\.\n", cli("select", "--help").out)[0]
    assert set(MODELS) <= set(re.findall(r"[\w-]+", entry))


@pytest.mark.parametrize(("threshold", "spread"), [(2, 3), (2.5, 2), (1e300, 2)])
def test_a_fixed_threshold_on_weights_of_one(threshold, spread):
    layer = Net("threshold", [("a", "c", 1), ("b", "c", 1)], {"threshold": threshold})
    assert mim.evaluate(multiplex(layer), ["a", "b"]).spread.mean == spread


def test_many_equal_edges_are_split_into_groups_that_keep_their_probability():
    graph = multiplex(Net("ic", [("0", f"{i:03}", 0.25) for i in range(1, 61)]))
    words = pack_forward(Process.of(graph), 1).words.tolist()
    users = []
    for count in (25, 25, 10):  # a group ends with the edge that takes its weights above 6
        assert words[:2] == [records.POISSON | records.UNIFORM, count]
        assert words[2] == pytest.approx(0.75**count * 2**32, abs=1)
        users, words = users + words[3 : 3 + count], words[3 + count :]
    assert users == list(range(1, 61))
