import os
from dataclasses import dataclass

import pytest


@pytest.fixture(autouse=True)
def clean_desk(tmp_path, monkeypatch):
    """Each test starts in an empty folder, with none of the developer's own settings."""
    for name in list(os.environ):
        if name.startswith("LASTPASSAGE_") or name.endswith("_API_KEY"):
            monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)


@dataclass
class Outcome:
    returncode: int
    stdout: str
    stderr: str


@pytest.fixture
def cli(capsys):
    """Call a command in this process, which is quicker than `support.commands.lastpassage`."""
    from lastpassage.cli.app import call

    def run(*arguments):
        capsys.readouterr()
        code = call([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run
