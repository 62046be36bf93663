"""Which companies the warehouse knows, and what the settings say of them after renames and retirements."""

import json
from difflib import get_close_matches
from functools import reduce
from typing import Any

import duckdb

from lastpassage.errors import InputError
from lastpassage.inputs import Kind
from lastpassage.settings import Settings
from lastpassage.settings.live import CompanySettings
from lastpassage.tickers import canonical_ticker
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.spread_proxies import SpreadProxy
from lastpassage.warehouse.schema.snapshots import Action, Change, Snapshot, read_snapshot
from lastpassage.warehouse.schema.visibility import visible_inputs


def known_tickers(connection: duckdb.DuckDBPyConnection, with_retired: bool = False) -> list[str]:
    """Every company with a price, a balance sheet or a CDS quote."""
    snapshot = read_snapshot(connection)
    query = " UNION ".join(
        f"SELECT DISTINCT ticker FROM ({visible_inputs(kind, snapshot)})"
        for kind in (Kind.EQUITY, Kind.BALANCE_SHEETS, Kind.CDS)
    )
    found = {row[0] for row in connection.execute(query).fetchall()}
    return sorted(found if with_retired else found - set(snapshot.retired))


def suggest_tickers(ticker: str, known: list[str]) -> str:
    """A sentence that offers the nearest known tickers, or some of them if none is near."""
    near = get_close_matches(ticker, known, n=3) or [name for name in known if ticker in name][:3]
    if near:
        return f"Did you mean {' or '.join(near)}?"
    if not known:
        return "The warehouse has no companies yet."
    return f"The warehouse has {', '.join(known[:8])}{' and others' if len(known) > 8 else ''}."


def why_unknown(connection: duckdb.DuckDBPyConnection, ticker: str) -> str:
    """Two sentences on a ticker that is not among the `known_tickers`: what became of it, and what to do."""
    snapshot = read_snapshot(connection)
    if retirement := snapshot.retired.get(ticker):
        return f"{ticker} is retired. To follow it again, run `lastpassage undo {retirement.change_id}`."
    for rename, now in reversed(snapshot.renames):
        if rename.ticker == ticker != now:
            return f"{ticker} was renamed by change {rename.change_id}. Ask for {now}."
    return f"Nothing is stored for {ticker}. {suggest_tickers(ticker, known_tickers(connection))}"


def vendor_codes(settings: Settings, old: str, new: str) -> str:
    """What a rename records of the settings, to tell it from what they say of the symbol's next owner."""
    company = settings.companies.get(old, CompanySettings())
    codes = [code for code, ticker in settings.files.tickers.items() if canonical_ticker(ticker) == old]
    both_listed = {old, new} <= set(settings.tickers)
    return json.dumps({"company": _said(company), "file_codes": codes, "both_listed": both_listed})


def current_settings(settings: Settings, snapshot: Snapshot) -> Settings:
    """The settings as they would be written today: with new symbols, and without retired companies."""
    settings = renamed_settings(settings, snapshot)
    followed = [ticker for ticker in settings.tickers if ticker not in snapshot.retired]
    if settings.tickers and not followed:
        raise InputError(
            f"Every configured company is retired ({', '.join(settings.tickers[:8])}). "
            "List others under `tickers` in lastpassage.toml, or see `lastpassage changes` and undo one."
        )
    return settings.model_copy(update={"tickers": followed})


def renamed_settings(settings: Settings, snapshot: Snapshot) -> Settings:
    return reduce(_after, snapshot.in_force(Action.RENAME), settings)


def settings_today(settings: Settings) -> Settings:
    """The settings with new symbols, for a caller that does not have the warehouse open and may have none."""
    try:
        with open_warehouse(settings.warehouse) as connection:
            return renamed_settings(settings, read_snapshot(connection))
    except InputError:  # there is none yet
        return settings


def _after(settings: Settings, rename: Change) -> Settings:
    """The old symbol means the renamed company, until `tickers` lists it beside the new one."""
    old, new, recorded = str(rename.ticker), str(rename.new_ticker), json.loads(rename.vendor_codes or "{}")
    companies, kept = dict(settings.companies), recorded.get("company", {})
    said = _said(companies.pop(old, CompanySettings()))
    # A rating is no code: it lasts only as long as the settings give it.
    kept = {name: value for name, value in kept.items() if name not in SpreadProxy._fields or name in said}
    since = {name: value for name, value in said.items() if kept.get(name) != value}
    reused = {old, new} <= set(settings.tickers) and bool(since or not recorded.get("both_listed"))
    if reused or (since and old not in settings.tickers and new in companies):
        companies[old], since = CompanySettings(**since), {}
    # Once the new symbol has a table, that is the whole of it.
    if new not in companies and (kept or since):
        companies[new] = CompanySettings(**kept | since)
    tickers = [new if ticker == old and not reused else ticker for ticker in settings.tickers]
    codes = {
        code: new if canonical_ticker(ticker) == old and code in recorded.get("file_codes", []) else ticker
        for code, ticker in settings.files.tickers.items()
    }
    files = settings.files.model_copy(update={"tickers": codes})
    update = {"tickers": list(dict.fromkeys(tickers)), "companies": companies, "files": files}
    return settings.model_copy(update=update)


def _said(company: CompanySettings) -> dict[str, Any]:
    return company.model_dump(mode="json", exclude_defaults=True)
