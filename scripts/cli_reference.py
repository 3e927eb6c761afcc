"""Write docs/cli.md from the program's own help: python scripts/cli_reference.py"""

from pathlib import Path

import typer

from mim_neo4j.cli.main import app

PAGE = Path(__file__).parents[1] / "docs" / "cli.md"
_OPENING = """# Commands

SOURCE is a [manifest](manifest.md), one or more [data files](files.md), or the name of a multiplex
stored in Neo4j. It is taken for a file if it exists as one, or has a slash or a suffix. Files need
no database.

Results go to stdout, and progress and notices to stderr. `--quiet` leaves only warnings and errors
there. The exit status is 0 for success, 1 for an error, 2 for wrong usage and 130 for Ctrl-C.
[Results](results.md) describes what `--json` prints.

The rest of this page is the program's `--help`, written by `scripts/cli_reference.py`.
"""


def reference() -> str:
    sections = [_OPENING]

    def describe(command, words: list[str]) -> None:
        for name, child in getattr(command, "commands", {}).items():
            if hasattr(child, "commands"):
                describe(child, [*words, name])
                continue
            context = typer.Context(child, info_name=" ".join([*words, name]), terminal_width=100)
            title = " ".join([*words[1:], name])
            sections.append(f"## {title}\n\n```text\n{child.get_help(context)}\n```\n")

    describe(typer.main.get_command(app), ["mim-neo4j"])
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
