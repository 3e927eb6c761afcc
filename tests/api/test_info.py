import pytest

import mim_neo4j as mim


@pytest.mark.parametrize(
    ("settings", "parameters"),
    [
        ({}, {}),
        ({"model": "lt"}, {"overweight": "error"}),
        ({"model": "majority", "fraction": "30%", "rate": 0.2}, {"fraction": 0.3}),
        ({"model": "threshold", "weights": "count"}, {"threshold": 0.5, "rate": 0.1}),
        ({"weights": "uniform", "range": [0, 0.1]}, {"range": [0, 0.1]}),
    ],
)
def test_the_parameters_in_force_are_shown(tmp_path, settings, parameters):
    (tmp_path / "edges.csv").write_text("source,target\na,b\n")
    (layer,) = mim.info(tmp_path / "edges.csv", layers={"*": settings}).to_dict()["layers"]
    assert layer["parameters"] == parameters
