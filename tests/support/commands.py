"""Runs `lastpassage` as a user does, in a process of its own."""

import os
import socket
import subprocess
import sys

COMMAND = [sys.executable, "-m", "lastpassage"]


def lastpassage(*arguments, cwd=None, env=None, timeout=300):
    """Run a command to its end. A None in `env` unsets that variable."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env=environment(env),
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )


def environment(changes=None):
    return {name: str(value) for name, value in (os.environ | (changes or {})).items() if value is not None}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
