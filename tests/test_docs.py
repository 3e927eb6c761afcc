"""The manual must match the product."""

import re
import runpy
from pathlib import Path

import pytest

from tests.neo4j_fixtures import point_at

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text))


def test_the_command_reference_lists_what_the_program_has():
    """Words are compared, because versions of Typer lay the help out differently."""
    script = runpy.run_path(str(ROOT / "scripts" / "cli_reference.py"))

    def outline(text):
        return {section.split("\n")[0]: flags_in(section) for section in text.split("\n## ")}

    assert outline(script["PAGE"].read_text(encoding="utf-8")) == outline(script["reference"]())


def test_the_tutorials_show_real_output(start_server, tmp_path, monkeypatch):
    """`python scripts/tutorials.py` brings them up to date."""
    script, server = runpy.run_path(str(ROOT / "scripts" / "tutorials.py")), start_server()
    point_at(server, monkeypatch)
    steady = script["without_what_varies"]
    for page, text in script["rerun"](tmp_path).items():
        assert "Certified to reach" in text
        assert steady(page.read_text(encoding="utf-8")) == steady(text)
    assert (tmp_path / "plan.html").is_file()
    server.kill()


@pytest.mark.slow
def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs" / "python.md").read_text())
    exec("\n".join(blocks), {})
    assert {path.name for path in tmp_path.iterdir()} == {"plan.html", "compare.png"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", prose(target))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
