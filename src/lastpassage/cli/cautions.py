"""What a reader must know beside any LGD: the meaning of its flags, and the model's caveats."""

import re
from collections.abc import Iterable, Sequence

import duckdb
from rich.console import Console

from lastpassage.cli.formats import Format
from lastpassage.cli.terminal import err, out, printable
from lastpassage.vocabulary import CAVEATS, SIMULATED_SOURCE, Flag

_MOST_NAMED = 8
_FROM_THE_QUOTE = re.compile("(market|model|mixture)_(pd|spread)", re.IGNORECASE)


def remarks(format: Format) -> Console:
    """Where words go: under a table, but never into CSV or JSON."""
    return out if format == "table" else err


def some_of(names: Sequence[str]) -> str:
    others = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {others:,} more" if others > 0 else "")


def doubts(*flags: str) -> str:
    """The flags of one or more rows, for a cell. `print_cautions` says which rows are simulated."""
    words = ",".join(flags).split(",")
    return ",".join(flag for flag in Flag if flag in words and flag is not Flag.SIMULATED)


def print_cautions(console: Console, flagged: Iterable[tuple[str, str]]) -> None:
    """`flagged` pairs each name that was shown with its `flags` column."""
    names: dict[str, None] = {}
    by_flag: dict[str, dict[str, None]] = {}
    for name, flags in flagged:
        names[name] = None
        for word in filter(None, flags.split(",")):
            by_flag.setdefault(word, {})[name] = None
    for flag in Flag:
        if flag in by_flag:
            who = "all" if len(by_flag[flag]) == len(names) > 1 else some_of(list(by_flag[flag]))
            console.print(printable(f"{flag} ({who}): {flag.meaning}"), style="yellow", soft_wrap=True)
    console.print(" ".join(CAVEATS), style="dim", soft_wrap=True)


def query_cautions(connection: duckdb.DuckDBPyConnection, columns: Sequence[str]) -> list[str]:
    """A query chooses its own columns. If one is named for a result, these sentences go with the answer."""

    def has(rows: str) -> bool:
        return bool(connection.execute(f"SELECT 1 FROM {rows} LIMIT 1").fetchall())

    notes = []
    if any(map(_FROM_THE_QUOTE.search, columns)) and has(f"results WHERE flags LIKE '%{Flag.PROXY_SPREAD}%'"):
        notes.append(f"In a row flagged `{Flag.PROXY_SPREAD}`, no PD or spread is the company's own.")
    if not any("lgd" in name.lower() for name in columns):
        return notes
    if has(f"loads WHERE source = '{SIMULATED_SOURCE}'"):
        notes.append("This warehouse holds simulated companies, whose rows are flagged `simulated`.")
    if "outdated" not in columns and has("outdated_results"):
        from lastpassage.warehouse.reading.freshness import outdated_days  # imports pandas, which is slow

        if outdated_days(connection):
            notes.append(
                "Some results are outdated: see the column `outdated`, or `lastpassage run --outdated`."
            )
    if missing := [name for name in ("basis", "flags") if name not in columns]:
        notes.append(f"Read each LGD together with its {' and '.join(missing)}, which this query leaves out.")
    return [*notes, *CAVEATS]
