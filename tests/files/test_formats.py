import datetime
import io

import networkx as nx
import pandas as pd
import pytest

from mim_neo4j.errors import MimError
from mim_neo4j.files.sources import read_files
from tests.files.plain import archive, by_layer, rows, workbook

GML = """Creator "a [b] # c"
# a "comment
graph [ directed 1
  node [ id 1 label "Zo&#235;" graphics [ id 9 label "no" ] ]
  node [ label "B &amp; C" id 2 ] node[id 3 label "alone"]
  edge [ source 1 target 2 value 0.5 ]
]"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="Weight"><default>0.5</default></key>
<key id="d1" for="node" attr.name="name"/>
<graph edgedefault="directed">
<edge source="n0" target="n1"/>
<node id="n0"><data key="d1">Zoë</data></node><node id="n1"><data key="d1">B &amp; C</data></node>
<node id="n2"><data key="d1">alone</data></node>
</graph></graphml>"""
PAJEK = '% note\n*Vertices 3\n1 "Zoë" 0.1 0.2\n2 "B & C"\n3 alone\n*Arcs\n1 2 0.5 c Red\n*Edges\n'
MPX = (
    "#LAYERS\nnet,DIRECTED\n-- note\n#EDGE ATTRIBUTES\nsince,NUMERIC\nweight,NUMERIC\n"
    "#ACTORS\nalone\nZoë\n#EDGES\nZoë, B & C, net, 2001, 0.5\n"
)
TEXTS = {"net.gml": GML, "net.graphml": GRAPHML, "net.net": PAJEK, "net.mpx": MPX}
MATRIX = "%%MatrixMarket matrix "


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r"), ("utf-16", "\r\n"), ("cp1252", "\r\n")],
)
def test_graph_files_however_they_were_saved(read, name, encoding, line_end):
    for file_name in (name, name.upper(), "net.txt"):
        raw = read(TEXTS[name].replace("\n", line_end).encode(encoding), file_name)
        assert rows(raw) == [("Zoë", "B & C", 0.5)]
        assert sorted(raw.layers[0].ids.to_pylist()) == ["B & C", "Zoë", "alone"]
        assert raw.layers[0].settings.direction is None


def test_xml_is_read_in_the_encoding_that_it_declares(read, warned):
    text = GRAPHML.replace("UTF-8", "ISO-8859-7").replace("Zoë", "Ζωή")
    assert rows(read(text.encode("iso-8859-7"), "net.graphml"))[0][0] == "Ζωή"
    assert warned == []


def test_gml_nodes_with_one_label_are_one_account_unless_ids_are_asked_for(read):
    text = 'graph [ node [ id 0 label "a" ] node [ id 1 label "a" ] edge [ source 0 target 1 ] ]'
    raw = read(text, "net.gml")
    assert (rows(raw), raw.layers[0].settings.direction) == ([("a", "a")], "both")
    assert rows(read('edges = "net.gml"\nid_attribute = "id"', "m.toml")) == [("0", "1")]


def test_yed_labels_and_an_edge_with_its_own_direction(read):
    node = '<node id="n{}"><data key="g"><y:NodeLabel>{}</y:NodeLabel></data></node>'
    text = (
        f'<graphml><graph edgedefault="directed">{node.format(0, "a")}{node.format(1, "b")}'
        '<edge source="n0" target="n0"/><edge source="n0" target="n1" directed="false"/>'
        "</graph></graphml>"
    )
    assert rows(read(text, "net.graphml")) == [("a", "a"), ("a", "b"), ("b", "a")]


def test_pajek_relations_lists_and_matrices(read):
    text = (
        '*Network x\n*Vertices 3\n*Arcslist :1 "likes"\n1 2 3\n*Edges :2 "met"\n2 3\n1: 3 1\n'
        '*Matrix :3 "owes"\n0 0 0\n2.5 0 0\n0 0 0\n*Partition p\n*Vertices 3\n1\n1\n2\n'
    )
    assert by_layer(read(text, "net.paj")) == {
        "likes": [("1", "2"), ("1", "3"), ("3", "1"), ("1", "3")],
        "met": [("2", "3")],
        "owes": [("2", "1", 2.5)],
    }


@pytest.mark.parametrize(
    ("text", "expected", "direction"),
    [
        ("coordinate real general\n% c\n3 3 2\n1 2 .5\n3 1 0\n", [("1", "2", 0.5)], None),
        ("coordinate pattern symmetric\n3 3 1\n2 1\n", [("2", "1")], "both"),
        ("array real general\n3 3\n0\n4\n0\n0\n0\n0\n0\n0\n0\n", [("2", "1", 4)], None),
        ("array integer symmetric\n3 3\n0\n0\n0\n0\n7\n0\n", [("3", "2", 7)], "both"),
    ],
)
def test_matrix_market(read, text, expected, direction):
    raw = read(MATRIX + text, "net.mtx")
    (layer,) = raw.layers
    assert (rows(raw), layer.settings.direction, len(layer.ids)) == (expected, direction, 3)


def test_mpx_multilayer_rows_may_couple_a_users_accounts(read):
    raw = read(
        "#TYPE multilayer\n#LAYERS\nx,x,DIRECTED\nx,y,DIRECTED\n#EDGES\na,x,b,x\na,x,a,y\n", "n.mpx"
    )
    assert by_layer(raw) == {"x": [("a", "b")], "y": []}
    assert [layer.settings.direction for layer in raw.layers] == [None, "both"]
    assert raw.layers[1].ids.to_pylist() == ["a"]


MUXVIZ = {
    "n_multiplex.edges": "2 1 2 0.5\n1 2 3 1\n",
    "n_layers.txt": "layerID layerLabel\n1 at work\n2 home\n",
    "n_nodes.txt": "nodeID nodeLabel x\n1 Ann Lee 0\n2 bob 0\n3 cat 0\n4 alone 0\n",
}
MUXVIZ_LAYERS = {"at work": [("bob", "cat", 1)], "home": [("Ann Lee", "bob", 0.5)]}


def test_muxviz_side_files_name_layers_and_users(save, read):
    paths = [save(name, text) for name, text in MUXVIZ.items()]
    for raw in (read_files(paths[:1]), read_files(paths), read(archive(MUXVIZ), "all.zip")):
        assert by_layer(raw) == MUXVIZ_LAYERS
        assert sorted(raw.layers[0].ids.to_pylist()) == ["alone", "bob", "cat"]
    assert by_layer(read("1 2 2 2 0.5\n2 1 3 1 1\n2 1 2 2 1\n", paths[0].name)) == MUXVIZ_LAYERS
    with pytest.raises(MimError, match=r"line 2 .*the node '9' is not in .*n_nodes"):
        read("1 1 2 1\n1 1 9 1\n", paths[0].name)
    with pytest.raises(MimError, match=r"line 2: layer '7' is not in .*n_layers"):
        read("1 1 2 1\n7 1 2 1\n", paths[0].name)


def test_three_columns_in_an_edges_file_are_not_layers(read):
    assert rows(read("1 2 3\n2 3 1\n", "net.edges")) == [("1", "2", 3), ("2", "3", 1)]


def test_a_workbook_has_a_layer_for_each_sheet_of_edges(read, warned):
    day = datetime.date(2024, 1, 31)
    book = workbook(
        notes=[["Exported on", day], ["By", "Sam"]],
        work=[[], [None, "Title"], [None, "From", "To", "Weight"], [None, 7, "007", 0.5], []],
        home=[["a ", "NA", day], [2.0, 3, day]],
        people=[["id", "age"], ["a", 30]],
        blank=[],
    )
    raw = read(book, "net.xlsx")
    assert by_layer(raw) == {"work": [("7", "007", 0.5)], "home": [("a", "NA"), ("2", "3")]}
    assert raw.layers[0].locate(0).endswith("net.xlsx, sheet 'work', row 4")
    assert "left out 'notes', 'people'" in warned[0]
    manifest = '[[layer]]\nname = "x"\nedges = "net.xlsx"\nfile_layer = "people"'
    manifest += "\nsource_column = 1\ntarget_column = 2"
    assert by_layer(read(manifest, "m.toml")) == {"x": [("a", "30")]}


def test_a_lone_sheet_that_nobody_named_takes_the_files_name(read):
    assert by_layer(read(workbook(Sheet1=[["a", "b"]]), "email.xlsx")) == {"email": [("a", "b")]}


def test_a_zip_has_a_layer_for_each_file(read):
    graph = "\n".join(nx.generate_gml(nx.DiGraph([("c", "d")])))
    files = {"b.gml": graph, "a.csv": "source,target\na,b\n", "nodes.csv": "id,label\n1,x\n"}
    assert by_layer(read(archive(files), "n.zip")) == {"a": [("a", "b")], "b": [("c", "d")]}


def parquet(**columns):
    data = io.BytesIO()
    pd.DataFrame(columns, index=[5, 3]).to_parquet(data)
    return data.getvalue()


def test_parquet_keeps_its_types_and_text(read):
    data = parquet(src=[123456789012345678, 7], dst=pd.Categorical([" a", "007"]), weight=[1, 2])
    assert rows(read(data, "n.parquet")) == [("123456789012345678", " a", 1), ("7", "007", 2)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("n.gml", GML[:-2], r"line 6: the file ends inside a list"),
        ("n.gml", GML.replace("target 2", "target 8"), r"line 6: .*the node '8'"),
        ("n.gml", GML.replace("target 2", ""), r"line 6: this edge has no target"),
        ("n.gml", GML.replace("id 3", "id 2"), r"line 5: two nodes have the id 2"),
        ("n.gml", GML.replace("value 0.5", "value"), r"line 6: expected a key and its value"),
        ("n.gml", GML.replace("0.5", "x"), r"line 6: the weight 'x'"),
        ("n.gml", GML.replace('alone"', "alone"), r"line 5: a quote is never closed"),
        ("n.gml", GML + "]", r"line 7: this '\]' closes nothing"),
        ("n.graphml", GRAPHML[:-5], r"line 9: the XML is broken or truncated"),
        ("n.graphml", GRAPHML.replace('target="n1"', 'target="x"'), r"line 6: .*the node 'x'"),
        ("n.graphml", "\n\n<html></html>", r"line 3: this is <html>, not GraphML"),
        ("n.net", PAJEK + "1 4\n", r"line 9: '4' is not a node's number from 1 to 3"),
        ("n.net", PAJEK + "1\n", r"line 9: the row '1' is too short"),
        ("n.mpx", MPX + "a,b\n", r"line 12: the row 'a,b' is too short"),
        ("n.mpx", "#TYPE\nmultilayer\n#EDGES\na,x,b,y\n", r"line 4: .*'a' in layer 'x' to 'b'"),
        ("n.edges", "1 1 2 1 1\n1 1 2 2 1\n", r"line 2: .*different users in different layers"),
        ("n.mtx", MATRIX + "coordinate real general\n2 2 2\n1 2 1\n", r"promise 2 values.*has 1"),
        ("n.mtx", MATRIX + "coordinate real general\n2 2 1\n1 3 1\n", r"line 3: .*the node '3'"),
        ("n.mtx", MATRIX + "coordinate real general\n2 3 0\n", r"line 2: '2 3 0' .* square"),
        ("n.mtx", "3 3 1\n1 2 1\n", r'line 1: expected .*format="table"'),
        ("n.xlsx", workbook(s=[["from", "to"], [123456789012345678, 1]]), r"row 2: .*lost its"),
        ("n.xlsx", "a,b\n", r"not an xlsx workbook"),
        ("n.parquet", parquet(source=[1.0, 1e17], target=[1, 2]), r"row 2: .*lost its last"),
        ("n.parquet", parquet(source=[1, 2], target=[1, 2])[:-9], r"not a whole Parquet file"),
        ("n.gexf", "<gexf/>", r"not readable GEXF"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "bytes",
)
def test_errors_name_the_file_line_and_value(read, name, content, message):
    with pytest.raises(MimError, match=message) as error:
        read(content, name)
    assert name in str(error.value)
