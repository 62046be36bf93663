"""`lastpassage diff`."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import groupby

from lastpassage.analysis.diff.comparing import CHANGE_COLUMNS, compare, shares_of
from lastpassage.cli.options import DEFAULTS, Common, tickers_option
from lastpassage.errors import InputError
from lastpassage.methods import METHODS
from lastpassage.methods.description import LgdMethod
from lastpassage.output.data import Format, remarks, write_json, write_records
from lastpassage.output.document import Block, Section, Table, quiet, strong, warning
from lastpassage.output.terminal import say
from lastpassage.output.wording import Figure, capped, grouped, left_out, number, percent, points, some_of
from lastpassage.report.marks import flag_notes, whose
from lastpassage.vocabulary import BASE_SCENARIO, POINTER, doubts_in
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.result_pairs import SAME_LGD, SIDES, choose_sides
from lastpassage.warehouse.reading.revisions import REVISION_COLUMNS
from lastpassage.warehouse.sql import Record
from lastpassage.warehouse.standing.symbols import why_unknown

_MOST_ROWS = 60
_MOST_LINES = 20
_IN_CSV = "in --format csv"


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
    the newest run is compared with the results before it. An experiment's run is compared with base.

    In csv and json, changes are fractions, and each side's columns end in `_before` or `_after`:

    - `change` is the paper's, and the `due_to_` columns add up to it. `mixture_change` and `forecast_change`
      are split likewise. They have a share for the rate, and none for the drift.
    - `due_to_drift` is zero while the result stays constrained.
    - `of_which_rate` is already inside the shares of the drift and the CDS quote. Do not add it to them.
    - `due_to_version` is what this version's formulas cannot explain. It is normally zero.
    - `notes` names each setting that differs, and says why any shares are blank.

    An input's `change` is `revised`, `added` or `withdrawn`. A report that became public between two dates
    counts as added. The list is not limited to the estimation window. It leaves out the closes, quotes and
    rates of new days.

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
        chosen = tickers_option(tickers)
        if unknown := why_unknown(connection, chosen, with_retired=True):
            raise InputError(" ".join(unknown.values()))
        found = compare(connection, *sides, chosen, all_dates)
    rows, blocks = list(found.rows()), list[Block]()
    if revisions:
        write_records(REVISION_COLUMNS, found.revisions, format)
        say(*_remarks(rows), to=remarks(format))
        return
    if format == "table":
        blocks += [strong(f"Expected LGD from {sides[0].name} to {sides[1].name}")]
        blocks += [
            *_tables(rows, detailed=0 < len(chosen) <= 3 and not all_dates),
            _revisions(found.revisions, rows),
        ]
    elif format == "json":
        write_json({"changes": rows, "revisions": found.revisions})
    else:
        write_records(CHANGE_COLUMNS, rows, format)
        if found.revisions:
            blocks.append(f"Revised or added input values: {len(found.revisions):,}. --revisions lists them.")
    say(*blocks, Section("Also note", _notes(rows, found.n_hidden)), quiet(POINTER), to=remarks(format))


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


def _is_compared(row: Record) -> bool:
    return any(row[method.column("change")] is not None for method in METHODS)


def _both(row: Record, name: str) -> str:
    old, new = row[f"{name}_before"], row[f"{name}_after"]
    return str(new) if old == new else f"{old or 'none'} → {new or 'none'}"


def _points(change: float | None) -> str:
    return Figure("0") if change is not None and abs(change) <= SAME_LGD else points(change, "+.2f")


def _status_change(row: Record) -> Block:
    day, message = row["as_of_after"] or row["as_of_before"], row["message_after"] or ""
    return warning(f"{row['ticker']}, {day}: {_both(row, 'status')}. {message}".rstrip())


def _tables(rows: list[Record], detailed: bool) -> Iterator[Block]:
    if not rows:
        yield "No result differs on a date that both sides have."
    for method in METHODS:
        yield Section(f"By {method.title}", _moves(rows, method, detailed))
    if detailed:
        yield from (Section("", [_inputs(row)]) for row in rows if _is_compared(row))
    changed = [_status_change(row) for row in rows if row["status_before"] != row["status_after"]]
    yield Section("Status changed (none: no result on that side)", capped(changed, _MOST_LINES, _IN_CSV))
    same = [row for row in rows if row["status_before"] == row["status_after"] and not _is_compared(row)]
    if failing := some_of(f"{row['ticker']} ({row['status_after']})" for row in same):
        yield f"No LGD on either side: {failing}."


def _moves(rows: list[Record], method: LgdMethod, detailed: bool) -> Iterator[Block]:
    change = method.column("change")
    rows = sorted((row for row in rows if row[change] is not None), key=lambda row: -abs(row[change]))
    moved = [row for row in rows if detailed or abs(row[change]) > SAME_LGD]
    shown = moved[:_MOST_ROWS]
    shares = {
        name: cause
        for name, cause in shares_of(method).items()
        if not cause.rare or any(row[name] for row in shown)
    }
    dates = {_both(row, "as_of") for row in shown}
    if shown:
        as_of = "" if len(dates) > 1 else f"As of {min(dates)}. "
        yield f"{as_of}The change and its shares are in percentage points."
    lines = [
        {
            "Ticker": row["ticker"],
            **{side.capitalize(): percent(row[f"{method.mean}_{side}"], 2) for side in SIDES},
            "Change": _points(row[change]),
            **{cause.head: _points(row[name]) for name, cause in shares.items()},
            "Basis": method.qualifier and _both(row, method.qualifier),
            "As of": _both(row, "as_of") if len(dates) > 1 else "",
            "Flags": ",".join([*_outdated(row), *doubts_in(row["flags_before"], row["flags_after"])]),
        }
        for row in shown
    ]
    yield Table.of(lines)
    of_rate = method.column("of_which_rate")
    if rated := [row for row in shown if row.get(of_rate)]:
        most = max(rated, key=lambda row: abs(row[of_rate]))
        yield (
            f"{method.rate_acts_through} include the change in the interest rate. Its effect is largest for "
            f"{most['ticker']}: {points(most[of_rate], '+.3f')} points, "
            f"from {percent(most['rate_before'], 2)} to {percent(most['rate_after'], 2)}."
        )
    yield left_out(len(moved) - _MOST_ROWS, f"smaller changes {_IN_CSV}")
    if unmoved := rows[len(moved) :]:
        which = "" if method.slices_debt else " on all the debt"
        yield f"Unchanged{which}: {some_of(row['ticker'] for row in unmoved)}."


def _outdated(row: Record) -> list[str]:
    return [f"outdated {side}" for side in SIDES if row[f"outdated_{side}"]]


def _inputs(row: Record) -> Table | None:
    shares = {
        f"{method.name.capitalize()}'s share": {
            cause.column: row[name] for name, cause in shares_of(method).items()
        }
        for method in METHODS
    }
    names = [*(cause.column for method in METHODS for cause in method.causes.values()), "recovery", "drift"]
    lines = [
        {f"Inputs of {row['ticker']}": name}
        | {side.capitalize(): number(row[f"{name}_{side}"], ".5g") for side in SIDES}
        | {head: _points(own.get(name)) for head, own in shares.items()}
        for name in dict.fromkeys(names)
    ]
    return Table.of(lines)


def _remarks(rows: list[Record]) -> list[Block]:
    by_note = grouped(
        (note, row["ticker"]) for row in rows for note in filter(None, row["notes"].split("; "))
    )
    everyone = len({row["ticker"] for row in rows})
    notes = [warning(f"{note} ({whose(tickers, everyone)})") for note, tickers in by_note.items()]
    return [*capped(notes, _MOST_LINES, _IN_CSV)]


def _notes(rows: list[Record], n_hidden: int) -> Iterator[Block]:
    yield from _remarks(rows)
    if n_hidden:
        yield warning(f"Results that differ on other dates: {n_hidden:,}. --all-dates compares them.")
    yield from flag_notes(
        (row["ticker"], row[f"flags_{side}"]) for row in rows if _is_compared(row) for side in SIDES
    )


def _revisions(revisions: list[Record], rows: list[Record]) -> Section:
    if not revisions and any(map(_outdated, rows)):
        later = "The two sides saw the same inputs, but some have changed since."
        return Section("", [f"{later} Compare with a later run, from `lastpassage runs`, or make one."])
    if not revisions:
        return Section("", ["No input row was revised between the two."])
    changed = [list(fields) for _, fields in groupby(revisions, _row_name)]
    lines = [line for fields in changed[:_MOST_LINES] for line in _revision(fields)]
    return Section(
        "Revised and added inputs", [*lines, left_out(len(changed) - _MOST_LINES, "rows are in --revisions")]
    )


def _revision(fields: list[Record]) -> Iterator[str]:
    first = fields[0]
    if first["change"] == "withdrawn":
        yield f"{_row_name(first)}, withdrawn; was {_origin(first, 'old')}"
        return
    earlier = f"; was {_origin(first, 'old')}" if first["change"] == "revised" else ""
    yield f"{_row_name(first)}, {first['change']} by {_origin(first, 'new')}{earlier}"
    for each in fields:
        old = f"{_value(each['old'])} → " if earlier else ""
        yield f"    {each['field']}: {old}{_value(each['new'])}"


def _row_name(revision: Record) -> str:
    name = f"{revision['ticker'] or ''} {revision['kind']} {revision['date'] or ''}".strip()
    if revision["filed"]:
        return f"{name} (filed {revision['filed']})"
    return f"{name} ({revision['tenor']:g} years)" if revision["tenor"] else name


def _origin(revision: Record, side: str) -> str:
    return f"load {revision[f'{side}_load_id']} ({revision[f'{side}_source']}: {revision[f'{side}_origin']})"


def _value(value: object) -> str:
    return "blank" if value is None else number(value, ",.15g") if isinstance(value, float) else str(value)
