"""`lastpassage holdings`."""

from collections.abc import Container, Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path

from lastpassage.analysis.holdings import (
    FLAT_LGD,
    POSITION_COLUMNS,
    PdChoice,
    Total,
    total_of,
    value_positions,
)
from lastpassage.analysis.positions import LONGEST_HORIZON, SHORTEST_HORIZON, read_positions
from lastpassage.analysis.quoted_curves import other_tenors_seen
from lastpassage.cli.cautions import doubts, print_cautions, remarks, some_of
from lastpassage.cli.file_options import FileOptions
from lastpassage.cli.formats import Format, write_grid, write_json, write_records
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import err, out, printable
from lastpassage.errors import ExitCode, InputError
from lastpassage.settings.files import DecimalMark
from lastpassage.vocabulary import BASE_SCENARIO, Flag, Method, PdSource, Status
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.result_lookup import newest_rows, why_no_row
from lastpassage.warehouse.reading.stored_runs import Connection, Record
from lastpassage.warehouse.reading.universe import known_tickers, settings_today, why_unknown
from lastpassage.warehouse.schema.snapshots import read_snapshot

_STALE_AFTER = timedelta(days=7)
_MOST_FAILURES = 20
_LOSSES = {
    "Exp. loss": "expected_loss",
    "Discounted": "discounted_expected_loss",
    f"At {FLAT_LGD:.0%}": "flat_expected_loss",
}


def holdings(
    file: Path,
    /,
    *,
    horizon: float = 5.0,
    method: Method = Method.PAPER,
    pd: PdChoice | None = None,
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
        CSV or a workbook with ticker and exposure, and optionally horizon_years, and a seniority or
        slice_lo and slice_hi. A seniority is secured, senior unsecured or subordinated. A slice is a range
        of total debt, most senior first: 0 to 0.3 is paid before the rest.
    horizon
        Years over which to expect losses, for positions that state none.
    method
        Whose loss at default to use: the paper's, or that of our mixture.
    pd
        Whose chance of default to use. Default: the market's with the paper's loss, and the model's own with
        the mixture's.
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
    if not SHORTEST_HORIZON <= horizon <= LONGEST_HORIZON:
        raise InputError(
            f"--horizon {horizon:g}: give a number of years from {SHORTEST_HORIZON} to {LONGEST_HORIZON}."
        )
    settings = settings_today(common.settings())
    options = FileOptions(sheet=sheet, decimal=decimal, separator=separator, encoding=encoding).read_options()
    positions, skipped = read_positions(file, options, settings.files, horizon)
    for remark in skipped:
        err.print(printable(remark), style="yellow")
    tickers = sorted({position.ticker for position in positions})
    with open_warehouse(settings.warehouse) as connection:
        results = newest_rows(connection, tickers, as_of, scenario)
        other_tenors = other_tenors_seen(connection, list(results.values()))
        missing = _why_missing(connection, [each for each in tickers if each not in results], scenario, as_of)
        retired = read_snapshot(connection).retired
    pd = pd or ("market" if method is Method.PAPER else "model")
    rows = value_positions(positions, results, other_tenors, missing, method, pd)
    total = total_of(rows)
    if format == "table":
        _print_table(rows, total, method, pd)
    elif format == "csv":
        write_records(POSITION_COLUMNS, rows, format)
    else:
        write_json({"positions": rows, "total": total._asdict()})
    console, valued = remarks(format), [row for row in rows if row["status"] == Status.OK]
    if valued:
        console.print(_summary(total, method, pd), soft_wrap=True)
    for warning in (
        *_failures(rows, total),
        *_old_results(valued, as_of, retired),
        *_doubtful_figures(valued),
    ):
        console.print(printable(warning), style="yellow", soft_wrap=True)
    print_cautions(console, [(row["ticker"], row["flags"]) for row in valued])
    return ExitCode.DONE if total.complete else ExitCode.INCOMPLETE


def _why_missing(
    connection: Connection, tickers: list[str], scenario: str, as_of: date | None
) -> dict[str, str]:
    known = known_tickers(connection, with_retired=True) if tickers else []
    renamed = {rename.ticker for rename, _ in read_snapshot(connection).renames} - set(known)
    return {
        ticker: why_unknown(connection, ticker)
        if ticker in renamed
        else why_no_row(ticker, known, f"scenario {scenario}", as_of)
        for ticker in tickers
    }


def _money(amount: float | None, total: Total) -> str:
    """Small exposures are usually in millions, and need their decimals."""
    return "" if amount is None else f"{amount:,.{0 if abs(total.exposure) >= 1e5 else 3}f}"


def _print_table(rows: list[Record], total: Total, method: Method, pd: PdChoice) -> None:
    def losses(of: Record) -> dict[str, str]:
        return {head: _money(of[name], total) for head, name in _LOSSES.items()}

    def percent(value: float | None) -> str:
        return "<0.01%" if value and value < 5e-5 else "" if value is None else f"{value:.2%}"

    dates = {row["as_of"] for row in rows if row["as_of"]}
    fractions = {"LGD": "lgd", "If early": "lgd_given_default", "PD": "pd"}
    other, other_pd = (method.title(), "method_pd") if pd == "market" else ("Market", "market_pd")
    lines = [
        {
            "Ticker": row["ticker"],
            "Slice": _slice(row),
            "Years": f"{row['horizon_years']:.3g}",
            "Exposure": _money(row["exposure"], total),
            **{head: percent(row[name]) for head, name in fractions.items()},
            "PD from": _pd_origin(row),
            f"{other}'s PD": percent(row[other_pd]) if row["far_from_market"] else "",
            **losses(row),
            "Basis": row["basis"] if row["status"] == Status.OK else row["status"],
            "As of": str(row["as_of"] or "") if len(dates) > 1 else "",
            "Flags": ",".join(filter(None, ("outdated" * bool(row["outdated"]), doubts(row["flags"] or "")))),
        }
        for row in rows
    ]
    label = "Total" if total.complete else "Valued only"
    lines.append(
        {"Ticker": label, "Exposure": _money(total.valued_exposure, total), **losses(total._asdict())}
    )
    if len(dates) == 1:
        out.print(f"As of {min(dates)}", style="bold")
    write_grid(lines, text_columns=("Ticker", "Slice", "PD from", "Basis", "As of", "Flags"))
    when = "at default, whenever that comes" if method is Method.PAPER else "for a default within five years"
    used = {row["pd_source"] for row in rows}
    out.print(
        f"\nLGD is the slice's mean loss {when}. If early is its mean for a default within the horizon, and "
        "expected loss is that times PD times exposure.",
        *(f"PD from {source}: {source.meaning}" for source in PdSource if source in used),
        soft_wrap=True,
    )


def _slice(row: Record) -> str:
    span = "" if row["slice_lo"] is None else f"{100 * row['slice_lo']:.4g}–{100 * row['slice_hi']:.4g}%"
    return (
        f"{span}{'*' if row['seniority_note'] else ''} {(row['seniority'] or '').replace('_', ' ')}".strip()
    )


def _pd_origin(row: Record) -> str:
    if row["pd_source"] and Flag.PROXY_SPREAD in row["flags"]:
        return f"{row['pd_source']}, not its own"
    return row["pd_source"] or ""


def _summary(total: Total, method: Method, pd: PdChoice) -> str:
    return (
        f"Expected loss{'' if total.complete else ' of the valued positions'}, from the "
        f"{'market' if pd == 'market' else method}'s PD and the {method}'s loss: "
        f"{_money(total.expected_loss, total)}, or {_money(total.discounted_expected_loss, total)} "
        f"discounted at the Treasury yield. A flat {FLAT_LGD:.0%} with the same PDs gives "
        f"{_money(total.flat_expected_loss, total)}, not discounted. All are market-implied."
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


def _old_results(valued: list[Record], as_of: date | None, retired: Container[str]) -> Iterator[str]:
    wanted = as_of or max((row["as_of"] for row in valued), default=date.max)
    old = {
        f"{row['ticker']} ({row['as_of']})": None for row in valued if wanted - row["as_of"] > _STALE_AFTER
    }
    if old:
        yield f"Results more than {_STALE_AFTER.days} days older than {wanted}: {some_of(list(old))}."
    if dropped := _companies(row for row in valued if row["ticker"] in retired):
        yield f"retired ({dropped}): The company is no longer followed, so its result will not be renewed."
    if outdated := _companies(row for row in valued if row["outdated"]):
        yield (
            f"outdated ({outdated}): The result's inputs have since been revised or withdrawn. "
            "Run `lastpassage run --outdated`."
        )


def _doubtful_figures(valued: list[Record]) -> Iterator[str]:
    for note in dict.fromkeys(filter(None, (row["seniority_note"] for row in valued))):
        yield f"* {_companies(row for row in valued if row['seniority_note'] == note)}: {note}"
    if far := [row for row in valued if row["far_from_market"]]:
        row = far[0]
        effect = "Expected loss uses the market's."
        if row["pd_source"] == "model":
            effect = "Expected loss moves with it; `--pd market` uses the market's."
        yield (
            f"For {len(far):,} of the positions the {row['method']}'s PD is far from the market's "
            f"({row['ticker']} by year {row['horizon_years']:g}: {row['method_pd']:.3%} against "
            f"{row['market_pd']:.3%}). {effect}"
        )


def _companies(rows: Iterable[Record]) -> str:
    return some_of(list(dict.fromkeys(row["ticker"] for row in rows)))
