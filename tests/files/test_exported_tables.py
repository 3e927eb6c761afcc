"""Tables as databases, directories and mail programs export them."""

import pandas as pd
import pytest

import mim_neo4j as mim
from mim_neo4j.files.user_lists import read_ids, read_user_values
from tests.files.plain import workbook

FRIENDS = [("1", "2"), ("1", "3"), ("2", "3"), ("3", "4")]
CALLS = "source,target,calls\na,c,99\nb,c,1\n"


def edges(raw):
    (layer,) = raw.layers
    ids = layer.ids.to_pylist()
    return [(ids[a], ids[b]) for a, b in zip(layer.source, layer.target, strict=True)]


def table(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [[header], *rows])


@pytest.mark.parametrize(
    "header",
    [
        "id,user_id,friend_id",
        "id,follower_id,leader_id",
        "friendship_id,user_id,friend_id",
        "index,a,b",
        "Unnamed: 0,a,b",
    ],
)
def test_a_column_of_row_numbers_is_no_end(read, header):
    assert edges(read(table(header, [(i, *edge) for i, edge in enumerate(FRIENDS, 1)]))) == FRIENDS


@pytest.mark.parametrize("header", ["id,manager_id,level", "employee_id,manager_id,team_id"])
def test_a_column_of_people_with_one_row_each_is_an_end(read, header):
    assert edges(read(table(header, [(2, 1, 1), (3, 2, 2)]))) == [("2", "1"), ("3", "2")]


def test_an_id_that_could_be_either_is_refused(read):
    with pytest.raises(mim.MimError, match=r"(?s)may only number its rows.*source_column"):
        read(table("id,manager_id,team_id", [(2, 1, 1), (3, 2, 2)]))


@pytest.mark.parametrize("first", ["name", "colleague"])
def test_a_header_of_words_over_words(read, first):
    rows = [(f"p{i}", ["sales", "hr"][i % 2], f"p{i // 2}") for i in range(1, 60)]
    found = read(table(f"{first},department,manager", rows))
    assert edges(found) == [(person, manager) for person, _, manager in rows]


def test_a_sheet_of_people_is_no_layer_but_lists_the_users(tmp_path, warned):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"From": ["a"], "To": ["b"]}).to_excel(book, sheet_name="Edges", index=False)
        staff = pd.DataFrame({"Name": ["a", "b", "c"], "Department": ["sales", "hr", "hr"]})
        staff.to_excel(book, sheet_name="Staff", index=False)
        staff.assign(Name=["x", "y", "z"]).to_excel(book, sheet_name="Others", index=False)
    assert edges(mim.load(tmp_path / "book.xlsx").raw) == [("a", "b")]
    assert mim.info(tmp_path / "book.xlsx").users == 3
    assert "left out 'Others'," in warned[0]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("ann@x.org; bob@x.org,cy@x.org", "holds several addresses"),
        ("ann@x.org,bob@x.org\nAnn@x.org,cy@x.org", "look alike"),
    ],
)
def test_addresses(read, warned, rows, warning):
    read(f"from,to\n{rows}\n")
    assert [warning in text for text in warned] == [True]


@pytest.mark.parametrize("kind", ["file", "manifest", "frame", "mapping"])
def test_a_scheme_finds_its_column_wherever_it_is_asked_for(save, kind):
    path = save("calls.csv", CALLS)
    source = {
        "file": path,
        "manifest": save("m.toml", '[[layer]]\nedges = "calls.csv"'),
        "frame": pd.read_csv(path),
        "mapping": {"calls": path},
    }[kind]
    (layer,) = mim.load(source, layers={"*": {"weights": "proportional"}}).layers
    assert layer.weight.tolist() == [0.99, 0.01]


@pytest.mark.parametrize(
    "content", ["user,followers,fee\nA,9,\nB,3,4\n", "user,cost_centre,fee\nA,9,2\nB,3,4\n"]
)
def test_costs_never_come_from_a_guess_between_columns(save, content):
    with pytest.raises(mim.MimError, match="Name the column of ids"):
        read_user_values(save("costs.csv", content), "cost")


def test_a_column_of_yes_and_no_is_pointed_out(save, warned):
    assert read_ids(save("audience.csv", "user,in_audience\n1,no\n5,yes\n")) == ["1", "5"]
    assert "every row counts" in warned[0]


@pytest.mark.parametrize(
    ("campaign", "spread"),
    [
        ({"values": pd.DataFrame({"value": [5, 6], "user": [1, 2]})}, 11),
        ({"audience": {"1": False, "2": True, "3": True}}, 2),
        ({"audience": {"1": 0, "2": 1, "3": 1}}, 2),
        ({"audience": pd.DataFrame({"id": [2, 3]})}, 2),
        ({"audience": pd.Series([False, True], index=[1, 2])}, 1),
    ],
)
def test_campaigns_from_python_tables(campaign, spread):
    network = pd.DataFrame({"source": [1, 2], "target": [2, 3]})
    result = mim.select(network, 1, campaign=mim.Campaign(**campaign))
    assert result.spread.mean == spread
    assert mim.evaluate(network, result.seeds).seeds[0].user == result.seeds[0].user


@pytest.mark.parametrize(
    "outputs", [("-o", "calls.csv"), ("-o", "x.csv", "--probabilities", "./x.csv")]
)
def test_an_output_replaces_no_input_and_no_other_output(cli, save, monkeypatch, outputs):
    path = save("calls.csv", CALLS)
    monkeypatch.chdir(path.parent)
    save("m.toml", 'edges = "calls.csv"')
    finished = cli("select", "m.toml", "-k1", *outputs)
    assert (finished.status, path.read_text()) == (1, CALLS)
    assert "Give the output another name" in finished.err


def test_options_that_would_do_nothing(cli, save):
    path = save("calls.csv", CALLS)
    assert "--fraction has no effect" in cli("info", path, "--fraction", "0.3").err
    assert "no effect" not in cli("info", path, "--fraction", "0.3", "--model", "majority").err
    assert "For a share, write 30%" in cli("select", path, "--reach", "0.3").err


def test_a_series_of_zeros_and_ones_is_not_taken_for_ids():
    network = pd.DataFrame({"source": [0, 5, 5], "target": [1, 6, 7]})
    with pytest.raises(mim.MimError, match=r"astype\(bool\)"):
        mim.select(network, 1, campaign=mim.Campaign(exclude=pd.Series({5: 1, 6: 0, 7: 0})))


def test_yes_and_no_in_a_frame_are_pointed_out(warned):
    people = pd.DataFrame({"user": [1, 2], "staff": [True, False]})
    mim.evaluate(pd.DataFrame({"source": [1], "target": [2]}), people)
    assert "every row counts" in warned[0]


@pytest.mark.parametrize("weight", ["1", "0.5"])
def test_a_matrix_with_names_only_along_the_top(read, weight):
    found = read("ann,bob,cy\n0,1,0\n0,0,1\n1,1,0\n".replace("1", weight))
    assert sorted(edges(found)) == [("ann", "bob"), ("bob", "cy"), ("cy", "ann"), ("cy", "bob")]


def test_three_weighted_edges_are_no_matrix(read):
    assert edges(read("a,b,weight\n0,1,1\n2,0,1\n1,2,0\n")) == [("0", "1"), ("2", "0"), ("1", "2")]


R_ROWS = '"1" 10 20\n"2" 20 30\n"3" 30 10\n'
R_EDGES = [("10", "20"), ("20", "30"), ("30", "10")]


def test_rs_row_numbers_under_its_own_column_names(read):
    assert edges(read('"V1" "V2"\n' + R_ROWS)) == R_EDGES


def test_rs_row_names_under_any_names_in_quotes(read):
    assert edges(read('"one" "other"\n' + R_ROWS.replace('"2"', '"7"'))) == R_EDGES


def test_row_numbers_under_words_that_could_be_a_title(read):
    with pytest.raises(mim.MimError, match="`source_column=2, target_column=3"):
        read("one other\n" + R_ROWS.replace('"', ""))
    assert edges(read('edges = "net.csv"\nheader = true', "m.toml")) == R_EDGES


def test_a_column_of_followers(read):
    assert edges(read("user,follower\nann,bob\nann,cy\n")) == [("bob", "ann"), ("cy", "ann")]


def test_words_for_people_head_a_sheet_of_names(read):
    book = workbook(s=[["Asker", "Adviser"], ["a", "b"], ["b", "c"], ["c", "a"]])
    assert edges(read(book, "net.xlsx")) == [("a", "b"), ("b", "c"), ("c", "a")]


def test_an_empty_weight_column_is_pointed_out(read, warned):
    read("source,target,weight\na,b,\nb,c,\n")
    assert "has no weights" in warned[0]
