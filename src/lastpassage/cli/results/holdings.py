"""`lastpassage holdings`."""

from collections.abc import Container, Iterator
from datetime import date, timedelta
from pathlib import Path

from lastpassage.analysis.market_curves import quoted_as_seen
from lastpassage.analysis.portfolio.positions import (
    HOLDINGS,
    LONGEST_HORIZON,
    SHORTEST_HORIZON,
    read_positions,
)
from lastpassage.analysis.portfolio.valuation import POSITION_COLUMNS, Total, total_of, value_positions
from lastpassage.cli.file_options import TABLE_DEFAULTS, TableOptions
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import ExitCode, InputError
from lastpassage.methods import METHODS, method_named
from lastpassage.methods.description import LgdMethod, PdChoice
from lastpassage.output.data import Format, remarks, write_json, write_records
from lastpassage.output.document import Block, Note, Table, quiet, strong, warning
from lastpassage.output.terminal import err, say
from lastpassage.output.wording import between, capped, grouped, number, percent, points, some_of
from lastpassage.report.marks import flag_notes
from lastpassage.vocabulary import (
    BASE_SCENARIO,
    FLAT_LGD,
    OUTDATED,
    POINTER,
    Flag,
    Method,
    PdSource,
    Status,
    doubts_in,
    how_to_redo,
)
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.results import newest_rows, why_no_rows
from lastpassage.warehouse.sql import Record
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.standing.settings import settings_today

_STALE_AFTER = timedelta(days=7)
_MOST_FAILURES = 20
_LOSSES = {
    "Exp. loss": "expected_loss",
    "Discounted": "discounted_expected_loss",
    f"At {percent(FLAT_LGD, 0)}": "flat_expected_loss",
}


def holdings(
    file: Path,
    /,
    *,
    horizon: float = 5.0,
    method: Method = METHODS[0].name,
    pd: PdChoice | None = None,
    as_of: date | None = None,
    scenario: str = BASE_SCENARIO,
    format: Format = "table",
    table: TableOptions = TABLE_DEFAULTS,
    common: Common = DEFAULTS,
) -> ExitCode:
    """Give each position's LGD and expected loss, and the total, beside what a flat 60% would give.

    The exit code is 3 if some position has no result, so that the total is incomplete.

    Parameters
    ----------
    file
        CSV or a workbook with ticker and exposure, and optionally horizon_years, and a seniority or
        slice_lo and slice_hi. A seniority is loan, secured, senior unsecured or subordinated. A slice is a
        range of total debt, most senior first: 0 to 0.3 is paid before the rest.
    horizon
        Years over which to expect losses, for positions that state none.
    method
        Whose loss at default to use.
    pd
        Whose chance of default to use. Default: the one that suits the method, which the output names.
    as_of
        Use each company's newest result up to this day, as YYYY-MM-DD.
    scenario
        The scenario whose results to use.
    format
        csv has a row per position, with the total on standard error. json has both.
    """
    if not SHORTEST_HORIZON <= horizon <= LONGEST_HORIZON:
        raise InputError(
            f"--horizon {horizon:g}: give a number of years from {SHORTEST_HORIZON} to {LONGEST_HORIZON}."
        )
    chosen = method_named(method)
    pd = pd or chosen.usual_pd
    if pd == "model" and not chosen.has_pd:
        raise InputError(f"--pd model: {chosen.title} has no PD of its own. Leave the option out.")
    settings = settings_today(common.settings())
    positions, skipped = read_positions(file, table.read_options(HOLDINGS.roles), settings.files, horizon)
    say(*map(warning, skipped), to=err)
    tickers = sorted({position.ticker for position in positions})
    with open_warehouse(settings.warehouse) as connection:
        results = newest_rows(connection, tickers, as_of, scenario)
        quoted = quoted_as_seen(connection, list(results.values()))
        missing = why_no_rows(
            connection, [each for each in tickers if each not in results], f"scenario {scenario}", as_of
        )
        retired = read_snapshot(connection).retired
    rows = value_positions(positions, results, quoted, missing, chosen, pd)
    total, valued = total_of(rows), [row for row in rows if row["status"] == Status.OK]
    if format == "csv":
        write_records(POSITION_COLUMNS, rows, format)
    elif format == "json":
        write_json({"positions": rows, "total": total._asdict()})
    say(
        *(_table(rows, total, chosen, pd) if format == "table" else ()),
        _summary(total, chosen, pd) if valued else None,
        *map(
            warning,
            (
                *_failures(rows, total),
                *_old_results(valued, as_of, retired, scenario),
                *_doubtful_figures(valued),
            ),
        ),
        *flag_notes((row["ticker"], row["flags"]) for row in valued),
        quiet(POINTER),
        to=remarks(format),
    )
    return ExitCode.DONE if total.complete else ExitCode.INCOMPLETE


def _money(amount: float | None, total: Total) -> str:
    """Small exposures are usually in millions, and need their decimals."""
    return number(amount, ",.0f" if abs(total.exposure) >= 1e5 else ",.3f")


def _table(rows: list[Record], total: Total, method: LgdMethod, pd: PdChoice) -> Iterator[Block]:
    def losses(of: Record) -> dict[str, str]:
        return {head: _money(of[name], total) for head, name in _LOSSES.items()}

    dates = {row["as_of"] for row in rows if row["as_of"]}
    fractions = {"LGD": "lgd", **({"If early": "lgd_given_default"} if method.has_pd else {}), "PD": "pd"}
    other, other_pd = (method.name.capitalize(), "method_pd") if pd == "market" else ("Market", "market_pd")
    lines = [
        {
            "Ticker": row["ticker"],
            "Slice": _slice(row),
            "Years": number(row["horizon_years"], ".3g"),
            "Exposure": _money(row["exposure"], total),
            **{head: percent(row[name], 2) for head, name in fractions.items()},
            "PD from": _pd_origin(row),
            f"{other}'s PD": percent(row[other_pd], 2) if row["far_from_market"] else "",
            **losses(row),
            "Basis": row["basis"] if row["status"] == Status.OK else row["status"],
            "As of": str(row["as_of"] or "") if len(dates) > 1 else "",
            "Flags": ",".join([*(["outdated"] if row["outdated"] else []), *doubts_in(row["flags"])]),
        }
        for row in rows
    ]
    label = "Total" if total.complete else "Valued only"
    lines.append(
        {"Ticker": label, "Exposure": _money(total.valued_exposure, total), **losses(total._asdict())}
    )
    used = {row["pd_source"] for row in rows}
    yield strong(f"As of {min(dates)}") if len(dates) == 1 else None
    yield Table.of(lines)
    yield (
        f"LGD is the slice's mean loss {method.timing}. If early is its mean for a default within the "
        "horizon, and expected loss is that times PD times exposure."
        if method.has_pd
        else f"LGD is the mean loss {method.timing}. Expected loss is that times PD times exposure."
    )
    yield from (Note(source.meaning, label=f"PD from {source}") for source in PdSource if source in used)


def _slice(row: Record) -> str:
    ends = between(points(row["slice_lo"], ".4g"), points(row["slice_hi"], ".4g", "%"), "–")
    mark = "*" if row["seniority_note"] else ""
    if not row["seniority"]:
        return f"{ends}{mark}"
    return f"{ends}{mark} {row['seniority'].words}" if ends else f"{row['seniority'].words}{mark}"


def _pd_origin(row: Record) -> str:
    if row["pd_source"] and Flag.PROXY_SPREAD in row["flags"]:
        return f"{row['pd_source']}, not its own"
    return row["pd_source"] or ""


def _summary(total: Total, method: LgdMethod, pd: PdChoice) -> str:
    return (
        f"Expected loss{'' if total.complete else ' of the valued positions'}, from the "
        f"{'market' if pd == 'market' else method.name}'s PD and the {method.name}'s loss: "
        f"{_money(total.expected_loss, total)}, or {_money(total.discounted_expected_loss, total)} "
        f"discounted at the Treasury yield. A flat {percent(FLAT_LGD, 0)} with the same PDs gives "
        f"{_money(total.flat_expected_loss, total)}, not discounted. "
        f"{'All' if method.has_pd else 'The PDs'} are market-implied."
    )


def _failures(rows: list[Record], total: Total) -> Iterator[str]:
    failed = [row for row in rows if row["status"] != Status.OK]
    lines = [f"Line {row['line']}, {row['ticker']}: {row['status']}. {row['message']}" for row in failed]
    yield from capped(lines, _MOST_FAILURES, "have no result; --format csv lists them")
    if failed:
        yield (
            f"The total is incomplete: it leaves out {len(failed):,} of {total.n_positions:,} positions, "
            f"with an exposure of {_money(total.exposure - total.valued_exposure, total)}."
        )


def _old_results(
    valued: list[Record], as_of: date | None, retired: Container[str], scenario: str
) -> Iterator[str]:
    wanted = as_of or max((row["as_of"] for row in valued), default=date.max)
    if old := [f"{row['ticker']} ({row['as_of']})" for row in valued if wanted - row["as_of"] > _STALE_AFTER]:
        yield f"Results more than {_STALE_AFTER.days} days older than {wanted}: {some_of(old)}."
    if dropped := some_of(row["ticker"] for row in valued if row["ticker"] in retired):
        yield f"retired ({dropped}): The company is no longer followed, so its result will not be renewed."
    if outdated := some_of(row["ticker"] for row in valued if row["outdated"]):
        yield f"outdated ({outdated}): {OUTDATED} {how_to_redo(scenario)}"


def _doubtful_figures(valued: list[Record]) -> Iterator[str]:
    notes = grouped((row["seniority_note"], row["ticker"]) for row in valued if row["seniority_note"])
    yield from (f"* {some_of(tickers)}: {note}" for note, tickers in notes.items())
    if far := [row for row in valued if row["far_from_market"]]:
        row = far[0]
        effect = "Expected loss uses the market's."
        if row["pd_source"] == "model":
            effect = "Expected loss moves with it; `--pd market` uses the market's."
        yield (
            f"For {len(far):,} of the positions the {row['method']}'s PD is far from the market's "
            f"({row['ticker']} by year {row['horizon_years']:g}: {percent(row['method_pd'], 3)} against "
            f"{percent(row['market_pd'], 3)}). {effect}"
        )
