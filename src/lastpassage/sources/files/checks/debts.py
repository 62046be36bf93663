"""Completes one table's balance sheets: blanks, parts of a debt, and doubts about their dates."""

import re

import numpy as np
import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.output.wording import some_of
from lastpassage.sources.debt_totals import rest_of_debt
from lastpassage.sources.files.cells.dates import sole_date
from lastpassage.sources.files.cells.text import quoted
from lastpassage.sources.files.cells.units import DEBTS, PARTS
from lastpassage.sources.files.checks.duplicates import day_numbers
from lastpassage.sources.files.checks.series import follows
from lastpassage.sources.files.layouts.headers import header_key, is_known, mapped_role
from lastpassage.sources.files.layouts.plan import Plan
from lastpassage.sources.files.layouts.vendors import NATIVE
from lastpassage.sources.files.ledger import Ledger, flagged, has_values
from lastpassage.vocabulary import Flag

_DEBT_LINE = re.compile(
    r"debt|borrowing|loans?payable|bankloan|notespayable|commercialpaper|bondspayable|debenture|overdraft"
    r"|revolv|(finance|capital)lease|currentportion|currentmaturit"
)
_NO_LINE = re.compile(
    r"total|^net|ratio|pct|cost|rating|issu|repay|change|invest|debtto|debtor|operating|^debt$"
)
_PERIOD_START = re.compile(r"start|begin|from|prior|previous", re.IGNORECASE)
_LONGEST_FILING_LAG = 200


def completed_debts(frame: pd.DataFrame, plan: Plan, ledger: Ledger) -> pd.DataFrame:
    """The frame is sorted by key."""
    headers = {source.column.role: quoted(source.header.text) for source in plan.sources}
    if ledger.options.blank_as_zero and "short_term_debt" in headers:
        frame = _with_zeros(frame, ledger)
    for part, debt in PARTS.items():
        if part in frame:
            frame = _with_part(frame, part, debt, headers, ledger).drop(columns=part)
    if "total_debt" in frame:
        frame = _settled_by_total(frame, ledger).drop(columns="total_debt")
        frame = ledger.skip(frame, ~has_values(frame), "no value")
    if {*DEBTS} <= {*frame}:
        # A later filing of one period that fills only one line leaves the other to the earlier filing.
        is_half = frame[list(DEBTS)].notna().sum(axis=1) == 1
        frame = flagged(frame, is_half & frame.duplicated(["ticker", "date"]), Flag.BLANK_DEBT)
    _check_unread_lines(plan, ledger)
    _check_spacing(frame, plan, ledger)
    return frame


def _with_zeros(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Only beside a long-term debt, which shows that there was a report, and never for a cell left out."""
    short, long = (frame.get(name, pd.Series(np.nan, frame.index)) for name in DEBTS)
    blank = short.isna() & long.notna() & ~frame["row"].isin(ledger.lost("short_term_debt"))
    ledger.warn_of(
        frame,
        blank,
        lambda row: (
            f"the blank short_term_debt of {row['ticker']} was read as 0, and is flagged blank_as_zero."
        ),
    )
    return flagged(frame.assign(short_term_debt=short.mask(blank, 0)), blank, Flag.BLANK_AS_ZERO)


def _settled_by_total(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """A total may hold leases too. What it leaves is in doubt, unless the other reports add up to theirs."""
    debts = frame.reindex(columns=list(DEBTS))
    rest = pd.Series(rest_of_debt(frame["total_debt"], debts.sum(axis=1)), frame.index)
    filled = debts.notna().sum(axis=1)
    settled = (filled == 1) & rest.notna()
    ledger.warn_of(
        frame.assign(rest=rest),
        settled,
        lambda row: (
            f"a blank debt of {row['ticker']} was read as {row['rest']:,.0f}, which its total leaves."
        ),
    )
    ledger.warn_of(
        frame,
        (filled == 0) & frame["total_debt"].notna(),
        lambda row: (
            f"{row['ticker']} has only a total debt, which is not stored, so an earlier report stands in. "
            "Give its short- and long-term parts."
        ),
    )
    is_whole = (filled == 2) & frame["total_debt"].notna()
    adds_up = (
        (rest == 0).astype(float).where(is_whole).groupby(frame["ticker"], observed=True).transform("min")
    )
    frame = frame.assign(**{name: debts[name].fillna(rest.where(settled)) for name in DEBTS})
    return flagged(frame, settled & (rest > 0) & (adds_up != 1), Flag.DERIVED_DEBT)


def _with_part(
    frame: pd.DataFrame, part: str, debt: str, headers: dict[str, str], ledger: Ledger
) -> pd.DataFrame:
    """A statement's lines add up. Some vendors give a total and its part instead."""
    is_guessed = part == "short_term_part" and part not in ledger.options.columns.values()
    if debt not in headers:
        if is_guessed:
            ledger.warn(
                f"{headers[part]} was taken for all of {debt}. Any other short-term borrowing is missing."
            )
        # Convertible bonds alone do not say how much is subordinated.
        return frame if part == "subordinated_part" else frame.assign(**{debt: frame[part]})
    if debt not in frame:
        return frame
    both = frame[frame[debt].notna() & (frame[part] > 0)]
    if is_guessed and len(both):
        if (both[part] == both[debt]).all():
            ledger.notes.append(f"{headers[part]} equals {headers[debt]}, and was not added to it.")
            return frame
        added = f"{headers[part]} was added to {headers[debt]}"
        if (both[part] > both[debt]).groupby(both["ticker"], observed=True).any().all():
            ledger.notes.append(f"{added}, which is too small to hold it.")
        else:
            ledger.warn(f"{added}. If that holds it already, give --column {headers[part]}=ignore.")
    # A debt that has lost a part would pass for a whole one.
    lost = frame["row"].isin(ledger.lost(part))
    return frame.assign(**{debt: (frame[debt] + frame[part].fillna(0)).mask(lost)})


def _check_unread_lines(plan: Plan, ledger: Ledger) -> None:
    """A vendor's layout knows which of its columns make up the debt."""
    used = plan.used_columns
    lines = [
        text
        for index, text in enumerate(plan.header if plan.layout is NATIVE else ())
        if index not in used
        and not is_known(text)
        and _DEBT_LINE.search(header_key(text))
        and not _NO_LINE.search(header_key(text))
        and not mapped_role(index, text, ledger.options.columns)
    ]
    if lines:
        ledger.warn(
            f"Not read, though it may be part of the debt: {some_of(map(quoted, lines), 5)}. "
            "Add a column with "
            f'--column "{lines[0]}=short_term_part" or =long_term_part; or, if it is counted already, '
            "=ignore."
        )


def _check_spacing(frame: pd.DataFrame, plan: Plan, ledger: Ledger) -> None:
    gaps = np.diff(day_numbers(frame["date"]))[follows(frame)[1:]]
    if len(gaps) > 10 and ((gaps > 0) & (gaps <= 7)).mean() > 0.5:
        ledger.warn(
            "Debt is given by the day or week, and each date was taken for a period's end. "
            "Export one row per quarter, so that debt is interpolated between reports."
        )
    elif (column := _vague_period_end(plan, ledger)) is not None:
        # A year of 52 weeks ends within a few days of a month's end.
        day, length = frame["date"].dt.day, frame["date"].dt.days_in_month
        if ((day > 4) & (day < length - 6)).mean() >= 0.5:
            ledger.warn(
                f"{quoted(plan.header[column])} was taken for the period's end, but its dates are far from a "
                "month's end, as filing dates are. If they are right, head the column period_end."
            )


def check_period_end(plan: Plan, unread_dates: list[int], ledger: Ledger) -> None:
    """Refuse a vague header for the period's end while another column has dates a little earlier."""
    if (column := _vague_period_end(plan, ledger)) is None:
        return
    for other in [index for index in unread_dates if not _PERIOD_START.search(plan.header[index])]:
        pairs = ((sole_date(row[column]), sole_date(row[other])) for row in plan.table.head[plan.start :])
        lags = [(taken - date).days for taken, date in pairs if taken and date]
        if not lags or 0 < np.median(lags) < _LONGEST_FILING_LAG:
            taken, earlier = plan.header[column], plan.header[other] or other + 1
            raise ledger.place.error(
                f"either {quoted(taken)} or {quoted(str(earlier))} may be the period's end. Say which: "
                f'--column "{earlier}=period_end" --column "{taken}=filed", or --column "{earlier}=ignore".'
            )


def _vague_period_end(plan: Plan, ledger: Ledger) -> int | None:
    """The column that dates the debts, if its header may as well mean the day of filing."""
    blocks = [block for block in plan.blocks if block.kind is Kind.BALANCE_SHEETS and not block.filed]
    if not blocks or plan.layout is not NATIVE:
        return None
    column = blocks[0].dates[0]
    text = plan.header[column]
    is_vague = header_key(text) in ("date", "reportdate") and not mapped_role(
        column, text, ledger.options.columns
    )
    return column if is_vague else None
