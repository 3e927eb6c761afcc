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
        ("user,age,fee\na,1,2\n", r"Name the column of ids 'user' and .* 'cost'"),
        ("a\nb\n", r"needs two columns"),
        ('{"a": 1,', r"not valid JSON"),
    ],
)
def test_errors_in_a_table_of_values(save, content, message):
    with pytest.raises(MimError, match=rf"costs\.csv.*{message}"):
        read_user_values(save("costs.csv", content), "cost")


@pytest.mark.parametrize("cell", ["5k", "1OO", "1200 EUR", "n/a"])
def test_a_first_row_with_a_bad_number_is_no_header(save, cell):
    with pytest.raises(MimError, match=r"line 1: the cost"):
        read_user_values(save("costs.csv", f"a,{cell}\nb,1\n"), "cost")


def test_a_header_that_could_be_a_row_is_pointed_out(save, warned):
    assert read_user_values(save("costs.csv", "a,TBD\nb,1\n"), "cost") == {"b": 1}
    assert "first row was read as a header" in warned[0]


def test_the_users_may_come_second(save):
    assert read_user_values(save("v.csv", "revenue,client\n1,30\n2,31\n"), "value") == {
        "30": 1,
        "31": 2,
    }


def test_ids_that_may_be_row_numbers_are_pointed_out(save, warned):
    path = save("people.csv", "id,buyer,cost\n1,30,5\n2,31,6\n")
    assert read_ids(path) == list(read_user_values(path, "cost")) == ["1", "2"]
    assert ["may only number the rows" in text for text in warned] == [True, True]


def test_a_comma_in_dollars_separates_thousands(save):
    path = save("costs.csv", 'user,cost\na,"$1,200"\nb,$300\n')
    assert read_user_values(path, "cost") == {"a": 1200, "b": 300}


def test_a_file_outside_any_manifest_is_offered_no_manifest_key(save):
    with pytest.raises(MimError, match=r"ambiguous.*three decimals\.$"):
        read_user_values(save("costs.csv", 'user,cost\na,"1,200"\n'), "cost")


def test_a_first_row_with_a_bad_number_is_no_header_in_a_sheet(save):
    with pytest.raises(MimError, match=r"row 1: the cost '5k'"):
        read_user_values(save("costs.xlsx", workbook(s=[["a", "5k"], ["b", 1]])), "cost")
