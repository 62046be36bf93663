"""Beside a table of results: a mark for each doubt, and a pointer to where a result is explained."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from lastpassage.methods import METHODS
from lastpassage.methods.description import RUN_AGAIN
from lastpassage.output.document import Note, warning
from lastpassage.output.wording import counted, grouped, listed, some_of, span
from lastpassage.vocabulary import BASE_SCENARIO, POINTER, SIMULATED_SOURCE, Flag, flags_in
from lastpassage.warehouse.reading.backlog import missing_days, outdated_days
from lastpassage.warehouse.sql import Connection, scalar
from lastpassage.warehouse.standing.rows import current_results

_FROM_THE_QUOTE = re.compile("_(pd|spread)", re.IGNORECASE)


def marks_of(row: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, (row["basis"], row["outdated"] and "outdated", *flags_in(row["flags"]))))


def whose(names: Sequence[str], of_all: int) -> str:
    return "all" if len(names) == of_all > 1 else some_of(names)


def flag_notes(flagged: Iterable[tuple[str, str]]) -> list[Note]:
    """`flagged` pairs each name that was shown with its `flags` column."""
    pairs = list(dict.fromkeys(flagged))
    by_flag = grouped((flag, name) for name, flags in pairs for flag in flags_in(flags))
    count = len({name for name, _ in pairs})
    return [
        warning(flag.meaning, f"{flag} ({whose(by_flag[flag], count)})") for flag in Flag if flag in by_flag
    ]


def backlog_notes(connection: Connection, place: str) -> Iterator[Note]:
    """What `run --outdated` would do. `place` ends that command."""
    for found, one, many, verb in (
        (outdated_days(connection), "result is outdated", "results are outdated", "redo"),
        (missing_days(connection), "day needs a new result", "days need new results", "estimate"),
    ):
        if count := sum(each.days for each in found.values()):
            when = span(min(each.first for each in found.values()), max(each.last for each in found.values()))
            cure = f"To {verb} {'it' if count == 1 else 'them'}, run `lastpassage run --outdated{place}`."
            yield warning(f"{counted(count, one, many)} ({some_of(found, 6)}; {when}). {cure}")


def gives_lgd(columns: Sequence[str]) -> bool:
    return any("lgd" in name.lower() for name in columns)


def query_notes(connection: Connection, columns: Sequence[str]) -> Iterator[str]:
    """A query chooses its own columns, and so can leave out the marks."""

    def has(rows: str) -> bool:
        return bool(scalar(connection, f"SELECT EXISTS (FROM {rows})"))

    if any(map(_FROM_THE_QUOTE.search, columns)) and has(f"results WHERE flags LIKE '%{Flag.PROXY_SPREAD}%'"):
        yield f"In a row flagged `{Flag.PROXY_SPREAD}`, no PD or spread is the company's own."
    if not gives_lgd(columns):
        return
    if has(f"loads WHERE source = '{SIMULATED_SOURCE}'"):
        yield "This warehouse holds simulated companies."
    for method in METHODS:
        if method.own_setting and any(name.startswith(method.prefix) for name in columns):
            older = f"SELECT run_id FROM runs WHERE {method.own_setting} IS NULL"
            if has(f"({older})") and has(f"({current_results(BASE_SCENARIO)}) WHERE run_id IN ({older})"):
                yield f"Results from before {method.title} existed have none. {RUN_AGAIN}"
    if "outdated" not in columns and has("outdated_results") and outdated_days(connection):
        yield "Some results are outdated: see the column `outdated`, or `lastpassage run --outdated`."
    if missing := [name for name in ("basis", "flags") if name not in columns]:
        yield f"Read each LGD with its {listed(missing)}. {POINTER}"
