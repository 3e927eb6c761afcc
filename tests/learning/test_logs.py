"""Logs as people save them must all give the rate that counting gives."""

from pathlib import Path

import pandas as pd
import pytest

import mim_neo4j as mim
from tests.learning.examples import LOG, RATE, STAR, edges, log_of, written

DATES = pd.Timestamp("2024-01-30") + pd.to_timedelta(LOG["time"], "D")


def dated(form):
    return LOG.assign(time=DATES.dt.strftime(form))


def check(log, **options):
    learned = mim.learn(STAR, "out", log=log, **options)
    assert (learned.layers[0].rate, learned.items, learned.adoptions) == (pytest.approx(RATE), 2, 5)
    return learned


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("log.csv.gz", lambda path: LOG.to_csv(path)),
        ("log.csv", lambda path: LOG.to_csv(path, header=False, index=False)),
        (
            "log.txt",
            lambda path: (
                dated("%F").iloc[:, ::-1].to_csv(path, sep="\t", header=False, index=False)
            ),
        ),
        (
            "log.csv",
            lambda path: LOG.assign(time=LOG["time"] / 4).to_csv(path, sep=";", decimal=","),
        ),
        ("log.csv", lambda path: dated("%d/%m/%Y %H:%M").to_csv(path, encoding="utf-16")),
        ("log.csv", lambda path: dated("%m/%d/%y").to_csv(path)),
        ("log.csv", lambda path: dated("%d %b %Y").to_csv(path)),
        ("log.xlsx", lambda path: LOG.assign(time=DATES).to_excel(path, index=False, startrow=2)),
        ("log.parquet", lambda path: LOG.assign(time=DATES.dt.date).to_parquet(path)),
    ],
)
def test_files(name, save):
    save(name)
    check(name)


@pytest.mark.parametrize(
    "log",
    [
        LOG.set_axis(["Customer ID", "product_id", "createdAt"], axis=1).assign(stars=5),
        LOG.set_axis(["wer", "was", "wann"], axis=1).iloc[:, [1, 0, 2]],
        LOG.set_index(["item", "user"]).astype("category"),
        LOG.assign(time=DATES.dt.tz_localize("Asia/Tokyo")),
        LOG.assign(time=LOG["time"] + 1_700_000_000_000_000_000),
        # Bob's clock shows an earlier time than Ann's, but he came an hour later.
        LOG.assign(time=["2024-01-01T12:00+02:00", "2024-01-01T11:00Z", *dated("%F")["time"][2:]]),
    ],
)
def test_frames(log):
    check(log)


def test_named_columns_settle_what_names_do_not():
    log = LOG.set_axis(["a", "b", "c"], axis=1).assign(user="eve", d=0)
    with pytest.raises(mim.MimError, match=r"unclear which holds the item.*log_columns="):
        check(log)
    check(log, log_columns=["a", 2, "c"])


def test_repeats_and_strangers_are_left_out_with_a_word():
    said = "\n".join(check(pd.concat([log_of("ann tea 9", "zed tea 3"), LOG, LOG])).notices)
    assert "Left out 6 repeats" in said
    assert "Left out 1 of the log's 12 rows, for 1 user whom the network lacks" in said


def test_a_log_without_items_is_of_one_item():
    learned = mim.learn(STAR, "out", log=LOG[:2].drop(columns="item"))
    assert (learned.items, learned.layers[0].rate) == (1, pytest.approx(0.25))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ann,tea,01/02/2024\nbob,tea,02/02/2024", "line 2: the date '01/02/2024' could begin"),
        ("ann,tea,13/02/2024\nbob,tea,02/14/2024", "some dates begin with the day and others"),
        ("ann,tea,2024-01-01\nbob,tea,May", "line 3: 'May' is not a time"),
        ("ann,tea,1\nbob,tea,soon", "line 3: the time 'soon' is not a number"),
        ("ann,tea,1\nbob,tea,", "line 3: the time is missing"),
        ("ann,tea,1\n,tea,2", "line 3: the user in column 'user' is missing"),
        ("", "has no rows"),
    ],
)
def test_a_bad_row_is_named(text, message):
    Path("log.csv").write_text(f"user,item,time\n{text}\n")
    with pytest.raises(mim.MimError, match=message):
        check("log.csv")


def test_linked_accounts_are_one_user_and_stay_linked():
    layers = {"mail": edges("ann bob", "ann cy"), "chat": edges("7 8", "7 cy")}
    links = pd.DataFrame({"mail": ["ann"], "chat": ["7"]})
    log = log_of("chat:7 i 1", "ann i 5", "bob i 2", "chat:cy i 2")
    learned = mim.learn(layers, "out", log=log, links=links)
    assert learned.adoptions == 3
    assert written("chat") == {("7", "8"): pytest.approx(0.5), ("7", "cy"): pytest.approx(0.5)}
    assert mim.select(learned.manifest, 1).seeds[0].accounts == {"mail": "ann", "chat": "7"}
    with pytest.raises(mim.MimError, match=r"'cy' belongs to different users.*LAYER:ID"):
        mim.learn(layers, "out", log=log_of("ann i 1", "cy i 2"), links=links)
