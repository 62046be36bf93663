"""What a reader must know beside any LGD: the meaning of its flags, and the model's caveats."""

from collections.abc import Iterable, Sequence

import duckdb
from rich.console import Console

from lastpassage.cli.formats import Format
from lastpassage.cli.terminal import err, out, printable
from lastpassage.vocabulary import CAVEATS, SIMULATED_SOURCE, Flag

_MOST_NAMED = 8


def remarks(format: Format) -> Console:
    """Where words go: under a table, but never into CSV or JSON."""
    return out if format == "table" else err


def some_of(names: Sequence[str]) -> str:
    others = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {others:,} more" if others > 0 else "")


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


def print_query_cautions(connection: duckdb.DuckDBPyConnection, columns: Sequence[str]) -> None:
    """A query chooses its own columns, so say on standard error what an LGD among them leaves out."""
    if not any("lgd" in name.lower() for name in columns):
        return
    if missing := [name for name in ("basis", "flags") if name not in columns]:
        err.print(f"Select {' and '.join(missing)} too, to see how far each LGD can be trusted.", style="dim")
    if connection.execute("SELECT 1 FROM loads WHERE source = ?", [SIMULATED_SOURCE]).fetchone():
        err.print("This warehouse holds simulated companies. Their rows have the flag.", style="yellow")
    print_cautions(err, ())
