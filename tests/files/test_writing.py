import csv
import errno
import io
import json

import numpy as np
import pandas as pd
import pytest

from mim_neo4j.errors import MimError
from mim_neo4j.files.writing import csv_text, replacing, write_table


def test_no_text_cell_is_a_formula_and_numbers_stay_numbers():
    users = ["=1+1", "+x", "-x", "@x", "\t=x", " =x", "a;=x", "-5", "007"]
    text = csv_text(pd.DataFrame({"=user": users, "gain": -0.5}))
    header, *body = csv.reader(io.StringIO(text))
    assert header == ["'=user", "gain"]
    assert [row[0] for row in body] == [*(f"'{user}" for user in users[:6]), *users[6:]]
    assert {row[1] for row in body} == {"-0.5"}
    assert '"a;=x"' in text  # one cell even where spreadsheets split on semicolons


def test_missing_and_nested_values(tmp_path):
    frame = pd.DataFrame({"user": ["a", None], "p": [0.1, np.nan], "path": [["x", 1], []]})
    assert csv_text(frame) == 'user,p,path\na,0.1,"[""x"", 1]"\n,,[]\n'
    write_table(frame, path := tmp_path / "t.JSON")
    assert json.loads(path.read_text()) == [
        {"user": "a", "p": 0.1, "path": ["x", 1]},
        {"user": None, "p": None, "path": []},
    ]


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(OSError(errno.ENOSPC, "No space left"), MimError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(save, failure, seen):
    path = save("seeds.csv", "old")
    with pytest.raises(seen), replacing(path) as draft:
        draft.write_text("half")
        raise failure
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_a_replaced_file_keeps_its_permissions_and_links(save):
    path = save("seeds.csv", "old")
    path.chmod(0o600)
    (link := path.with_name("link.csv")).symlink_to(path)
    write_table(pd.DataFrame({"user": ["a"]}), link)
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("user\na\n", 0o600)


@pytest.mark.parametrize(
    ("name", "message"),
    [("t.xlsx", "End its name in"), ("no/t.csv", "no folder"), ("d.csv", "it is a folder")],
)
def test_a_path_that_cannot_be_written(tmp_path, name, message):
    (tmp_path / "d.csv").mkdir()
    with pytest.raises(MimError, match=message):
        write_table(pd.DataFrame({"user": ["a"]}), tmp_path / name)
