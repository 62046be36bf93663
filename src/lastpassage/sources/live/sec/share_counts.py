"""One share count per filing: the best that the filing has.

A cover page may count shares that a subsidiary holds, or leave out one of two listed companies. So a count
is compared with the filing's others. A large issue or buy-back after the period's end is flagged too, for
one quarter.

Of 216 real filings by five companies, one is flagged `unreconciled_shares`, in the quarter of a merger. The
faults that the flag is meant to catch are tested on invented filings only.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.sources.live.counts import FEWEST_SHARES, Count, count_table, log_ratio
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.sec.cover_page import COVER_TAG, fetch_cover
from lastpassage.sources.live.sec.edgar import FOREIGN_FORMS, Fact, Facts
from lastpassage.vocabulary import Flag

_APPROXIMATE = Flag.APPROXIMATE_SHARES.value
_BEHIND_LAST_REPORT = timedelta(days=200)
# A count this far from the same filing's average may be that of one class alone.
_ONE_CLASS = math.log(1.25)


def share_reply(query: Query, facts: Facts) -> Reply:
    reports = [report for report in facts.reports() if report[0] >= query.reports_since]
    if reports and reports[-1][2].startswith(FOREIGN_FORMS):
        raise NotCoveredError(
            "The company is a foreign filer, so the SEC's count may be of other shares than the listed ones."
        )
    weights = query.company.share_classes
    origin = f"SEC share counts of {facts.filer}" + "".join(f", {k} = {v:g}" for k, v in weights.items())
    # Statements are restated for a split up to the day of filing, while a cover page counts on its own day.
    covers = {
        accession: count._replace(split_basis=count.day)
        for accession, count in _per_filing(facts.of(COVER_TAG, "shares", "dei")).items()
    }
    balances = _per_filing(facts.of("CommonStockSharesOutstanding", "shares"))
    averages = _per_filing(facts.of("WeightedAverageNumberOfSharesOutstandingBasic", "shares"))
    counts: dict[date, Count] = {}
    note = None
    for filed, accession, form in reports:
        balance, average = balances.get(accession), averages.get(accession)
        count = None if weights else covers.get(accession, balance)
        if count is None and "/A" not in form:
            count = _stored(query, origin, filed) or _from_cover_page(query, facts, accession, filed)
        if count is None and average and not weights:
            count = average._replace(caveat=_APPROXIMATE)
        if count and count.day <= filed:
            # The filer's other counts are not in the units that the user's weights give.
            others = (None, None) if weights else (balance, average)
            counts[filed], note = _reconciled(query, count, *others, list(counts.values()))
    table = count_table(counts.values(), query.splits)
    if table.empty or pd.Timestamp(reports[-1][0]) - table["filed"].max() > _BEHIND_LAST_REPORT:
        raise NotCoveredError("The company's recent SEC filings give no usable share count.")
    return Reply(origin, {Kind.SHARE_COUNTS: table}, (note,) if note else ())


def _reconciled(
    query: Query, count: Count, balance: Count | None, average: Count | None, earlier: Sequence[Count]
) -> tuple[Count, str | None]:
    """The count to store, and what to tell the user about it."""
    splits = query.splits
    rival = rival_of(count, balance, average, earlier, splits)
    # Shares issued after a period's end show in the next statements. If they never do, they are not in
    # public hands, as when a subsidiary holds them.
    lasting = earlier and earlier[-1].caveat
    if rival and lasting and balance and average and near(balance, average, splits):
        count, rival = balance, count
    if average and abs(log_ratio(count, average, splits)) > _ONE_CLASS:
        count = count._replace(caveat=_APPROXIMATE)
    elif rival and not count.caveat:
        count = count._replace(caveat=Flag.UNRECONCILED_SHARES.value)
    cure = f"If there are several classes, set share_classes under {query.table}."
    if count.caveat == _APPROXIMATE:
        return (
            count,
            f"The SEC's last share count is an average, or may not weigh the share classes rightly. {cure}",
        )
    if rival:
        return count, (
            f"The SEC's last share count is {count.shares:,.0f}, but the same filing also gives "
            f"{rival.shares:,.0f}. Compare it with the report, and load the right count from a file if it "
            "is wrong."
        )
    return count, None


def _per_filing(facts: list[Fact]) -> dict[str, Count]:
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
            chosen[accession] = Count(newest.end, newest.filed, real.pop(), newest.filed)
    return chosen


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


def _from_cover_page(query: Query, facts: Facts, accession: str, filed: date) -> Count | None:
    cover = fetch_cover(query, facts, accession)
    if cover is None:
        return None
    weights = query.company.share_classes
    total = cover.total(weights, query.table)
    caveat = _APPROXIMATE if len(cover.classes) > 1 and not weights else None
    return Count(cover.date, filed, total, cover.date, caveat) if total >= FEWEST_SHARES else None


# Few companies buy back or issue this much between the middle of a period and its report.
_NEAR = math.log(1.08)
# An average covers a year at most, and the count before that year is a quarter older.
_AVERAGED = timedelta(days=460)


def near(one: Count, other: Count, splits: Mapping[date, float]) -> bool:
    return abs(log_ratio(one, other, splits)) <= _NEAR


def rival_of(
    count: Count,
    balance: Count | None,
    average: Count | None,
    earlier: Sequence[Count],
    splits: Mapping[date, float],
) -> Count | None:
    """The count in the same filing that contradicts this one. `earlier` is oldest first."""
    if average is None:
        return None if balance is None or near(count, balance, splits) else balance
    if near(count, average, splits):
        return None
    # An average lags a real issue or buy-back. Then another count bears this one out, and the average lies
    # between this count and an earlier one.
    recent = [each for each in earlier if count.day - each.day <= _AVERAGED]
    witnesses = [balance] if balance and balance != count else recent[-1:]
    side = math.copysign(1, log_ratio(average, count, splits))
    lags = any(side * log_ratio(average, each, splits) <= _NEAR / 2 for each in recent)
    return None if lags and any(near(count, each, splits) for each in witnesses) else average
