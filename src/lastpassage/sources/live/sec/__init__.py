"""Debt, share counts, and the company's name and SIC code, from the SEC.

The rules are ours, and none is for a named company. The SEC cannot be asked for new facts alone, so each
refresh downloads each company's whole file.

Recorded replies cover the list of tickers, six companies' facts and one filing's cover page. Unverified: the
older pages of a filing index, the facts of the paper's eight, and a cover page with several classes.
"""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from lastpassage.errors import TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.settings.live import Feed
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.sec.balance_sheets import debt_reply
from lastpassage.sources.live.sec.edgar import Facts, company_facts
from lastpassage.sources.live.sec.filings import sic_code, with_late_start, with_missing_reports
from lastpassage.sources.live.sec.share_counts import share_reply


def debt(query: Query) -> Reply:
    facts = company_facts(query)
    reply = debt_reply(facts, query.today, query.stored)
    try:
        reply = with_missing_reports(reply, query, facts)
    except TransientSourceError as error:
        reply = replace(
            reply, notes=(*reply.notes, f"The facts were not checked for missing reports. {error}")
        )
    return _described(with_late_start(reply, query, facts), query, facts)


def shares(query: Query) -> Reply:
    facts = company_facts(query)
    return _described(with_late_start(share_reply(query, facts), query, facts), query, facts)


def _described(reply: Reply, query: Query, facts: Facts) -> Reply:
    """Either input may go to another source, so each brings the name and the SIC code."""
    said = {"name": facts.name}
    with suppress(TransientSourceError):  # the next refresh brings it
        said["sic"] = sic_code(query, facts.cik)
    if not any(said.values()):
        return reply
    return replace(reply, tables={**reply.tables, Kind.COMPANIES: pd.DataFrame([said])})


FEEDS = {Feed.DEBT: debt, Feed.SHARES: shares}
