"""Plain help, under the headings that commands and flags name.

Typer's own headings need its Rich formatter, whose imports double the time that `--help` takes.
"""

from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup


class HeadedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows = []
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                if parameter.param_type_name == "argument":  # without its Python type
                    record = record[0].partition(" <")[0], record[1]
                heading = f"{parameter.param_type_name.title()}s"
                rows.append((getattr(parameter, "rich_help_panel", None) or heading, record))
        _write_sections(formatter, sorted(rows, key=lambda row: row[0] != "Arguments"))


class HeadedGroup(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        _write_sections(
            formatter,
            (
                (
                    getattr(command, "rich_help_panel", None) or "Neo4j",
                    (name, command.get_short_help_str(200)),
                )
                for name, command in self.commands.items()
            ),
        )


def _write_sections(formatter: Any, rows: Iterable[tuple[str, tuple[str, str]]]) -> None:
    sections: dict[str, list[tuple[str, str]]] = {}
    for heading, row in rows:
        sections.setdefault(heading, []).append(row)
    for heading, section in sections.items():
        with formatter.section(heading):
            formatter.write_dl(section)
