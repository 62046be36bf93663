"""One share count per filing: the best that the filing has."""

from collections import defaultdict
from datetime import date, timedelta

import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.sources.live.counts import FEWEST_SHARES, Count, count_table
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.sec.cover_page import COVER_TAG, fetch_cover
from lastpassage.sources.live.sec.edgar import FOREIGN_FORMS, Fact, Facts
from lastpassage.vocabulary import Flag

_APPROXIMATE = Flag.APPROXIMATE_SHARES.value
_BEHIND_LAST_REPORT = timedelta(days=200)
_FROM_AVERAGE = 1.25


def share_reply(query: Query, facts: Facts) -> Reply:
    reports = [report for report in facts.reports() if report[0] >= query.reports_since]
    if reports and reports[-1][2].startswith(FOREIGN_FORMS):
        raise NotCoveredError(
            "The company is a foreign filer, so the SEC's count may be of other shares than the listed ones."
        )
    weights = query.company.share_classes
    origin = f"SEC share counts of CIK {facts.cik}" + "".join(f", {k} = {v:g}" for k, v in weights.items())
    covers = _per_filing(facts.of(COVER_TAG, "shares", "dei"))
    balances = _per_filing(facts.of("CommonStockSharesOutstanding", "shares"))
    averages = _per_filing(facts.of("WeightedAverageNumberOfSharesOutstandingBasic", "shares"))
    counts: dict[date, Count] = {}
    for filed, accession, form in reports:
        average = averages.get(accession)
        count = None if weights else _tagged(covers.get(accession), balances.get(accession), average)
        if count is None and "/A" not in form:
            count = _stored(query, origin, filed) or _from_cover_page(query, facts.cik, accession, filed)
        if count is None and average and not weights:
            count = Count(average.end, filed, average.value, filed, _APPROXIMATE)
        if count and count.day <= filed:
            counts[filed] = count
    table = count_table(counts.values(), query.splits)
    if table.empty or pd.Timestamp(reports[-1][0]) - table["filed"].max() > _BEHIND_LAST_REPORT:
        raise NotCoveredError("The company's recent SEC filings give no usable share count.")
    notes = (
        f"The SEC's last share count is an average, or may not weigh the share classes rightly. If there "
        f"are several classes, set share_classes under {query.table}.",
    )
    return Reply(origin, {Kind.SHARE_COUNTS: table}, notes if counts[max(counts)].caveat else ())


def _per_filing(facts: list[Fact]) -> dict[str, Fact]:
    """Each filing's newest count, unless it is a placeholder or the filing gives two for that day."""
    filings: dict[str, list[Fact]] = defaultdict(list)
    for fact in facts:
        filings[fact.accession].append(fact)
    chosen = {}
    for accession, given in filings.items():
        # Of averages that end together, the one over the shortest period is the most recent.
        newest = max(given, key=lambda fact: (fact.end, fact.start or fact.end))
        values = {fact.value for fact in given if (fact.start, fact.end) == (newest.start, newest.end)}
        if len(real := {value for value in values if value >= FEWEST_SHARES}) == 1:
            chosen[accession] = newest._replace(value=real.pop())
    return chosen


def _tagged(cover: Fact | None, balance: Fact | None, average: Fact | None) -> Count | None:
    fact = cover or balance
    if fact is None:
        return None
    # A count far from the same filing's average may be that of one class alone.
    odd = average is not None and not 1 / _FROM_AVERAGE < fact.value / average.value < _FROM_AVERAGE
    # Statements are restated for a split up to the day of filing, while a cover page counts on its own day.
    return Count(
        fact.end, fact.filed, fact.value, fact.end if cover else fact.filed, _APPROXIMATE if odd else None
    )


def _stored(query: Query, origin: str, filed: date) -> Count | None:
    """A filing is megabytes long and never changes, so it is read once for each choice of weights."""
    if query.stored.empty:
        return None
    rows = query.stored[(query.stored["filed"] == pd.Timestamp(filed)) & (query.stored["origin"] == origin)]
    if rows.empty:
        return None
    row = rows.iloc[-1]
    caveat = row["caveat"] if pd.notna(row["caveat"]) else None
    return Count(row["date"].date(), filed, row["shares"], row["split_basis"].date(), caveat)


def _from_cover_page(query: Query, cik: int, accession: str, filed: date) -> Count | None:
    cover = fetch_cover(query, cik, accession)
    if cover is None:
        return None
    weights = query.company.share_classes
    total = cover.total(weights, query.table)
    caveat = _APPROXIMATE if len(cover.classes) > 1 and not weights else None
    return Count(cover.date, filed, total, cover.date, caveat) if total >= FEWEST_SHARES else None
