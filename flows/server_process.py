"""A local Prefect server that stops when its standard input closes, as it does when its parent dies."""

import asyncio
import os
import sqlite3
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import uvicorn
from filelock import FileLock

_GRACE_SECONDS = 4
_SQLITE = "sqlite+aiosqlite:///"


def main(port: int, full: bool) -> None:
    config = uvicorn.Config("", host="127.0.0.1", port=port, log_level="error", lifespan="on")
    server = uvicorn.Server(config)
    threading.Thread(target=_stop_with_parent, args=(server,), daemon=True).start()
    if not full:
        os.environ["PREFECT_SERVER_UI_ENABLED"] = "false"

    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    settings.home.mkdir(parents=True, exist_ok=True)
    # Two servers that set up one database at the same time both fail.
    with FileLock(settings.home / "lastpassage-start.lock", thread_local=False) as lock:
        secret = settings.server.database.connection_url
        url = secret.get_secret_value() if secret else ""
        if url.startswith(_SQLITE) and not (file := Path(url.removeprefix(_SQLITE))).exists():
            _create_database(file)
        threading.Thread(target=_release_once_started, args=(server, lock), daemon=True).start()
        config.app = create_app(ephemeral=not full, final=True)
        server.run()


def _create_database(file: Path) -> None:
    """Build it aside: Prefect cannot start on a database whose first migrations were cut short."""
    from prefect.server.database.configurations import AioSqliteConfiguration
    from prefect.server.database.dependencies import provide_database_interface, temporary_database_config

    draft = file.with_name(f"{file.name}.first-start")
    for leftover in file.parent.glob(f"{draft.name}*"):
        leftover.unlink()
    with temporary_database_config(AioSqliteConfiguration(connection_url=f"{_SQLITE}{draft}")):
        asyncio.run(provide_database_interface().create_db())
    with closing(sqlite3.connect(draft)) as built, closing(sqlite3.connect(f"{draft}-whole")) as whole:
        built.backup(whole)
    Path(f"{draft}-whole").replace(file)
    for leftover in file.parent.glob(f"{draft.name}*"):
        leftover.unlink(missing_ok=True)


def _release_once_started(server: uvicorn.Server, lock: FileLock) -> None:
    while not server.started:
        time.sleep(0.05)
    lock.release()


def _stop_with_parent(server: uvicorn.Server) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    server.should_exit = True
    time.sleep(_GRACE_SECONDS if server.started else 0)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), full=sys.argv[2] == "full")
    os._exit(0)  # Prefect's exit handlers have nothing left to save, and take seconds
