"""The written folder, the known outcome, and the command."""

import json
from pathlib import Path

import pytest

import mim_neo4j as mim
from tests.learning.examples import LOG, RATE, STAR, edges, written


@pytest.fixture
def files():
    STAR.to_csv("mail.csv", index=False)
    LOG.to_csv("log.csv", index=False)


@pytest.mark.slow
def test_the_command_writes_what_select_reads(cli, files):
    words = "learn", "mail.csv", "--log", "log.csv", "-o", "out"
    finished = cli(*words, "--json", "--plot", "out/spread.png")
    assert finished.json() == mim.learn("mail.csv", "out", log="log.csv").to_dict() | {
        "notices": finished.json()["notices"]
    }
    assert finished.json()["layers"][0]["rate"] == pytest.approx(RATE)
    assert Path("out/spread.png").read_bytes().startswith(b"\x89PNG")
    chosen = cli("select", "out", "-k", 1, "--json").json()
    assert chosen["spread"]["mean"] == pytest.approx(1 + 4 * RATE, rel=0.02)
    quiet = cli(*words, "--quiet", "--log-columns", "1,item,3")
    assert all(line.startswith("Warning: ") for line in quiet.err.splitlines())
    for topic in ("Skill on 1 held-out item", "predicted spread", "Tied", "placebo", "die out"):
        assert topic in quiet.out


def test_any_layer_becomes_ic_in_the_direction_of_influence():
    """As LT, these weights would be refused for adding up to more than 1."""
    follows = edges("bob ann", "cy ann", "dee ann", "eve ann", "bob eve", "ann ann")
    settings = {"*": {"model": "lt", "weights": 0.9, "direction": "reverse"}}
    learned = mim.learn({"follows": follows}, "out", log=LOG, layers=settings)
    ends = [*(("ann", user) for user in STAR["target"]), ("eve", "bob")]
    assert written("follows") == dict.fromkeys(ends, pytest.approx(RATE))
    (layer,) = mim.info(learned.manifest).layers
    assert (layer.model, layer.weights) == ("ic", "given")
    assert any("IC is now the model of 'follows'" in text for text in learned.notices)


def test_only_an_unedited_folder_is_replaced_and_never_the_source():
    mim.export({"mail": STAR}, "out")
    with pytest.raises(mim.MimError, match="is the source"):
        mim.learn("out", "out", log=LOG)
    mim.learn({"mail": STAR}, "out", log=LOG)
    Path("out/mail.edges.csv").write_text("mine")
    with pytest.raises(mim.MimError, match="has been edited"):
        mim.learn({"mail": STAR}, "out", log=LOG)
    assert Path("out/mail.edges.csv").read_text() == "mine"


@pytest.mark.slow
def test_a_layers_name_stays_text(cli, files):
    name = "<b>\x1b[31m$x$"
    learned = mim.learn({name: STAR}, "first", log=LOG)
    assert "<b>\x1b" not in learned._repr_html_() and "&lt;b&gt;" in learned._repr_html_()
    shown = cli("learn", "first", "--log", "log.csv", "-o", "out")
    assert "<b>\\x1b[31m$x$" in shown.out and "\x1b" not in shown.out + shown.err + repr(learned)


def test_weights_are_scaled_to_a_known_outcome():
    """The spread from a is 1 + 0.2 c + 0.2 c * 0.4 c, which is 1.72 at c = 2."""
    layers = {"x": edges("a b").assign(p=0.2), "y": edges("b c").assign(p=0.4)}
    learned = mim.learn(layers, "out", seeds=["a"], reached=1.72)
    assert learned.scale == pytest.approx(2, rel=0.03)
    assert written("y") == {("b", "c"): pytest.approx(0.4 * learned.scale, rel=1e-4)}
    assert [layer.rate for layer in learned.layers] == pytest.approx([0.4, 0.8], rel=0.03)
    assert learned.spread.mean == pytest.approx(1.72, rel=0.03)
    assert json.loads(json.dumps(learned.to_dict())) == learned.to_dict()
    everyone = mim.learn(layers, "out", seeds=["a"], reached="100%")
    assert [layer.rate for layer in everyone.layers] == [1, 1]


def test_the_command_scales_down(cli, files):
    result = cli("learn", "mail.csv", "--user", "ann", "--reached", 2, "-o", "out", "--json").json()
    assert result["layers"][0]["rate"] == pytest.approx(0.25, rel=0.05)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "exactly one thing to learn from: --log, --log-query"),
        ("--log log.csv --user ann --reached 2", "exactly one thing"),
        ("--reached 2", "needs both --reached and --user or --seeds-file"),
        ("--user ann --reached 1", "counts the 1 seed too"),
        ("--user bob --reached 2", "reach only 1 user even if every edge is certain"),
        ("--user zed --reached 2", "Unknown user 'zed'"),
        ("--log log.csv --log-columns user,item", "--log-columns must list three"),
        ("--log log.csv --log-columns user,item,tmie", "Did you mean 'time'?"),
        ("--log log.csv --write-property p", "--write-property needs a source in Neo4j"),
        ("--log log.csv --replace", "--replace is for the property"),
        ("--log log.csv --plot spread.doc", "Cannot tell what to write"),
    ],
)
def test_errors_name_the_flags(cli, files, words, message):
    finished = cli("learn", "mail.csv", "-o", "out", *words.split())
    assert finished.status == 1 and message in finished.err
    assert not Path("out").exists()


def test_errors_name_the_arguments():
    with pytest.raises(mim.MimError, match="Give Cypher as `log_query`"):
        mim.learn(STAR, "out", log="MATCH (u)-[r]->(i) RETURN u, i, r.time")
    with pytest.raises(mim.MimError, match="needs both `reached` and `seeds`"):
        mim.learn(STAR, "out", seeds=["ann"])
