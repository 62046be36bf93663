"""Checks each kind of correction against the warehouse, and makes it. None deletes anything."""

from collections.abc import Sequence
from datetime import date

from lastpassage.errors import InputError
from lastpassage.inputs import SETTINGS_SOURCE, Kind
from lastpassage.settings import Settings
from lastpassage.steps.runs.outdated import mark_outdated
from lastpassage.tickers import canonical_ticker
from lastpassage.warehouse.reading.load_contents import Part, read_parts
from lastpassage.warehouse.reading.stored_runs import Connection, read_run, records
from lastpassage.warehouse.reading.universe import known_tickers, renamed_settings, vendor_codes, why_unknown
from lastpassage.warehouse.schema.snapshots import Action, Change, read_snapshot
from lastpassage.warehouse.schema.visibility import among, picked_by
from lastpassage.warehouse.writing.correcting import record_change
from lastpassage.warehouse.writing.staging import Staging

# Two sources' closes for one company are nearer than this, unless they allow for different splits.
_SAME_PRICE, _FEWEST_SHARED_DAYS = 0.1, 5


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
    found = records(connection, f"SELECT source FROM loads WHERE load_id = {load_id}")
    if not found:
        raise InputError(f"There is no load {load_id}; the newest is {now.load_id}. See `lastpassage loads`.")
    if found[0]["source"] == SETTINGS_SOURCE:
        raise InputError(
            f"Load {load_id} is what lastpassage.toml says of the companies. Edit that file instead."
        )
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    whole = parts_of(connection, Change(Action.WITHDRAW, load_id=load_id))
    holds = f"It added {'; '.join(map(str, whole))}."
    stored = {name for part in whole for name in part.stored_tickers}
    spellings = {name: {name, now.ticker_of_load(name, load_id)} for name in stored}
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
    later = among("stored.load_id", (row["load_id"] for row in records(connection, query)))
    kinds = {part.kind for part in parts}
    found = read_parts(connection, now, lambda kind: later if kind in kinds else "false")
    return sorted({part.load_id for part in found if part.withdrawn < part.rows})


def voiding(connection: Connection, run_id: int) -> Change:
    read_run(connection, run_id)
    if earlier := read_snapshot(connection).void_runs.get(run_id):
        raise InputError(f"Run {run_id} is void already, by change {earlier.change_id}.")
    return Change(Action.VOID, run_id=run_id)


def retirement(connection: Connection, ticker: str) -> Change:
    ticker = canonical_ticker(ticker)
    if ticker not in _companies(connection) or ticker in read_snapshot(connection).retired:
        raise InputError(why_unknown(connection, ticker))
    return Change(Action.RETIRE, ticker=ticker)


def renaming(connection: Connection, settings: Settings, old: str, new: str) -> Change:
    """Give all that is stored under one symbol to another. If that has rows too, they become one company."""
    old, new, now, known = (
        canonical_ticker(old),
        canonical_ticker(new),
        read_snapshot(connection),
        _companies(connection),
    )
    if not new or "," in new or not new.isprintable() or new == old:
        raise InputError(f"{new!r} cannot be the new symbol of {old}. Give one other ticker, such as META.")
    if old not in known:
        raise InputError(why_unknown(connection, old))
    aside = f"first move it aside with `lastpassage rename {new} {new}-OLD`"
    if new in now.retired:
        raise InputError(f"{new} is a retired company. If {old} takes over its symbol, {aside}.")
    if new in known and old in now.retired:
        raise InputError(
            f"{old} is retired and {new} is not, so they cannot be joined. Give an unused symbol."
        )
    if days := _days_in_conflict(connection, old, new):
        raise InputError(
            f"{old} and {new} look like two companies: their closes are over {_SAME_PRICE:.0%} apart on "
            f"{days:,} days. If {new} is another, {aside}. If it is the same, withdraw the closes of one."
        )
    codes = vendor_codes(renamed_settings(settings, now), old, new)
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
    return Change(Action.UNDO, undone_change_id=change_id)


def _again(connection: Connection, settings: Settings, change: Change) -> Change:
    ticker = read_snapshot(connection).ticker_now(str(change.ticker), change.change_id)
    if change.action == Action.RENAME:
        return renaming(connection, settings, ticker, str(change.new_ticker))
    if change.action == Action.RETIRE:
        return retirement(connection, ticker)
    if change.action == Action.VOID:
        return voiding(connection, change.run_id or 0)
    tickers, kind = (
        change.tickers.split(",") if change.tickers else [],
        Kind(change.kind) if change.kind else None,
    )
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
    """Also those that have nothing but a result, as after a slip in `--tickers`."""
    estimated = records(connection, "SELECT DISTINCT ticker FROM result_index WHERE NOT voided")
    return {*known_tickers(connection, with_retired=True), *(row["ticker"] for row in estimated)}


def _days_in_conflict(connection: Connection, old: str, new: str) -> int:
    """The days on which the two disagree, if that is most of those that they share."""
    query = f"""
        SELECT count(ratio) AS shared, countif(abs(ln(ratio)) > ln(1 + {_SAME_PRICE})) AS apart FROM (
            SELECT coalesce(one.close / other.close, one.market_cap / other.market_cap) AS ratio
            FROM equity AS one JOIN equity AS other USING (date) WHERE one.ticker = ? AND other.ticker = ?
        ) WHERE ratio > 0
    """
    [found] = records(connection, query, [old, new])
    return int(found["apart"]) if _FEWEST_SHARED_DAYS <= found["shared"] < 2 * (found["apart"] or 0) else 0
