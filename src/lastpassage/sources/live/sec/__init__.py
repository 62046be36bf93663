"""Debt, share counts, and the company's name and SIC code, from the SEC. docs/sec.md gives the rules."""

from dataclasses import replace

import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.settings.live import Feed
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.sec.balance_sheets import debt_reply
from lastpassage.sources.live.sec.edgar import Facts, company_facts
from lastpassage.sources.live.sec.filings import sic_code, with_late_start, with_missing_reports
from lastpassage.sources.live.sec.share_counts import share_reply


def debt(query: Query) -> Reply:
    facts = company_facts(query)
    reply = with_missing_reports(debt_reply(facts, query.today, query.stored), query, facts)
    return _described(with_late_start(reply, query, facts), query, facts)


def shares(query: Query) -> Reply:
    facts = company_facts(query)
    return _described(with_late_start(share_reply(query, facts), query, facts), query, facts)


def _described(reply: Reply, query: Query, facts: Facts) -> Reply:
    """Either input may go to another source, so each brings the name and the SIC code."""
    said = {"name": facts.name, "sic": sic_code(query, facts.cik)}
    if not any(said.values()):
        return reply
    return replace(reply, tables={**reply.tables, Kind.COMPANIES: pd.DataFrame([said])})


FEEDS = {Feed.DEBT: debt, Feed.SHARES: shares}
