"""`lastpassage status`."""

import json
from typing import Any, Literal

from rich import box
from rich.table import Table
from rich.text import Text

from lastpassage.analysis.health import CompanyHealth, Health, InputHealth, State, assess
from lastpassage.cli.advice import print_advice
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import out, printable
from lastpassage.errors import ExitCode
from lastpassage.warehouse.reading.opening import open_warehouse

_STYLES = {State.FRESH: "", State.STALE: "yellow", State.MISSING: "red"}


def status(*, format: Literal["table", "json"] = "table", common: Common = DEFAULTS) -> ExitCode:
    """Show how fresh each company's inputs and result are, where they came from, and what to do.

    The exit code is 3 if anything is stale or missing, or a company has no LGD.

    Parameters
    ----------
    format
        A table to read, or JSON for a monitor.
    """
    settings = common.settings()
    with open_warehouse(settings.warehouse) as connection:
        health = assess(connection, settings)
    if format == "json":
        print(json.dumps(_document(health), indent=2, default=str))
    else:
        _print(health)
    return ExitCode.DONE if health.up_to_date else ExitCode.INCOMPLETE


def _print(health: Health) -> None:
    refreshed = f"{health.last_refresh:%Y-%m-%d %H:%M} UTC" if health.last_refresh else "never"
    verdict = "Up to date" if health.up_to_date else "Not up to date"
    out.print(f"{verdict} on {health.today}. Last refresh: {refreshed}.", style="bold")
    out.print(Text("Five-year Treasury yield: ") + _input_cell(health.rates, " from "))
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for head in ("Ticker", "Prices", "Debt", "Shares", "CDS"):
        table.add_column(head, no_wrap=True)
    table.add_column("Last result", overflow="fold")
    between = " " if out.width >= 140 else "\n"
    for company in health.companies:
        cells = (_input_cell(each, between) for each in company.inputs.values())
        table.add_row(Text(printable(company.ticker)), *cells, _result_cell(company, between))
    out.print(table)
    print_advice(health.advice)


def _input_cell(health: InputHealth, between: str) -> Text:
    if health.newest is None:
        return Text(health.state, _STYLES[health.state])
    stale = ", stale" if health.state is State.STALE else ""
    return Text(
        printable(f"{health.newest.date}{between}{health.newest.source}{stale}"), _STYLES[health.state]
    )


def _result_cell(company: CompanyHealth, between: str) -> Text:
    result = company.result
    if result is None:
        return Text(State.MISSING, _STYLES[State.MISSING])
    words = [f"LGD {result.expected_lgd:.1%}" if company.has_lgd else result.status]
    words += ["stale"] if company.result_state is State.STALE else []
    words += _flags(result.flags)
    style = _STYLES[company.result_state if company.has_lgd else State.MISSING]
    return Text(f"{result.as_of}{between}{', '.join(words)}", style)


def _flags(text: str | None) -> list[str]:
    return text.split(",") if text else []


def _document(health: Health) -> dict[str, Any]:
    def described(each: InputHealth) -> dict[str, Any]:
        day, source = each.newest or (None, None)
        return {"state": each.state, "date": day, "source": source}

    def result(company: CompanyHealth) -> dict[str, Any]:
        last = company.result
        return {"state": company.result_state} | (
            last._asdict() | {"flags": _flags(last.flags)} if last else {}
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
