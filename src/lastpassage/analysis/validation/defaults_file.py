"""Reads a file of defaults and what was recovered."""

from collections import Counter
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lastpassage.errors import InputError
from lastpassage.inputs.arrays import Array
from lastpassage.methods.claims import BOND_WITH_NO_RANK
from lastpassage.sources.files import FileSettings, ReadOptions, quoted, read_dates, read_numbers
from lastpassage.sources.files.cells.units import RATIO_POWERS, rescaled
from lastpassage.sources.files.stated_claims import CLAIM_HEADERS, MARKS, SENIORITY_CURE, stated_claim
from lastpassage.sources.files.user_tables import Subject, UserTable, user_tables
from lastpassage.vocabulary import Seniority

DEFAULTS = Subject(
    "defaults",
    {
        "ticker": "ticker symbol",
        "default_date": "defaultdate dateofdefault defaulted",
        "recovery": "recovery recoveryrate realisedrecovery realizedrecovery",
        **CLAIM_HEADERS,
        "name": "name company companyname",
    },
    required=("ticker", "default_date", "recovery"),
    numeric=("recovery",),
    several=MARKS,
)
_ASK = "Give --unit recovery=fraction or --unit recovery=percent, or write each with %."
# A work-out can return a little over par, so only a number beyond this is surely no fraction.
_SURELY_PERCENT = 1.5
# Recoveries under 1% happen, but a file of percentages has few.
_MOST_TINY = 0.2


class Default(NamedTuple):
    line: int
    ticker: str
    name: str | None
    default_date: date
    recovery: float
    seniority: Seniority | None
    is_bond: bool = False


def read_defaults(
    path: Path, options: ReadOptions, settings: FileSettings
) -> tuple[list[Default], list[str]]:
    """The defaults, with recoveries as fractions, and remarks on how the file was read."""
    defaults: list[Default] = []
    remarks: list[str] = []
    for table in user_tables(path, DEFAULTS, options, settings, remarks):
        defaults = _read(table)
    return defaults, remarks


def _read(table: UserTable) -> list[Default]:
    lines = dict(table.lines())
    if not lines:
        raise table.place.error("there is no default under the header. Add a line for each.")
    column = table.columns["default_date"].position
    dates = read_dates(table.table, [[column]], table.start, table.options.date_order)
    table.remarks += [f"{table.place.origin}: {warning}" for warning in dates.warnings]
    days = dates.columns[0].astype("datetime64[D]").tolist()
    defaults = []
    for (row, cells), recovery in zip(lines.items(), _recoveries(table, lines), strict=True):
        try:
            defaults.append(_default(table, row, cells, days[row - table.start], float(recovery)))
        except InputError as error:
            if not table.options.skip_invalid:
                raise
            table.remarks.append(f"Skipped {error}")
    if not defaults:
        raise table.place.error(f"no line is valid. {table.remarks[-1]}")
    seen = Counter[tuple[object, ...]]()
    for default in defaults:
        seen[key := (default.ticker, default.default_date, default.seniority)] += 1
        if seen[key] == 2:
            table.remark(
                f"{default.ticker} has this date and seniority again. Each line counts.", default.line - 1
            )
    return defaults


def _default(table: UserTable, row: int, cells: list[str], day: date | None, recovery: float) -> Default:
    def refuse(field: str, cure: str) -> InputError:
        text = table.cell(cells, field)
        return table.place.error(f"{field} is {quoted(text) if text else 'missing'}. {cure}", row)

    ticker, name = table.ticker(row, cells), table.cell(cells, "name") or None
    if not recovery >= 0:
        raise refuse("recovery", "Give the share of the claim that was recovered, such as 0.4 or 40%.")
    if recovery > 1:
        raise refuse(
            "recovery", "That is over 100%. Check it and its unit; a recovery above par counts as 100%."
        )
    if day is None:
        raise refuse("default_date", "Give a date, such as 2020-04-14.")
    seniority, fault, is_bond = stated_claim(table, cells)
    if fault:
        raise table.place.error(f"{fault}. {SENIORITY_CURE}", row)
    if name and table.table.encoding_guessed and not name.isascii():
        table.remark(f"the file is not UTF-8, so {quoted(name)} may be misread. Give --encoding.", row)
    if is_bond and (remark := f"{table.place.origin}: {BOND_WITH_NO_RANK}") not in table.remarks:
        table.remarks.append(remark)
    return Default(row + 1, ticker, name, day, recovery, seniority, is_bond)


def _recoveries(table: UserTable, lines: dict[int, list[str]]) -> Array:
    """As fractions, and NaN where a cell has no such number."""
    rows, column = np.array(list(lines)), table.columns["recovery"]
    if column.currency or column.unit not in (None, *RATIO_POWERS):
        raise table.place.error(
            "recovery is a share of the claim, not money. Correct the header.", table.header_row
        )
    [numbers] = read_numbers(table.table, [[column.position]], table.start, table.options.decimal)
    values, in_percent = numbers.values.copy(), np.zeros(len(numbers.values), dtype=bool)
    for unit, marked in (*numbers.units.items(), *numbers.currencies.items()):
        in_percent[marked] = True
        values[marked] = values[marked] if unit == "percent" else np.nan
    values, in_percent = values[rows - table.start], in_percent[rows - table.start]
    unit = table.options.units.get("recovery") or _unit(table, values, rows, ~in_percent & (values > 0))
    return rescaled(values, np.where(in_percent, -2, RATIO_POWERS[unit]))


def _unit(table: UserTable, values: Array, rows: Array, bare: Array) -> str:
    """The unit of the numbers that have no % sign. Where the header and the numbers leave doubt, ask."""
    stated, tiny, large = (
        table.columns["recovery"].unit,
        bare & (values <= 1),
        bare & (values > _SURELY_PERCENT),
    )
    if not bare.any() or stated in ("fraction", "bp"):
        return stated or "fraction"
    others = (values > 0) & ~bare
    if not stated and not others.any() and np.nanmax(values) <= 1 and values[bare].min() < 1:
        return "fraction"
    # A workbook shows 45% and stores 0.45, so not even a header that says % settles it.
    if (stated or large.any()) and tiny.sum() <= _MOST_TINY * (values > 0).sum():
        table.remarks.append(f"{table.place.origin}: the recoveries are read as percentages.")
        if tiny.any():
            table.remark(
                f"{values[tiny][0]:g} is read as {values[tiny][0]:g}%, like the rest.", int(rows[tiny][0])
            )
        return "percent"
    doubtful = tiny if tiny.any() else bare
    raise table.place.error(
        f"recovery is {values[doubtful][0]:g}, and the file does not show whether that is a fraction or a "
        f"percentage. {_ASK}",
        int(rows[doubtful][0]),
    )
