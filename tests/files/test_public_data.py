"""Published networks give the counts that their sources state."""

import pytest

from mim_neo4j.files.sources import read_files
from mim_neo4j.network.build import build_multiplex


@pytest.mark.parametrize(
    ("manifest", "users", "edges"),
    [
        ("coauthors/multiplex.toml", 46_945, [351_366, 31_502, 5_484]),
        ("climate-march/multiplex.toml", 102_439, [213_754, 129_516, 7_669]),
        ("douban/multiplex.toml", 3_906, [16_328, 3_022]),
        ("douban/majority.toml", 3_906, [16_328, 3_022]),
    ],
)
def test_multiplexes(shared_data, manifest, users, edges):
    multiplex = build_multiplex(read_files([shared_data / manifest]))
    assert (multiplex.size, [len(layer.source) for layer in multiplex.layers]) == (users, edges)


def test_coauthors_overlap(shared_data):
    multiplex = build_multiplex(read_files([shared_data / "coauthors"]))
    a, b, c = (set(layer.members.tolist()) for layer in multiplex.layers)
    assert [len(users) for users in (a, b, c)] == [40_384, 8_361, 1_589]
    assert [len(users) for users in (a & b, a & c, b & c, a & b & c)] == [2_859, 516, 89, 75]
    assert multiplex.overlapping_users == 3_314


@pytest.mark.parametrize(
    ("name", "layers", "users", "rows", "directed_edges"),
    [
        ("CS-Aarhus_multiplex.edges", 5, 61, 620, 620),
        ("EUAirTransportation_multiplex.edges", 37, 450, 3_588, 3_588),
        ("aucs.mpx", 5, 61, 2 * 620, 2 * 620),
        ("bankwiring.mpx", 6, 14, 110, None),
        ("florentine.mpx", 2, 15, 35, 2 * 35),
        ("book.mpx", 4, 8, 30, 2 * 30),
        ("london-full.mpx", 3, 369, 441, 2 * 441),
        ("wiki-Vote.txt.gz", 1, 7_115, 103_689, 103_689),
        ("NetHEPT.txt.gz", 1, 15_233, 58_891, None),
        ("foodweb-baydry.konect", 1, 128, 2_137, 2_137),
        ("airlines.graphml", 1, 235, 1_297 + 804, 2 * 1_297),
        ("USAir97.net", 1, 332, 2_126, 2 * 2_126),
        ("route.csv", 1, 94, 232, 232),
        ("netscience.mtx", 1, 1_589, 2_742, 2 * 2_742),
    ],
)
def test_formats(shared_data, warned, name, layers, users, rows, directed_edges):
    raw = read_files([shared_data / "formats" / name])
    multiplex = build_multiplex(raw)
    assert (len(raw.layers), multiplex.size) == (layers, users)
    assert sum(len(layer.source) for layer in raw.layers) == rows
    assert directed_edges in (None, sum(len(layer.source) for layer in multiplex.layers))
    assert warned == []


def test_one_network_in_two_formats(shared_data):
    def edges(name):
        return {
            (layer.name, frozenset(layer.ids.take([s, t]).to_pylist()))
            for layer in read_files([shared_data / "formats" / name]).layers
            for s, t in zip(layer.source, layer.target, strict=True)
        }

    assert edges("CS-Aarhus_multiplex.edges") == edges("aucs.mpx")
