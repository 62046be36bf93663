"""Runs a command in a process of its own, with a fault planted in it.

As a script it is a whole new program: `saboteur.py FAULT MODULE:NAME COMMAND...`. `forked` saves the seconds
that this costs, by copying a process that is ready to run.
"""

import multiprocessing
import os
import pkgutil
import signal
import sys
from pathlib import Path
from unittest import mock

from lastpassage.cli.app import call

_FORKS = multiprocessing.get_context("forkserver")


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
        if fault == "ctrl-c-after":
            os.killpg(0, signal.SIGINT)
        return result

    setattr(owner, name, faulty)


def forked(function, *arguments):
    """Start `function`, which a support module must define, and give its process."""
    _FORKS.set_forkserver_preload(["support.warmed"])
    process = _FORKS.Process(target=function, args=arguments)
    with mock.patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parents[1])):
        process.start()
    return process


def command(arguments, env, log, planted=(), prepare=None):
    """For `forked`. Both streams go to `log`, and `prepare` is called first."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.environ.clear()
    os.environ.update(env)
    with log.open("w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    if planted:
        plant(*planted)
    if prepare:
        prepare()
    # Prefect read its settings when it was imported.
    with temporary_settings({PREFECT_API_URL: env["PREFECT_API_URL"]}):
        sys.exit(call([str(argument) for argument in arguments]))


def obey_permissions():
    """Root ignores file modes until it gives up the capabilities that let it."""
    import ctypes

    version_3, this_process = 0x20080522, 0
    header, none = (ctypes.c_uint32 * 2)(version_3, this_process), (ctypes.c_uint32 * 6)()
    assert ctypes.CDLL(None).capset(header, none) == 0


def use_a_pool():
    """As a long backfill does."""
    from lastpassage.tasks import workers

    workers._ROWS_WORTH_PROCESSES = 0
    os.environ["LASTPASSAGE_CORES"] = "2"


def publish_for_ever(warehouse, published):
    """For `forked`. Each publish has 5,000 prices and as many quotes, and is announced on a pipe."""
    import pandas as pd

    from lastpassage.warehouse.writing.staging import staged
    from support.markets import batch

    while True:
        with staged(warehouse) as staging:
            rows = {
                "ticker": f"T{staging.highest('loads', 'load_id')}",
                "date": pd.date_range("2000", periods=5000),
            }
            staging.load(batch(equity=rows | {"close": 1.0}))
            staging.load(batch(cds=rows | {"spread_bp": 50.0}))
        published.send(True)


if __name__ == "__main__":
    plant(*sys.argv[1:3])
    sys.exit(call(sys.argv[3:]))
