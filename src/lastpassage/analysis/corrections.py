"""Checks each kind of correction against the warehouse, and makes it. None deletes anything."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from lastpassage.errors import InputError
from lastpassage.inputs import HAS_PRICE, SETTINGS_SOURCE, Kind
from lastpassage.inputs.tickers import canonical_ticker
from lastpassage.output.wording import percent
from lastpassage.settings import Settings
from lastpassage.steps.runs.outdated import mark_outdated
from lastpassage.warehouse.reading.loads import Part, read_parts
from lastpassage.warehouse.reading.runs import read_run
from lastpassage.warehouse.sql import Connection, Record, among, column_of, literal
from lastpassage.warehouse.standing.changes import Action, Change, read_snapshot
from lastpassage.warehouse.standing.rows import picked_by, results_of_run, standing_results
from lastpassage.warehouse.standing.settings import renamed_settings, vendor_codes
from lastpassage.warehouse.standing.symbols import estimated_tickers, known_tickers, why_unknown
from lastpassage.warehouse.writing.correcting import record_change
from lastpassage.warehouse.writing.staging import Staging

# Two sources' figures for one company are nearer than these factors, unless they allow for different splits.
_SAME_COMPANY = {"closes": 1.1, "market caps": 1.1, "debts": 1.25}
# Two companies' closes are not this near by chance.
_SAME_CLOSES = 1.01


def correct(staging: Staging, change: Change) -> Change:
    """Store a correction that one of the functions below has given, and mark the results that it outdates."""
    stored = record_change(staging, change)
    mark_outdated(staging)
    return stored


def withdrawal(
    connection: Connection,
    load_id: int,
    tickers: Sequence[str] = (),
    kind: Kind | None = None,
    first: date | None = None,
    last: date | None = None,
) -> Change:
    """Take back the rows that a load added, or those of them that meet every limit given."""
    now = read_snapshot(connection)
    if not 1 <= load_id <= now.load_id:
        raise InputError(f"There is no load {load_id}; the newest is {now.load_id}. See `lastpassage loads`.")
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    whole = parts_of(connection, Change(Action.WITHDRAW, load_id=load_id))
    holds = f"It added {'; '.join(map(str, whole))}."
    spellings = {symbol: {symbol, ticker} for part in whole for symbol, ticker in part.symbols.items()}
    if absent := [ticker for ticker in tickers if not any(ticker in names for names in spellings.values())]:
        raise InputError(f"Load {load_id} has no row of {', '.join(absent)}. {holds}")
    chosen = ",".join(sorted(name for name, names in spellings.items() if names & set(tickers))) or None
    change = Change(
        Action.WITHDRAW, load_id=load_id, kind=kind, tickers=chosen, first_date=first, last_date=last
    )
    parts = parts_of(connection, change)
    if not parts:
        raise InputError(
            f"Load {load_id} has no such row. {holds} `lastpassage loads --date DAY` finds a row's load."
        )
    if all(part.withdrawn == part.rows for part in parts):
        raise InputError(f"Those rows of load {load_id} are withdrawn already. See `lastpassage changes`.")
    return change


def parts_of(connection: Connection, withdrawal: Change) -> list[Part]:
    return read_parts(connection, read_snapshot(connection), lambda kind: picked_by(kind, [withdrawal]))


def later_repeats(connection: Connection, withdrawal: Change) -> list[int]:
    """The later loads of its source that may have had the same values, and so did not store them again."""
    now, parts = read_snapshot(connection), parts_of(connection, withdrawal)
    query = f"""
        SELECT load_id FROM loads WHERE load_id > {withdrawal.load_id} AND rows_read > rows_added
            AND source = (SELECT source FROM loads WHERE load_id = {withdrawal.load_id})
    """
    later = among("stored.load_id", column_of(connection, query))
    kinds = {part.kind for part in parts}
    found = read_parts(connection, now, lambda kind: later if kind in kinds else "false")
    return sorted({part.load_id for part in found if part.withdrawn < part.rows})


def voiding(connection: Connection, run_id: int) -> Change:
    read_run(connection, run_id)
    if earlier := read_snapshot(connection).void_runs.get(run_id):
        raise InputError(f"Run {run_id} is void already, by change {earlier.change_id}.")
    return Change(Action.VOID, run_id=run_id)


def later_runs_of_its_days(connection: Connection, run: Record) -> list[int]:
    own = f"(ticker, as_of) IN (SELECT ticker, as_of FROM ({results_of_run(run['run_id'])}))"
    later = standing_results(run["scenario"], f"run_id > {run['run_id']} AND {own}")
    return column_of(connection, f"SELECT DISTINCT run_id FROM ({later}) ORDER BY run_id")


def retirement(connection: Connection, ticker: str) -> Change:
    ticker = canonical_ticker(ticker)
    if ticker not in _companies(connection) or ticker in read_snapshot(connection).retired:
        raise InputError(why_unknown(connection, [ticker])[ticker])
    return Change(Action.RETIRE, ticker=ticker)


def renaming(connection: Connection, settings: Settings, old: str, new: str) -> Change:
    """Give all that is stored under one symbol to another. If that has rows too, they become one company."""
    old, new = canonical_ticker(old), canonical_ticker(new)
    now, known = read_snapshot(connection), _companies(connection)
    if not new or "," in new or not new.isprintable() or new == old:
        raise InputError(f"{new!r} cannot be the new symbol of {old}. Give one other ticker, such as META.")
    if old not in known:
        raise InputError(why_unknown(connection, [old])[old])
    aside = f"first move it aside with `lastpassage rename {new} {new}-OLD`"
    if new in now.retired:
        raise InputError(f"{new} is a retired company. If {old} takes over its symbol, {aside}.")
    if new in known and old in now.retired:
        raise InputError(
            f"{old} is retired and {new} is not, so they cannot be joined. Give an unused symbol."
        )
    if not _were_one_company(connection, old, new) and (doubt := _why_two_companies(connection, old, new)):
        raise InputError(f"{old} and {new} {doubt} If {new} is another company, {aside}.")
    codes = vendor_codes(renamed_settings(connection, settings), old, new)
    return Change(Action.RENAME, ticker=old, new_ticker=new, vendor_codes=codes)


def undoing(connection: Connection, settings: Settings, change_id: int) -> Change:
    """Reverse a correction. To reverse an undo is to make its correction again."""
    now = read_snapshot(connection)
    changes = {change.change_id: change for change in now.changes}
    if change_id not in changes:
        newest = f"the newest is {now.change_id}" if changes else "nothing has been corrected"
        raise InputError(f"There is no change {change_id}; {newest}. See `lastpassage changes`.")
    change = changes[change_id]
    if change.undone_change_id:
        return _again(connection, settings, changes[change.undone_change_id])
    if undo := next((each for each in now.changes if each.undone_change_id == change_id), None):
        raise InputError(f"Change {change_id} was undone already, by change {undo.change_id}.")
    if change.action == Action.RENAME:
        _refuse_to_mix_companies(connection, change)
        if not any(part.kind.dated_by for part in _parts_under(connection, change)):
            # What has been estimated under the new symbol rests on this company's inputs alone.
            return Change(
                Action.UNDO, ticker=change.new_ticker, new_ticker=change.ticker, undone_change_id=change_id
            )
    return Change(Action.UNDO, undone_change_id=change_id)


def _again(connection: Connection, settings: Settings, change: Change) -> Change:
    ticker = read_snapshot(connection).ticker_now(str(change.ticker), change.change_id)
    if change.action == Action.RENAME:
        return renaming(connection, settings, ticker, str(change.new_ticker))
    if change.action == Action.RETIRE:
        return retirement(connection, ticker)
    if change.action == Action.VOID:
        return voiding(connection, change.run_id or 0)
    tickers = change.tickers.split(",") if change.tickers else []
    kind = Kind(change.kind) if change.kind else None
    return withdrawal(connection, change.load_id or 0, tickers, kind, change.first_date, change.last_date)


def _refuse_to_mix_companies(connection: Connection, rename: Change) -> None:
    now, symbols = read_snapshot(connection), {rename.ticker, rename.new_ticker}
    for later in (*now.in_force(Action.RENAME), *now.in_force(Action.RETIRE)):
        if later.change_id > rename.change_id and (
            later.ticker in symbols or later.new_ticker == rename.ticker
        ):
            raise InputError(
                f"Change {later.change_id} rests on change {rename.change_id}. Undo that one first."
            )
    if rename.ticker in known_tickers(connection):
        raise InputError(
            f"{rename.ticker} has been given rows since it was renamed, and they would be mixed with the "
            f"earlier company's. Withdraw them first: see `lastpassage loads --ticker {rename.ticker}`."
        )


def _companies(connection: Connection) -> set[str]:
    return {*known_tickers(connection, with_retired=True), *estimated_tickers(connection, None)}


def loads_under(connection: Connection, rename: Change) -> list[int]:
    """The loads whose rows are the new symbol's own, and so stay with it if the rename is undone."""
    return sorted({part.load_id for part in _parts_under(connection, rename)})


def _parts_under(connection: Connection, rename: Change) -> list[Part]:
    now = read_snapshot(connection)
    undo = Change(Action.UNDO, now.change_id + 1, undone_change_id=rename.change_id)
    files = f"load_id IN (SELECT load_id FROM loads WHERE source <> '{SETTINGS_SOURCE}')"
    own = f"company = {literal(str(rename.new_ticker))} AND {files}"
    without = replace(now, changes=(*now.changes, undo))
    parts = read_parts(connection, without, lambda kind: own if kind.per_company else "false")
    return [part for part in parts if part.withdrawn < part.rows]


def _were_one_company(connection: Connection, old: str, new: str) -> bool:
    """Whether `old` has only what it was given while `new` went by that symbol, before an undo."""
    now = read_snapshot(connection)
    for undo in now.in_force(Action.UNDO):
        rename = now.changes[(undo.undone_change_id or 0) - 1]
        if (rename.action, rename.ticker, rename.new_ticker) == (Action.RENAME, new, old):
            loads = loads_under(connection, rename)
            if loads and rename.last_load_id < loads[0] and loads[-1] <= undo.last_load_id:
                return True
    return False


def _why_two_companies(connection: Connection, old: str, new: str) -> str | None:
    """Equal closes on shared days settle it. Otherwise closes, market caps and debts must all be near."""
    query = f"""
        WITH prices AS (FROM equity WHERE {among("ticker", (old, new))} AND {HAS_PRICE}), counts AS (
            SELECT ticker, date, shares FROM prices UNION ALL SELECT ticker, date, shares FROM share_counts
            UNION ALL SELECT ticker, period_end, shares FROM balance_sheets
        ), figures(figure, ticker, date, value) AS (
            SELECT 'closes', ticker, date, close FROM prices
            UNION ALL
            SELECT 'market caps', prices.ticker, prices.date, coalesce(market_cap, close * counts.shares)
            FROM prices ASOF LEFT JOIN (FROM counts WHERE shares > 0) AS counts USING (ticker, date)
            UNION ALL SELECT 'debts', ticker, period_end, arg_max(short_term_debt + long_term_debt, load_id)
            FROM balance_sheets GROUP BY ALL
        )
        SELECT figure, median(greatest(one.value, other.value) / least(one.value, other.value))
            FILTER (one.value > 0 AND other.value > 0)
        FROM figures AS one JOIN figures AS other USING (figure, date)
        WHERE one.ticker = {literal(old)} AND other.ticker = {literal(new)} GROUP BY figure ORDER BY figure
    """
    apart = dict(connection.execute(query).fetchall())
    if apart.get("closes") and apart["closes"] <= _SAME_CLOSES:
        return None
    for figure in apart:
        if (apart[figure] or 1) > _SAME_COMPANY[figure]:
            return (
                f"look like two companies: on the dates that they share, their {figure} are typically "
                f"{percent(apart[figure] - 1, 0)} apart. If they are one, withdraw the {figure} of either."
            )
    if "closes" in apart and not (apart["closes"] or apart["market caps"]):
        return "have prices on the same days, and only a share count would show whether they agree. Load one."
    return None
