import tomllib

import pandas as pd
import pytest

from mim_neo4j.api.files import export, init
from mim_neo4j.files.sources import read_files
from tests.files import test_formats
from tests.files.plain import archive, by_layer, fingerprint, workbook

FILES = {
    "twitter.csv": "Report 7\nFrom;To;Weight;Time\nann;bob;0,5;3\nbob;cat;0,25;4\nTotal;;0,75;\n",
    "calls.txt": "3 2\n1 2 5\n2 3 1\n",
    "typed.csv": "source,target,type\na,b,friend\n",
    "layers.csv": "source,target,layer\na,b,x\nb,c,y\n",
    "five.edges": "1 7 2 7 1\n2 8 3 8 2\n",
    "legacy.csv": "source,target\nZoë,ann\n".encode("cp1252"),
    "book.xlsx": workbook(x=[["from", "to"], [1, 2]], z=[["a", "b", 0.5]], notes=[["Hello"]]),
    "mux.zip": archive(test_formats.MUXVIZ),
    "one.zip": archive({"inner.csv": "a,b\n"}),
    **test_formats.TEXTS,
}


@pytest.mark.parametrize("names", [*([name] for name in FILES), list(FILES)], ids=[*FILES, "all"])
def test_an_unedited_manifest_gives_what_the_files_gave(save, tmp_path, names):
    paths = [save(f"data/{name}", FILES[name]) for name in names]
    alone = read_files(paths)
    written = read_files([init(paths, output=tmp_path / "m.toml")])
    assert (written.name, by_layer(written)) == (alone.name, by_layer(alone))
    assert fingerprint(written) == fingerprint(alone)


def test_init_spells_out_its_assumptions_and_keeps_an_edited_manifest(cli, save, monkeypatch):
    monkeypatch.chdir(save("twitter.csv", FILES["twitter.csv"]).parent)
    save("calls.txt", FILES["calls.txt"])
    save("links.csv", "twitter,calls\nann,1\n")
    result = cli("init", "twitter.csv", "calls.txt", "--links", "links.csv", "--name", "shop")
    manifest = tomllib.loads(result.out)
    assert (result.status, manifest["name"], manifest["links"]) == (0, "shop", "links.csv")
    assert manifest["layer"][0] == {
        **{"name": "twitter", "edges": "twitter.csv", "delimiter": ";", "layer_column": False},
        **{"source_column": "From", "target_column": "To", "weight_column": "Weight"},
        **{"model": "ic", "weights": "given", "direction": "forward"},
    }
    assert manifest["layer"][1]["weights"] == "proportional"
    assert cli("info", "multiplex.toml", "--json").json()["users"] == 5
    edited = save("multiplex.toml", "edited")
    assert (cli("init", "calls.txt").status, edited.read_text()) == (1, "edited")
    assert cli("init", "calls.txt", "--replace").status == 0
    assert read_files([edited]).name == "calls"


def test_export_takes_files_and_python_objects(cli, save, tmp_path):
    paths = [save(name, FILES[name]) for name in ("twitter.csv", "book.xlsx")]
    assert cli("export", *map(str, paths), str(tmp_path / "out")).status == 0
    assert fingerprint(read_files([tmp_path / "out"])) == fingerprint(read_files(paths))
    manifest = export({"x": pd.DataFrame({"from": [1], "to": [2]})}, tmp_path / "frame.toml")
    assert by_layer(read_files([manifest])) == {"x": [("1", "2")]}


def test_export_refuses_a_data_file_as_its_destination(cli, save):
    first, second = (save(name, FILES[name]) for name in ("twitter.csv", "calls.txt"))
    result = cli("export", str(first), str(second))
    assert (result.status, second.read_text()) == (1, FILES["calls.txt"])
    assert "Name a folder" in result.err
