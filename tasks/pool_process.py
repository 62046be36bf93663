"""What a process of the pool does first. It imports nothing slow, so that this takes effect at once."""

import os
import signal
import threading
from contextlib import suppress
from multiprocessing.connection import Connection


def serve_parent(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end when the parent's end of the pipe closes, as it does on SIGKILL."""

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
