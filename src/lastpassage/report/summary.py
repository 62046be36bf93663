"""What a run ends with: each company's last row."""

from collections.abc import Iterator
from typing import Any

from lastpassage.methods import METHODS
from lastpassage.output.document import Block, Table, quiet, strong, warning
from lastpassage.output.wording import between, capped, counted, left_out, number, percent, points, some_of
from lastpassage.report.marks import flag_notes
from lastpassage.vocabulary import BASE_SCENARIO, POINTER, SpreadSource, Status, doubts_in
from lastpassage.warehouse.sql import Record
from lastpassage.warehouse.writing.recording import RunSummary

_MOST_FAILURES = 20


def run_summary(run: RunSummary, most_rows: int = 60) -> Iterator[Block]:
    if run.run_id is None:
        yield "Every result is up to date."
        return
    scenario = "" if run.scenario == BASE_SCENARIO else f", scenario {run.scenario}"
    yield strong(f"Run {run.run_id}{scenario}: {run.n_ok:,} of {run.n_results:,} rows have an LGD.")
    rows: list[Any] = run.latest.assign(as_of=run.latest["as_of"].dt.date).to_dict("records")
    done = [row for row in rows if row["status"] == Status.OK]
    yield Table.of([_line(row) for row in done[:most_rows]])
    yield left_out(len(done) - most_rows, "companies are in `lgd_history`")
    yield from _about_spreads(run)
    yield from flag_notes((row["ticker"], row["flags"]) for row in done)
    failures = [
        warning(f"{row['ticker']} on {row['as_of']}: {row['status']}. {row['message']}")
        for row in rows
        if row["status"] != Status.OK
    ]
    yield from capped(failures, _MOST_FAILURES, "companies have no LGD; `lgd_history` says why")
    if run.complete and run.n_ok < run.n_results:
        query = f"SELECT ticker, status, count(*) FROM lgd_versions WHERE run_id = {run.run_id} GROUP BY ALL"
        yield f'Some earlier dates have no LGD. See why: lastpassage sql "{query}"'
    if done:
        yield quiet(POINTER)


def _about_spreads(run: RunSummary) -> Iterator[Block]:
    if count := run.n_from_equity:
        latest = run.latest.query(f"spread_source == '{SpreadSource.EQUITY}' and status == '{Status.OK}'")
        newest = f" On the last date: {some_of(latest['ticker'])}." if len(latest) else ""
        rest = counted(count, "result rests", "results rest")
        yield warning(f"{rest} on a spread from the share price, for want of a CDS quote.{newest}")
    if run.unpriced:
        yield warning(
            f"CDS quotes are stored under {counted(len(run.unpriced), 'symbol')} with no prices: "
            f"{some_of(run.unpriced)}. If one is a vendor's code for a company here, map it under "
            "[files.tickers], `withdraw` its load, and load its file again. "
            "Then `void` this run and repeat it."
        )


def _line(row: Record) -> dict[str, object]:
    line: dict[str, object] = {
        "Ticker": row["ticker"] + (" *" if doubts_in(row["flags"]) else ""),
        "As of": row["as_of"],
    }
    for method in METHODS:
        line[f"{method.name.capitalize()}\nLGD"] = percent(row[method.mean])
        if method.interval:
            low, high = (row[end] for end in method.interval)
            line[f"{method.name.capitalize()} 90%\ninterval"] = between(
                points(low, ".1f"), percent(high), "–"
            )
    return line | {
        "5-year\nPD": percent(row["market_pd"]),
        "ρ\ngap": number(row["rho_gap"], "+.0%"),
        "Basis": row["basis"],
    }
