"""`lastpassage diff`."""

import re
from datetime import date

from lastpassage.analysis.diff import CHANGE_COLUMNS, compare
from lastpassage.cli.diff_tables import print_remarks, print_tables
from lastpassage.cli.formats import Format, write_json, write_records
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import err
from lastpassage.errors import InputError
from lastpassage.tickers import ticker_list
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.result_pairs import choose_sides
from lastpassage.warehouse.reading.revisions import REVISION_COLUMNS
from lastpassage.warehouse.reading.stored_runs import Connection
from lastpassage.warehouse.reading.universe import known_tickers, suggest_tickers


def diff(
    before: str | None = None,
    after: str | None = None,
    /,
    *,
    tickers: str | None = None,
    scenario: str | None = None,
    all_dates: bool = False,
    revisions: bool = False,
    format: Format = "table",
    common: Common = DEFAULTS,
) -> None:
    """Say why each method's LGD moved between two runs or dates, and which inputs were revised.

    The change is split among volatility, drift, leverage, debt mix and the CDS quote. With no arguments,
    the newest run is compared with the results before it.

    Parameters
    ----------
    before
        A run's number, or a date as YYYY-MM-DD. Alone, a run is compared with the results before it,
        and a date with the newest results.
    after
        A run's number, or a date.
    tickers
        Companies, separated by commas. Up to three are also shown in detail.
    scenario
        The scenario in which dates are looked up. Default: base.
    all_dates
        Compare every date that two runs share, and not only each company's last.
    revisions
        List only the revised and added input rows, all of them.
    format
        csv has the changes, or with --revisions the inputs. json has both.
    """
    first, second = _run_or_date(before), _run_or_date(after)
    if scenario is not None and not any(isinstance(side, date) for side in (first, second)):
        raise InputError(
            "--scenario says where to look up a date. A run has its own: see `lastpassage runs`."
        )
    with open_warehouse(common.settings().warehouse) as connection:
        sides = choose_sides(connection, first, second, BASE_SCENARIO if scenario is None else scenario)
        chosen = _companies(connection, tickers)
        found = compare(connection, *sides, chosen, all_dates)
    if revisions:
        write_records(REVISION_COLUMNS, found.revisions, format)
    elif format == "table":
        print_tables(found, *sides, detailed=0 < len(chosen) <= 3 and not all_dates)
    else:
        if format == "csv":
            write_records(CHANGE_COLUMNS, found.rows(), format)
        else:
            write_json({"changes": list(found.rows()), "revisions": found.revisions})
        if format == "csv" and found.revisions:
            err.print(f"Revised or added input values: {len(found.revisions):,}. --revisions lists them.")
        print_remarks(err, found)


def _run_or_date(text: str | None) -> int | date | None:
    if text is None:
        return None
    if re.fullmatch(r"[0-9]{1,7}", text):
        return int(text)
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"{text!r} is neither a run's number nor a date as YYYY-MM-DD. For a company, use --tickers."
        ) from None


def _companies(connection: Connection, tickers: str | None) -> list[str]:
    if tickers is None:
        return []
    chosen, known = ticker_list(tickers), known_tickers(connection, with_retired=True)
    if not chosen:
        raise InputError("--tickers is empty. Give a list such as F,DAL, or leave the option out.")
    for ticker in chosen:
        if ticker not in known:
            raise InputError(f"Nothing is stored for {ticker}. {suggest_tickers(ticker, known)}")
    return chosen
