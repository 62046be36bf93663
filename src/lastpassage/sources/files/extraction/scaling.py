"""Brings a column to its field's native unit. A unit is stated somewhere; it is never guessed from size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.numbers import Numbers
from lastpassage.sources.files.cells.text import quoted
from lastpassage.sources.files.cells.units import (
    ALL_DEBTS,
    AMOUNT_POWERS,
    NATIVE_UNITS,
    PARTS,
    POWERS,
    RATIO_POWERS,
    UNSCALED,
    rescaled,
    scale_remark,
)
from lastpassage.sources.files.layouts.plan import Plan, Source
from lastpassage.sources.files.ledger import Ledger

Remarks = Sequence[tuple[int | None, str]]

_SHARES_ITS_UNIT = {"market_cap": ("money",), "payout": ("close",)}


@dataclass(frozen=True)
class Scaled:
    """`unit` describes the column to a reader. `insisted` means that the user gave it.

    `misfits` are the cells whose own unit cannot be the field's.
    """

    values: NDArray[np.float64]
    unit: str
    insisted: bool
    misfits: NDArray[np.intp]


def given_unit(name: str, options: ReadOptions) -> str | None:
    groups = ("debt", "money") if name in ALL_DEBTS else _SHARES_ITS_UNIT.get(name, ())
    units: dict[str, str] = {str(target): unit for target, unit in options.units.items()}
    return next((units[target] for target in (PARTS.get(name, name), *groups) if target in units), None)


def in_native_units(
    plan: Plan, source: Source, numbers: Numbers, live: NDArray[np.bool_], remarks: Remarks, ledger: Ledger
) -> Scaled:
    """A cell's own unit wins, then the option, the header and the layout. `live` marks cells of data."""
    name, header = source.column.role, source.header
    given = given_unit(name, ledger.options)
    unit = given or header.unit or source.column.unit
    family = AMOUNT_POWERS if NATIVE_UNITS[name] in AMOUNT_POWERS else RATIO_POWERS
    marked = {own: cells[live[cells]] for own, cells in numbers.units.items() if live[cells].any()}
    bare = live & ~np.isnan(numbers.values)
    misfits = np.zeros(0, np.intp)
    for own, cells in list(marked.items()):
        if own not in family or (family is AMOUNT_POWERS and unit not in (None, "ones", own)):
            misfits = np.append(misfits, marked.pop(own))
        bare[cells] = False
    if bare.any():
        if unit not in family:
            choices = ", ".join(choice for choice in family if choice not in ("trillions", "pence"))
            raise ledger.place.error(
                f"the unit of {quoted(header.text)} is not stated. Give --unit {PARTS.get(name, name)}=UNIT, "
                f"with one of {choices}."
            )
        if not given:
            _check_unit(plan, source, numbers.values, bare, remarks, ledger)
        elif (stated := header.unit or source.column.unit) not in (given, None, NATIVE_UNITS[name]):
            ledger.warn(
                f"{header.text} is in {stated} by its header or layout, and was read in {given} as asked."
            )
    native = POWERS[NATIVE_UNITS[name]]
    power: int | NDArray[np.int8] = POWERS[unit] - native if unit in family and unit else 0
    if marked:
        power = np.full(len(bare), power, np.int8)
        for own, cells in marked.items():
            power[cells] = POWERS[own] - native
    seen = [*([unit] if unit and (bare.any() or not marked) else []), *sorted(marked)]
    return Scaled(rescaled(numbers.values, power), " and ".join(dict.fromkeys(seen)), bool(given), misfits)


def _check_unit(
    plan: Plan,
    source: Source,
    values: NDArray[np.float64],
    bare: NDArray[np.bool_],
    remarks: Remarks,
    ledger: Ledger,
) -> None:
    """Refuse where the file itself casts doubt on the unit."""
    name, header = source.column.role, source.header
    if header.unit is None and source.column.unit == "ones" and name not in UNSCALED:
        target = name if name == "shares" else "money"
        sheet = [(None, plan.table.place.sheet)] if "illions" in (plan.table.place.sheet or "") else []
        for row, text in (*remarks, *sheet):
            if text and scale_remark(text):
                raise ledger.place.error(
                    f"{quoted(text)} speaks of a scale, but {quoted(header.text)} states none. "
                    f"Give its unit, as with --unit {target}=millions, or --unit {target}=ones.",
                    row,
                )
        debts = (other.header for other in plan.sources if {name, other.column.role} <= {*ALL_DEBTS})
        if scaled := next((other for other in debts if other.unit not in (None, "ones")), None):
            raise ledger.place.error(
                f"{quoted(scaled.text)} is in {scaled.unit}, but {quoted(header.text)} states no unit. "
                f"Give it, as with --unit {PARTS.get(name, name)}={scaled.unit}."
            )
    # A workbook stores a cell that shows 9% as 0.09, and the format cannot be seen from here.
    may_be_formatted = name == "recovery" or (plan.table.is_workbook and name != "rate_pct")
    if header.unit == "percent" and may_be_formatted and 0 < np.abs(values[bare]).max() <= 1:
        raise ledger.place.error(
            f"{quoted(header.text)} says percent, but no value is above 1, as when 9% is stored as 0.09. "
            f"Give --unit {name}=fraction or --unit {name}=percent."
        )
    if (
        name == "spread_bp"
        and source.column.tenor in (None, 5)
        and (header.unit or source.column.unit) == "fraction"
        and np.median(values[bare]) > 0.2
    ):
        raise ledger.place.error(
            f"{quoted(header.text)} should hold fractions, "
            f"but a typical value is {np.median(values[bare]):g}. "
            "Give --unit spread_bp=bp, --unit spread_bp=percent or, if spreads are that wide, "
            "--unit spread_bp=fraction."
        )
