"""One table to its reading: plan, extract, choose, check, merge."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from lastpassage.inputs import FILE_SOURCE, KEYS, VALUES, Batch, Kind
from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.text import is_missing
from lastpassage.sources.files.cells.units import NATIVE_UNITS, SOME_DOLLAR
from lastpassage.sources.files.checks.bounds import within_bounds
from lastpassage.sources.files.checks.companies import note_currencies, with_tickers
from lastpassage.sources.files.checks.contracts import standard_contracts, with_tenors
from lastpassage.sources.files.checks.duplicates import KEY_PARTS, Conflict, joined, merged
from lastpassage.sources.files.checks.series import check_reports, checked_equity, checked_quotes
from lastpassage.sources.files.checks.share_classes import market_caps, summed_classes
from lastpassage.sources.files.extraction.blocks import Extract, Extractor
from lastpassage.sources.files.labels import in_use, looked_up
from lastpassage.sources.files.layouts.detection import NoDataError, find_plan
from lastpassage.sources.files.layouts.headers import unmatched_mappings
from lastpassage.sources.files.layouts.plan import Block, Plan
from lastpassage.sources.files.layouts.vendors import BY_TICKER, DATASTREAM, NATIVE
from lastpassage.sources.files.ledger import Ledger, caveat_texts, flagged
from lastpassage.sources.files.outcome import Reading
from lastpassage.vocabulary import Flag

_CAVEAT_ADVICE = {
    Flag.ADJUSTED_CLOSE: " It understates past equity: export the plain close too (in yfinance, "
    "auto_adjust=False).",
}
_US_DOLLARS = {"USD", SOME_DOLLAR}
_KEPT = (*KEY_PARTS, *NATIVE_UNITS, "split_basis", "caveat", "row")


def read_table(table: Table, options: ReadOptions, settings: FileSettings) -> Reading:
    plan = find_plan(table, options)
    ledger = Ledger(plan.table.place, options, warnings=list(plan.warnings))
    extractor = Extractor(plan, ledger)
    currencies: dict[str, tuple[str, int]] = {}
    parts: dict[Kind, list[pd.DataFrame]] = {}
    for extract in extractor.extracts():
        frame = _chosen_rows(extract, plan, settings, ledger)
        if len(frame):
            if extract.block.kind in (Kind.EQUITY, Kind.BALANCE_SHEETS):
                note_currencies(frame, currencies, ledger)
            parts.setdefault(extract.block.kind, []).append(frame[[name for name in _KEPT if name in frame]])
    if not parts:
        raise _nothing_kept(ledger)
    frames = _checked(
        {kind: _without_repeats(joined(some), ledger) for kind, some in parts.items()}, plan, ledger
    )
    used = plan.used_columns
    ignored = tuple(
        dict.fromkeys(t for i, t in enumerate(plan.header) if i not in used and not is_missing(t))
    )
    _remark(plan, ignored, currencies, ledger)
    foreign = {ticker for ticker, (currency, _) in currencies.items() if currency not in _US_DOLLARS}
    for kind in {Kind.EQUITY, Kind.BALANCE_SHEETS} & set(frames) if foreign else ():
        frames[kind] = flagged(frames[kind], frames[kind]["ticker"].isin(foreign), Flag.FOREIGN_CURRENCY)
    tables = {kind: _finished(kind, frame) for kind, frame in frames.items()}
    return Reading(
        Batch(FILE_SOURCE, table.place.origin, tables, notes=(*ledger.notes, *ledger.warnings)),
        layout=_layout_name(plan, options),
        form=table.form,
        date_order=extractor.date_order,
        columns=tuple(extractor.uses),
        ignored=ignored,
        skipped=ledger.skips,
        notes=tuple(ledger.notes),
        warnings=tuple(ledger.warnings),
        currencies={ticker: currency for ticker, (currency, _) in currencies.items()},
        lines={kind: frame["row"].to_numpy() + 1 for kind, frame in frames.items()},
        line_word=ledger.place.line_word,
    )


def _chosen_rows(extract: Extract, plan: Plan, settings: FileSettings, ledger: Ledger) -> pd.DataFrame:
    frame, block, layout = extract.frame, extract.block, plan.layout
    for key, wanted in layout.keep.items():
        if key in frame:
            frame = ledger.skip(frame, _differs(frame[key], wanted), f"{key} is not {wanted}")
    if layout.signed_price:
        frame = summed_classes(market_caps(frame), ledger)
    frame = _with_values(frame, block, ledger)
    if block.kind is Kind.RATES:
        frame = frame.drop(columns="ticker", errors="ignore")
    elif len(frame):
        frame = with_tickers(frame, plan, settings, ledger)
    if not len(frame):
        return frame
    if block.kind is Kind.CDS:
        frame = standard_contracts(with_tenors(frame, ledger), ledger)
        if block.tenors and "pd_5y" in frame:
            frame = frame.assign(pd_5y=frame["pd_5y"].where(frame["tenor"] == 5))
    else:
        frame = frame.drop(columns="tenor", errors="ignore")
    return _with_caveats(within_bounds(frame, extract.insisted, ledger), block, ledger)


def _differs(column: pd.Series, wanted: str) -> np.ndarray:
    return looked_up(column, lambda text: not is_missing(text) and text.upper() != wanted)


def _with_values(frame: pd.DataFrame, block: Block, ledger: Ledger) -> pd.DataFrame:
    if block.kind is Kind.SPLITS:
        # Vendors fill the column with 0 or 1 on every other day.
        return frame[frame["split_ratio"].notna() & ~frame["split_ratio"].isin([0, 1])]
    fields = [
        name for name in NATIVE_UNITS if name in frame and (name != "recovery" or len(block.values) == 1)
    ]
    empty = np.logical_and.reduce([np.isnan(frame[name].to_numpy()) for name in fields])
    return ledger.skip(frame, empty, "no value")


def _with_caveats(frame: pd.DataFrame, block: Block, ledger: Ledger) -> pd.DataFrame:
    for name, source in block.values.items():
        column = source.column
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


def _without_repeats(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    try:
        frame, repeats = merged(frame)
    except Conflict as conflict:
        other = ledger.place.line(conflict.other["row"])
        if conflict.one["row"] == conflict.other["row"]:
            other = "another column"
        raise ledger.place.error(
            f"{conflict.describe(other)} Keep one of them.", conflict.one["row"]
        ) from None
    if len(repeats):
        ledger.count("repeats another row", len(repeats), int(repeats.min()))
    return frame


def _checked(frames: dict[Kind, pd.DataFrame], plan: Plan, ledger: Ledger) -> dict[Kind, pd.DataFrame]:
    for kind, frame in frames.items():
        if kind is Kind.EQUITY:
            frames[kind] = checked_equity(
                frame, frames.get(Kind.SPLITS), plan.layout.repeats_when_dead, ledger
            )
        elif kind is Kind.CDS:
            frames[kind] = checked_quotes(frame, ledger)
        elif kind in (Kind.BALANCE_SHEETS, Kind.SHARE_COUNTS):
            check_reports(frame, ledger)
    return frames


def _finished(kind: Kind, frame: pd.DataFrame) -> pd.DataFrame:
    """The batch's names and order, without columns that are wholly missing."""
    names = {"split_ratio": "ratio"} | ({"date": "period_end"} if kind is Kind.BALANCE_SHEETS else {})
    columns = {names.get(str(name), name): frame[name].reset_index(drop=True) for name in frame}
    if "ticker" in columns:
        columns["ticker"] = columns["ticker"].cat.set_categories(in_use(columns["ticker"]))
    if "caveat" in columns:
        columns["caveat"] = caveat_texts(columns["caveat"])
    kept = [name for name in (*KEYS[kind], *VALUES[kind]) if name in columns and columns[name].notna().any()]
    return pd.DataFrame({name: columns[name] for name in kept}, copy=False)


def _remark(
    plan: Plan, ignored: tuple[str, ...], currencies: Mapping[str, tuple[str, int]], ledger: Ledger
) -> None:
    if plan.layout.note:
        ledger.notes.insert(0, plan.layout.note)
    if plan.layout in (NATIVE, BY_TICKER, DATASTREAM) and ignored:
        ledger.notes.append(f"Columns not read: {', '.join(ignored[:8])}{', ...' if ignored[8:] else ''}.")
    for name in unmatched_mappings(plan.header, ledger.options):
        if not any(
            name.upper() == source.header.text.upper() for b in plan.blocks for source in b.values.values()
        ):
            ledger.warn(f"The mapped column {name!r} is not in this file.")
    fields = {name for block in plan.blocks for name in block.values}
    if ledger.options.field and ledger.options.field not in fields:
        ledger.warn(f"--field {ledger.options.field} was not used, since the file names its fields.")
    if foreign := sorted({currency for currency, _ in currencies.values()} - _US_DOLLARS):
        ledger.warn(
            f"Money is in {', '.join(foreign)}. Nothing is converted: "
            "a company's equity and debt must be in one "
            "currency, and the rate used is the US Treasury's."
        )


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
