"""Requests to the SEC's EDGAR: its list of companies, and each one's facts."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

from lastpassage import __version__
from lastpassage.inputs.tickers import canonical_ticker
from lastpassage.sources.live.client import Client, parsed_json
from lastpassage.sources.live.failures import NotCoveredError, NotFoundError, RefusedError
from lastpassage.sources.live.interface import Query

DOMESTIC_FORMS = ("10-K", "10-Q")
FOREIGN_FORMS = ("20-F", "40-F", "6-K")


class Listing(NamedTuple):
    cik: int
    name: str


class Fact(NamedTuple):
    """A value as one filing gave it. `start` is None for a balance."""

    filed: date
    accession: str
    form: str
    start: date | None
    end: date
    value: float


class Facts(NamedTuple):
    """`cik` is the number that the company files under now. It had the `former` ones before."""

    cik: int
    taxonomies: Mapping[str, Any]
    name: str | None = None
    former: tuple[int, ...] = ()

    @property
    def filer(self) -> str:
        return f"CIK {', '.join(map(str, (*self.former, self.cik)))}"

    def of(self, tag: str, unit: str = "USD", taxonomy: str = "us-gaap") -> list[Fact]:
        """The tag's facts from periodic reports, oldest filing first."""
        rows = self.taxonomies.get(taxonomy, {}).get(tag, {}).get("units", {}).get(unit, ())
        facts = (
            Fact(
                date.fromisoformat(row["filed"]),
                row["accn"],
                row["form"],
                date.fromisoformat(row["start"]) if "start" in row else None,
                date.fromisoformat(row["end"]),
                float(row["val"]),
            )
            for row in _periodic(rows)
        )
        return sorted(facts, key=lambda fact: (fact.filed, fact.accession, fact.end))

    def reports(self) -> list[tuple[date, str, str]]:
        """The date, accession number and form of each periodic report, oldest first."""
        found = {
            (row["filed"], row["accn"], row["form"])
            for tags in self.taxonomies.values()
            for tag in tags.values()
            for rows in tag["units"].values()
            for row in _periodic(rows)
        }
        return sorted((date.fromisoformat(filed), accession, form) for filed, accession, form in found)


def _periodic(rows: Any) -> Iterator[Any]:
    return (row for row in rows if (row.get("form") or "").startswith(DOMESTIC_FORMS + FOREIGN_FORMS))


def edgar_text(client: Client, url: str) -> str:
    contact = client.settings.contact
    if contact is None:
        raise RefusedError(
            'The SEC asks every client for a contact. Set contact = "you@example.com" under [sources] in '
            "lastpassage.toml, or LASTPASSAGE_CONTACT."
        )
    return client.text(
        "The SEC",
        url,
        headers={"User-Agent": f"lastpassage/{__version__} {contact}"},
        refusal="Check that contact under [sources] is a real address, and wait ten minutes.",
    )


def edgar_json(client: Client, url: str) -> Any:
    return parsed_json("The SEC", edgar_text(client, url))


def listings(client: Client) -> Mapping[str, Listing]:
    def download() -> dict[str, Listing]:
        rows = edgar_json(client, f"{client.settings.sec_url}/files/company_tickers.json").values()
        return {canonical_ticker(row["ticker"]): Listing(int(row["cik_str"]), row["title"]) for row in rows}

    return client.keep("sec listings", download)


def other_names(query: Query, company: Listing) -> list[str]:
    """The name of every other company in the SEC's list."""
    return [each.name for each in set(listings(query.client).values()) if each.cik != company.cik]


def listing(query: Query) -> Listing | None:
    """The company's entry in the SEC's list, by its configured CIK or else by its symbol."""
    listed = listings(query.client)
    if ciks := query.company.ciks:
        own = (each for each in listed.values() if each.cik in ciks)
        return max(own, key=lambda each: each.cik, default=None)
    return listed.get(canonical_ticker(query.symbol))


def company_facts(query: Query) -> Facts:
    ciks = query.company.ciks
    if not ciks:
        if (found := listing(query)) is None:
            raise NotCoveredError(
                f"The SEC does not list {query.symbol}. Check the ticker, or set cik under {query.table}."
            )
        ciks = [found.cik]
    filers = [
        Facts(cik, reply["facts"], (reply.get("entityName") or "").strip() or None)
        for cik in ciks
        if (reply := company_json(query, f"api/xbrl/companyfacts/CIK{cik:010d}.json"))
    ]
    if not filers:
        raise NotCoveredError(
            f"The SEC has no financial data under CIK {', '.join(map(str, ciks))}. "
            f"If that is wrong, set cik under {query.table}."
        )
    return _in_succession(filers) if filers[1:] else filers[0]


def company_json(query: Query, path: str) -> Any:
    """A file about the company, fetched once while it is the one asked about. None if there is none."""
    files = query.client.keep("sec files", dict[str, Any], key=query.ticker)
    if path not in files:
        try:
            files[path] = edgar_json(query.client, f"{query.settings.sec_data_url}/{path}")
        except NotFoundError:
            files[path] = None
    return files[path]


def _in_succession(filers: list[Facts]) -> Facts:
    """Each filer counts until the next one's first report. It may go on to file, as a subsidiary."""
    first = {each.cik: min(each.reports(), default=(date.max,))[0] for each in filers}
    filers = sorted(filers, key=lambda each: first[each.cik])
    ends = [*(first[each.cik] for each in filers[1:]), date.max]
    merged: dict[str, Any] = {}
    for filer, end in zip(filers, ends, strict=True):
        for taxonomy, tags in filer.taxonomies.items():
            for tag, held in tags.items():
                units = merged.setdefault(taxonomy, {}).setdefault(tag, {"units": {}})["units"]
                for unit, rows in held["units"].items():
                    units.setdefault(unit, []).extend(row for row in rows if row["filed"] < str(end))
    return filers[-1]._replace(taxonomies=merged, former=tuple(each.cik for each in filers[:-1]))
