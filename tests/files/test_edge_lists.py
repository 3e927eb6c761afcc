import bz2
import gzip
import lzma
import math

import pytest

from mim_neo4j.errors import MimError
from mim_neo4j.files.sources import read_files
from mim_neo4j.network.build import build_multiplex
from tests.files.plain import archive, by_layer, rows

CLEAN = "source,target,weight\nAnn Lee,Zoë,0.5\nZoë,007,0.07\n7,Ann Lee,1250.25\n"
ROWS = [("Ann Lee", "Zoë", 0.5), ("Zoë", "007", 0.07), ("7", "Ann Lee", 1250.25)]
BODY = CLEAN.split("\n", 1)[1]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "bare CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r", 1).replace("5\n", "5\r\n", 1),
    "no last line end": CLEAN[:-1],
    "DOS end mark": CLEAN + "\x1a",
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1250", "1.250"),
    "thousands spaces": SEMICOLONS.replace("1250", "1\u00a0250"),
    "thousands commas": CLEAN.replace("1250.25", '"1,250.25"'),
    "semicolons and points": CLEAN.replace(",", ";"),
    "pipes": CLEAN.replace(",", "|"),
    "percentages": CLEAN.replace(",0.5", ",50%").replace("0.07", "7 %"),
    "exponents": CLEAN.replace("0.07", "7E-02"),
    "sep line": "sep=;\r\n" + SEMICOLONS,
    "header case and spaces": " Source , TARGET ,Weight (0-1)\n" + BODY,
    "from and to": "From User,To User,Probability\n" + BODY,
    "neo4j-admin": "from:START_ID(P),:END_ID(P),weight:float\n" + BODY,
    "unknown names": "mentor,pupil,weight\n" + BODY,
    "commented header": "# source,target,weight\n" + BODY,
    "marked header": "#source,target,weight\n" + BODY,
    "no header": BODY,
    "no header, tabs": BODY.replace(",", "\t"),
    "no header, decimal commas": SEMICOLONS.split("\n", 1)[1],
    "title, no header": "Who knows whom\n\n" + BODY,
    "title": "Who knows whom, 2024\n\n" + CLEAN,
    "padded title": "Report,,\nExported by,Sam,\n,,\n" + CLEAN,
    "group names": "People,,Measures\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "comments": "# made by hand\n" + CLEAN + "# the end, really\n",
    "spaces round cells": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "all quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "quoted and spaced": '"' + CLEAN.replace(",", '", "').replace("\n", '"\n"')[:-1],
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,")[:-1],
    "header repeated": CLEAN.replace("7,Ann", "source,target,weight\n7,Ann"),
    "totals": CLEAN + "Total,,1250.82\n",
    "other order": "weight,x,target,source\n0.5,a,Zoë,Ann Lee\n.07,b,007,Zoë\n1250.25,c,Ann Lee,7",
    "pandas index": ",source,target,weight\n0,Ann Lee,Zoë,0.5\n1,Zoë,007,0.07\n2,7,Ann Lee,1250.25",
    "R row names": '"from" "to" "weight"\n"1" "Ann Lee" "Zoë" 0.5\n"2" "Zoë" "007" 0.07\n'
    '"3" "7" "Ann Lee" 1250.25\n',
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": archive({"d/net.csv": CLEAN, "__MACOSX/._net.csv": "x", "README.txt": "About it"}),
}


@pytest.mark.parametrize("kind", SAME)
def test_a_file_reads_the_same_however_it_was_saved(read, warned, kind):
    assert rows(read(SAME[kind])) == ROWS
    assert warned == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", ["Zoë O\u2019Neil", "Jürgen"]),
        ("cp1250", ["Michał", "Wałęsa"]),
        ("cp1251", ["Иван Петров", "Мария"]),
        ("cp932", ["山田ソウタ", "さくら"]),
        ("gb2312", ["张伟", "王芳"]),
    ],
)
def test_a_legacy_code_page_is_read_and_announced(read, warned, page, names):
    assert rows(read(f"source,target\n{','.join(names)}\n".encode(page))) == [tuple(names)]
    assert page in warned[0]
    assert "encoding" in warned[0]


def test_a_stray_byte_leaves_the_rest_of_a_utf8_file_alone(read, warned):
    assert rows(read("source,target\nZoë,Иван\n".encode() + b"Ren\xe9,Zo\xeb\n")) == [
        ("Zoë", "Иван"),
        ("René", "Zoë"),
    ]
    assert "line 3" in warned[0]


def test_an_ambiguous_code_page_is_settled_by_its_key(read):
    with pytest.raises(MimError, match=r"line 2 .* ambiguous.*encoding"):
        read("source,target\n김민,박\n".encode("euc_kr"))
    assert rows(read('edges = "net.csv"\nencoding = "euc_kr"', "m.toml")) == [("김민", "박")]


PAIRS = [("1", "2"), ("2", "3"), ("5", "1")]


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n5 1\n",
        "  1   2\n2\t3 \n\n5 \t 1",
        "# Directed graph: x.txt\r\n# FromNodeId\tToNodeId\r\n1\t2\r\n2\t3\r\n5\t1\r\n",
        "% asym unweighted\n% 3 4 4\n1 2\n2 3\n5 1\n",
        "#made here\n1 2 # first\n#9 9\n2 3\n5 1\n",
        "1 2 {}\n2 3 {'colour': 'dark red'}\n5 1 {}\n",
        "mentor pupil\n1 2\n2 3\n5 1\n",
        "u,v\n1,2\n2,3\n5,1\n",
        "My little network\n1 2\n2 3\n5 1\n",
        "5\n1 2\n2 3\n5 1\n",
        "5 5 3\n1 2\n2 3\n5 1\n",
        ",0,1\n0,1,2\n1,2,3\n2,5,1\n",
        "1 2 1700000000\n2 3 1700000060\n5 1 1700000090\n",
        "1,2,1700000000123\n2,3,1700000060123\n5,1,1700000090123\n",
        "1 -> 2\n2 -> 3\n5 -> 1\n",
        "1,2,true\n2,3,false\n5,1,true\n",
        "from,to,platform\n1,2,web\n2,3,\n5,1,app\n",
        "1,2,45300\n2,3,45301\n5,1,45330\n",
        "1,2,1999\n2,3,2004\n5,1,2024\n",
        "1,2,20240131\n2,3,20240201\n5,1,20240202\n",
        "1,2,2024-01-31 10:00\n2,3,2024-02-01 11:00\n5,1,2024-02-02 12:00\n",
        "1700000000 1 2\n1700000020 2 3\n1700000040 5 1\n",
        "source,target,timestamp\n1,2,1\n2,3,2\n5,1,3\n",
        "source,target,value\n1,2,1700000000\n2,3,1700000060\n5,1,1700000090\n",
        "date,mentor,pupil\n2024-01-31,1,2\n2024-01-31,2,3\n2024-02-01,5,1\n",
    ],
)
def test_comments_counts_and_times_are_neither_edges_nor_weights(read, warned, text):
    assert rows(read(text, "net.txt")) == PAIRS
    assert warned == []


@pytest.mark.parametrize(
    "text",
    [
        "1 2 0.5\n2 3 2\n",
        "1 2 0,5\n2 3 2\n",
        "3 2\n1 2 0.5\n2 3 2\n",
        "1 2\t0.5\n2 3\t2\n",
        "% asym posweighted\n1 2  .5 17\n2 3  2 18\n",
        "1,2,0.5,1700000000\n2,3,2,1700000060\n",
        "1 2 {'weight': 0.5}\n2 3 {'a': 1, 'weight': np.float64(2.0)}\n",
    ],
)
def test_a_third_column_of_numbers_is_the_weight(read, text):
    assert rows(read(text, "net.txt")) == [("1", "2", 0.5), ("2", "3", 2)]


@pytest.mark.parametrize(
    "expected",
    [
        [("007", "7"), ("7", "07"), ("7.5", "007")],
        [("NA", "null"), ("nan", "NA"), ("None", "N/A")],
        [("123456789012345678", "123456789012345679"), ("1", "123456789012345678")],
        [("a", "b"), ("c", "d")],
        [("user1", "user2"), ("user3", "user4")],
        [("start", "a"), ("a", "end"), ("start", "end")],
        [("#metoo", "ann"), ("ann", "#vote"), ("#vote", "#metoo")],
        [("=1+1", "'=1+1"), ("@ann", "'t")],
    ],
)
@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_ids_stay_as_written(read, expected, delimiter):
    assert rows(read("".join(delimiter.join(row) + "\n" for row in expected))) == expected


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_names_keep_their_spaces(read, delimiter):
    expected = [("Ann Lee", "Bob Ray"), ("Bob Ray", "Cat Day"), ("Cat Day", "Ann Lee")]
    assert rows(read("".join(delimiter.join(row) + "\n" for row in expected))) == expected


def test_a_line_of_counts_shaped_like_an_edge_is_announced_and_can_be_overruled(read, warned):
    assert rows(read("4 2\n0 1\n1 3\n", "net.txt")) == [("0", "1"), ("1", "3")]
    assert "`header=False`" in warned[0]
    assert len(rows(read('edges = "net.txt"\nheader = false', "m.toml"))) == 3
    assert len(rows(read('edges = "net.txt"\nheader = true', "m.toml"))) == 2
    assert len(rows(read("4 2\n0 1\n1 9\n", "net.txt"))) == 3  # node 9 is not one of 4
    assert len(warned) == 1


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("tom,sue\nann,bob\nbob,cat\ncat,ann\n", "pass `header=True`"),
        ("source,target\na,b\nc,\n", "1 row has no target"),
        ("source,target\na,NA\nb,NA\nNA,c\n", '`missing="NA"`'),
        ("source,target\n1.23457E+17,5\n", "rounded"),
        ("source,target\n1,2\n2.0,3\n", "look alike"),
        ("source,target\nZo\u00eb,a\nZoe\u0308,a\n", "look alike"),
        ("source,target\nann,bob\n#ann,cat\n", "look alike"),
        ("source,target\n1,2\n#N/A,2\n", "failed formula"),
        ("source,target,layer\na,b,work\nb,c,Work\n", "spell them alike"),
        ("source;target;weight\na;b;1,250\n", '`decimal=","`'),
    ],
)
def test_a_doubtful_reading_is_never_silent(read, warned, text, warning):
    read(text)
    assert [warning in text for text in warned] == [True]


@pytest.mark.parametrize(
    ("text", "direction"),
    [
        ("Source,Target,Type\n1,2,Undirected\n", "both"),
        ("Source,Target,Type\n1,2,Directed\n", None),
        ("% sym unweighted\n1 2\n", "both"),
        ("% asym unweighted\n1 2\n", None),
        ("# Undirected graph: x.txt\n1\t2\n", "both"),
    ],
)
def test_the_direction_that_a_file_declares(read, text, direction):
    (layer,) = read(text).layers
    assert (layer.name, layer.settings.direction) == ("net", direction)


def test_undirected_edges_among_directed_ones_run_both_ways(read):
    raw = read("Source,Target,Type,Weight\na,b,Directed,1\nb,c,Undirected,2\n")
    assert rows(raw) == [("a", "b", 1), ("b", "c", 2), ("c", "b", 2)]
    assert raw.layers[0].locate(2).endswith("line 3")


@pytest.mark.parametrize(
    "text",
    [
        "Layer,source,target\nwork,ann,bob\nhome,bob,cat\nwork,cat,bob\n",
        ":START_ID,:END_ID,:TYPE\nann,bob,work\nbob,cat,home\ncat,bob,work\n",
        "ann,bob,work\nbob,cat,home\ncat,bob,work\n",
        "work ann bob\nhome bob cat\nwork cat bob\n",
        "source,source_layer,target,target_layer\nann,work,bob,work\nbob,home,cat,home\n"
        "cat,work,bob,work\nbob,work,bob,home\n",
    ],
)
def test_a_layer_column(read, text):
    raw = read(text)
    assert by_layer(raw) == {"home": [("bob", "cat")], "work": [("ann", "bob"), ("cat", "bob")]}
    assert sorted(raw.layers[0].ids.to_pylist()) == ["bob", "cat"]


def test_the_only_two_columns_of_words_are_the_ends(read):
    raw = read("Score,Mentor,Pupil\n3,ann,bob\n4,cat,dan\n")
    assert rows(raw) == [("ann", "bob"), ("cat", "dan")]
    assert "Not used: column 'Score'" in raw.layers[0].notes[1]


def test_a_table_with_the_same_names_on_both_sides_is_a_matrix(read):
    assert rows(read(",a,b,c\na,0,0.5,\nb,0,0,2\nc,0,0,0\n")) == [("a", "b", 0.5), ("b", "c", 2)]


def test_a_missing_weight_is_refused_with_its_line_only_if_it_is_needed(read):
    raw = read('source,target,weight\n"a\nb",c,0.5\n\n# note\nc,d,n/a\n')
    assert math.isnan(rows(raw)[1][2])
    with pytest.raises(MimError, match=r"net\.csv, line 6 .*missing"):
        build_multiplex(raw)
    manifest = '[[layer]]\nedges = "net.csv"\nweights = 0.1'
    assert list(build_multiplex(read(manifest, "m.toml")).layers[0].weight) == [0.1, 0.1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target\na,b\n\nc\n", r"net\.csv, line 4: the row 'c' is too short"),
        ("source,target\ra,b\rc\r", r"line 3: the row 'c' is too short"),
        ("a\nb,c\nc,d\n", r"line 1: the row 'a' is too short"),
        ("1 2 0.5\n2 3\n3 1 0.5\n", r"line 2: the row '2 3' is too short"),
        ("9 7\n1 2 0.5\n2 3 0.5\n", r"line 1: '9 7' .* incomplete: it has 2 edges"),
        ("source,target,weight\na,b,0,5\n", r"line 2: the row 'a,b,0,5' is too long"),
        ("source,target\na,\n", r"line 2: the id in column 'target' is missing"),
        ("\t2\t1\n2\t3\t1\n3\t1\t1\n", r"line 1: the id in column 1 is missing"),
        ('source,target\n"a,b\nc,d\n', r"line 2: the quote that opens '\"a' is never closed"),
        ("source,target,weight\na,b,1\nb,c,high\n", r"line 3: the weight 'high' is not a number"),
        ("a,b,1\nb,c,high\n", r"line 2: the weight 'high' is not a number"),
        ("source;target;weight\na;b;0,5\nb;c;0.5\n", r"the weight '0,5' is not a number with"),
        ('source,target,weight\na,b,"1,234"\n', r"line 2: .*'1,234' is ambiguous.*decimal="),
        ("source;target;weight\na;b;1.234\n", r"line 2: .*'1\.234' is ambiguous.*decimal="),
        ("1 2 3 4\n1 3 4 2\n", r"(?s)4 columns and no header.*layer_column"),
        ("city,rain,price\nOslo,3,9\nRome,1,7\n", r"(?s)ambiguous.*source_column"),
        ("source,target,target\na,b,c\n", r"two columns of one name"),
        ("source,target,weight,Weight\na,b,1,2\n", r"weight_column"),
        ("1\n2 3\n3 4\n", r"line 1: '1' is not an edge like those below"),
        ("Id,Label\n1,Ann\n2,Bob\n", r"a list of nodes"),
        ("a\nb\n", r"only one column.*delimiter"),
        ("% bip unweighted\n1 1\n", r"bipartite"),
        ("", r"net\.csv is empty"),
        (bytes(range(32)) * 9, r"neither text nor"),
        (gzip.compress(CLEAN.encode())[:-12], r"net\.csv is truncated or damaged"),
        (archive({"a.csv": CLEAN})[:-30], r"net\.csv is truncated or damaged"),
        (CLEAN.encode("utf-16")[:-1], r"line 4: .* not valid utf-16"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_errors_name_the_file_line_value_and_fix(read, content, message):
    with pytest.raises(MimError, match=message):
        read(content)


def test_each_file_is_a_layer_and_names_stay_distinct(save):
    paths = [
        save(name, "a b\n") for name in ("twitter.csv.gz", "x/net.txt", "y/net.txt", "net.csv")
    ]
    names = [layer.name for layer in read_files(paths).layers]
    assert names == ["twitter", "x/net.txt", "y/net.txt", "net.csv"]


def test_a_file_that_is_missing_or_given_twice(save):
    path = save("twitter.csv", "a,b\n")
    with pytest.raises(MimError, match=r"Did you mean 'twitter\.csv'"):
        read_files([path.with_name("Twiter.csv")])
    with pytest.raises(MimError, match="given twice"):
        read_files([path, path])
