"""What is slow to make is made once for the whole test run, by the first process that needs it."""

import functools
import os
import shutil
import sqlite3
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from filelock import FileLock


def run_folder():
    return Path(os.environ["TEST_RUN_FOLDER"])


def built_once(build):
    """`build(path, *arguments)` writes a warehouse. The result copies that to its own `path`."""

    @functools.wraps(build)
    def copy(path, *arguments):
        name = "-".join(map(str, (build.__module__, build.__name__, *arguments)))
        original = run_folder() / f"{name}.duckdb"
        with FileLock(f"{original}.lock"):
            if not original.exists():
                draft = original.with_suffix(".draft")
                draft.unlink(missing_ok=True)
                build(draft, *arguments)
                draft.rename(original)
        return Path(shutil.copyfile(original, path))

    return copy


@contextmanager
def shared_server():
    """The URL of a Prefect server. The process that starts it keeps it until the others have finished."""
    from lastpassage.flows.local_server import local_server

    folder = run_folder()
    address, door = folder / "prefect-url", FileLock(folder / "prefect.lock")

    def await_the_others():
        with door:
            address.unlink()
            for user in folder.glob("prefect-user-*"):
                with FileLock(user):
                    pass

    with ExitStack() as stack:
        with door:
            if not address.exists():
                address.write_text(stack.enter_context(local_server(ui=True)))
                (folder / "prefect-home").write_text(os.environ["PREFECT_HOME"])
                stack.callback(await_the_others)
            stack.enter_context(FileLock(folder / f"prefect-user-{os.getpid()}"))
            url = address.read_text()
        yield url


def server_home():
    """Another process may have started the server, in a home of its own."""
    return Path((run_folder() / "prefect-home").read_text())


def used_home(folder):
    """A copy of the running server's home, because building a database takes a server most of its start."""
    home = server_home()
    folder.mkdir()
    shutil.copy(home / "memo_store.toml", folder)
    with (
        closing(sqlite3.connect(home / "prefect.db")) as used,
        closing(sqlite3.connect(folder / "prefect.db")) as copy,
    ):
        used.backup(copy)
    return folder.absolute()
