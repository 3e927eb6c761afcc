"""Run the tutorials' commands and write their output into the pages: python scripts/tutorials.py

In a `console` block, a line that starts with "$ " is a command, and the rest is what it printed.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from mim_neo4j.cli.main import run
from mim_neo4j.server.local import LocalServer
from mim_neo4j.store.connection import connect

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "tutorial"


def rerun(folder: Path) -> dict[Path, str]:
    """Each page with fresh output. Neo4j must be running, with an empty database."""
    shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)
    with connect() as db:
        for statement in (EXAMPLE / "film_club.cypher").read_text("utf-8").split(";\n")[:-1]:
            db.write(statement)
    with contextlib.chdir(folder):
        return {
            page: re.sub(r"(?ms)(?<=^```console\n).*?(?=^```)", _block, page.read_text("utf-8"))
            for page in (ROOT / "docs" / "tutorial.md", ROOT / "docs" / "tutorial-neo4j.md")
        }


def without_what_varies(text: str) -> str:
    """`text` without the seconds that a selection took and the ids of runs."""
    return re.sub(r"in \d+\.\d+ s|as run \S+", "", text)


def _block(found: re.Match[str]) -> str:
    commands = re.findall(r"(?m)^\$ (.*)", found[0])
    return "".join(f"$ {command}\n{_output(shlex.split(command))}" for command in commands)


def _output(words: list[str]) -> str:
    if words[0] != "mim-neo4j":
        return subprocess.run(words, capture_output=True, text=True, check=True).stdout
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        status = run(words[1:])
    if status:
        raise RuntimeError(f"{shlex.join(words)} failed: {printed.getvalue()}")
    return printed.getvalue()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        for name in [name for name in os.environ if name.startswith("NEO4J_")]:
            del os.environ[name]
        os.environ["MIM_NEO4J_HOME"] = home
        try:
            pages = rerun(Path(home, "tutorial"))
        finally:
            LocalServer(Path(home)).kill()
    for page, text in pages.items():
        page.write_text(text, encoding="utf-8")
