"""`lastpassage holdings`."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from lastpassage.analysis.holdings import (
    FLAT_LGD,
    POSITION_COLUMNS,
    Total,
    flat_hazard_pd,
    total_of,
    value_positions,
)
from lastpassage.analysis.positions import LONGEST_HORIZON, read_positions
from lastpassage.cli.cautions import doubts, print_cautions, remarks, some_of
from lastpassage.cli.file_options import FileOptions
from lastpassage.cli.formats import Format, write_grid, write_json, write_records
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import err, out, printable
from lastpassage.errors import ExitCode, InputError
from lastpassage.settings.files import DecimalMark
from lastpassage.vocabulary import BASE_SCENARIO, Status
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.result_lookup import newest_rows, why_no_row
from lastpassage.warehouse.reading.stored_runs import Record
from lastpassage.warehouse.reading.universe import known_tickers

_STALE_AFTER = timedelta(days=7)
_MOST_FAILURES = 20


def holdings(
    file: Path,
    /,
    *,
    horizon: float = 5.0,
    as_of: date | None = None,
    scenario: str = BASE_SCENARIO,
    format: Format = "table",
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    common: Common = DEFAULTS,
) -> ExitCode:
    """Give each position's LGD and expected loss, and the total, beside what a flat 60% would give.

    The exit code is 3 if some position has no result, so that the total is incomplete.

    Parameters
    ----------
    file
        CSV or a workbook with ticker and exposure, and optionally slice_lo, slice_hi and horizon_years.
        A slice is a range of total debt, most senior first: 0 to 0.3 is paid before the rest.
    horizon
        Years over which to expect losses, for positions that state none.
    as_of
        Use each company's newest result up to this day, as YYYY-MM-DD.
    scenario
        The scenario whose results to use.
    format
        csv has a row per position, with the total on standard error. json has both.
    sheet
        Read only this sheet of a workbook.
    decimal
        The decimal mark, where numbers such as 1,234 leave it open.
    separator
        The character between cells, or tab or space. Default: detected.
    encoding
        The text encoding, such as cp1250. Default: detected.
    """
    if not 0 < horizon <= LONGEST_HORIZON:
        raise InputError(
            f"--horizon {horizon:g}: give a number of years above 0 and up to {LONGEST_HORIZON}."
        )
    settings = common.settings()
    options = FileOptions(sheet=sheet, decimal=decimal, separator=separator, encoding=encoding).read_options()
    positions, skipped = read_positions(file, options, settings.files, horizon)
    for remark in skipped:
        err.print(printable(remark), style="yellow")
    tickers = sorted({position.ticker for position in positions})
    with open_warehouse(settings.warehouse) as connection:
        results = newest_rows(connection, tickers, as_of, scenario)
        known = known_tickers(connection) if len(results) < len(tickers) else []
    place = f"scenario {scenario}"
    missing = {ticker: why_no_row(ticker, known, place, as_of) for ticker in tickers if ticker not in results}
    rows = value_positions(positions, results, missing)
    total = total_of(rows)
    if format == "table":
        _print_table(rows, total)
    elif format == "csv":
        write_records(POSITION_COLUMNS, rows, format)
    else:
        write_json({"positions": rows, "total": total._asdict()})
    console, valued = remarks(format), [row for row in rows if row["status"] == Status.OK]
    if valued:
        console.print(_summary(total), soft_wrap=True)
    for warning in (*_failures(rows, total), *_old_results(valued, as_of), *_unusual_pds(valued, results)):
        console.print(printable(warning), style="yellow", soft_wrap=True)
    print_cautions(console, [(row["ticker"], row["flags"]) for row in valued])
    return ExitCode.DONE if total.complete else ExitCode.INCOMPLETE


def _money(amount: float | None, total: Total) -> str:
    """Small exposures are usually in millions, and need their decimals."""
    return "" if amount is None else f"{amount:,.{0 if abs(total.exposure) >= 1e5 else 3}f}"


def _print_table(rows: list[Record], total: Total) -> None:
    def losses(of: Record) -> dict[str, str]:
        flat = _money(of["flat_expected_loss"], total)
        return {"Exp. loss": _money(of["expected_loss"], total), f"At {FLAT_LGD:.0%}": flat}

    dates = {row["as_of"] for row in rows if row["as_of"]}
    fractions = {"LGD": "lgd", "If early": "lgd_given_default", "PD": "pd"}
    lines = [
        {
            "Ticker": row["ticker"],
            "Slice": f"{100 * row['slice_lo']:.4g}–{100 * row['slice_hi']:.4g}%",
            "Years": f"{row['horizon_years']:.3g}",
            "Exposure": _money(row["exposure"], total),
            **{head: "" if row[name] is None else f"{row[name]:.2%}" for head, name in fractions.items()},
            **losses(row),
            "Basis": row["basis"] if row["status"] == Status.OK else row["status"],
            "As of": str(row["as_of"] or "") if len(dates) > 1 else "",
            "Flags": doubts(row["flags"] or ""),
        }
        for row in rows
    ]
    label = "Total" if total.complete else "Valued only"
    lines.append(
        {"Ticker": label, "Exposure": _money(total.valued_exposure, total), **losses(total._asdict())}
    )
    if len(dates) == 1:
        out.print(f"As of {min(dates)}", style="bold")
    write_grid(lines, text_columns=("Ticker", "Basis", "As of", "Flags"))
    out.print(
        "\nLGD is the slice's mean loss at default, whenever that comes. If early is its mean for a default "
        "within the horizon, and expected loss is that times PD times exposure.",
        soft_wrap=True,
    )


def _summary(total: Total) -> str:
    return (
        f"Expected loss{'' if total.complete else ' of the valued positions'}: "
        f"{_money(total.expected_loss, total)}, against {_money(total.flat_expected_loss, total)} at a flat "
        f"{FLAT_LGD:.0%} with the same PDs. Both are market-implied, and not discounted."
    )


def _failures(rows: list[Record], total: Total) -> Iterator[str]:
    failed = [row for row in rows if row["status"] != Status.OK]
    for row in failed[:_MOST_FAILURES]:
        yield f"Line {row['line']}, {row['ticker']}: {row['status']}. {row['message']}"
    if failed:
        yield (
            f"The total is incomplete: it leaves out {len(failed):,} of {total.n_positions:,} positions, "
            f"with an exposure of {_money(total.exposure - total.valued_exposure, total)}."
        )


def _old_results(valued: list[Record], as_of: date | None) -> Iterator[str]:
    wanted = as_of or max((row["as_of"] for row in valued), default=date.max)
    old = {
        f"{row['ticker']} ({row['as_of']})": None for row in valued if wanted - row["as_of"] > _STALE_AFTER
    }
    if old:
        yield f"Results more than {_STALE_AFTER.days} days older than {wanted}: {some_of(list(old))}."


def _unusual_pds(valued: list[Record], results: dict[str, Record]) -> Iterator[str]:
    pairs = [(row, flat_hazard_pd(results[row["ticker"]], row["horizon_years"])) for row in valued]
    if unusual := [(row, flat) for row, flat in pairs if not flat / 2 <= row["pd"] <= 2 * flat]:
        row, flat = unusual[0]
        yield (
            f"Only the five-year PD is matched to the market. For {len(unusual):,} of the positions, the "
            "model's PD is under half or over twice that of a constant hazard rate, and expected loss "
            f"moves with it ({row['ticker']} by year {row['horizon_years']:g}: {row['pd']:.3%} against "
            f"{flat:.3%})."
        )
