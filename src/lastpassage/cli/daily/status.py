"""`status`, and the advice that `refresh` and `doctor` also end with."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any, Literal

from lastpassage.analysis.health import Advice, CompanyHealth, Health, InputHealth, State, assess
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import ExitCode
from lastpassage.methods import METHODS
from lastpassage.output.data import write_json
from lastpassage.output.document import Block, Cell, Note, Section, Table, Tone, strong
from lastpassage.output.terminal import say
from lastpassage.output.wording import capped, grouped, minute, percent, some_of
from lastpassage.report.marks import flag_notes
from lastpassage.vocabulary import flags_in
from lastpassage.warehouse.damage import refuse_damage
from lastpassage.warehouse.opening import open_warehouse

_TONES = {State.STALE: Tone.WARNING, State.MISSING: Tone.ERROR}
_HEADS = ("Ticker", "Prices", "Debt", "Shares", "CDS", "Last result")
_OF_RESULT = ("as_of", "status", "message", "flags", *(method.mean for method in METHODS), "outdated")


def status(*, format: Literal["table", "json"] = "table", common: Common = DEFAULTS) -> ExitCode:
    """Show how fresh each company's inputs and result are, where they came from, and what to do.

    The exit code is 3 if anything is stale, missing or outdated, or a company has no LGD. A stand-in for a
    CDS quote shows as proxy, which is no fault.

    Prices and results are stale after 2 weekdays, CDS quotes after 3, and yields after 4. Debt is stale after
    200 days, and share counts after 400. A result is also stale once a newer close is stored.

    Parameters
    ----------
    format
        A table to read, or JSON for a monitor.
    """
    settings = common.settings()
    with open_warehouse(settings.warehouse) as connection:
        refuse_damage(settings.warehouse.resolve())
        health = assess(connection, settings)
    if format == "json":
        write_json(_document(health))
    else:
        say(*_described(health))
    return ExitCode.DONE if health.up_to_date else ExitCode.INCOMPLETE


def advice_sections(advice: Iterable[Advice], most: int = sys.maxsize) -> Iterator[Section]:
    """One line per piece of advice, with all the companies that it is for. The urgent ones come last."""
    by_text = grouped((each._replace(ticker=""), each.ticker) for each in advice)
    for urgent, title, tone in ((False, "Notes", Tone.PLAIN), (True, "To do", Tone.WARNING)):
        lines = []
        for each, tickers in by_text.items():
            who = some_of(filter(None, tickers), 10)
            if each.urgent is urgent:
                lines.append(
                    Note(
                        f"- {who}{': ' if who else ''}{each.subject}. {' '.join(each.text.splitlines())}",
                        tone,
                    )
                )
        yield Section(title, capped(lines, most, "are in `lastpassage status`"))


def _described(health: Health) -> Iterator[Block]:
    refreshed = f"{minute(health.last_refresh)} UTC" if health.last_refresh else "never"
    verdict = "Up to date" if health.up_to_date else "Not up to date"
    yield strong(f"{verdict} on {health.today}. Last refresh: {refreshed}.")
    rates = _input_cell(health.rates)
    yield Note(
        f"{rates.value} from {rates.note}" if rates.note else str(rates.value),
        rates.tone,
        "Five-year Treasury yield",
    )
    rows = [
        [each.ticker, *map(_input_cell, each.inputs.values()), _result_cell(each)]
        for each in health.companies
    ]
    yield Table(_HEADS, rows, folds=True)
    yield from flag_notes((each.ticker, each.result["flags"]) for each in health.companies if each.result)
    yield from advice_sections(health.advice)


def _input_cell(health: InputHealth) -> Cell:
    tone = _TONES.get(health.state, Tone.PLAIN)
    if health.newest is None or health.state is State.PROXY:
        return Cell(health.state, tone=tone)
    stale = ", stale" if health.state is State.STALE else ""
    return Cell(health.newest.date, health.newest.source + stale, tone=tone)


def _result_cell(company: CompanyHealth) -> Cell:
    result = company.result
    if result is None:
        return Cell(State.MISSING, tone=Tone.ERROR)
    words = [f"LGD {percent(result[METHODS[0].mean])}" if company.has_lgd else result["status"]]
    if company.result_state is State.STALE:
        words.append("stale")
    if result["outdated"]:
        words.append("outdated")
    if earlier := company.n_outdated - result["outdated"]:
        words.append(f"{earlier:,} earlier outdated")
    tone = Tone.ERROR if not company.has_lgd else Tone.WARNING if words[1:] else Tone.PLAIN
    return Cell(result["as_of"], ", ".join(words), tone=tone)


def _document(health: Health) -> dict[str, Any]:
    def described(each: InputHealth) -> dict[str, Any]:
        day, source = each.newest or (None, None)
        return {"state": each.state, "date": day, "source": source}

    def result(company: CompanyHealth) -> dict[str, Any]:
        last = company.result
        return {"state": company.result_state, "n_outdated": company.n_outdated} | (
            {name: last[name] for name in _OF_RESULT} | {"flags": flags_in(last["flags"])} if last else {}
        )

    return {
        "up_to_date": health.up_to_date,
        "last_refresh": f"{health.last_refresh:%Y-%m-%dT%H:%M:%SZ}" if health.last_refresh else None,
        "rates": described(health.rates),
        "companies": {
            company.ticker: {feed: described(each) for feed, each in company.inputs.items()}
            | {"result": result(company)}
            for company in health.companies
        },
        "advice": [each._asdict() for each in health.advice],
    }
