"""Debt, share counts and the company's name from the SEC's company facts. docs/sec.md gives the rules."""

from dataclasses import replace

import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.settings.live import Feed
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.sec.balance_sheets import debt_reply
from lastpassage.sources.live.sec.edgar import Facts, company_facts
from lastpassage.sources.live.sec.share_counts import share_reply


def debt(query: Query) -> Reply:
    facts = company_facts(query)
    return _named(debt_reply(facts, query.today, query.stored), facts)


def shares(query: Query) -> Reply:
    facts = company_facts(query)
    return _named(share_reply(query, facts), facts)


def _named(reply: Reply, facts: Facts) -> Reply:
    """Either input may go to another source, so each brings the name."""
    if facts.name is None:
        return reply
    return replace(reply, tables={**reply.tables, Kind.COMPANIES: pd.DataFrame({"name": [facts.name]})})


FEEDS = {Feed.DEBT: debt, Feed.SHARES: shares}
