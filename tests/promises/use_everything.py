"""Use some version of the package, and print its public surface as JSON."""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
from pathlib import Path

import typer

import mim_neo4j as mim
from mim_neo4j.cli.main import app, run


def of_python():
    for name in mim.__all__:
        found = getattr(mim, name)
        yield name
        members = {name: found}
        if inspect.isclass(found):
            public = [key for key in dir(found) if not key.startswith("_")]
            if dataclasses.is_dataclass(found):
                public += [f.name for f in dataclasses.fields(found) if not f.name.startswith("_")]
            members = {f"{name}.{key}": getattr(found, key, None) for key in public}
            yield from members
            if name in ("Campaign", "Connection", "Graph", "Tuning"):
                members[name] = found
        for label, member in members.items():
            if inspect.isfunction(member) or member is found:
                for i, one in enumerate(inspect.signature(member).parameters.values()):
                    yield f"{label}({one.name})"
                    if one.kind is one.POSITIONAL_OR_KEYWORD:
                        yield f"{label}({one.name} at {i})"
                    if one.default is not one.empty:
                        yield f"{label}({one.name} is optional)"


def of_commands(command, path):
    yield path
    for option in command.params:
        flags = (*option.opts, *option.secondary_opts)
        yield from (f"{path} {flag}" for flag in flags if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from of_commands(inner, f"{path} {name}")


def fields(value, path):
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from fields(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from fields(item, f"{path}[]")


def call(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert run(line.split()) == 0, line
    return json.loads(printed.getvalue()) if "--json" in line else None


MANIFEST = """
name = "{name}"
links = "links.csv"
plain_ids = true
encoding = "utf-8"
[[layer]]
name = "calls"
edges = "calls.csv"
format = "table"
delimiter = ","
decimal = "."
header = true
source_column = "source"
target_column = 2
weight_column = "weight"
layer_column = false
accounts = "idle.txt"
weights = "given"
direction = "forward"
[[layer]]
name = "mail"
edges = "mail.csv"
model = "lt"
overweight = "normalize"
weights = "count"
rate = 0.5
"""
FILES = {
    "calls.csv": "source,target,weight\nann,bob,1\nbob,cat,1\ncat,ann,0\n",
    "mail.csv": "source,target\nc,d\n",
    "links.csv": "calls,mail\ncat,c\n",
    "idle.txt": "eve\n",
}


def main(name):
    """The label `name` has nodes with a `key`, and relationships of the type `name`."""
    for file, text in (FILES | {"m.toml": MANIFEST.format(name=f"{name}stored")}).items():
        Path(file).write_text(text)
    call("import m.toml")
    call(f"export {name}stored exported")
    lines = {
        "select": f"select {name}stored -k 1 --explain",
        "own": f"select --label {name} --id key --relationship {name} -k 1 --write --weights 1",
        "evaluate": "evaluate m.toml --user ann",
        "compare": "compare m.toml -k 1 --algorithm degree",
        "info": "info m.toml",
        "list": "list",
        "runs": f"runs {name}stored",
        "query": f"query seeds {name}stored",
    }
    said = {key: call(f"{line} --json") for key, line in lines.items()}
    commands = of_commands(typer.main.get_command(app), "mim-neo4j")
    surface = [*of_python(), *commands, *fields(said, "json")]
    surface = [entry.replace(name, "NAME") for entry in surface]
    print(json.dumps({"package": mim.__file__, "surface": surface, "said": said}))


if __name__ == "__main__":
    main(sys.argv[1])
