"""`lastpassage status`."""

import json
from typing import Any, Literal

from rich import box
from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from lastpassage.analysis.health import CompanyHealth, Health, InputHealth, State, assess
from lastpassage.cli.advice import print_advice
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import out, printable
from lastpassage.errors import ExitCode
from lastpassage.warehouse.damage import refuse_damage
from lastpassage.warehouse.reading.opening import open_warehouse

_STYLES = {State.FRESH: "", State.STALE: "yellow", State.MISSING: "red", State.PROXY: ""}
_HEADS = ("Ticker", "Prices", "Debt", "Shares", "CDS", "Last result")
_RESULT_WIDTH = 14


def status(*, format: Literal["table", "json"] = "table", common: Common = DEFAULTS) -> ExitCode:
    """Show how fresh each company's inputs and result are, where they came from, and what to do.

    The exit code is 3 if anything is stale, missing or outdated, or a company has no LGD.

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
        print(json.dumps(_document(health), indent=2, default=str))
    else:
        _print(health)
    return ExitCode.DONE if health.up_to_date else ExitCode.INCOMPLETE


def _print(health: Health) -> None:
    refreshed = f"{health.last_refresh:%Y-%m-%d %H:%M} UTC" if health.last_refresh else "never"
    verdict = "Up to date" if health.up_to_date else "Not up to date"
    out.print(f"{verdict} on {health.today}. Last refresh: {refreshed}.", style="bold")
    out.print(Text("Five-year Treasury yield: ") + Text(" from ").join(_input_cell(health.rates)))
    rows = [
        [[Text(printable(company.ticker))], *map(_input_cell, company.inputs.values()), _result_cell(company)]
        for company in health.companies
    ]
    # A cell's parts share a line where there is room. Where there is none for the columns, they go too.
    for between in (" ", "\n"):
        lines = [[Text(between).join(parts) for parts in row] for row in rows]
        if _least_width(lines) <= out.width:
            out.print(_table(lines))
            break
    else:
        for (ticker,), *cells in rows:
            out.print(Text("\n") + ticker, style="bold")
            for head, parts in zip(_HEADS[1:], cells, strict=True):
                out.print(Text(f"  {head}: ") + Text(" ").join(parts))
    print_advice(health.advice)


def _least_width(lines: list[list[Text]]) -> int:
    """Only the last column may wrap, and only between words."""
    widths = [
        max(cell_len(piece) for cell in (Text(head), *column) for piece in cell.plain.split(breaks))
        for head, breaks, *column in zip(_HEADS, ["\n"] * (len(_HEADS) - 1) + [None], *lines, strict=True)
    ]
    return sum(widths[:-1]) + max(widths[-1], _RESULT_WIDTH) + 2 * (len(widths) - 1)


def _table(lines: list[list[Text]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for head in _HEADS:
        table.add_column(head, no_wrap=head != _HEADS[-1], overflow="fold")
    for line in lines:
        table.add_row(*line)
    return table


def _input_cell(health: InputHealth) -> list[Text]:
    parts = [str(health.state)]
    if health.newest and health.state is not State.PROXY:
        parts = [str(health.newest.date), health.newest.source + ", stale" * (health.state is State.STALE)]
    return [Text(printable(part), _STYLES[health.state]) for part in parts]


def _result_cell(company: CompanyHealth) -> list[Text]:
    result = company.result
    if result is None:
        return [Text(State.MISSING, _STYLES[State.MISSING])]
    words = [f"LGD {result.expected_lgd:.1%}" if company.has_lgd else result.status]
    words += ["stale"] * (company.result_state is State.STALE) + ["outdated"] * result.outdated
    if earlier := company.n_outdated - result.outdated:
        words.append(f"{earlier:,} earlier outdated")
    state = State.STALE if company.n_outdated else company.result_state
    style = _STYLES[state if company.has_lgd else State.MISSING]
    return [Text(str(result.as_of), style), Text(", ".join(words + _flags(result.flags)), style)]


def _flags(text: str | None) -> list[str]:
    return text.split(",") if text else []


def _document(health: Health) -> dict[str, Any]:
    def described(each: InputHealth) -> dict[str, Any]:
        day, source = each.newest or (None, None)
        return {"state": each.state, "date": day, "source": source}

    def result(company: CompanyHealth) -> dict[str, Any]:
        last = company.result
        return {"state": company.result_state, "n_outdated": company.n_outdated} | (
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
