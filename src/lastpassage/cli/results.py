"""The table that a run ends with."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from rich import box
from rich.table import Table

from lastpassage.cli.terminal import out, printable
from lastpassage.errors import ExitCode
from lastpassage.vocabulary import BASE_SCENARIO, CAVEATS, Flag, Status
from lastpassage.warehouse.writing.recording import RunSummary

_MOST_ROWS = 60
_MOST_FAILURES = 20
_METHODS = (
    "Expected LGD is by the paper's method. The mixture is ours, and is given default within five years."
)


def print_run(run: RunSummary) -> ExitCode:
    """Print each company's last row, and give the exit code that the run deserves."""
    if run.run_id is None:
        out.print("Every result is up to date.")
        return ExitCode.DONE
    scenario = "" if run.scenario == BASE_SCENARIO else f", scenario {printable(run.scenario)}"
    out.print(
        f"Run {run.run_id}{scenario}: {run.n_ok:,} of {run.n_results:,} rows have an LGD.", style="bold"
    )
    print_latest(run.latest)
    if run.complete and run.n_ok < run.n_results:
        query = f"SELECT ticker, status, count(*) FROM lgd_versions WHERE run_id = {run.run_id} GROUP BY ALL"
        out.print(f'Some earlier dates have no LGD. See why: lastpassage sql "{query}"', soft_wrap=True)
    return ExitCode.DONE if run.complete else ExitCode.INCOMPLETE


def print_latest(rows: pd.DataFrame) -> None:
    """`rows` has one row per company, with the columns of `lgd_latest`."""
    records: list[Any] = rows.to_dict("records")
    done = [row for row in records if row["status"] == Status.OK]
    failed = [row for row in records if row["status"] != Status.OK]
    if done:
        _print_results(done)
    for row in failed[:_MOST_FAILURES]:
        line = f"{row['ticker']} on {row['as_of']:%Y-%m-%d}: {row['status']}. {row['message']}"
        out.print(printable(line), style="yellow", soft_wrap=True)
    if len(failed) > _MOST_FAILURES:
        out.print(f"{len(failed) - _MOST_FAILURES:,} more companies have no LGD; `lgd_history` says why.")


def _print_results(rows: list[Mapping[str, Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for head in ("Ticker", "As of"):
        table.add_column(head, no_wrap=True)
    for head in ("Expected\nLGD", "Its 90%\ninterval", "Mixture\nLGD", "5-year\nPD", "ρ gap"):
        table.add_column(head, justify="right", no_wrap=True)
    table.add_column("Basis", no_wrap=True)
    flagged: dict[Flag, list[str]] = {}
    for row in rows:
        for word in filter(None, row["flags"].split(",")):
            flagged.setdefault(Flag(word), []).append(printable(row["ticker"]))
    for row in rows[:_MOST_ROWS]:
        doubts = set(row["flags"].split(",")) - {"", Flag.SIMULATED}
        table.add_row(
            printable(row["ticker"]) + (" *" if doubts else ""),
            f"{row['as_of']:%Y-%m-%d}",
            f"{row['expected_lgd']:.1%}",
            f"{100 * row['expected_lgd_low']:.1f}–{row['expected_lgd_high']:.1%}",
            "" if pd.isna(row["mixture_lgd"]) else f"{row['mixture_lgd']:.1%}",
            f"{row['market_pd']:.1%}",
            f"{row['rho_gap']:+.0%}",
            row["basis"],
        )
    out.print(table)
    if len(rows) > _MOST_ROWS:
        out.print(f"{len(rows) - _MOST_ROWS:,} more companies are in `lgd_history`.")
    for flag, tickers in flagged.items():
        others = f" and {len(tickers) - 8} more" if len(tickers) > 8 else ""
        who = "all" if len(tickers) == len(rows) > 1 else ", ".join(tickers[:8]) + others
        mark = "" if flag is Flag.SIMULATED else "* "
        out.print(f"{mark}{flag} ({who}): {flag.meaning}", style="yellow", soft_wrap=True)
    out.print(" ".join((_METHODS, *CAVEATS)), style="dim", soft_wrap=True)
