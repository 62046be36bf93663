"""The SEC's index of a company's filings, and the reports that its facts lack."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import zip_longest
from typing import Any, NamedTuple

from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.sec.edgar import DOMESTIC_FORMS, Facts, company_json

# The first result needs 100 closes, and a report that was filed by then.
_FIRST_RESULT = timedelta(days=140)
# Another source may round a period's end to the month's.
_SAME_PERIOD = timedelta(days=10)


class Filing(NamedTuple):
    """The dates are text, as the index has them. `period` may be empty."""

    accession: str
    document: str
    form: str
    filed: str
    period: str


def _index(query: Query, cik: int) -> Any:
    return company_json(query, f"submissions/CIK{cik:010d}.json") or {}


def sic_code(query: Query, cik: int) -> str | None:
    return str(_index(query, cik).get("sic") or "").lstrip("0") or None


def filings(query: Query, cik: int, older: bool = True) -> Iterator[Filing]:
    """The recent ones first. A busy filer's `older` ones are on further pages, fetched when reached."""
    listed = _index(query, cik).get("filings", {})
    yield from _page(listed.get("recent", {}))
    for page in listed.get("files", ()) if older else ():
        if page.get("filingTo", str(date.max)) >= str(query.reports_since):
            yield from _page(company_json(query, f"submissions/{page['name']}") or {})


def _page(page: Any) -> Iterator[Filing]:
    names = ("accessionNumber", "primaryDocument", "form", "filingDate", "reportDate")
    return (Filing(*row) for row in zip_longest(*(page.get(name, ()) for name in names), fillvalue=""))


def with_late_start(reply: Reply, query: Query, facts: Facts) -> Reply:
    first = min(facts.reports())[0]
    if first - _FIRST_RESULT <= max(query.start, query.first_close):
        return reply
    note = (
        f"The SEC's filings under {facts.filer} start late, on {first}, so the next source is asked for the "
        f"time before. If the company had another CIK, list both as cik under {query.table}."
    )
    return replace(reply, notes=(*reply.notes, note), gaps=(*reply.gaps, (date.min, first)))


def with_missing_reports(reply: Reply, query: Query, facts: Facts) -> Reply:
    """The older pages are looked through once, when nothing is stored yet."""
    reports = facts.reports()
    known = {accession for _, accession, _ in reports}
    since = str(max(query.reports_since, reports[0][0]))
    for filing in filings(query, facts.cik, older=query.stored.empty):
        if filing.form in DOMESTIC_FORMS and filing.filed >= since and filing.accession not in known:
            note = (
                f"The SEC's facts lack the {filing.form} filed on {filing.filed}, so the next source is "
                "asked for it. If that has none, load its debt from a file."
            )
            end = date.fromisoformat(filing.period or filing.filed)
            gap = (end - _SAME_PERIOD, end + _SAME_PERIOD) if filing.period else (end - _FIRST_RESULT, end)
            reply = replace(reply, notes=(*reply.notes, note), gaps=(*reply.gaps, gap))
    return reply
