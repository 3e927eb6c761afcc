"""Every public function and class explains itself, and its example runs."""

import dataclasses
import doctest
import inspect
import re
import typing

import pytest

import mim_neo4j as mim
from mim_neo4j.store.connection import connect
from tests.neo4j_fixtures import point_at

# Of these, only some attributes are public.
MOSTLY_PRIVATE = {"Multiplex": {"name"}}
NEED_NEO4J = re.compile(r"mim\.(import_multiplex|inspect|Graph|Connection)\(")


def public_objects():
    for name in mim.__all__:
        found = getattr(mim, name)
        yield name, found
        if inspect.isclass(found) and name not in MOSTLY_PRIVATE:
            for key, member in vars(found).items():
                if inspect.isfunction(member) and not key.startswith("_"):
                    yield f"{name}.{key}", member


PUBLIC = dict(public_objects())
WITH_NEO4J = [name for name, found in PUBLIC.items() if NEED_NEO4J.search(found.__doc__)]


def described_names(found):
    """The names that head the entries under Parameters or Attributes."""
    section = re.search(
        r"(?s)\n(?:Parameters|Attributes)\n-+\n(.*?)\n\n\w+\n---", inspect.getdoc(found)
    )
    heads = re.findall(r"(?m)^([\w*, ]+?)(?: : .*)?$", section[1] if section else "")
    return {name.strip("*") for head in heads if head[0] != " " for name in head.split(", ")}


@pytest.mark.parametrize("name", PUBLIC)
def test_parameters_and_results_are_described(name):
    found = PUBLIC[name]
    if inspect.isfunction(found):
        signature = inspect.signature(found)
        assert described_names(found) == set(signature.parameters) - {"self"}
        assert ("\nReturns\n" in inspect.getdoc(found)) == (signature.return_annotation is not None)
    elif dataclasses.is_dataclass(found):
        fields = {field.name for field in dataclasses.fields(found)} & set(found.__annotations__)
        public = {field for field in fields if not field.startswith("_")}
        assert described_names(found) == MOSTLY_PRIVATE.get(name, public)
    else:
        assert described_names(found)


def run_example(name):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    report = []
    outcome = doctest.DocTestRunner().run(example, out=report.append)
    assert outcome.attempted > 1
    assert not outcome.failed, "".join(report)


@pytest.mark.parametrize("name", [name for name in PUBLIC if name not in WITH_NEO4J])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_example(name)


@pytest.fixture(scope="module")
def empty_server(start_server):
    """`inspect` looks at every label, and other tests leave hundreds on the shared server."""
    server = start_server()
    yield server
    server.kill()


@pytest.mark.parametrize("name", WITH_NEO4J)
def test_the_example_runs_on_neo4j(name, empty_server, monkeypatch):
    point_at(empty_server, monkeypatch)
    with connect() as db:
        db.write(
            "CREATE (:Person {email: 'ann@example.org'})-[:KNOWS]->"
            "(:Person {email: 'bob@example.org'})"
        )
        try:
            run_example(name)
        finally:
            db.write("MATCH (p:Person) WHERE p.email ENDS WITH '@example.org' DETACH DELETE p")
    if "office" in mim.list_multiplexes()["name"].tolist():
        mim.drop("office")


def test_type_hints_list_the_choices_and_the_kinds_of_source():
    hints = typing.get_type_hints(mim.select)
    assert {"auto", "ris", "ksn"} <= set(typing.get_args(hints["algorithm"]))
    assert typing.get_args(typing.get_args(hints["profit"])[0]) == ("multiplex", "layer")
    assert {str, mim.Graph, mim.Multiplex} <= set(typing.get_args(hints["source"]))
