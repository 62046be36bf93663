"""Runs a command with a fault planted in it: `saboteur.py FAULT MODULE:NAME COMMAND...`."""

import os
import pkgutil
import signal
import sys

from lastpassage.cli.app import call


def companies_of(given):
    """Past step 1 the arrays carry no names, but a lone company's task does."""
    from prefect.runtime import task_run

    return getattr(given, "tickers", None) or [task_run.parameters["ticker"]]


def plant(fault, target):
    module, _, dotted = target.partition(":")
    holder, _, name = dotted.rpartition(".")
    owner = pkgutil.resolve_name(f"{module}:{holder}" if holder else module)
    real = getattr(owner, name)

    def faulty(*arguments, **keywords):
        if fault == "kill-before":
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == "ctrl-c":
            os.killpg(0, signal.SIGINT)  # the test made this process a group of its own
        if fault.startswith("raise:") and fault.removeprefix("raise:") in companies_of(arguments[0]):
            raise ArithmeticError("planted")
        result = real(*arguments, **keywords)
        if fault == "kill-after":
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    setattr(owner, name, faulty)


if __name__ == "__main__":
    plant(*sys.argv[1:3])
    sys.exit(call(sys.argv[3:]))
