"""LSEG Workspace, the paper's source: market cap, debt and CDS spreads. It needs a licence.

No real reply has been seen. Unverified: every field name, parameter and unit, the RICs of the other tenors,
and a platform session. The debt comes with no filing dates.
"""

import json
import math
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import httpx
import pandas as pd

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.settings.live import Feed
from lastpassage.sources.live.client import excerpt, may_pass
from lastpassage.sources.live.closes import last_finished_day
from lastpassage.sources.live.failures import NotCoveredError, RefusedError
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.trust import certificate_fault, system_trust, untrusted

_MONEY = {"Curn": "USD", "Scale": "0"}
# The tenor and the currency are part of a RIC, as in F5YUSAX=R.
_FIVE_YEARS = "5YUS"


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
    ric, fields = cds_ric(query), query.settings.lseg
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
    others, notes = _other_tenors(query, ric, days)
    quotes = table.reset_index().assign(tenor=5.0)
    if others is not None:
        quotes = pd.concat([quotes, others[others["date"].isin(table.index)]], ignore_index=True)
    return Reply(f"LSEG {fields.spread_bp} of {ric}", {Kind.CDS: quotes}, notes)


def _other_tenors(
    query: Query, ric: str, days: Mapping[str, str]
) -> tuple[pd.DataFrame | None, tuple[str, ...]]:
    """Their quotes, and notes. Whatever goes wrong here, the five-year quote stands."""
    head, found, tail = ric.rpartition(_FIVE_YEARS)
    tenors = {f"{head}{tenor}YUS{tail}": tenor for tenor in query.settings.other_tenors if found}
    if not tenors:
        return None, ()
    try:
        rows = _dated(query, list(tenors), query.settings.lseg.spread_bp, days)
    except NotCoveredError:
        return None, ()
    except Exception as error:
        return None, (f"Only the five-year quote of {ric} was stored{excerpt(str(error))}.",)
    rows = rows[rows["ric"].isin(tenors) & (rows["value"] > 0)]
    rows = rows[rows.groupby("ric")["value"].transform("median") >= 1]
    quotes = {
        "date": rows["date"],
        "spread_bp": rows["value"],
        "tenor": rows["ric"].map(tenors).astype(float),
    }
    return pd.DataFrame(quotes), ()


def _ric(query: Query) -> str:
    if query.company.ric is None:
        raise NotCoveredError(f'LSEG needs the company\'s RIC. Set ric under {query.table}, such as "F.N".')
    return query.company.ric


def cds_ric(query: Query) -> str:
    """The company's five-year contract: the one that is set, or else LSEG's primary one."""
    if query.company.cds_ric:
        return query.company.cds_ric
    found = grid(query, [_ric(query)], [query.settings.lseg.cds_ric], {})[0][1]
    ric = found.strip() if isinstance(found, str) else ""
    if _FIVE_YEARS not in ric:
        raise NotCoveredError(
            f"LSEG's primary CDS of {_ric(query)} is {ric or 'blank'}, not a five-year US dollar contract. "
            f"Set cds_ric under {query.table}."
        )
    return ric


def _series(query: Query, ric: str, field: str, parameters: Mapping[str, str]) -> "pd.Series[float]":
    rows = _dated(query, [ric], field, parameters)
    if rows.empty:
        raise NotCoveredError(f"LSEG has no {field} of {ric} since {parameters['SDate']}. Check the RIC.")
    return rows.set_index("date")["value"].sort_index()


def _dated(query: Query, rics: list[str], field: str, parameters: Mapping[str, str]) -> pd.DataFrame:
    """One field per request: a field that the licence lacks is left out of a reply without a word."""
    cells = grid(query, rics, [f"{field}.date", field], {**parameters, "EDate": str(query.today)})
    rows = pd.DataFrame(cells, columns=["ric", "date", "value"])
    rows["date"] = pd.to_datetime(rows["date"].astype(str).str[:10], format="%Y-%m-%d", errors="coerce")
    rows["value"] = pd.to_numeric(rows["value"], errors="coerce").astype(float)
    rows = rows[rows["date"].notna() & (rows["value"].abs() < math.inf)]
    return rows.drop_duplicates(["ric", "date"], keep="last")


FEEDS = {Feed.PRICES: prices, Feed.DEBT: debt, Feed.CDS: cds}


_UNKNOWN_INSTRUMENT = 412
# Workspace reports its servers' troubles under codes of its own. The last two are for a garbled reply.
_PASSING_WORDS = (
    "timed out",
    "time-out",
    "timeout",
    "backend error",
    "failed to process http",
    "content-type",
)


def grid(query: Query, rics: list[str], fields: list[str], parameters: Mapping[str, str]) -> list[list[Any]]:
    """Rows of an instrument and then each field.

    The library's `get_data` would be shorter, but it drops an error's code and type.
    """
    library = query.client.keep("lseg", lambda: _open(query))
    subject = f"{fields[-1]} of {', '.join(rics)}"
    query.client.pace("LSEG")
    try:
        request = library.content.fundamental_and_reference.Definition(rics, fields, dict(parameters) or None)
        raw = request.get_data().data.raw
    except Exception as error:
        raise _explained(error, subject) from None
    query.client.record("LSEG", subject, 200, json.dumps(raw))
    rows: list[list[Any]] = raw.get("data") or []
    if not rows or any(len(row) != 1 + len(fields) for row in rows):
        raise SourceError(
            f"LSEG left {subject} out of its reply. Check that your licence covers it, or name another "
            "field under [sources.lseg]."
        )
    return rows


def _explained(error: Exception, subject: str) -> SourceError:
    if fault := certificate_fault(error):
        return untrusted("LSEG", fault)
    code = getattr(error, "code", None)
    if code == _UNKNOWN_INSTRUMENT:
        return NotCoveredError(f"LSEG has no {subject}. Check the RIC.")
    passing = (
        isinstance(error, httpx.RequestError | OSError)
        or (isinstance(code, int) and may_pass(code))
        or any(words in str(error).lower() for words in _PASSING_WORDS)
    )
    kind = TransientSourceError if passing else SourceError
    return kind(f"LSEG failed to give {subject}{excerpt(str(error) or type(error).__name__)}.")


def _open(query: Query) -> Any:
    try:
        library = import_module("lseg.data")
    except ImportError:
        raise RefusedError(
            "LSEG's library is not installed. Install lastpassage with its `lseg` extra."
        ) from None
    try:
        library.get_config().set_param("http.request-timeout", query.client.timeout_seconds)
        with system_trust():
            session = library.open_session(query.settings.lseg.session)
        query.client.callback(library.close_session)
        # A session that failed to connect is returned closed. The library's own words may hold a key.
        state = session.open_state.name
    except (AttributeError, TypeError):
        raise RefusedError(
            f"LSEG's library does not work with what is installed beside it, such as httpx "
            f"{httpx.__version__}. Install lastpassage with its `lseg` extra, which picks versions that fit."
        ) from None
    except Exception as error:
        state = type(error).__name__
    if state != "Opened":
        raise RefusedError(
            f"LSEG's session did not open ({state}). Start Workspace and sign in, or set up a platform "
            "session in lseg-data.config.json and name it as session under [sources.lseg]."
        )
    return library
