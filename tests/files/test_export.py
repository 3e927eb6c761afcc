import errno
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mim_neo4j.errors import MimError
from mim_neo4j.files import export as exporting
from mim_neo4j.files.export import write_multiplex
from mim_neo4j.files.sources import read_files
from mim_neo4j.files.tables.ids import strings
from mim_neo4j.network.raw import RawLayer, RawMultiplex
from mim_neo4j.network.settings import LayerSettings
from tests.files.plain import AWKWARD_IDS, any_id, everything, quick

SETTINGS = [
    LayerSettings(),
    LayerSettings("lt", "proportional", "reverse", overweight="saturate"),
    LayerSettings("majority", "uniform", "both", range=(1e-9, 0.5), fraction=0.3),
    LayerSettings("threshold", "count", "forward", rate=0.2, threshold="uniform"),
    LayerSettings("threshold", 0.25, threshold="given"),
]


@st.composite
def layers(draw, name):
    ids = draw(st.lists(any_id, unique=True, max_size=5))
    numbers = st.integers(0, max(len(ids) - 1, 0))
    edges = draw(st.lists(st.tuples(numbers, numbers, st.floats()), max_size=5 * bool(ids)))
    source, target, values = np.array(edges).reshape(-1, 3).T
    chosen = draw(st.sampled_from(SETTINGS))
    thresholds = np.array([draw(st.floats()) for _ in ids]) if chosen.threshold == "given" else None
    ends = source.astype(np.int32), target.astype(np.int32)
    values = values if draw(st.booleans()) else None
    return RawLayer(name, strings(ids), *ends, values, chosen, thresholds)


@st.composite
def multiplexes(draw):
    names = draw(
        st.lists(any_id | st.sampled_from(["A", "../a"]), unique=True, min_size=1, max_size=3)
    )
    parts = tuple(draw(layers(name)) for name in names)
    accounts = sum(len(layer.ids) for layer in parts)
    numbers = st.integers(0, max(accounts - 1, 0))
    links = draw(st.none() | st.lists(st.tuples(numbers, numbers), max_size=4 * bool(accounts)))
    pairs = None if links is None else np.array(links, np.int64).reshape(-1, 2)
    return RawMultiplex(draw(any_id), parts, pairs, draw(st.booleans()))


def awkward():
    size = len(AWKWARD_IDS)
    source = np.arange(size - 1, dtype=np.int32)
    first = RawLayer("=a b", strings(AWKWARD_IDS), source, source + 1, source / 7, SETTINGS[1])
    thresholds = np.append(np.arange(1, size) / 3, np.nan)
    second = RawLayer("é", first.ids, source[:2], source[1:3], None, SETTINGS[4], thresholds)
    links = np.column_stack((np.arange(size - 2), size + np.arange(size - 2)[::-1]))
    return RawMultiplex("awkward", (first, second), links, plain_ids=True)


@pytest.mark.slow
@settings(quick, max_examples=150)
@given(raw=multiplexes())
def test_any_multiplex_reads_back_the_same(tmp_path_factory, raw):
    manifest = write_multiplex(raw, tmp_path_factory.mktemp("export"))
    assert everything(read_files([manifest])) == everything(raw)


def test_two_exports_share_a_folder_and_each_replaces_only_its_own(tmp_path):
    raw = awkward()
    small = replace(raw, layers=raw.layers[:1], links=None)
    write_multiplex(small, tmp_path / "new/b.toml")
    first = write_multiplex(small, tmp_path / "new")
    second = write_multiplex(raw, tmp_path / "new/b.toml")
    assert everything(read_files([first])) == everything(small)
    assert everything(read_files([second])) == everything(raw)


@pytest.mark.parametrize("name", ["multiplex.toml", "links.csv"])
def test_a_users_own_file_is_never_replaced(save, name):
    path = save(name, "mine")
    with pytest.raises(MimError, match="not from an export"):
        write_multiplex(awkward(), path.parent)
    assert [file.read_text() for file in path.parent.iterdir()] == ["mine"]


def test_a_full_disk_leaves_the_earlier_export_whole(tmp_path, monkeypatch):
    write_multiplex(awkward(), tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}

    def fill_up(path, names, columns):
        path.write_text("half")
        if "threshold" in names:
            raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(exporting, "write_csv", fill_up)
    with pytest.raises(MimError, match="No space left"):
        write_multiplex(replace(awkward(), name="other"), tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_multiplex_goes_through_neo4j_unchanged(neo4j_env, cli, tmp_path):
    manifest = write_multiplex(awkward(), tmp_path / "in")
    assert cli("import", str(manifest), "--replace").status == 0
    try:
        assert cli("export", "awkward", str(tmp_path / "out")).status == 0
    finally:
        cli("drop", "awkward")
    assert everything(read_files([tmp_path / "out"])) == everything(awkward())


@pytest.mark.parametrize("exported", [True, False])
def test_a_file_that_the_manifest_names_is_kept_if_the_user_wrote_in_it(tmp_path, exported):
    raw = awkward()
    manifest = write_multiplex(raw if exported else replace(raw, links=None), tmp_path)
    if not exported:
        manifest.write_text(manifest.read_text().replace("\n", '\nlinks = "links.csv"\n', 1))
    (tmp_path / "links.csv").write_text("mine")
    with pytest.raises(MimError, match=r"links\.csv.*edited since"):
        write_multiplex(raw, tmp_path)
    assert (tmp_path / "links.csv").read_text() == "mine"


def test_a_file_that_one_export_did_not_need_can_be_replaced_by_the_next(tmp_path):
    ends = np.array([0], np.int32), np.array([1], np.int32)
    for ids in ("abc", "ab", "abd"):  # an account without edges needs a file of its own
        write_multiplex(RawMultiplex("m", (RawLayer("one", strings(list(ids)), *ends),)), tmp_path)
    assert (tmp_path / "one.accounts.csv").read_text().split()[-1] == "d"
