"""Plans a list of companies: tickers with a name, a sector, a rating or an assumed spread, and no dates."""

from lastpassage.inputs import Kind
from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.units import COMPANY_TEXTS
from lastpassage.sources.files.layouts.date_columns import holds_dates
from lastpassage.sources.files.layouts.headers import (
    DATE_ROLES,
    find_layout,
    meanings,
    with_role,
    with_units_row,
)
from lastpassage.sources.files.layouts.long_form import best_columns
from lastpassage.sources.files.layouts.plan import Block, Plan, Source, titles
from lastpassage.sources.files.layouts.vendors import COMPANIES


def company_plan(table: Table, options: ReadOptions) -> Plan | None:
    """None also for a table that may be prices, debts or quotes beside the companies' names."""
    for at in range(len(table.head)):
        header, start = with_units_row(table, at)
        found = meanings(header, COMPANIES, options)
        if not (with_role(found, ["ticker"]) and with_role(found, [*COMPANY_TEXTS, "assumed_spread_bp"])):
            continue
        others = set(range(table.width)) - {meaning.index for meaning in found}
        dated = with_role(found, DATE_ROLES) or any(holds_dates(table, index, start) for index in others)
        numeric = any(parse_number(cell) for index in others for cell in table.sample(index, start)[:1])
        if (dated and numeric) or any(m.is_value for m in meanings(header, find_layout(header), options)):
            return None
        chosen = best_columns(table, at, with_role(found, ["ticker", *COMPANY_TEXTS, "assumed_spread_bp"]))
        block = Block(
            Kind.COMPANIES,
            dates=(),
            values=[Source((m.index,), m.header, m.column) for m in with_role(chosen, ["assumed_spread_bp"])],
            labels={m.role: (m.index,) for m in with_role(chosen, ["ticker", *COMPANY_TEXTS])},
        )
        return Plan(table, COMPANIES, header, start, [block], titles(table, at))
    return None
