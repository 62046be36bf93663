"""Share counts by class from a filing's own XBRL. The SEC's company facts leave these out."""

import re
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple
from xml.etree import ElementTree

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.sources.live.failures import NotFoundError
from lastpassage.sources.live.interface import Query
from lastpassage.sources.live.sec.edgar import Facts, edgar_text
from lastpassage.sources.live.sec.filings import filings

COVER_TAG = "EntityCommonStockSharesOutstanding"
_CLASS_AXIS = "StatementClassOfStockAxis"
_UNNAMED = "Common"


class Cover(NamedTuple):
    date: date
    classes: Mapping[str, float]

    def total(self, weights: Mapping[str, float], table: str) -> float:
        """All classes in units of the priced one. A weight's key is a class's letter or its whole name."""
        total = sum(self.classes.values())
        for key, weight in weights.items():
            lettered = re.compile(rf"Class{re.escape(key.upper())}(?![a-z])")
            names = [key] if key in self.classes else list(filter(lettered.search, self.classes))
            if len(names) != 1:
                raise SourceError(
                    f"share_classes under {table} names {key}, but the cover page dated {self.date} has "
                    f"{', '.join(self.classes)}. Use one of these."
                )
            total += (weight - 1) * self.classes[names[0]]
        return total


def fetch_cover(query: Query, facts: Facts, accession: str) -> Cover | None:
    """None for a filing that the index does not list, or that is too old to have inline XBRL."""
    listed = ((cik, filing) for cik in (facts.cik, *facts.former) for filing in filings(query, cik))
    cik, filing = next((each for each in listed if each[1].accession == accession), (0, None))
    if filing is None or not filing.document.endswith(".htm"):
        return None
    folder = f"{query.settings.sec_url}/Archives/edgar/data/{cik}/{accession.replace('-', '')}"
    url = f"{folder}/{filing.document.removesuffix('.htm')}_htm.xml"
    try:
        return query.client.keep(url, lambda: read_cover(edgar_text(query.client, url)))
    except NotFoundError:
        return None


def read_cover(xml: str) -> Cover | None:
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        raise TransientSourceError("The SEC sent a filing that is cut short.") from None
    contexts = {context.get("id"): context for context in root.iterfind("{*}context")}
    found: dict[str, tuple[date, float]] = {}
    for fact in root.iterfind(f"{{*}}{COVER_TAG}"):
        context = contexts[fact.get("contextRef")]
        members = {
            _local(member.get("dimension", "")): _local(member.text or "")
            for member in context.iterfind(".//{*}explicitMember")
        }
        # Any other axis marks the shares of a subsidiary that files together with its parent.
        if members.keys() <= {_CLASS_AXIS} and (fact.text or "").strip():
            name = members.get(_CLASS_AXIS, _UNNAMED).removesuffix("Member")
            count = date.fromisoformat(context.findtext(".//{*}instant", "").strip()), float(fact.text or 0)
            found[name] = max(count, found.get(name, count))
    if not found:
        return None
    classes = {name: shares for name, (_, shares) in found.items() if shares}
    if len(classes) > 1 and 2 * classes.get(_UNNAMED, 0) == sum(classes.values()):
        del classes[_UNNAMED]
    return Cover(max(day for day, _ in found.values()), classes)


def _local(name: str) -> str:
    return name.strip().rpartition(":")[2]
