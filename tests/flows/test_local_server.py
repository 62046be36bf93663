from pathlib import Path

import pytest
from prefect.settings import PREFECT_HOME, temporary_settings

from lastpassage.errors import LastPassageError
from lastpassage.flows.local_server import local_server


def refusal(home, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(home))
    with temporary_settings({PREFECT_HOME: home}), pytest.raises(LastPassageError) as error, local_server():
        pass
    return str(error.value)


def test_a_package_that_does_not_suit_prefect_is_not_blamed_on_its_home(tmp_path, monkeypatch):
    Path("sqlalchemy.py").write_text("raise ModuleNotFoundError('too old')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    message = refusal(tmp_path / "home", monkeypatch)
    assert "too old" in message
    assert "pip check" in message
    assert "PREFECT_HOME" not in message


def test_a_home_that_cannot_be_made_is_named(tmp_path, monkeypatch):
    Path("file").touch()
    assert "PREFECT_HOME" in refusal(tmp_path / "file" / "home", monkeypatch)
