"""`lastpassage doctor`, and the folder that it saves for a bug report."""

import json
import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

from lastpassage.analysis.health import Advice
from lastpassage.cli.daily.status import advice_sections
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import ExitCode, InputError, LastPassageError
from lastpassage.flows.notices import ADDRESS_VARIABLE, address_fault, has_address, send_notice
from lastpassage.inputs import FILE_SOURCE
from lastpassage.output.data import write_json
from lastpassage.output.document import Block, Section, Table
from lastpassage.output.terminal import err, say
from lastpassage.settings import Settings
from lastpassage.settings.live import Feed, company_table
from lastpassage.sources.live.client import Client, Exchange
from lastpassage.sources.live.company_settings import configured_proxies
from lastpassage.sources.live.inbox import check_inbox
from lastpassage.sources.live.registry import check_sources
from lastpassage.sources.live.trials import Examiner, Finding, Match, Trial
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.freshness import newest_inputs
from lastpassage.warehouse.reading.proxies import FROM_FILES, SpreadProxy, spread_proxies
from lastpassage.warehouse.standing.settings import current_settings
from lastpassage.warehouse.writing.publishing import check_publishable

_PACKAGES = ("lastpassage", "httpx", "yfinance", "curl_cffi", "lseg-data", "pandas")


def doctor(
    *,
    tickers: str | None = None,
    save: Path | None = None,
    notify: bool = False,
    format: Literal["table", "json"] = "table",
    common: Common = DEFAULTS,
) -> ExitCode:
    """Try each configured source once, show what each company was matched to, and store nothing.

    It does not retry, and gives up after 25 seconds of silence. The exit code is 3 if there is something
    to do.

    Parameters
    ----------
    tickers
        Companies, separated by commas. The sources are tried on the first. Default: the configured ones.
    save
        A new folder for the replies, without your keys or contact, to send with a bug report. The data may
        be licensed, so look before you share it.
    notify
        Send a test message to the address in LASTPASSAGE_NOTICE_URL.
    """
    settings = common.settings(tickers=tickers)
    check_sources(settings)
    if notify and not has_address():
        raise InputError(f"--notify: there is no address to send to. Set {ADDRESS_VARIABLE}.")
    if save:
        _check_folder(save)
    settings, proxies, quoted, advice = _as_stored(settings)
    grade = next((proxies[name].grade for name in settings.tickers if proxies[name].grade), None)
    transcript: list[Exchange] = []
    with Client(settings.sources, transcript if save else None) as client, err.status("Asking the sources"):
        examiner = Examiner(client, settings, datetime.now(UTC))
        trials = list(examiner.trials(grade))
        matches = [examiner.match(ticker) for ticker in settings.tickers]
    spreads = {
        each.ticker: _spreads(settings, each, proxies[each.ticker], each.ticker in quoted) for each in matches
    }
    advice += [*_source_advice(trials), *_company_advice(trials, matches, spreads), *_notice_advice(notify)]
    healthy = not any(each.urgent for each in advice)
    document: dict[str, Any] = {
        "healthy": healthy,
        "sources": [each._asdict() for each in trials],
        "companies": [each._asdict() | {"spread_from": spreads[each.ticker]} for each in matches],
        "advice": [each._asdict() for each in advice],
    }
    if format == "json":
        write_json(document)
    else:
        next_step = Section("", ["Next: `lastpassage refresh`."] if healthy else [])
        say(*_tables(trials, matches, spreads), *advice_sections(advice), next_step)
    if save:
        _save_replies(save, document, transcript, settings.sources.contact)
        say(
            f"Saved {len(transcript)} replies in {save}. They hold no key, but may hold licensed data.",
            to=err,
        )
    return ExitCode.DONE if healthy else ExitCode.INCOMPLETE


def _as_stored(settings: Settings) -> tuple[Settings, dict[str, SpreadProxy], set[str], list[Advice]]:
    """The settings after renames, each company's proxy, those with quotes from a file, and any obstacle."""
    filed, quoted, advice = {}, set(), []
    try:
        check_inbox(settings)
        check_publishable(settings.warehouse.resolve())
        if settings.warehouse.exists():
            with open_warehouse(settings.warehouse) as connection:
                settings = current_settings(connection, settings)
                filed = spread_proxies(connection, FROM_FILES)
                newest = newest_inputs(connection, Feed.CDS)
            quoted = {ticker for ticker, quote in newest.items() if quote.source == FILE_SOURCE}
    except LastPassageError as error:
        advice.append(Advice("", "a refresh would stop", str(error)))
    stated, none = configured_proxies(settings), SpreadProxy()
    proxies = {name: stated.get(name, none).over(filed.get(name, none)) for name in settings.tickers}
    return settings, proxies, quoted, advice


def _spreads(settings: Settings, match: Match, proxy: SpreadProxy, has_file: bool) -> list[str]:
    """Where the company's spread can come from, the first choice first."""
    found = {
        "your files": has_file,
        str(match.cds_source): match.cds_source,
        f"assumed {proxy.assumed_spread_bp or 0:g} bp": proxy.assumed_spread_bp,
        f"rating {proxy.rating}": proxy.grade and settings.sources.rating_spreads,
        "the share price": settings.model.equity_spread,
    }
    return [text for text, present in found.items() if present]


def _source_advice(trials: list[Trial]) -> Iterator[Advice]:
    served = {each.input for each in trials if each.finding is Finding.OK}
    for each in trials:
        if each.finding is Finding.FAILED:
            yield Advice("", each.source, each.text)
        # A gap in the quotes is told of company by company.
        elif each.finding is Finding.NOT_COVERED and each.input is not Feed.CDS:
            yield Advice(each.ticker, f"{each.input} from {each.source}", each.text, each.input not in served)


def _company_advice(
    trials: list[Trial], matches: list[Match], spreads: Mapping[str, list[str]]
) -> Iterator[Advice]:
    for each in matches:
        yield from (Advice(each.ticker, "codes", note, urgent=False) for note in each.notes)
    # While a source of quotes is down, nobody can say whom it covers.
    known = not any(each.input is Feed.CDS and each.finding is Finding.FAILED for each in trials)
    if lacking := [ticker for ticker, found in spreads.items() if known and not found]:
        table = company_table(lacking[0])
        text = (
            f'An LGD needs one. Set rating = "BBB" or assumed_spread_bp = 150 under {table}'
            f"{' and the like' if lacking[1:] else ''}, list a source as cds under [sources], or drop a file "
            "with the columns ticker, date, spread_bp in the inbox."
        )
        yield from (Advice(ticker, "no spread", text) for ticker in lacking)


def _notice_advice(notify: bool) -> Iterator[Advice]:
    if not has_address():
        return
    if fault := send_notice("lastpassage: a test", "Notices reach you here.") if notify else address_fault():
        yield Advice("", "notices", fault)
    else:
        said = (
            "A test message was sent." if notify else "The address is well formed. --notify sends it a test."
        )
        yield Advice("", "notices", said, urgent=False)


def _tables(trials: list[Trial], matches: list[Match], spreads: Mapping[str, list[str]]) -> list[Block]:
    asked = [
        {
            "Input": str(each.input),
            "Source": each.source,
            "For": each.ticker,
            "Result": str(each.finding),
            "Newest row": each.text if each.finding is Finding.OK else "",
        }
        for each in trials
    ]
    companies = [
        {
            "Ticker": each.ticker,
            "CIK": str(each.cik or ""),
            "Name at the SEC": each.sec_name or "",
            "CDS code": each.cds_code or "",
            "Spread from": ", else ".join(spreads[each.ticker]) or "none found",
        }
        for each in matches
    ]
    return [Table.of(asked), Table.of(companies)]


def _check_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"--save: {folder} is not empty. Name a new folder.")
    except OSError as error:
        raise InputError(f"--save: {folder}: {error.strerror}. Name a new folder.") from None


def _save_replies(
    folder: Path, findings: Mapping[str, Any], transcript: Sequence[Exchange], contact: str | None
) -> None:
    """A file per reply, and doctor.json with the findings, the requests and the versions."""
    texts, requests = {}, []
    for number, each in enumerate(transcript, 1):
        name = f"{number:02}-{re.sub(r'[^a-z0-9]+', '-', each.service.lower().removeprefix('the '))}.txt"
        texts[name] = each.body
        requests.append({"file": name, "request": each.request, "status": each.status})
    versions = {"python": platform.python_version(), "system": platform.system()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    texts["doctor.json"] = json.dumps({**findings, "requests": requests, "versions": versions}, indent=1)
    try:
        for name, text in texts.items():
            private = text.replace(contact, "[contact]") if contact else text
            (folder / name).write_bytes(private.encode(errors="replace"))
    except OSError as error:
        raise InputError(f"--save: {folder}: {error.strerror}. Name another folder.") from None
