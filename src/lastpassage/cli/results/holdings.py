"""`lastpassage holdings`."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from lastpassage.analysis.portfolio.book import Book
from lastpassage.analysis.portfolio.valuation import FROM_FILE, POSITION_COLUMNS
from lastpassage.cli.file_options import TABLE_DEFAULTS, TableOptions
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.results.books import chosen_basis, read_file, value
from lastpassage.errors import ExitCode
from lastpassage.methods import METHODS
from lastpassage.methods.description import PdChoice
from lastpassage.output.data import Format, remarks, write_json, write_records
from lastpassage.output.document import Block, Table, quiet, strong
from lastpassage.output.terminal import say
from lastpassage.output.wording import between, number, percent, points
from lastpassage.report.portfolio import amount, book_notes, book_parts, pd_notes
from lastpassage.vocabulary import BASE_SCENARIO, FLAT_LGD, POINTER, Flag, Method, Status, doubts_in
from lastpassage.warehouse.sql import Record
from lastpassage.warehouse.standing.settings import settings_today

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

    In csv and json, LGDs and PDs are fractions. A position has these fields, among others:

    - `lgd`: its mean loss. The paper's is for a default at any time, and the mixture's within five years.
    - `lgd_given_default`: its mean loss for a default within `horizon_years`. An early default is shallower.
    - `pd`: the chance of that default. `pd_source` is `file`, `model`, or the source of the market's PD:
      `curve`, `mixture_shape` or `flat_hazard`. For a safe company, `mixture_shape` is too low at one and two
      years.
    - `market_pd`, `method_pd`: the two candidates for `pd`. They are `far_from_market` if one is over twice
      the other, or they are over 10 points apart. A line with its own PD is never marked.
    - `expected_loss`: `exposure` × `pd` × `lgd_given_default`. `flat_expected_loss` takes a loss of 60%.
      `discounted_expected_loss` discounts from the day of default, at the Treasury yield.
    - `basis`: that of the paper's result, or `base_recovery` for a line with its own PD and no result.
    - `status`: `ok`, or `matured`, which loses nothing. With any other it is not valued, and `message` says
      why. That is `unmatched` (issuer), `no_result`, `no_mixture`, `no_forecast`, `no_such_debt` (of that
      seniority), or the status of its result.

    json has `positions`, `total`, `unmatched` issuers and lines `set_aside`. The total's `share_left_out` is
    a share of the gross exposure.

    Parameters
    ----------
    file
        A fund's own export, or CSV or a workbook with ticker and exposure. A line may also give a side, a
        maturity, horizon_years, a one-year pd, and a seniority or slice_lo and slice_hi. A seniority is loan,
        secured, senior unsecured or subordinated. A slice is a range of total debt, most senior first: 0 to
        0.3 is paid before the rest. A line with neither has the loss of all the debt. But the forecast takes
        it as senior unsecured if it has a par, a CUSIP or a bond's asset class.
    horizon
        Years over which to expect losses, for positions that state none. An earlier maturity ends them.
    method
        Whose loss at default to use.
    pd
        Whose chance of default to use. Default: the one that suits the method, which the output names.
        The paper's own PD is matched to the market at five years only.
    as_of
        Use each company's newest result up to this day, as YYYY-MM-DD.
    scenario
        The scenario whose results to use.
    format
        csv has a row per position, with the total on standard error. json has both.
    """
    settings, basis = settings_today(common.settings()), chosen_basis(method, pd, as_of, scenario)
    book = value(read_file(file, table, settings, horizon), settings, basis)
    if format == "csv":
        write_records(POSITION_COLUMNS, book.rows, format)
    elif format == "json":
        write_json({"positions": book.rows, **book_parts(book)})
    say(
        *(_table(book) if format == "table" else ()),
        _summary(book) if book.valued else None,
        *book_notes(book),
        quiet(POINTER),
        to=remarks(format),
    )
    return ExitCode.DONE if book.total.complete else ExitCode.INCOMPLETE


def _table(book: Book) -> Iterator[Block]:
    rows, total, method, pd = book.rows, book.total, book.basis.method, book.basis.pd

    def losses(of: Record) -> dict[str, str]:
        return {head: amount(of[name], total) for head, name in _LOSSES.items()}

    dates = {row["as_of"] for row in rows if row["as_of"]}
    fractions = {"LGD": "lgd", **({"If early": "lgd_given_default"} if method.has_pd else {}), "PD": "pd"}
    other, other_pd = (method.name.capitalize(), "method_pd") if pd == "market" else ("Market", "market_pd")
    lines = [
        {
            "Ticker": row["company"],
            "Slice": _slice(row),
            "Years": number(row["horizon_years"], ".3g"),
            "Exposure": amount(row["exposure"], total),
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
        {"Ticker": label, "Exposure": amount(total.valued_exposure, total), **losses(total._asdict())}
    )
    yield strong(f"As of {min(dates)}") if len(dates) == 1 else None
    yield Table.of(lines)
    yield (
        f"LGD is the slice's mean loss {method.timing}. If early is its mean for a default within the "
        "horizon, and expected loss is that times PD times exposure."
        if method.has_pd
        else f"LGD is the mean loss {method.timing}. Expected loss is that times PD times exposure."
    )
    yield from pd_notes(book)


def _slice(row: Record) -> str:
    ends = between(points(row["slice_lo"], ".4g"), points(row["slice_hi"], ".4g", "%"), "–")
    mark = "*" if row["seniority_note"] else ""
    if not row["seniority"]:
        return f"{ends}{mark}"
    return f"{ends}{mark} {row['seniority'].words}" if ends else f"{row['seniority'].words}{mark}"


def _pd_origin(row: Record) -> str:
    if row["pd_source"] not in (None, FROM_FILE) and Flag.PROXY_SPREAD in row["flags"]:
        return f"{row['pd_source']}, not its own"
    return row["pd_source"] or ""


def _summary(book: Book) -> str:
    total, method = book.total, book.basis.method
    sources = {row["pd_source"] for row in book.valued} - {None}
    whose = "market" if book.basis.pd == "market" else method.name
    if sources == {FROM_FILE}:
        whose, implied = FROM_FILE, ""
    elif FROM_FILE in sources:
        whose = f"{whose} or the {FROM_FILE}"
        implied = " The PDs that the file does not give are market-implied."
    else:
        implied = f" {'All' if method.has_pd else 'The PDs'} are market-implied."

    loss = str(amount(total.expected_loss, total))
    if discounted := amount(total.discounted_expected_loss, total):
        loss += f", or {discounted} discounted at the Treasury yield"
    return (
        f"Expected loss{'' if total.complete else ' of the valued positions'}, from the {whose}'s PD and the "
        f"{method.name}'s loss: {loss}. A flat {percent(FLAT_LGD, 0)} with the same PDs gives "
        f"{amount(total.flat_expected_loss, total)}, not discounted.{implied}"
    )
