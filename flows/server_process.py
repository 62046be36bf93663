"""Runs Prefect's own command line, until standard input closes, as it does when the parent dies."""

import os
import runpy
import signal
import sys
import threading
import time

_GRACE_SECONDS = 4


def _stop_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    signal.raise_signal(signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    runpy.run_module("prefect", run_name="__main__")
