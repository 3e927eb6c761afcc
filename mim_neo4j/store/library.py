"""The queries in cypher/queries/. Each file's opening comments describe it and its parameters."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mim_neo4j import progress
from mim_neo4j.errors import MimError, listing, unknown
from mim_neo4j.store import catalog, runs
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.names import cypher_folder, quoted
from mim_neo4j.store.read_only import Table, read_table
from mim_neo4j.store.scanning import ACCOUNTS

_PARAMETER = re.compile(r"^// :param (\w+) => (\S+)", re.MULTILINE)
_RUN_PARAMETERS = ("run", "first", "second")
_FOLLOW_LINKS = ("bridges", "paths")
_WITHOUT_RUNS = ("bridges",)


@dataclass(frozen=True)
class Query:
    name: str
    text: str

    @property
    def description(self) -> str:
        return self.text.partition("\n")[0].removeprefix("// ")

    @property
    def defaults(self) -> Row:
        """By parameter, `name` aside. One that must be given has its own name in capitals."""
        found = {key: json.loads(value) for key, value in _PARAMETER.findall(self.text)}
        del found["name"]
        return found


def query_names() -> list[str]:
    return sorted(path.stem for path in (cypher_folder() / "queries").glob("*.cypher"))


def load_query(name: str, *, own_graph: bool = False) -> Query:
    if name not in query_names():
        raise unknown("query", name, query_names())
    folder = cypher_folder() / "queries"
    variant = folder / "own-graph" / f"{name}.cypher"
    path = variant if own_graph and variant.exists() else folder / f"{name}.cypher"
    return Query(name, path.read_text(encoding="utf-8"))


def _prepare(db: Database, query: str, name: str, given: Mapping[str, Any]) -> tuple[Query, Row]:
    """The form of a query that fits `name`, and all its parameters.

    What would only give no rows, such as a misspelt run or prefix, is an error here.
    """
    values = _with_defaults(load_query(query), given)
    found = runs.runs_of(db, name)
    if query in _WITHOUT_RUNS and "prefix" not in given and catalog.find_head(db, name):
        return load_query(query), {**values, "name": name}
    run = runs.choose_run(found, name, None)
    for key in _RUN_PARAMETERS:
        if values.get(key) is not None:
            runs.choose_run(found, name, values[key])
    if values.get("first", "") is None and (values["second"] or run["id"]) == found[-1]["id"]:
        raise MimError(f"{name!r} has no earlier run to compare with. Select seeds again.")
    if "prefix" in values:
        run = _current_run(found, name, values["prefix"])
    if "user" in values and not _has_user(db, run, values["user"]):
        raise MimError(f"Unknown user {values['user']!r}: {name!r} has no such id.")
    joined_by_id = "graph" in run and "link_type" not in run and len(set(run["labels"])) > 1
    if joined_by_id and query in _FOLLOW_LINKS:
        progress.warn(
            f"{query} follows relationships, so it misses users whose nodes share only an id. Join "
            "those with a link type, or `mim-neo4j import` the graph."
        )
    return load_query(query, own_graph="graph" in run), {**values, "name": name}


def run_query(db: Database, query: str, name: str, given: Mapping[str, Any]) -> Table:
    """Its rows, read again if a write-back came in between."""
    while True:
        before = runs.runs_of(db, name)
        prepared, values = _prepare(db, query, name, given)
        table = read_table(db, prepared.text, values)
        if runs.runs_of(db, name) == before:
            return table


def _with_defaults(query: Query, given: Mapping[str, Any]) -> Row:
    values = query.defaults
    for key, value in given.items():
        if key not in values:
            raise unknown("parameter", key, values)
        values[key] = _like(values[key], key, value)
    for key, value in query.defaults.items():
        if value == key.upper() and key not in given:
            raise MimError(f"The query {query.name} needs a {key}: pass --param {key}=ID.")
    return values


def _like(default: Any, key: str, value: Any) -> Any:
    if not isinstance(default, int | float):
        return None if value is None else str(value)
    try:
        if (number := type(default)(str(value))) >= 0:
            return number
    except ValueError:
        pass
    kind = "a whole number" if isinstance(default, int) else "a number"
    raise MimError(f"The parameter {key} must be {kind}, 0 or more, not {value!r}.")


def _current_run(found: list[Row], name: str, prefix: str) -> Row:
    current = {run["prefix"]: run for run in reversed(found) if run["current"]}
    if prefix not in current:
        fix = (
            f"Pass --param prefix= with one of {listing(sorted(current))}."
            if current
            else "They were deleted or overwritten; `mim-neo4j repeat --write` writes them again."
        )
        raise MimError(f"{name!r} has no results on its nodes under the prefix {prefix!r}. {fix}")
    return current[prefix]


def _has_user(db: Database, run: Row, user: str) -> bool:
    if "graph" not in run:
        return db.value(
            f"RETURN EXISTS {{ {ACCOUNTS} WHERE $user IN [a.user, a.layer + ':' + a.id] }}",
            name=run["multiplex"],
            user=user,
        )
    return any(
        db.value(
            f"RETURN EXISTS {{ MATCH (a:{quoted(label)}) WHERE toStringOrNull(a[$key]) IN $ids }}",
            key=key,
            ids=[user, user.removeprefix(f"{layer}:")],
        )
        for layer, label, key in zip(
            run["layers"], run["labels"], run["id_properties"], strict=True
        )
    )
