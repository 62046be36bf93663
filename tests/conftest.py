import gc
import os
import shutil
import signal
import tempfile
from dataclasses import dataclass

import pytest

from support.sharing import shared_server


def pytest_configure(config):
    """Before Prefect is imported: it must see none of the developer's servers, and report to nobody."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    home = os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="lastpassage-prefect-")
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    if not hasattr(config, "workerinput"):  # the workers inherit it
        os.environ["TEST_RUN_FOLDER"] = home
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the workers already use every core
    # A job started in the background ignores Ctrl-C, and the commands under test would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Each command that a test starts would compile the whole package again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ.pop("COLUMNS", None)  # tables would be folded to the developer's window
    os.environ["DO_NOT_TRACK"] = "1"
    os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"


def pytest_collection_finish():
    """Everything is imported by now, and the collector need not go through it again and again."""
    gc.freeze()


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


@pytest.fixture(scope="session")
def prefect_server():
    """The URL of a real Prefect server on 127.0.0.1, with its scheduler."""
    from lastpassage.flows.server import send_events

    with shared_server() as url:
        yield url
        send_events()


@pytest.fixture
def prefect_api(prefect_server, monkeypatch):
    """Points this process, and the commands that it starts, at the server."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    with temporary_settings({PREFECT_API_URL: prefect_server}):
        yield prefect_server
