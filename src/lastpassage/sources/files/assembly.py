"""One table through the stages: plan, extract, choose, check, merge."""

import datetime as dt
import re

import numpy as np
import pandas as pd

from lastpassage.errors import InputError
from lastpassage.inputs import SIMULATED_MARK, Kind
from lastpassage.inputs.events import NO_SPLIT, is_split
from lastpassage.output.wording import some_of
from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.text import is_missing
from lastpassage.sources.files.cells.units import COMPANIONS, FIELDS
from lastpassage.sources.files.checks.bounds import within_bounds
from lastpassage.sources.files.checks.companies import (
    ratings_apart,
    with_banks_flagged,
    with_plain_texts,
    with_tickers,
)
from lastpassage.sources.files.checks.contracts import five_year_yields, standard_contracts, with_terms
from lastpassage.sources.files.checks.currencies import US_DOLLARS, check_pence, in_one_currency
from lastpassage.sources.files.checks.debts import check_period_end, completed_debts
from lastpassage.sources.files.checks.duplicates import (
    KEY_PARTS,
    joined,
    with_fiscal_precedence,
    without_repeats,
)
from lastpassage.sources.files.checks.identities import owners_of
from lastpassage.sources.files.checks.series import check_share_counts, checked_equity, checked_quotes
from lastpassage.sources.files.checks.share_classes import market_caps, summed_classes, summed_issues
from lastpassage.sources.files.checks.upfronts import with_upfronts_converted
from lastpassage.sources.files.draft import Draft
from lastpassage.sources.files.extraction.blocks import Extract, Extractor
from lastpassage.sources.files.labels import looked_up
from lastpassage.sources.files.layouts.date_columns import unread_dates
from lastpassage.sources.files.layouts.detection import find_plan
from lastpassage.sources.files.layouts.headers import mapped_role, unmatched_mappings
from lastpassage.sources.files.layouts.other_tables import NoDataError
from lastpassage.sources.files.layouts.plan import Block, Plan
from lastpassage.sources.files.layouts.vendors import BY_TICKER, COMPANIES, DATASTREAM, NATIVE
from lastpassage.sources.files.ledger import Ledger, flagged, has_values
from lastpassage.vocabulary import Flag

_CAVEAT_ADVICE = {
    Flag.OPERATING_LEASES: " The model counts only finance leases.",
    Flag.ADJUSTED_CLOSE: " It understates past equity: export the plain close too (in yfinance, "
    "auto_adjust=False).",
}
_KEPT = (*KEY_PARTS, *FIELDS, *COMPANIONS, "caveat", "row", "precedence")
_EVENTS = (Kind.SPLITS, Kind.CORPORATE_EVENTS)
_EVENT = re.compile(
    r"(?!.*(yield|date|%))(split|spin.?off|special.*div|^divsp$|^facpr$|^ajexdi$)", re.IGNORECASE
)
_IN_MONEY = (Kind.EQUITY, Kind.BALANCE_SHEETS)


def read_table(table: Table, options: ReadOptions, settings: FileSettings) -> Draft:
    plan = find_plan(table, options)
    ledger = Ledger(plan.table.place, options, warnings=list(plan.warnings))
    try:
        draft = _draft(plan, settings, ledger)
    except InputError as error:
        # An earlier fault may be the cause.
        raise ledger.refusal(rest_loads=False) or error from None
    ledger.settle()
    return draft


def _draft(plan: Plan, settings: FileSettings, ledger: Ledger) -> Draft:
    other_dates = unread_dates(plan, ledger.options)
    check_period_end(plan, other_dates, ledger)
    extractor = Extractor(plan, ledger)
    chosen = [
        (extract.block.kind, _chosen_rows(extract, plan, settings, ledger))
        for extract in extractor.extracts()
    ]
    owners = {
        ticker: owner for _, frame in chosen if "owner" in frame for ticker, owner in owners_of(frame).items()
    }
    chosen = [part for kind, frame in chosen if len(frame) for part in _sorted_out(kind, frame, ledger)]
    parts, currencies = _by_kind([(kind, frame) for kind, frame in chosen if len(frame)], ledger)
    del chosen
    frames = {kind: without_repeats(joined(parts.pop(kind)), ledger) for kind in list(parts)}
    frames = _checked({kind: frame for kind, frame in frames.items() if len(frame)}, plan, ledger)
    if not frames and not ledger.has_only_excused_faults:
        raise _nothing_kept(ledger)
    plain_close = any((use.field, use.unit) == ("close", "ones") for use in extractor.uses)
    if Kind.EQUITY in frames and plain_close and "close" not in ledger.options.units:
        # Datastream gives every market but the UK a prefix, such as U: or D:.
        codes = (name for block in plan.blocks for name in block.names if plan.layout is DATASTREAM)
        unplaced = {code.upper() for code in codes if ":" not in code and "@" not in code}
        check_pence(frames[Kind.EQUITY], unplaced, currencies, ledger)
    _flag_foreign(frames, currencies, ledger)
    used = plan.used_columns
    ignored = tuple(
        dict.fromkeys(t for i, t in enumerate(plan.header) if i not in used and not is_missing(t))
    )
    _remark(plan, ignored, other_dates, ledger)
    layout, columns = _layout_name(plan, ledger.options), tuple(extractor.uses)
    if simulated := any(" ".join(row).startswith(SIMULATED_MARK) for row in plan.table.head):
        ledger.notes.append("Its title marks it as simulated. Delete that line if the rows are real.")
    form, date_order = plan.table.form, extractor.date_order
    return Draft(ledger, frames, currencies, owners, layout, form, date_order, columns, ignored, simulated)


def _sorted_out(kind: Kind, frame: pd.DataFrame, ledger: Ledger) -> list[tuple[Kind, pd.DataFrame]]:
    """A block's rows by the kind that they are stored as, which only their values may tell."""
    if kind is Kind.SPLITS:
        plain = frame["split_ratio"].map(is_split).astype(bool)
        ledger.warn_of(frame, ~plain, lambda row: f"{row['split_ratio']:.6g} {NO_SPLIT}")
        return [(kind, frame[plain]), (Kind.CORPORATE_EVENTS, frame[~plain])]
    if kind is Kind.CORPORATE_EVENTS:
        # An ordinary dividend and a special one may share a day.
        distinct = frame.drop_duplicates(["ticker", "date", "payout"])
        paid = distinct.groupby(["ticker", "date"], observed=True)["payout"].transform("sum")
        return [(kind, distinct.assign(payout=paid))]
    if kind is Kind.COMPANIES and "filed" in frame:
        described, ratings = ratings_apart(frame)
        return [(kind, described), (Kind.RATINGS, within_bounds(ratings, (), ledger))]
    return [(kind, frame)]


def _by_kind(
    chosen: list[tuple[Kind, pd.DataFrame]], ledger: Ledger
) -> tuple[dict[Kind, list[pd.DataFrame]], dict[str, str]]:
    """Each kind's frames, with each company's money in one currency, and those currencies."""
    money, currencies = in_one_currency([frame for kind, frame in chosen if kind in _IN_MONEY], ledger)
    parts: dict[Kind, list[pd.DataFrame]] = {}
    for kind, frame in chosen:
        parts.setdefault(kind, []).append((money.pop(0) if kind in _IN_MONEY else frame).filter(_KEPT))
    return parts, currencies


def _chosen_rows(extract: Extract, plan: Plan, settings: FileSettings, ledger: Ledger) -> pd.DataFrame:
    frame, block, layout = extract.frame, extract.block, plan.layout
    for key, wanted in layout.keep.items():
        if key in frame:
            frame = ledger.skip(frame, _differs(frame[key], wanted), f"{key} is not {wanted}")
    if block.kind is Kind.CDS:
        frame = with_terms(frame, plan, ledger)
    elif block.kind is Kind.COMPANIES:
        frame = with_plain_texts(frame, plan, ledger)
    elif block.kind in _IN_MONEY:
        frame = with_banks_flagged(frame)
    for name, explain in extract.unreadable.items():
        frame = ledger.refuse(frame, frame[f"unread {name}"], f"{name} cannot be read", explain, name)
    if block.kind is Kind.CDS:
        frame = with_upfronts_converted(frame, extract.insisted, plan, ledger)
    elif layout.signed_price:
        frame = summed_classes(market_caps(frame), "PERMCO", ledger)
    elif layout.has_issues:
        frame = summed_issues(frame, ledger)
    # A row without this block's values still shows who had a ticker, and all blocks must agree on that.
    frame = frame if "code" in frame else _with_values(frame, block, ledger)
    if block.kind is Kind.RATES:
        frame = frame.drop(columns="ticker", errors="ignore")
        frame = five_year_yields(frame, ledger) if "term" in frame and len(plan.blocks) == 1 else frame
    elif len(frame):
        frame = with_tickers(frame, plan, settings, ledger)
    frame = _with_values(frame, block, ledger) if "code" in frame else frame
    if not len(frame):
        return frame
    if block.kind is Kind.CDS:
        frame = standard_contracts(frame, ledger)
    if "fiscal_year" in frame or "fiscal_quarter" in frame or "calendar_quarter" in frame:
        frame = with_fiscal_precedence(frame)
    return _with_caveats(within_bounds(frame, extract.insisted, ledger), block, ledger)


def _differs(column: pd.Series, wanted: str) -> np.ndarray:
    return looked_up(column, lambda text: not is_missing(text) and text.upper() != wanted)


def _with_values(frame: pd.DataFrame, block: Block, ledger: Ledger) -> pd.DataFrame:
    if block.kind is Kind.SPLITS:
        # Vendors fill the column with 0 or 1 on every other day.
        return frame[frame["split_ratio"].notna() & ~frame["split_ratio"].isin([0, 1])]
    if block.kind is Kind.CORPORATE_EVENTS:
        return frame[frame["payout"].notna() & (frame["payout"] != 0)]
    return ledger.skip(frame, ~has_values(frame), "no value")


def _with_caveats(frame: pd.DataFrame, block: Block, ledger: Ledger) -> pd.DataFrame:
    for source in block.values:
        name, column = source.column.role, source.column
        if name in frame and name in ("close", "shares"):
            frame = _with_split_basis(frame, ledger.options.split_basis, as_traded=column.as_traded)
        if name in frame and column.caveat:
            doubtful = frame[name].notna() & (frame["date"].to_numpy() >= np.datetime64(column.since))
            if doubtful.any():
                frame = flagged(frame, doubtful, column.caveat)
                advice = _CAVEAT_ADVICE.get(column.caveat, "")
                ledger.warn(f"{column.caveat.meaning}{advice} Results will be flagged {column.caveat}.")
    return frame


def _with_split_basis(frame: pd.DataFrame, given: str | dt.date | None, *, as_traded: bool) -> pd.DataFrame:
    """Every figure allows at least for the splits up to its own date, or up to its filing."""
    if not as_traded and given is None:
        return frame
    own = frame["filed"].fillna(frame["date"]) if "filed" in frame else frame["date"]
    if isinstance(given, dt.date) and not as_traded:
        own = own.where(own > pd.Timestamp(given), pd.Timestamp(given))
    return frame.assign(split_basis=own)


def _checked(frames: dict[Kind, pd.DataFrame], plan: Plan, ledger: Ledger) -> dict[Kind, pd.DataFrame]:
    pads_dead = plan.layout.repeats_when_dead
    for kind, frame in frames.items():
        if kind is Kind.EQUITY:
            frames[kind] = checked_equity(
                frame, [frames[each] for each in _EVENTS if each in frames], pads_dead, ledger
            )
        elif kind is Kind.CDS:
            frames[kind] = checked_quotes(frame, pads_dead, ledger)
        elif kind is Kind.BALANCE_SHEETS:
            frames[kind] = completed_debts(frame, plan, ledger)
        if kind in (Kind.BALANCE_SHEETS, Kind.SHARE_COUNTS):
            check_share_counts(frame, ledger)
    return frames


def _flag_foreign(frames: dict[Kind, pd.DataFrame], currencies: dict[str, str], ledger: Ledger) -> None:
    foreign = {ticker: currency for ticker, currency in currencies.items() if currency not in US_DOLLARS}
    if not foreign:
        return
    for kind in frames.keys() & _IN_MONEY:
        frames[kind] = flagged(frames[kind], frames[kind]["ticker"].isin(foreign), Flag.FOREIGN_CURRENCY)
    ledger.warn(
        f"Money is in {', '.join(sorted(set(foreign.values())))}. Nothing is converted: "
        "a company's equity and "
        "debt must be in one currency, and the rate used is the US Treasury's."
    )


def _remark(plan: Plan, ignored: tuple[str, ...], other_dates: list[int], ledger: Ledger) -> None:
    if plan.layout.note:
        ledger.notes.insert(0, plan.layout.note)
    dates = [plan.header[index] or f"column {index + 1}" for index in other_dates]
    listed = plan.layout in (NATIVE, COMPANIES, BY_TICKER, DATASTREAM)
    for what, names in (
        ("Columns", [name for name in ignored if listed and name not in dates]),
        ("Dates", dates),
    ):
        if names:
            ledger.notes.append(f"{what} not read: {some_of(names)}.")
    events = [
        name for name in ignored if _EVENT.search(name) and not mapped_role(-1, name, ledger.options.columns)
    ]
    if events and any(source.column.role in ("close", "market_cap") for source in plan.sources):
        ledger.warn(
            f"Not read, though it may tell of a split, spin-off or payout: {some_of(events, 5)}. Name a "
            f'column of such events with --column "{events[0]}=split_ratio" or =payout, or else =ignore.'
        )
    read = {source.header.text.upper() for source in plan.sources}
    for name in unmatched_mappings(plan.header, ledger.options):
        if name.upper() not in read:
            ledger.warn(f"The mapped column {name!r} is not in this file.")
    if ledger.options.field not in (None, *(source.column.role for source in plan.sources)):
        ledger.warn(f"--field {ledger.options.field} was not used, since the file names its fields.")


def _layout_name(plan: Plan, options: ReadOptions) -> str:
    if plan.layout is not NATIVE:
        return plan.layout.name
    return (
        "mapped columns" if set(options.columns) - set(unmatched_mappings(plan.header, options)) else "native"
    )


def _nothing_kept(ledger: Ledger) -> NoDataError:
    reasons = "; ".join(f"{skip.reason} ({skip.rows:,})" for skip in ledger.skips)
    cause = f"every row was skipped: {reasons}" if reasons else "there is a header, but no rows of data"
    return NoDataError(str(ledger.place.error(f"{cause}. Check the export.")), ledger.place.origin, cause)
