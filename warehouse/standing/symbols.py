"""Whose symbol is whose.

A symbol means the company that holds it today. One that nobody holds leads to the company that last had it.
"""

from collections.abc import Iterable
from difflib import get_close_matches

from lastpassage.inputs import SETTINGS_SOURCE, Kind
from lastpassage.output.wording import some_of
from lastpassage.warehouse.sql import Connection, among, column_of
from lastpassage.warehouse.standing.changes import Snapshot, read_snapshot
from lastpassage.warehouse.standing.merging import repeats
from lastpassage.warehouse.standing.rows import (
    as_stored,
    current_inputs,
    same_key,
    standing_results,
    stored_inputs,
    visible_inputs,
)

# A company exists once it has a price, a balance sheet or a CDS quote.
COMPANY_KINDS = (Kind.EQUITY, Kind.BALANCE_SHEETS, Kind.CDS)


def companies_with_inputs(snapshot: Snapshot, where: str = "true") -> str:
    return " UNION ".join(
        f"SELECT DISTINCT ticker FROM ({visible_inputs(kind, snapshot)}) WHERE {where}"
        for kind in COMPANY_KINDS
    )


def known_tickers(connection: Connection, with_retired: bool = False) -> list[str]:
    snapshot = read_snapshot(connection)
    found = set(column_of(connection, companies_with_inputs(snapshot)))
    return sorted(found if with_retired else found - set(snapshot.retired))


def quoted_without_prices(connection: Connection, snapshot: Snapshot) -> list[str]:
    """Such a symbol may be a vendor's code for a company that is stored under another."""
    quoted, priced = (
        f"SELECT DISTINCT ticker FROM ({visible_inputs(kind, snapshot)})" for kind in (Kind.CDS, Kind.EQUITY)
    )
    return sorted(set(column_of(connection, f"{quoted} EXCEPT {priced}")) - set(snapshot.retired))


def estimated_tickers(connection: Connection, scenario: str | None) -> list[str]:
    """Those with a result that stands. After a slip in `--tickers`, one may have nothing else."""
    return column_of(
        connection, f"SELECT DISTINCT ticker FROM ({standing_results(scenario)}) ORDER BY ticker"
    )


def successors(connection: Connection) -> dict[str, str]:
    """Each former symbol that nobody holds, with today's ticker of the company that last had it."""
    snapshot = read_snapshot(connection)
    former = {str(rename.ticker): now for rename, now in snapshot.renames}
    if not former:
        return {}
    held = {now for _, now in snapshot.renames}
    held.update(column_of(connection, companies_with_inputs(snapshot, among("ticker", former))))
    # What the settings said of another holder does not pass to this company when that one's rows are gone.
    spoken_of = current_inputs(Kind.COMPANIES, snapshot, f"source = '{SETTINGS_SOURCE}'")
    said = "rating IS NOT NULL OR assumed_spread_bp IS NOT NULL"
    held.update(column_of(connection, f"SELECT ticker FROM ({spoken_of}) WHERE {said}"))
    return {symbol: now for symbol, now in former.items() if symbol not in held}


def why_unknown(connection: Connection, tickers: Iterable[str], with_retired: bool = False) -> dict[str, str]:
    """For each ticker that is not among the `known_tickers`: what became of it, and what to do."""
    if not (tickers := list(tickers)):
        return {}
    snapshot, known, leads = (
        read_snapshot(connection),
        known_tickers(connection, with_retired),
        successors(connection),
    )

    def why(ticker: str) -> str:
        if retirement := snapshot.retired.get(ticker):
            return f"{ticker} is retired. To follow it again, run `lastpassage undo {retirement.change_id}`."
        if ticker in leads:
            change_id = max(rename.change_id for rename, _ in snapshot.renames if rename.ticker == ticker)
            return f"{ticker} was renamed by change {change_id}. Ask for {leads[ticker]}."
        near = (
            get_close_matches(ticker, known, n=3) or [name for name in known if ticker and ticker in name][:3]
        )
        stored = f"The warehouse has {some_of(known) or 'no companies yet'}."
        cure = f"Did you mean {' or '.join(near)}?" if near else stored
        return f"Nothing is stored for {ticker or 'an empty ticker'}. {cure}"

    return {ticker: why(ticker) for ticker in tickers if ticker not in known}


def agreement_with_renamed(connection: Connection, kind: Kind, rows: str, now: Snapshot) -> dict[int, int]:
    """By rename: how many more of the new `rows` repeat what it took from their symbol than contradict it."""
    stored = stored_inputs(kind, now, among("stored.ticker", (str(each.ticker) for each, _ in now.renames)))
    query = f"""
        SELECT renamed_by, sum(CASE WHEN agrees THEN 1 ELSE -1 END) FROM (
            SELECT old.renamed_by, bool_or({repeats(kind)}) AS agrees FROM ({rows}) AS new
            JOIN ({as_stored(stored)}) AS old ON old.renamed_by > 0 AND {same_key(kind, "new", "old")}
            GROUP BY old.renamed_by, {", ".join(f"new.{name}" for name in kind.key)}
        ) GROUP BY renamed_by
    """
    return dict(connection.execute(query).fetchall())
