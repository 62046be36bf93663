"""The settings as they would be written today, after renames and retirements.

What they say under a symbol is for the company that the symbol means. Only vendors' codes are different:
those that a rename recorded name the renamed company, wherever they are still written.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from lastpassage.errors import InputError
from lastpassage.inputs.tickers import canonical_ticker
from lastpassage.output.wording import some_of
from lastpassage.settings.live import CompanySettings
from lastpassage.settings.root import Settings
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.sql import Connection
from lastpassage.warehouse.standing.changes import Change, read_snapshot
from lastpassage.warehouse.standing.symbols import successors

_PROXIES = ("rating", "assumed_spread_bp")


def vendor_codes(settings: Settings, old: str, new: str) -> str:
    """What a rename records of the settings, to tell it from what they say of the symbol's next owner."""
    company = settings.companies.get(old, CompanySettings())
    codes = [code for code, ticker in settings.files.tickers.items() if canonical_ticker(ticker) == old]
    both_listed = {old, new} <= set(settings.tickers)
    return json.dumps({"company": _said(company), "file_codes": codes, "both_listed": both_listed})


def current_settings(connection: Connection, settings: Settings) -> Settings:
    """With today's symbols, and without retired companies."""
    settings, retired = renamed_settings(connection, settings), read_snapshot(connection).retired
    followed = [ticker for ticker in settings.tickers if ticker not in retired]
    if settings.tickers and not followed:
        raise InputError(
            f"Every configured company is retired ({some_of(settings.tickers)}). "
            "List others under `tickers` in lastpassage.toml, or see `lastpassage changes` and undo one."
        )
    return settings.model_copy(update={"tickers": followed})


def settings_today(settings: Settings) -> Settings:
    """With today's symbols, for a caller that does not have the warehouse open and may have none."""
    try:
        with open_warehouse(settings.warehouse) as connection:
            return renamed_settings(connection, settings)
    except InputError:  # there is none yet
        return settings


class _Rename(NamedTuple):
    old: str
    now: str
    codes: dict[str, Any]
    file_codes: list[str]
    both_listed: bool


def renamed_settings(connection: Connection, settings: Settings) -> Settings:
    renames = [_recorded(rename, now) for rename, now in read_snapshot(connection).renames]
    last = {rename.old: rename for rename in renames}
    leads = {old: now for old, now in successors(connection).items() if not _is_reused(last[old], settings)}
    codes = {}
    for code, symbol in settings.files.tickers.items():
        owners = (
            each for each in renames if each.old == canonical_ticker(symbol) and code in each.file_codes
        )
        codes[code] = next((each.now for each in owners), symbol)
    return settings.model_copy(
        update={
            "tickers": list(dict.fromkeys(leads.get(symbol, symbol) for symbol in settings.tickers)),
            "companies": _companies(settings.companies, renames, leads),
            "files": settings.files.model_copy(update={"tickers": codes}),
        }
    )


def _recorded(rename: Change, now: str) -> _Rename:
    recorded = json.loads(rename.vendor_codes or "{}")
    codes = {name: value for name, value in recorded.get("company", {}).items() if name not in _PROXIES}
    return _Rename(
        str(rename.ticker), now, codes, recorded.get("file_codes", []), recorded.get("both_listed", False)
    )


def _is_reused(rename: _Rename, settings: Settings) -> bool:
    """A company that has no rows yet takes a symbol by being listed beside the symbol's former owner."""
    if not {rename.old, rename.now} <= set(settings.tickers):
        return False
    said = _said(settings.companies.get(rename.old, CompanySettings()))
    has_new_codes = any(rename.codes.get(name) != said[name] for name in said.keys() - _PROXIES)
    return has_new_codes or not rename.both_listed


def _companies(
    tables: Mapping[str, CompanySettings], renames: Sequence[_Rename], leads: Mapping[str, str]
) -> dict[str, CompanySettings]:
    """A company keeps its recorded codes until its own symbol has a table, which is then the whole of it."""
    found = {rename.now: rename.codes for rename in renames if rename.codes}
    # The table under a company's own symbol comes last, and so wins.
    for symbol in sorted(tables, key=lambda symbol: symbol not in leads):
        ticker, said = leads.get(symbol, symbol), _said(tables[symbol])
        others = [each.codes for each in renames if each.old == symbol and each.now != ticker]
        own = {name: value for name, value in said.items() if all(value != each.get(name) for each in others)}
        is_whole = symbol == ticker and own == said
        found[ticker] = own if is_whole else found.get(ticker, {}) | own
    return {ticker: CompanySettings(**said) for ticker, said in found.items()}


def _said(company: CompanySettings) -> dict[str, Any]:
    return company.model_dump(mode="json", exclude_defaults=True)
