import duckdb
import pytest

from lastpassage.cli.app import _COMMANDS

NAMES = [name for commands in _COMMANDS.values() for name in commands]


@pytest.mark.parametrize("name", NAMES)
def test_every_command_has_help(cli, name):
    outcome = cli(name, "--help")
    assert outcome.returncode == 0
    assert f"Usage: lastpassage {name}" in outcome.stdout


def test_a_commands_help_is_its_whole_description(cli):
    assert "Without dates" in cli("run", "--help").stdout


def test_an_unknown_command_is_bad_usage(cli):
    outcome = cli("rnu")
    assert (outcome.returncode, outcome.stdout) == (2, "")
    assert "run" in outcome.stderr


@pytest.mark.parametrize("error", [MemoryError(), duckdb.OutOfMemoryException("failed to allocate")])
def test_running_out_of_memory_is_said_plainly(cli, monkeypatch, error):
    def exhausted(*_):
        raise error

    monkeypatch.setattr("lastpassage.cli.results.sql.open_warehouse", exhausted)
    outcome = cli("sql", "SELECT 1")
    assert outcome.returncode == 1
    assert "memory ran out" in outcome.stderr
