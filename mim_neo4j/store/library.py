"""The queries in cypher/queries/. Each file's opening comments describe it and its parameters."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mim_neo4j import progress
from mim_neo4j.errors import MimError, listing, unknown
from mim_neo4j.spelling import command, either, option
from mim_neo4j.store import catalog, journal, rankings, recovery, runs
from mim_neo4j.store.database import Database, Row
from mim_neo4j.store.names import cypher_folder, quoted
from mim_neo4j.store.own_graph.computed_queries import COMPUTED_QUERIES, compute_query
from mim_neo4j.store.read_only import Table, read_table
from mim_neo4j.store.scanning import ACCOUNTS

_PARAMETER = re.compile(r"^// :param (\w+) => (\S+)", re.MULTILINE)
# Marks the lines of a query that return display names. They are left out if the run has none.
_DISPLAY_LINE = re.compile(r"^(.*?) *// with --display\n", re.MULTILINE)
_RUN_PARAMETERS = ("run", "first", "second")
_FOLLOW_LINKS = ("bridges", "paths")
_WITHOUT_RUNS = ("bridges",)
_ON_RANKINGS = ("influence",)


@dataclass(frozen=True)
class Query:
    """A query of the library."""

    name: str
    text: str

    @property
    def description(self) -> str:
        return self.text.partition("\n")[0].removeprefix("// ")

    @property
    def defaults(self) -> Row:
        """The default of each parameter except `name`.

        A required parameter has its own name in capitals as a placeholder, such as "USER".
        """
        found = {key: json.loads(value) for key, value in _PARAMETER.findall(self.text)}
        del found["name"]
        return found


def query_names() -> list[str]:
    return sorted(path.stem for path in (cypher_folder() / "queries").glob("*.cypher"))


def load_query(name: str, *, own_graph: bool = False, display: str | None = None) -> Query:
    """Read a query from its file, in its variant for own graphs if asked for and there is one.

    With `display`, it also returns display names. On a stored multiplex they come from that
    property.
    """
    if name not in query_names():
        raise unknown("query", name, query_names())
    folder = cypher_folder() / "queries"
    variant = folder / "own-graph" / f"{name}.cypher"
    path = variant if own_graph and variant.exists() else folder / f"{name}.cypher"

    def display_line(line: re.Match[str]) -> str:
        if display is None:
            return ""
        return re.sub(r"\ba\.display\b", lambda _: f"a.{quoted(display)}", line[1]) + "\n"

    return Query(name, _DISPLAY_LINE.sub(display_line, path.read_text(encoding="utf-8")))


def query_for(name: str, runs: Sequence[Row]) -> Query:
    """The variant of a query that suits the first of `runs`, with display names if any has them."""
    if runs and _is_computed(name, runs[0]):
        fix = either(python="Call `query()` for the rows", command_line="Leave out --cypher")
        raise MimError(
            f"There is no Cypher for {name} on {runs[0]['multiplex']!r}: its layers are not single "
            f"relationship types, so mim-neo4j reads them again and computes the rows. {fix}."
        )
    display = next((key for run in runs for key in run.get("display_properties", ()) if key), None)
    own_graph = any("graph" in run or run.get("own_graph") for run in runs[:1])
    return load_query(name, own_graph=own_graph, display=display)


def records_for(db: Database, query: str, name: str) -> list[Row]:
    """The runs or the rankings that `query` reads, newest first, once no write is half done."""
    if query not in _ON_RANKINGS:
        return runs.runs_of(db, name)
    recovery.settle(db, [name if catalog.exists(db, name) else journal.OWN_GRAPHS])
    return rankings.find_rankings(db, name)


def _ranking_rows(db: Database, query: str, found: list[Row], values: Row) -> Table:
    chosen = [one for one in found if one["prefix"] == values["prefix"]]
    if not chosen:
        fix = (
            f"Pass, for example, {_parameter('prefix', found[0]['prefix'])}."
            if found
            else f"{command('rank', write=True)} writes one."
        )
        raise MimError(
            f"{values['name']!r} has no ranking under the prefix {values['prefix']!r}. {fix}"
        )
    return read_table(db, query_for(query, chosen[:1]).text, values)


def _is_computed(query: str, run: Row) -> bool:
    """Whether the rows must be computed in Python, as no fixed Cypher follows the run's layers."""
    return query in COMPUTED_QUERIES and "relationships" not in run


def _rows(db: Database, query: str, name: str, given: Mapping[str, Any]) -> Table:
    """Run a query once. A misspelt run, prefix or user is an error, and not an empty table."""
    values = {**_with_defaults(load_query(query), given), "name": name}
    found = records_for(db, query, name)
    if query in _ON_RANKINGS:
        return _ranking_rows(db, query, found, values)
    if query in _WITHOUT_RUNS and "prefix" not in given and (head := catalog.find_head(db, name)):
        named = [key for run in found[:1] for key in run.get("display_properties", ())]
        display = named[0] if named else head.properties.get("display")
        return read_table(db, load_query(query, display=display).text, values)
    run = runs.choose_run(found, name, None)
    chosen = [runs.choose_run(found, name, values[key]) for key in _RUN_PARAMETERS if key in values]
    if values.get("first", "") is None and (values["second"] or run["id"]) == found[-1]["id"]:
        raise MimError(f"{name!r} has no earlier run to compare with. Select seeds again.")
    if "prefix" in values:
        run = _current_run(found, name, values["prefix"])
    if _is_computed(query, run):
        return compute_query(db, query, run, values)
    if "user" in values and not _has_user(db, run, values["user"]):
        raise MimError(f"Unknown user {values['user']!r}: {name!r} has no such id.")
    joined_by_id = (
        "link_type" not in run and len(set(run["labels"])) > 1 and any(run["id_properties"])
    )
    if joined_by_id and query in _FOLLOW_LINKS:
        progress.warn(
            f"{query} follows relationships, so it misses users whose nodes share only an id. Join "
            f"those nodes with a link type, or store the graph with {command('import_multiplex')}."
        )
    return read_table(db, query_for(query, chosen or [run]).text, values)


def run_query(db: Database, query: str, name: str, given: Mapping[str, Any]) -> Table:
    """Run a query of the library on `name`, and again if a write-back happened meanwhile."""
    while True:
        before = records_for(db, query, name)
        table = _rows(db, query, name, given)
        if records_for(db, query, name) == before:
            return table


def _with_defaults(query: Query, given: Mapping[str, Any]) -> Row:
    values = query.defaults
    for key, value in given.items():
        if key not in values:
            raise unknown("parameter", key, values)
        values[key] = _converted(values[key], key, value)
    for key, value in query.defaults.items():
        if value == key.upper() and key not in given:
            raise MimError(f"The query {query.name} needs a {key}: pass {_parameter(key, 'ID')}.")
    return values


def _parameter(key: str, value: str) -> str:
    """How the caller would pass a query's parameter, for a message."""
    return either(
        python=f'`parameters={{"{key}": "{value}"}}`',
        command_line=option("parameters", f"{key}={value}"),
    )


def _converted(default: Any, key: str, value: Any) -> Any:
    """Convert the value of the parameter `key` to the type of its default."""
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
            f"There are results under {listing(sorted(current))}; pass, for example, "
            f"{_parameter('prefix', min(current))}."
            if current
            else "They were deleted or overwritten; "
            f"{command('repeat', name, write=True)} writes them again."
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
            f"RETURN EXISTS {{ MATCH (a:{quoted(label)}) "
            f"WHERE {'toStringOrNull(a[$key])' if key else 'elementId(a)'} IN $ids }}",
            key=key,
            ids=[user, user.removeprefix(f"{layer}:")],
        )
        for layer, label, key in zip(
            run["layers"], run["labels"], run["id_properties"], strict=True
        )
    )
