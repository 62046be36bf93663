"""The table of commands. Each loads only when it is called, so that reading commands start fast."""

import io
import os
import sys
from collections.abc import Sequence

import duckdb
from cyclopts import App, CycloptsError, Group, Parameter

from lastpassage import __version__
from lastpassage.cli.terminal import err, printable
from lastpassage.errors import ExitCode, LastPassageError, interruptible

_COMMANDS = {
    "Estimate": {
        "demo": "Run the whole job on simulated companies, offline.",
        "ingest": "Load files or folders into the warehouse.",
        "inspect": "Show how a file would be read, and store nothing.",
        "run": "Estimate each company's LGD distribution.",
        "paper": "Recompute the paper's table beside its published figures.",
    },
    "Daily job": {
        "init": "Write a commented lastpassage.toml.",
        "refresh": "Fetch what is new and estimate what is missing.",
        "serve": "Run the refresh on its schedule.",
        "status": "Show how fresh each input and result is.",
        "doctor": "Try each configured source once, and store nothing.",
    },
    "Use results": {
        "show": "Show one company's result.",
        "report": "Write the HTML report.",
        "sql": "Query the warehouse, read-only.",
        "export": "Write a view or a query to CSV, Parquet or xlsx.",
        "what-if": "Change an input and see the LGD before and after.",
        "holdings": "Give the LGD and expected loss of a portfolio.",
    },
    "Audit": {
        "runs": "List the runs.",
        "diff": "Say why expected LGD moved between two runs or dates.",
        "replay": "Recompute a run from its inputs as they were.",
        "validate": "Test both methods against quoted curves, their own history and real recoveries.",
    },
    "Correct a mistake": {
        "loads": "List the files and replies that were loaded.",
        "changes": "List the corrections.",
        "withdraw": "Take back a load, or a part of one.",
        "void": "Take a run's results out of the official numbers.",
        "rename": "Give a company its new symbol.",
        "retire": "Stop following a company.",
        "undo": "Reverse a correction.",
    },
    "Look after the warehouse": {
        "check": "Verify every block, and the links between tables.",
        "compact": "Make the file smaller.",
    },
}

_ABOUT = """A loss-given-default distribution per company per day.

Exit codes: 0 done; 1 failed, with nothing published; 2 bad usage or input; 3 done, but some company has no
result or some source failed.
"""


def _app(called: Sequence[str]) -> App:
    app = App(
        name="lastpassage",
        help=_ABOUT,
        version=__version__,
        default_parameter=Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    for title, commands in _COMMANDS.items():
        group = Group.create_ordered(title)
        for name, summary in commands.items():
            module = name.replace("-", "_")
            # The summary lets the list be shown with nothing loaded. A command's own help is its docstring.
            described = None if name in called else summary
            app.command(f"lastpassage.cli.{module}:{module}", name=name, help=described, group=group)
    return app


def call(arguments: Sequence[str]) -> int:
    """Run one command and return its exit code."""
    try:
        with interruptible():
            code = _app(arguments[:1])(list(arguments), exit_on_error=False)
        sys.stdout.flush()
        return int(code or ExitCode.DONE)
    except CycloptsError:
        return ExitCode.BAD_INPUT
    except LastPassageError as error:
        err.print(f"Error: {printable(error)}", style="red")
        return error.exit_code
    except (MemoryError, duckdb.OutOfMemoryException):
        err.print(
            "Error: memory ran out, and nothing was published. Free some, or take less at once.", style="red"
        )
        return ExitCode.FAILED
    except KeyboardInterrupt:
        err.print("Interrupted.")
        return ExitCode.INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitCode.DONE


def main() -> None:
    # A Windows pipe or cron's locale may have no α or ρ. A terminal keeps its encoding; a file gets UTF-8.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    sys.exit(call(sys.argv[1:]))
