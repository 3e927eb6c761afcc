import json

import pandas as pd
import pytest

from mim_neo4j.errors import MimError
from mim_neo4j.files.user_lists import read_ids, read_user_values
from mim_neo4j.files.writing import write_table
from tests.files.plain import AWKWARD_IDS, workbook

IDS = ["email:ann", "SMITH, J", "007", "NA", "Zoë Lee"]
LINES = "\n".join(IDS) + "\n"


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.replace("\n", "\r\n").encode("utf-16"),
        LINES.replace("\n", " \r\r").encode("cp1252"),
        ("User ID\n" + LINES).encode("utf-8-sig"),
        "Seeds for the spring\n\nuser\n" + LINES,
        "Spring\n\nid\n" + LINES,
        "# chosen by hand\n" + LINES,
        LINES.replace("SMITH, J", '"SMITH, J"'),
        ("user\n" + LINES).replace("\n", ";\n"),
        "Rank;User;Gain\n" + "".join(f"1;{id_};0,5\n" for id_ in IDS),
        json.dumps(IDS),
        json.dumps({"seeds": [{"rank": 1, "user": id_, "accounts": {"a": "b"}} for id_ in IDS]}),
        workbook(seeds=[[id_] for id_ in IDS]),
    ],
    ids=range(13),
)
def test_a_list_however_it_was_saved(save, content):
    assert read_ids(save("seeds.txt", content)) == IDS


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", []),
        ("user\n", []),
        ("[]", []),
        ("SMITH, J", ["SMITH, J"]),
        ("1 2 3\n", ["1", "2", "3"]),
        ("ann,bob,cat\n", ["ann", "bob", "cat"]),
        ("[123456789012345678, 2.0]", ["123456789012345678", "2"]),
        ("ann\n1\n2\n", ["ann", "1", "2"]),
        ("ann\nuser\nbob\n", ["ann", "user", "bob"]),
        ("User 1\nUser 2\n", ["User 1", "User 2"]),
        ("#metoo\n@name\n", ["#metoo", "@name"]),
        (workbook(s=[["ann"], [1], [2]]), ["ann", "1", "2"]),
    ],
    ids=range(12),
)
def test_no_id_is_lost_or_split(save, content, expected):
    assert read_ids(save("seeds.txt", content)) == expected


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".json"])
def test_the_tables_that_we_write_are_read_back_exactly(tmp_path, suffix):
    costs = {id_: i / 7 for i, id_ in enumerate(AWKWARD_IDS)}
    frame = pd.DataFrame(
        {"rank": 1, "user": list(costs), "email": "x", "cost": list(costs.values())}
    )
    write_table(frame, path := tmp_path / f"seeds{suffix}")
    assert read_ids(path) == AWKWARD_IDS
    assert read_user_values(path, "cost") == costs


@pytest.mark.parametrize(
    "content",
    [
        "user,cost\n007,1250.5\nNA,2\n",
        "007 1250.5\nNA 2\n",
        "Prices\r\r Cost (EUR) ; ID \r1.250,50 €;007\r2 €;NA\r".encode("utf-16"),
        'influencer,fee\n007,"$1,250.50"\nNA,$2\nNA,2\n',
        "id,followers,cost\n007,9,1250.5\nNA,8,2\nTotal,17,1252.5\n",
        '{"007": 1250.5, "NA": 2}',
        workbook(s=[["user", "city", "price"], ["007", "Oslo", 1250.5], ["NA", "Rome", 2]]),
    ],
    ids=range(7),
)
def test_values_however_they_were_saved(save, content):
    assert read_user_values(save("costs.csv", content), "cost") == {"007": 1250.5, "NA": 2}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("user,cost\na,1\nb,\n", r"line 3: the cost of 'b' is missing"),
        ("user,cost\na,1\nb,free\n", r"line 3: the cost 'free' is not a number"),
        ("user,cost\na,1\na,2\n", r"line 3: 'a' has the cost 2, but 1"),
        ("user,age,fee\na,1,2\n", r"Head the two that count 'user' and 'cost'"),
        ("a\nb\n", r"needs two columns"),
        ('{"a": 1,', r"not valid JSON"),
    ],
)
def test_errors_in_a_table_of_values(save, content, message):
    with pytest.raises(MimError, match=rf"costs\.csv.*{message}"):
        read_user_values(save("costs.csv", content), "cost")
