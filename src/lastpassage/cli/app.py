"""The table of commands. Each loads only when it is called, so that reading commands start fast."""

import io
import os
import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Group, Parameter

from lastpassage import __version__
from lastpassage.cli.terminal import err, printable
from lastpassage.errors import ExitCode, LastPassageError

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
    },
}

app = App(
    name="lastpassage",
    help="A loss-given-default distribution per company per day.",
    version=__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
for _title, _commands in _COMMANDS.items():
    _group = Group.create_ordered(_title)
    for _name, _summary in _commands.items():
        _module = _name.replace("-", "_")
        app.command(f"lastpassage.cli.{_module}:{_module}", name=_name, help=_summary, group=_group)


def call(arguments: Sequence[str]) -> int:
    """Run one command and return its exit code."""
    try:
        code = app(list(arguments), exit_on_error=False)
        sys.stdout.flush()
        return int(code or ExitCode.DONE)
    except CycloptsError:
        return ExitCode.BAD_INPUT
    except LastPassageError as error:
        err.print(f"Error: {printable(error)}", style="red")
        return error.exit_code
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
