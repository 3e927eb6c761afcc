"""Messages name arguments for Python callers, and flags on the command line."""

import pytest

from mim_neo4j.spelling import command, on_command_line, option


@pytest.mark.parametrize(
    ("spell", "python", "command_line"),
    [
        (lambda: option("k"), "`k`", "-k"),
        (lambda: option("max_hops", 2), "`max_hops=2`", "--max-hops 2"),
        (lambda: option("replace", True), "`replace=True`", "--replace"),
        (lambda: option("write", False), "`write=False`", "--no-write"),
        (lambda: option("missing", False), "`missing=False`", "--missing false"),
        (lambda: option("missing", "n a"), '`missing="n a"`', "--missing 'n a'"),
        (lambda: option("overweight"), "the layer setting `overweight`", "--overweight"),
        (lambda: option("model", "lt"), '`layers={"*": {"model": "lt"}}`', "--model lt"),
        (
            lambda: option("direction", "both", layer='a "b"'),
            '`layers={"a \\"b\\"": {"direction": "both"}}`',
            "--direction 'a \"b\"=both'",
        ),
        (
            lambda: command("recover", "my net", abandon=True),
            '`recover("my net", abandon=True)`',
            "`mim-neo4j recover 'my net' --abandon`",
        ),
        (lambda: command("import_multiplex"), "`import_multiplex()`", "`mim-neo4j import`"),
    ],
)
def test_each_caller_reads_their_own_spelling(spell, python, command_line):
    with on_command_line():
        assert spell() == command_line
    assert spell() == python
