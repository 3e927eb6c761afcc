import gzip
import io
import zipfile

import pytest

from mim_neo4j.errors import MimError
from mim_neo4j.files import limits
from tests.files.plain import archive, rows, workbook


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("n.csv", lambda: "a,b\n" * 300 + "c," + "x" * (1 << 20), "line 301 .*bytes in a line"),
        ("n.csv", lambda: "x" * (2 << 20), "line 1 .*bytes in a line"),
        ("n.csv", lambda: "1," * 20_000 + "1\n", "16,384 columns"),
        (
            "n.csv",
            lambda: "from,to,layer\n" + "".join(f"a,b,{i}\n" for i in range(10_001)),
            "layers",
        ),
        ("n.mpx", lambda: "".join(f"a,b,{i}\n" for i in range(10_001)), "10,000 layers"),
        ("n.gml", lambda: "graph [ " + "a [ " * 101 + "]" * 102, "levels of nesting"),
        ("n.graphml", lambda: "<graphml>" + "<a>" * 101, "levels of nesting"),
        ("n.toml", lambda: "a = " + "[" * 5000, "nested too deeply"),
        ("n.net", lambda: "*Vertices 2000000000\n", "declared nodes"),
        ("n.mtx", lambda: "%%MatrixMarket matrix array real general\n" + "200000000 " * 2, "nodes"),
        ("n.csv.gz", lambda: gzip.compress(b"a,b\n" * (1 << 20)) * 1000, "200 times its size"),
        ("n.zip", lambda: archive({"a.zip": archive({"b.csv": "a,b"})}), "inside another"),
    ],
)
def test_a_file_past_a_limit_is_refused(read, name, make, message):
    with pytest.raises(MimError, match=message):
        read(make(), name)


def test_size_is_limited_on_disk_and_unpacked(read, monkeypatch):
    monkeypatch.setattr(limits, "SIZE", limits.Limit(1000, "bytes", ""))
    text = b"a,b\n" * 251
    assert len(rows(read(text[4:]))) == 250
    for content in (text, gzip.compress(text), archive({"a.csv": text})):
        with pytest.raises(MimError, match="over the limit of 1,000 bytes"):
            read(content)


@pytest.mark.parametrize("definition", ['"ann"', 'SYSTEM "other.txt"'])
def test_xml_entities_are_never_expanded(read, save, definition):
    save("other.txt", "ann")
    text = f"<!DOCTYPE g [<!ENTITY a {definition}>]><graphml><graph>&a;</graph></graphml>"
    with pytest.raises(MimError, match="entities are never expanded"):
        read(text, "n.graphml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "never expanded"),
        (b'r="B2"', b'r="XFD1048576"', "used range"),
    ],
)
def test_a_workbook_is_checked_before_it_is_opened(read, old, new, message):
    book = zipfile.ZipFile(io.BytesIO(workbook(s=[["from", "to"], ["a", "b"]])))
    parts = {name: book.read(name).replace(old, new) for name in book.namelist()}
    with pytest.raises(MimError, match=message):
        read(archive(parts), "n.xlsx")
