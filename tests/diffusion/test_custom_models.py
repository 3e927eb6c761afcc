import runpy
from dataclasses import replace
from pathlib import Path

import pytest

import mim_neo4j as mim
from tests.oracle import ALL_MODELS, Exact, Net, multiplex, random_nets, users_of

EXAMPLE = Path(__file__).parents[2] / "examples" / "custom_model.py"


class Cascade:
    """IC, written the way a user would: a try for each edge of a newly active user."""

    submodular = True

    def start(self, layer, rng):
        live = rng.random(len(layer.source)) < layer.weight
        edges = list(zip(layer.source[live], layer.target[live], strict=True))
        return lambda active, new: {v for u, v in edges if u in new}


@pytest.mark.slow
def test_the_example(capsys):
    example = runpy.run_path(str(EXAMPLE), run_name="__main__")
    assert "ann" in capsys.readouterr().out
    result = mim.evaluate(example["example"](), ["ann"], tuning=mim.Tuning(simulations=3000))
    assert result.spread.mean == pytest.approx(2 + 0.25 * 1.8, abs=4 * result.spread.standard_error)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "hops"), [(0, None), (1, 1), (2, 2), (3, None), (4, 2)])
def test_a_custom_layer_beside_each_built_in_model(seed, hops):
    built_in = random_nets(seed, ALL_MODELS, layers=1)[0]
    cascade = random_nets(seed + 50, ("ic",), layers=1)[0]
    graph = multiplex(built_in, replace(cascade, model=Cascade()))
    result = mim.evaluate(
        graph, ["a", "d"], max_hops=hops, tuning=mim.Tuning(simulations=600), explain=True
    )
    exact = Exact([built_in, cascade], hops)
    assert result.spread.mean == pytest.approx(
        exact.spread("ad"), abs=4 * result.spread.standard_error + 1e-9
    )
    by_layer = [
        sum(v for (_, layer), v in exact.carried("ad").items() if layer == i) for i in (0, 1)
    ]
    assert list(map(sum, result.explanation.by_layer.values())) == pytest.approx(by_layer, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["auto", "isf", "ksn"])
def test_choosing_seeds_under_a_custom_model(algorithm):
    graph = multiplex(Net(Cascade(), [("A", "1", 1), ("A", "2", 1), ("B", "1", 1), ("C", "3", 1)]))
    result = mim.select(graph, 2, algorithm=algorithm, tuning=mim.Tuning(samples=4, simulations=5))
    assert users_of(result) == ["A", "C"]
    assert (result.guarantee is None) == (algorithm == "auto")


@pytest.mark.parametrize("answer", [[7], [-1], [0.5], [True, False], None])
def test_a_wrong_answer_from_a_model_is_explained(answer):
    class Broken:
        def start(self, layer, rng):
            return lambda active, new: answer

    with pytest.raises(mim.MimError, match="'L1' must return user numbers from 0 to 1"):
        mim.evaluate(multiplex(Net(Broken(), [("a", "b", 1)])), ["a"])
