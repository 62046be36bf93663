"""The table of commands. Each loads only when it is called, so that reading commands start fast."""

import io
import os
import sys
from collections.abc import Sequence

import duckdb
from cyclopts import App, CycloptsError, Group, Parameter

from lastpassage import __version__
from lastpassage.errors import ExitCode, LastPassageError, interruptible
from lastpassage.output.document import Note, Tone
from lastpassage.output.terminal import err, say

# Each command's module, and its summary.
_COMMANDS = {
    "Estimate": {
        "demo": ("estimate.demo", "Run the whole job on simulated companies, offline."),
        "ingest": ("estimate.files", "Load files or folders into the warehouse."),
        "inspect": ("estimate.files", "Show how a file would be read, and store nothing."),
        "run": ("estimate.run", "Estimate each company's LGD distribution."),
        "paper": ("estimate.paper", "Recompute the paper's table beside its published figures."),
    },
    "Daily job": {
        "init": ("daily.init", "Write a commented lastpassage.toml."),
        "refresh": ("daily.refresh", "Fetch what is new and estimate what is missing."),
        "serve": ("daily.refresh", "Run the refresh on its schedule."),
        "status": ("daily.status", "Show how fresh each input and result is."),
        "doctor": ("daily.doctor", "Try each configured source once, and store nothing."),
    },
    "Use results": {
        "show": ("results.show", "Show one company's result."),
        "report": ("results.show", "Write the HTML report."),
        "sql": ("results.sql", "Query the warehouse, read-only."),
        "export": ("results.sql", "Write a view or a query to CSV, Parquet or xlsx."),
        "what-if": ("results.what_if", "Change an input and see the LGD before and after."),
        "holdings": ("results.holdings", "Give the LGD and expected loss of a portfolio."),
        "risk": ("results.risk", "Give a portfolio's loss distribution: VaR, ES and contributions."),
    },
    "Audit": {
        "runs": ("audit.lists", "List the runs."),
        "loads": ("audit.lists", "List the files and replies that were loaded."),
        "changes": ("audit.lists", "List the corrections."),
        "diff": ("audit.diff", "Say why expected LGD moved between two runs or dates."),
        "replay": ("audit.replay", "Recompute a run from its inputs as they were."),
        "validate": ("audit.validate", "Test each method against curves, its history and real recoveries."),
    },
    "Correct and look after the warehouse": {
        "withdraw": ("upkeep.corrections", "Take back a load, or a part of one."),
        "void": ("upkeep.corrections", "Take a run's results out of the official numbers."),
        "rename": ("upkeep.corrections", "Give a company its new symbol."),
        "retire": ("upkeep.corrections", "Stop following a company."),
        "undo": ("upkeep.corrections", "Reverse a correction."),
        "check": ("upkeep.file", "Verify every block, and the links between tables."),
        "compact": ("upkeep.file", "Make the file smaller."),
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
        for name, (module, summary) in commands.items():
            function = name.replace("-", "_")
            # The summary lets the list be shown with nothing loaded. A command's own help is its docstring.
            described = None if name in called else summary
            app.command(f"lastpassage.cli.{module}:{function}", name=name, help=described, group=group)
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
        _complain(f"Error: {error}")
        return error.exit_code
    except (MemoryError, duckdb.OutOfMemoryException):
        _complain("Error: memory ran out, and nothing was published. Free some, or take less at once.")
        return ExitCode.FAILED
    except KeyboardInterrupt:
        _complain("Interrupted.")
        return ExitCode.INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitCode.DONE


def _complain(message: str) -> None:
    say(*(Note(line, Tone.ERROR) for line in message.split("\n")), to=err)


def main() -> None:
    # A Windows pipe or cron's locale may have no α or ρ. A terminal keeps its encoding; a file gets UTF-8.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    sys.exit(call(sys.argv[1:]))
