"""LSEG Workspace, the paper's source: market cap, debt and CDS spreads. It needs a licence."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import pandas as pd

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.settings.live import Feed
from lastpassage.sources.live.client import excerpt
from lastpassage.sources.live.closes import last_finished_day
from lastpassage.sources.live.failures import NotCoveredError, RefusedError
from lastpassage.sources.live.interface import Query, Reply

_MONEY = {"Curn": "USD", "Scale": "0"}
_PASSING_CODES = (408, 429, 500, 502, 503, 504)


def prices(query: Query) -> Reply:
    ric, field = _ric(query), query.settings.lseg.market_cap
    caps = _series(query, ric, field, {"SDate": str(query.since), "Frq": "D", **_MONEY})
    caps = caps[(caps > 0) & (caps.index <= pd.Timestamp(last_finished_day(query)))]
    return Reply(f"LSEG {field} of {ric}", {Kind.EQUITY: caps.rename("market_cap").reset_index()})


def debt(query: Query) -> Reply:
    ric, fields = _ric(query), query.settings.lseg
    quarters = {"SDate": str(query.reports_since), "Period": "FQ0", "Frq": "FQ", **_MONEY}
    names = {"short_term_debt": fields.short_term_debt, "long_term_debt": fields.long_term_debt}
    table = pd.DataFrame({name: _series(query, ric, field, quarters) for name, field in names.items()})
    table = table[(table >= 0).all(axis=1)].rename_axis("period_end").reset_index()
    if table.empty:
        raise NotCoveredError(f"LSEG has no quarter of {ric} with both short- and long-term debt.")
    return Reply(f"LSEG {' and '.join(names.values())} of {ric}", {Kind.BALANCE_SHEETS: table})


def cds(query: Query) -> Reply:
    ric, fields = query.company.cds_ric or _primary_cds(query), query.settings.lseg
    days = {"SDate": str(query.since)}
    table = _series(query, ric, fields.spread_bp, days).to_frame("spread_bp")
    table = table[table["spread_bp"] > 0]
    if not table["spread_bp"].median() >= 1:
        raise SourceError(
            f"LSEG's {fields.spread_bp} of {ric} is not in basis points. Name another field as spread_bp "
            "under [sources.lseg]."
        )
    if fields.pd_5y_pct:
        fractions = _series(query, ric, fields.pd_5y_pct, days) / 100
        table = table.assign(pd_5y=fractions[(fractions > 0) & (fractions < 1)].reindex(table.index))
    return Reply(f"LSEG {fields.spread_bp} of {ric}", {Kind.CDS: table.reset_index().assign(tenor=5.0)})


def _ric(query: Query) -> str:
    if query.company.ric is None:
        raise NotCoveredError(f'LSEG needs the company\'s RIC. Set ric under {query.table}, such as "F.N".')
    return query.company.ric


def _primary_cds(query: Query) -> str:
    found = _table(query, _ric(query), [query.settings.lseg.cds_ric], {}).iloc[0, 0]
    ric = found.strip() if isinstance(found, str) else ""
    # The tenor and the currency are part of the RIC, as in F5YUSAX=R.
    if "5YUS" not in ric:
        raise NotCoveredError(
            f"LSEG's primary CDS of {_ric(query)} is {ric or 'blank'}, not a five-year US dollar contract. "
            f"Set cds_ric under {query.table}."
        )
    return ric


def _series(query: Query, ric: str, field: str, parameters: Mapping[str, str]) -> "pd.Series[float]":
    """One field per request: a field that the licence lacks is left out of a reply without a word."""
    table = _table(query, ric, [f"{field}.date", field], {**parameters, "EDate": str(query.today)})
    days = pd.to_datetime(table.iloc[:, 0].astype(str).str[:10], format="%Y-%m-%d", errors="coerce")
    values = pd.to_numeric(table.iloc[:, 1], errors="coerce").astype(float)
    rows = pd.DataFrame({"date": days, "value": values}).dropna().drop_duplicates("date", keep="last")
    if rows.empty:
        raise NotCoveredError(f"LSEG has no {field} of {ric} since {parameters['SDate']}. Check the RIC.")
    return rows.set_index("date")["value"].sort_index()


def _table(query: Query, ric: str, fields: list[str], parameters: Mapping[str, str]) -> pd.DataFrame:
    """The fields' columns, in order. Their titles are display names, which differ from those asked for."""
    library = query.client.keep("lseg", lambda: _open(query))
    query.client.pace("LSEG")
    try:
        table: pd.DataFrame | None = library.get_data([ric], fields, dict(parameters) or None)
    except Exception as error:
        passing = isinstance(error, OSError) or getattr(error, "code", None) in _PASSING_CODES
        passing = passing or "timeout" in f"{type(error).__name__} {error}".lower()
        raise (TransientSourceError if passing else SourceError)(
            f"LSEG failed to give {fields[-1]} of {ric}{excerpt(str(error))}."
        ) from None
    if table is None or table.empty or table.shape[1] != len(fields) + 1:
        raise SourceError(
            f"LSEG left {fields[-1]} of {ric} out of its reply. Check that your licence covers it, or name "
            "another field under [sources.lseg]."
        )
    return table.iloc[:, 1:]


def _open(query: Query) -> Any:
    try:
        library = import_module("lseg.data")
    except ImportError:
        raise RefusedError(
            "LSEG's library is not installed. Install lastpassage with its `lseg` extra."
        ) from None
    try:
        session = library.open_session(query.settings.lseg.session)
        query.client.callback(library.close_session)
        # A session that failed to connect is returned closed. The library's own words may hold a key.
        state = session.open_state.name
    except Exception as error:
        state = type(error).__name__
    if state != "Opened":
        raise RefusedError(
            f"LSEG's session did not open ({state}). Start Workspace and sign in, or set up a platform "
            "session in lseg-data.config.json and name it as session under [sources.lseg]."
        )
    return library


FEEDS = {Feed.PRICES: prices, Feed.DEBT: debt, Feed.CDS: cds}
