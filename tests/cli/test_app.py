import re

import duckdb
import pytest

from lastpassage.cli.app import _COMMANDS
from support.places import ROOT

NAMES = [name for commands in _COMMANDS.values() for name in commands]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("name", NAMES)
def test_every_option_that_the_docs_use_is_in_the_commands_help(cli, name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    outcome = cli(name, "--help")
    assert outcome.returncode == 0
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    uses = re.findall(rf"lastpassage {name}\b([^`\n|#]*)", text)
    assert uses, "the docs never show this command"
    assert [
        flag for use in uses for flag in re.findall(r" (--[a-z-]+)", use) if flag not in outcome.stdout
    ] == []


def test_a_commands_help_is_its_whole_description(cli):
    assert "Without dates" in cli("run", "--help").stdout


def test_an_unknown_command_is_bad_usage(cli):
    outcome = cli("rnu")
    assert (outcome.returncode, outcome.stdout) == (2, "")
    assert "run" in outcome.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("error", [MemoryError(), duckdb.OutOfMemoryException("failed to allocate")])
def test_running_out_of_memory_is_said_plainly(cli, monkeypatch, error):
    def exhausted(*_):
        raise error

    monkeypatch.setattr("lastpassage.cli.results.sql.open_warehouse", exhausted)
    outcome = cli("sql", "SELECT 1")
    assert outcome.returncode == 1
    assert "memory ran out" in outcome.stderr
