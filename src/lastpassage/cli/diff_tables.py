"""What `lastpassage diff` shows in a terminal."""

from itertools import groupby
from typing import NamedTuple

from rich.console import Console

from lastpassage.analysis.attribution import CAUSES
from lastpassage.analysis.diff import MIXTURE_SHARES, SHARES, Diff
from lastpassage.cli.cautions import doubts, print_cautions, some_of
from lastpassage.cli.formats import write_grid
from lastpassage.cli.terminal import out, printable
from lastpassage.warehouse.reading.result_pairs import SAME_LGD, Side
from lastpassage.warehouse.reading.stored_runs import Record

_MOST_ROWS = 60
_MOST_LINES = 20


class _Method(NamedTuple):
    """Where a method's figures are in a row, and each share's head. The last two show only if used."""

    title: str
    lgd: str
    change: str
    heads: dict[str, str]


_PAPER = _Method(
    "By the paper's method",
    "expected_lgd",
    "change",
    dict(zip(SHARES, ("σ", "Drift", "Leverage", "Mix", "CDS", "Jump rate", "Version"), strict=True)),
)
_MIXTURE = _Method(
    "By the mixture (ours)",
    "mixture_lgd",
    "mixture_change",
    dict(zip(MIXTURE_SHARES, ("σ", "Leverage", "Mix", "CDS", "Rate", "Dispersion", "Version"), strict=True)),
)


def print_tables(found: Diff, before: Side, after: Side, detailed: bool) -> None:
    _say(f"Expected LGD from {before.name} to {after.name}", "bold")
    rows = list(found.rows())
    for method in (_PAPER, _MIXTURE):
        if compared := [row for row in rows if row[method.change] is not None]:
            _print_method(compared, method, detailed)
    for row in rows if detailed else ():
        if row["change"] is not None:
            _print_detail(row)
    if not rows:
        _say("No result differs on a date that both sides have.")
    _print_statuses([row for row in rows if row["change"] is None])
    _print_notes(rows)
    _print_revisions(found.revisions)
    print_remarks(out, found)


def print_remarks(console: Console, found: Diff) -> None:
    if found.n_hidden:
        hint = f"Results that differ on other dates: {found.n_hidden:,}. --all-dates compares them."
        console.print(hint, style="yellow", soft_wrap=True)
    for_lgd = found.changes[found.changes["change"].notna()]
    flags = for_lgd["flags_before"].astype(str) + "," + for_lgd["flags_after"].astype(str)
    print_cautions(console, zip(for_lgd["ticker"], flags, strict=True))


def _say(text: str, style: str | None = None) -> None:
    out.print(printable(text), style=style, soft_wrap=True)


def _both(row: Record, name: str) -> str:
    old, new = row[f"{name}_before"], row[f"{name}_after"]
    return str(new) if old == new else f"{old or 'none'} → {new or 'none'}"


def _points(change: float | None) -> str:
    return "" if change is None else "0" if abs(change) <= SAME_LGD else f"{100 * change:+.2f}"


def _print_method(rows: list[Record], method: _Method, detailed: bool) -> None:
    _say(f"\n{method.title}", "bold")
    moved = [row for row in rows if detailed or abs(row[method.change]) > SAME_LGD]
    moved.sort(key=lambda row: -abs(row[method.change]))
    if moved:
        _print_moves(moved[:_MOST_ROWS], method)
    if len(moved) > _MOST_ROWS:
        _say(f"Smaller changes: {len(moved) - _MOST_ROWS:,}. --format csv lists them.")
    if unmoved := [row["ticker"] for row in rows if not detailed and abs(row[method.change]) <= SAME_LGD]:
        _say(f"Unchanged: {some_of(unmoved)}.")


def _print_moves(rows: list[Record], method: _Method) -> None:
    rare = list(method.heads)[-2:]
    shares = [name for name in method.heads if name not in rare or any(row[name] for row in rows)]
    dates = {_both(row, "as_of") for row in rows}
    own_dates = len(dates) > 1
    _say(
        f"{'' if own_dates else f'As of {min(dates)}. '}The change and its shares are in percentage points.\n"
    )
    lines = [
        {
            "Ticker": row["ticker"],
            "Before": f"{row[f'{method.lgd}_before']:.2%}",
            "After": f"{row[f'{method.lgd}_after']:.2%}",
            "Change": _points(row[method.change]),
            **{method.heads[name]: _points(row[name]) for name in shares},
            "Basis": _both(row, "basis") if method is _PAPER else "",
            "As of": _both(row, "as_of") if own_dates else "",
            "Flags": doubts(row["flags_before"], row["flags_after"]),
        }
        for row in rows
    ]
    write_grid(lines, text_columns=("Ticker", "Basis", "As of", "Flags"))
    if rated := [row for row in rows if method is _PAPER and row["of_which_rate"]]:
        most = max(rated, key=lambda row: abs(row["of_which_rate"]))
        _say(
            "\nDrift and CDS include the change in the interest rate. Its effect is largest for "
            f"{most['ticker']}: {100 * most['of_which_rate']:+.3f} points, "
            f"from {most['rate_before']:.2%} to {most['rate_after']:.2%}."
        )


def _print_detail(row: Record) -> None:
    _say("")
    shares = {column: row[f"due_to_{cause}"] for cause, column in CAUSES.items()}
    head = f"Inputs of {row['ticker']}"
    lines = [
        {
            head: name,
            "Before": f"{row[f'{name}_before']:.5g}",
            "After": f"{row[f'{name}_after']:.5g}",
            "Paper's share": _points(shares.get(name)),
        }
        for name in (*shares, "market_spread_bp", "recovery", "rate", "drift")
    ]
    write_grid(lines, text_columns=[head])


def _print_statuses(rows: list[Record]) -> None:
    changed = [row for row in rows if row["status_before"] != row["status_after"]]
    if changed:
        _say("\nStatus changed (none: no result on that side)", "bold")
    for row in changed[:_MOST_LINES]:
        line = f"{row['ticker']}, {row['as_of_after'] or row['as_of_before']}: {_both(row, 'status')}."
        _say(f"{line} {row['message_after'] or ''}".rstrip(), "yellow")
    if len(changed) > _MOST_LINES:
        _say(f"And {len(changed) - _MOST_LINES:,} more; --format csv lists them.")
    if failing := [row for row in rows if row["status_before"] == row["status_after"]]:
        names = [f"{row['ticker']} ({row['status_after']})" for row in failing]
        _say(f"No LGD on either side: {some_of(names)}.")


def _print_notes(rows: list[Record]) -> None:
    by_note: dict[str, dict[str, None]] = {}
    for row in rows:
        for note in filter(None, row["notes"].split("; ")):
            by_note.setdefault(note, {})[row["ticker"]] = None
    if by_note:
        _say("\nAlso note", "bold")
    everyone = len({row["ticker"] for row in rows})
    for note, tickers in list(by_note.items())[:_MOST_LINES]:
        _say(f"{note} ({'all' if len(tickers) == everyone > 1 else some_of(list(tickers))})")
    if len(by_note) > _MOST_LINES:
        _say(f"And {len(by_note) - _MOST_LINES:,} more; --format csv lists them.")


def _print_revisions(revisions: list[Record]) -> None:
    if not revisions:
        _say("\nNo input row was revised.\n")
        return
    _say("\nRevised and added inputs", "bold")
    rows = [list(fields) for _, fields in groupby(revisions, _row_name)]
    for fields in rows[:_MOST_LINES]:
        first = fields[0]
        if first["change"] == "withdrawn":
            _say(f"{_row_name(first)}, withdrawn; was {_origin(first, 'old')}")
            continue
        earlier = f"; was {_origin(first, 'old')}" if first["change"] == "revised" else ""
        _say(f"{_row_name(first)}, {first['change']} by {_origin(first, 'new')}{earlier}")
        for field in fields:
            old = f"{_value(field['old'])} → " if earlier else ""
            _say(f"    {field['field']}: {old}{_value(field['new'])}")
    if len(rows) > _MOST_LINES:
        _say(f"And {len(rows) - _MOST_LINES:,} more rows; --revisions lists them.")
    _say("")


def _row_name(revision: Record) -> str:
    name = f"{revision['ticker'] or ''} {revision['kind']} {revision['date'] or ''}".strip()
    if revision["filed"]:
        return f"{name} (filed {revision['filed']})"
    return f"{name} ({revision['tenor']:g} years)" if revision["tenor"] else name


def _origin(revision: Record, side: str) -> str:
    return f"load {revision[f'{side}_load_id']} ({revision[f'{side}_source']}: {revision[f'{side}_origin']})"


def _value(value: object) -> str:
    return "blank" if value is None else f"{value:,.15g}" if isinstance(value, float) else str(value)
