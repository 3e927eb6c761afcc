"""A Python caller is told about arguments, not flags, and the advice works when it is pasted."""

import re

import pandas as pd
import pytest

import mim_neo4j as mim
from tests.files.plain import rows_of

MEMBERS = pd.DataFrame({"person": ["ann", "bob", "bob"], "club": ["chess", "chess", "golf"]})
CALLS = pd.DataFrame({"source": ["ann"], "target": ["cy"]})


def arguments_in(message, containing):
    """The keyword arguments in the first piece of code in `message` that has some text."""
    assert not re.search(r"--[a-z]", message)
    code = next(code for code in re.findall(r"`([^`]+)`", message) if containing in code)
    return eval(f"dict({code})")


def said_about(source, **arguments):
    """The error that loading `source` raises, or else its notices and warnings."""
    try:
        return " ".join(mim.load(source, **arguments).notices)
    except mim.MimError as error:
        return str(error)


def rows(multiplex, layer=0):
    return sorted(rows_of(multiplex.raw.layers[layer]))


@pytest.mark.parametrize(
    ("text", "advice", "expected"),
    [
        ("source,target\na,b\nb,NULL\n", "missing", [("a", "b"), ("b", "NULL")]),
        ("source,target\na,NA\nb,NA\nNA,c\na,b\n", 'missing="', [("a", "b")]),
        ("source,target\na,b;c\nb,c\n", "id_separator", [("a", "b;c"), ("b", "c")]),
        ("source,target,weight\na,b,high\n", "weight_column=", [("a", "b")]),
        ('source,target,weight\na,b,"1,250"\n', 'decimal="."', [("a", "b", 1250)]),
        ("from,to,cc\na,b,c\n", "target_column", [("a", "b"), ("a", "c")]),
        ("tom,sue\na1,b\nb,c\nc,a1\n", "header=True", [("a1", "b"), ("b", "c"), ("c", "a1")]),
    ],
)
def test_advice_about_a_file(save, text, advice, expected):
    path = save("net.csv", text)
    assert rows(mim.load(path, **arguments_in(said_about(path), advice))) == expected


def test_advice_about_one_of_several_files_leaves_the_others_alone(save):
    paths = [
        save("calls.csv", CALLS.to_csv(index=False)),
        save("clubs.csv", MEMBERS.to_csv(index=False)),
    ]
    multiplex = mim.load(paths, **arguments_in(said_about(paths), "join"))
    assert [rows(multiplex, 0), rows(multiplex, 1)] == [[("ann", "cy")], [("ann", "bob", 1)]]


def test_advice_about_one_of_several_dataframes_leaves_the_others_alone():
    frames = {"calls": CALLS, "clubs": MEMBERS}
    multiplex = mim.load(frames, **arguments_in(said_about(frames), "join"))
    assert [rows(multiplex, 0), rows(multiplex, 1)] == [[("ann", "cy")], [("ann", "bob", 1)]]


def test_advice_about_direction():
    follows = pd.DataFrame({"follower": ["ann", "bob"], "followee": ["star", "star"]})
    multiplex = mim.load(follows, **arguments_in(said_about(follows), "reverse"))
    assert multiplex.layers[0].settings.direction == "reverse"


def test_advice_about_a_setting_without_effect():
    said = said_about({"calls": CALLS}, layers={"calls": {"fraction": 0.3}})
    assert arguments_in(said, "model") == {"layers": {"calls": {"model": "majority"}}}


def test_an_unused_key_is_named_as_it_was_given(cli, save):
    path = save("net.csv", "source,target\na,b\n")
    manifest = save("m.toml", 'edges = "net.csv"\nmax_item_size = 5')
    assert "key `max_item_size` does not apply" in said_about(path, max_item_size=5)
    assert "key --max-item-size does not apply" in cli("info", path, "--max-item-size", 5).err
    assert "key max_item_size does not apply" in cli("info", manifest).err
