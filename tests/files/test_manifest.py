import numpy as np
import pytest

from mim_neo4j.errors import MimError
from mim_neo4j.files.sources import read_files
from mim_neo4j.network.build import build_multiplex
from mim_neo4j.network.graph_spec import GraphLayerSpec, GraphSpec
from mim_neo4j.network.settings import LayerSettings
from tests.files.plain import by_layer, everything, rows, workbook

MANIFEST = """name = "café"
links = "links.csv"
plain_ids = false

[[layer]]
name = "twitter"
edges = "data/new.csv"
weights = 0.25
direction = "reverse"

[[layer]]
name = "email"
edges = "data/email.csv"
model = "lt"
"""
LINKS = "twitter,email\nann,é\nbob,\n007,NA\n"
LINKED = [[("email", "NA"), ("twitter", "007")], [("email", "é"), ("twitter", "ann")]]


@pytest.fixture
def campaign(save):
    save("data/new.csv", "source,target\nann,bob\nbob,007\n")
    save("data/email.csv", "source,target\né,NA\nNA,7\n")
    save("links.csv", LINKS)


@pytest.mark.parametrize(
    "content",
    [
        MANIFEST,
        MANIFEST.encode("utf-8-sig"),
        MANIFEST.replace("\n", "\r\n").encode("utf-16"),
        MANIFEST.encode("cp1252"),
        MANIFEST.replace("\n", "\r"),
        MANIFEST.replace("/", "\\"),
        MANIFEST.replace("/", "\\\\"),
        MANIFEST.replace('= "', "= \u201c").replace('"', "\u201d"),
        MANIFEST.replace(" =", "\u00a0="),
        MANIFEST.replace("name", "Name").replace("layer", "Layer").replace('"lt"', '" LT"'),
        MANIFEST.replace("0.25", '"25%"').replace("false", "FALSE"),
    ],
    ids=range(11),
)
def test_a_manifest_however_it_was_saved(campaign, read, content):
    raw = read(content, "m.toml")
    assert by_layer(raw) == {
        "twitter": [("ann", "bob"), ("bob", "007")],
        "email": [("é", "NA"), ("NA", "7")],
    }
    assert [layer.settings for layer in raw.layers] == [
        LayerSettings(weights=0.25, direction="reverse"),
        LayerSettings(model="lt"),
    ]
    assert (raw.name, *everything(raw)[2:]) == ("café", LINKED, False)


@pytest.mark.parametrize(
    "content",
    [
        LINKS.encode("utf-8-sig"),
        LINKS.replace(",", "\t").encode("utf-16"),
        LINKS.replace(",", ";").replace("\n", "\r").encode("cp1252"),
        "Who is who\n\n Twitter , EMAIL \n\nann, é\nbob\n,\n007,NA\n",
        "person,email_id,twitter_id\nAnn,é,ann\nBob,NULL,bob\nJames,NA,007\n",
        "twitter email\nann é\n007 NA\n",
        workbook(about=[["x"]], links=[["twitter", "email"], ["ann", "é"], ["007", "NA"]]),
    ],
    ids=range(7),
)
def test_links_however_they_were_saved(campaign, save, read, content):
    save("links.csv", content)
    assert everything(read(MANIFEST, "m.toml"))[2] == LINKED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINKS + "7,7\n", r"links\.csv, line 5: layer 'twitter' has no account '7'"),
        (
            "twitter,emial\nann,é\n",
            r"links\.csv, header: Unknown layer 'emial'. Did you mean 'email'",
        ),
        ("é,ann\n", r"Unknown layer 'é'.*must be a header"),
        ("", r"has no header"),
    ],
)
def test_a_link_to_what_does_not_exist(campaign, save, read, content, message):
    save("links.csv", content)
    with pytest.raises(MimError, match=message):
        read(MANIFEST, "m.toml")


def test_links_are_transitive_and_fused_accounts_are_warned_of(campaign, save, read, warned):
    save("links.csv", "twitter,email\nann,é\nbob,é\n")
    users = build_multiplex(read(MANIFEST, "m.toml")).user_ids.to_pylist()
    assert users == ["email:7", "email:NA", "twitter:007", "twitter:ann"]
    assert "several accounts of layer 'twitter'" in warned[0]


def test_layer_tables_choose_order_and_rename_the_layers_of_one_file(save, read):
    save("all.csv", "source,target,layer\na,b,x\nb,c,y\nc,d,z\n")
    text = 'edges = "all.csv"\n[[layer]]\nname = "Z"\n[[layer]]\nname = "w"\nfile_layer = "x"'
    assert list(by_layer(read(text, "m.toml")).items()) == [
        ("Z", [("c", "d")]),
        ("w", [("a", "b")]),
    ]
    assert list(by_layer(read('edges = "all.csv"', "m.toml"))) == ["x", "y", "z"]
    with pytest.raises(MimError, match=r"Unknown layer 'q'.*'x', 'y', 'z'"):
        read('[[layer]]\nname = "q"\nedges = "all.csv"', "m.toml")


def test_a_type_column_does_not_split_a_layer_that_is_named(save, read):
    save("t.csv", "source,target,type\na,b,reply\nb,c,quote\n")
    assert rows(read('[[layer]]\nname = "t"\nedges = "t.csv"', "m.toml")) == [
        ("a", "b"),
        ("b", "c"),
    ]


@pytest.mark.parametrize(
    ("data", "keys", "expected"),
    [
        (
            "x,boss,calls,staff\n1,a,3,b",
            'source_column="Boss"\ntarget_column=4\nweight_column=3',
            3,
        ),
        ("Report\nboss:staff:weight\na:b:3", 'delimiter=":"\nsource_column="boss"', 3),
        ("source;target;weight\na;b;1.234", 'decimal=","', 1234),
        ("source;target;weight\na;b;1.234", 'decimal="."', 1.234),
        ("source,target,calls,time\na,b,3,9", 'weights="count"', 3),
        ("a b 1999", "weight_column=3", 1999),
        ("source,target,weight\na,b,high", "weight_column=false", None),
        ("boss,staff\na,b", "header=true", None),
    ],
)
def test_keys_settle_how_a_table_is_read(save, read, data, keys, expected):
    save("t.csv", data)
    row = ("a", "b") if expected is None else ("a", "b", expected)
    assert rows(read(f'[[layer]]\nedges = "t.csv"\n{keys}', "m.toml")) == [row]


def test_the_manifest_overrides_the_direction_that_a_file_declares(save, read):
    save("t.txt", "% sym unweighted\n1 2\n")
    for keys, direction in (("", "both"), ('direction = "forward"', "forward")):
        (layer,) = read(f'[[layer]]\nedges = "t.txt"\n{keys}', "m.toml").layers
        assert layer.settings.direction == direction


def test_accounts_and_thresholds_come_from_files(save, read):
    save("t.csv", "a,b\n")
    save("who.txt", "c\nb\n")
    save("need.csv", "id;threshold\nb;0,25\nelsewhere;1\n")
    keys = 'edges = "t.csv"\naccounts = "who.txt"\nmodel = "threshold"\nthreshold = "need.csv"'
    (layer,) = read(f"[[layer]]\n{keys}", "m.toml").layers
    assert (layer.ids.to_pylist(), layer.settings.threshold) == (["a", "b", "c"], "given")
    np.testing.assert_equal(layer.thresholds, [np.nan, 0.25, np.nan])
    assert "'elsewhere'" in layer.notes[-1]


def test_a_folder_stands_for_its_manifest_and_names_it(save):
    save("shop/t.csv", "a,b\n")
    folder = save("shop/multiplex.toml", 'edges = "t.csv"').parent
    assert read_files([folder]).name == "shop"
    assert read_files([folder], name="other").name == "other"


def test_a_graph_in_neo4j(read):
    text = """[neo4j]\nlabel = "Person"\nid = "email"\nlinks = "SAME_AS"
    [[layer]]\nname = "follows"\nrelationship = "FOLLOWS"\nweight_property = "strength"
    direction = "reverse"
    [[layer]]\nrelationship = "MET"\nlabel = "Guest"\nmodel = "threshold"\nthreshold_property = "t"
    """
    reverse, given = (
        LayerSettings(direction="reverse"),
        LayerSettings("threshold", threshold="given"),
    )
    layers = (
        GraphLayerSpec("follows", "FOLLOWS", "Person", "email", "strength", None, reverse),
        GraphLayerSpec("MET", "MET", "Guest", "email", None, "t", given),
    )
    assert read(text, "crm.toml") == GraphSpec("crm", layers, "SAME_AS")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('nmae = "x"', r"Unknown key 'nmae'. Did you mean 'name'"),
        ('[[layer]]\nname = "x"\nweigths = 1', r"layer 'x': .*'weigths'. Did you mean 'weights'"),
        ('[[layer]]\nedges = "t.csv"\nmodel = "icc"', r"number 1: .*Did you mean 'ic'"),
        ('[[layer]]\nedges = "t.csv"\nweights = 1.5', r"from 0 to 1, not 1.5"),
        ('[[layer]]\nedges = "t.csv"\nweight_column = "wieght"', r"Did you mean 'weight'"),
        ('[[layer]]\nedges = "t.csv"\nsource_column = 9', r"has 3 columns"),
        ('[[layer]]\nedges = "t.csv"\nsource_column = 0', r"number from 1"),
        ('[[layer]]\nedges = "t.csv"\nsource_column = 1\ntarget_column = 1', r"same column"),
        ('[[layer]]\nedges = "t.csv"\nencoding = "latin-99"', r"unknown encoding"),
        ('[[layer]]\nedges = "t.csv"\nthreshold = "gone.csv"', r"There is no file .*gone\.csv"),
        ('[[layer]]\nedges = ["t.csv"]', r"edges must be some text"),
        ('[[layer]]\nname = "x"', r"names no file"),
        ('edges = "t.csv"\n[[layer]]\nname = "x"', r"has no layer 'x'.*layer_column"),
        ('name = "x"\nlayer = 3', r"Expected a table"),
        ('name = "x"', r"There are no layers"),
        ('name = "x"\nedges = t.csv\n', r"line 2: 'edges = t\.csv' is not valid TOML"),
        ('[neo4j]\nid = "id"\n[[layer]]\nrelationship = "R"', r"needs a key 'label'"),
        ('[[layer]]\nrelationship = "R"\nvia = "R"', r"both relationship and via"),
        ('[[layer]]\ncypher = "RETURN 1"', r"needs a key 'name'"),
        ('links = "l.csv"\n[neo4j]\n[[layer]]\nrelationship = "R"', r"'links' is for files"),
    ],
)
def test_errors_name_the_manifest_and_the_key(save, read, text, message):
    save("t.csv", "source,target,weight\na,b,1\n")
    with pytest.raises(MimError, match=message) as error:
        read(text, "m.toml")
    assert "m.toml" in str(error.value)


def test_many_files_give_their_layers_and_the_first_error_in_order(tmp_path):
    """They are read two at a time, and the first file takes longest."""
    for number, size in enumerate([30_000, 3, 3, 3]):
        lines = (f"a{row} b{row}\n" for row in range(size))
        (tmp_path / f"{number}.txt").write_text("".join(lines))
    manifest = tmp_path / "many.toml"
    manifest.write_text("".join(f'[[layer]]\nedges = "{number}.txt"\n' for number in range(4)))
    assert [layer.name for layer in read_files([manifest]).layers] == list("0123")
    for number in (1, 2):
        (tmp_path / f"{number}.txt").unlink()
    with pytest.raises(MimError, match=r"1\.txt"):
        read_files([manifest])
