"""Debt and share counts from the SEC's company facts, each with the day on which it was filed."""

from lastpassage.inputs import Kind
from lastpassage.settings.live import Feed
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.sec.balance_sheets import debt_table
from lastpassage.sources.live.sec.edgar import company_facts
from lastpassage.sources.live.sec.share_counts import share_reply


def debt(query: Query) -> Reply:
    facts = company_facts(query)
    return Reply(f"SEC debt of CIK {facts.cik}", {Kind.BALANCE_SHEETS: debt_table(facts, query.today)})


def shares(query: Query) -> Reply:
    return share_reply(query, company_facts(query))


FEEDS = {Feed.DEBT: debt, Feed.SHARES: shares}
