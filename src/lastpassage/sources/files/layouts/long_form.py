"""Plans a table with one header row and a column per field."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from lastpassage.inputs import Kind
from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.codes import BLOOMBERG_SECURITY
from lastpassage.sources.files.cells.contract_terms import (
    CLAUSES,
    OTHER_TIER,
    RUNNING,
    SENIOR,
    UPFRONT,
    is_contract_name,
)
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.cells.units import CURRENCY_WORDS, DEBTS, PARTS, RATIO_POWERS
from lastpassage.sources.files.layouts.date_columns import own_dates
from lastpassage.sources.files.layouts.headers import (
    DATE_ROLES,
    SIDE_FIELDS,
    Header,
    Meaning,
    bracketed,
    column_for,
    date_columns,
    header_key,
    with_role,
)
from lastpassage.sources.files.layouts.plan import KINDS, Block, Columns, Plan, Source, titles
from lastpassage.sources.files.layouts.vendors import BLOOMBERG, NATIVE, Column, Layout
from lastpassage.vocabulary import Flag

UNCLEAR_PRICE = (
    "may be a share price, a spread or a yield. Say which with --field close, spread_bp or rate_pct."
)

_TEXT_ROLES = (
    *("ticker", "code", "company", "currency"),
    *("tenor", "tier", "clause", "primary", "coupon", "contract", "quote_type"),
    *("issue", "issue_type", "industry", "industry_code"),
    *("fiscal_year", "fiscal_quarter", "calendar_quarter"),
)
# Not 10M or 3M, which are as likely a volume or a company.
_USUAL_TENOR = re.compile(r"\d\d?[- ]?(y|yrs?|years?)|6M", re.IGNORECASE)
_HUNDREDS = re.compile(r"[-($]*\d{3}")
_REPORTED = (Kind.BALANCE_SHEETS, Kind.SHARE_COUNTS)


def long_plan(
    table: Table,
    header: Sequence[str],
    at: int,
    start: int,
    layout: Layout,
    found: list[Meaning],
    options: ReadOptions,
) -> Plan | None:
    """None when the header, which stands in row `at`, names no values."""
    values = _values(table, header, start, layout, found, options)
    values = [meaning for meaning in values if meaning.rank < 0 or _is_needed(meaning, values, table, start)]
    if not values:
        return None
    if layout is BLOOMBERG and not options.field:
        _check_equities(table, found, values, start)
    values, warnings = _without_unclear_tenors(with_dividend_caveat(values, header, layout), options)
    values = best_columns(table, at, _without_included_parts(values))
    labels = [meaning for meaning in found if not meaning.is_value and meaning.role != "ignore"]
    if with_role(values, ["spread_bp", "pd_5y", "upfront"]):
        labels += _contract_columns(table, header, start, [*found, *values])
    # Dates between two columns of values are those of the second, and no rival to the first's.
    span = range(min(m.index for m in values), max(m.index for m in values))
    best_columns(table, at, [m for m in with_role(labels, DATE_ROLES) if m.index not in span])
    named = {
        m.role: m.index for m in best_columns(table, at, [m for m in labels if m.role not in DATE_ROLES])
    }
    text = {role: index for role, index in named.items() if role in _TEXT_ROLES}
    if "scale" in named:  # a column of units may say "points"
        text.setdefault("quote_type", named["scale"])
    text |= {key: index for index, key in enumerate(map(header_key, header)) if key in layout.keep}
    blocks = []
    for kind, group in _by_kind(values).items():
        dates = date_columns(labels, DATE_ROLES[::-1] if kind in _REPORTED else DATE_ROLES)
        own = _own_dates(table, dates, labels, values)
        filed = _filing_dates(named, labels, dates[0]) if kind in _REPORTED else ()
        for date in dict.fromkeys(own[meaning.index] for meaning in group):
            blocks += _blocks(kind, [m for m in group if own[m.index] == date], date, filed, text)
    remarks = titles(table, at)
    if "scale" in named:
        remarks += [(None, scale) for scale in table.labels([named["scale"]], start).texts]
    rics = "ticker" in named and header_key(header[named["ticker"]]) in ("ric", "instrument")
    return Plan(table, layout, header, start, blocks, remarks, warnings, uses_rics=rics)


def _is_needed(meaning: Meaning, values: list[Meaning], table: Table, start: int) -> bool:
    """Under these headers a file may hold something else, such as all dividends paid or a cash amount."""
    header, roles = meaning.header, {each.role for each in values}
    if meaning.role == "payout":
        is_listed = "close" in roles or roles <= {"payout", "split_ratio"}
        return is_listed and header.unit in (None, "ones", "pence")
    if meaning.role == "upfront":
        # No upfront reaches 100 points.
        is_cash = "spread_bp" in roles and any(map(_HUNDREDS.match, table.sample(meaning.index, start)))
        return not header.currency and (header.unit in RATIO_POWERS or not (header.unit or is_cash))
    if meaning.role == "total_debt" and roles >= {*DEBTS}:
        columns = (min(with_role(values, [name]), key=lambda each: each.rank).index for name in DEBTS)
        cells = (table.labels([index], start) for index in columns)
        short, long = (each.where([is_missing(text) for text in each.texts]) for each in cells)
        return bool((short | long).any())
    return meaning.role != "total_debt"


def _own_dates(
    table: Table, dates: list[int], labels: list[Meaning], values: list[Meaning]
) -> dict[int, int]:
    """A period's end is that of the whole row, wherever it stands. Plain dates may be those of a part."""
    plain = date_columns(labels, ["date"])
    return own_dates(table, plain if dates[0] in plain else dates[:1], [meaning.index for meaning in values])


def _filing_dates(named: Mapping[str, int], labels: list[Meaning], period_end: int) -> Columns:
    """Beside another column for the period's end, a "report date" is the day of the report."""
    reported = [
        m.index for m in labels if m.header.key == "reportdate" and m.rank >= 0 and m.index != period_end
    ]
    return (named["filed"],) if "filed" in named else tuple(reported[:1])


def _without_included_parts(values: list[Meaning]) -> list[Meaning]:
    """Current debt is a total, of which the current portion of long-term debt is a part already."""
    if all(meaning.header.key != "currentdebt" for meaning in values):
        return values
    return [meaning for meaning in values if meaning.role != "short_term_part" or meaning.rank < 0]


def _without_unclear_tenors(values: list[Meaning], options: ReadOptions) -> tuple[list[Meaning], list[str]]:
    """A column of another tenor that states no unit must not stop five-year quotes that do."""
    spreads = with_role(values, ["spread_bp"])
    unclear = [m for m in spreads if not (m.header.unit or m.column.unit or "spread_bp" in options.units)]
    if len(unclear) in (0, len(spreads)) or any(m.column.tenor in (None, 5) for m in unclear):
        return values, []
    listed = ", ".join(quoted(meaning.header.text) for meaning in unclear)
    warning = f"Not read, since no unit is stated: {listed}. Give it, as with --unit spread_bp=bp."
    return [meaning for meaning in values if meaning not in unclear], [warning]


def _contract_columns(table: Table, header: Sequence[str], start: int, found: list[Meaning]) -> list[Meaning]:
    """Columns that state the terms of a CDS contract are told by their cells, whatever their headers."""
    tests: dict[str, Callable[[str], object]] = {
        "tenor": _USUAL_TENOR.fullmatch,
        "tier": lambda text: SENIOR.fullmatch(text) or OTHER_TIER.fullmatch(text),
        "clause": lambda text: text.upper() in CLAUSES,
        "currency": lambda text: len(text) == 3 and text.lower() in CURRENCY_WORDS,
        "contract": is_contract_name,
        "quote_type": lambda text: UPFRONT.fullmatch(text) or RUNNING.fullmatch(text),
    }
    taken, roles, more = {m.index for m in found}, {m.role for m in found}, []
    for index, text in enumerate(header):
        cells = set() if index in taken else set(table.sample(index, start))
        fitting = (role for role, fits in tests.items() if sum(bool(fits(c)) for c in cells) > len(cells) / 2)
        if (role := next(fitting, None)) and role not in roles:
            roles.add(role)
            more.append(Meaning(index, Header(text, ""), Column(role)))
    return more


def with_dividend_caveat(values: list[Meaning], header: Sequence[str], layout: Layout) -> list[Meaning]:
    if layout.plain_close is None or layout.plain_close in map(header_key, header):
        return values
    return [
        replace(meaning, column=replace(meaning.column, caveat=Flag.ADJUSTED_CLOSE))
        if meaning.role == "close" and meaning.rank >= 0
        else meaning
        for meaning in values
    ]


def _values(
    table: Table,
    header: Sequence[str],
    start: int,
    layout: Layout,
    found: list[Meaning],
    options: ReadOptions,
) -> list[Meaning]:
    """`--field` says what a vague column holds, or the only column of numbers that has no known header."""
    clear = [meaning for meaning in found if meaning.is_value and not meaning.column.vague]
    vague = [meaning for meaning in found if meaning.column.vague]
    if {meaning.role for meaning in clear} - set(SIDE_FIELDS):
        return clear + [
            meaning for meaning in vague if meaning.header.key.startswith("px") and not options.field
        ]
    if vague:
        best = min(meaning.rank for meaning in vague)
        return clear + [m.as_field(options.field) if options.field else m for m in vague if m.rank == best]
    if options.field and options.field not in {meaning.role for meaning in clear}:
        known = {meaning.index for meaning in found}
        others = [index for index, text in enumerate(header) if text and index not in known]
        numeric = [index for index in others if any(parse_number(row[index]) for row in table.head[start:])]
        if len(numeric) == 1 and (with_role(found, ["ticker"]) or options.ticker or options.ticker_from):
            return [*clear, Meaning(numeric[0], bracketed(header[numeric[0]])[1], column_for(options.field))]
        return []
    # Shares beside an unknown column of prices must not pass for a table of share counts.
    known = {meaning.index for meaning in found}
    alone = layout is not NATIVE or all(index in known for index, text in enumerate(header) if text)
    wanted = any(meaning.rank < 0 or meaning.role == options.field for meaning in clear)
    return [meaning for meaning in clear if meaning.role != "recovery"] if alone or wanted else []


def _check_equities(table: Table, found: list[Meaning], values: list[Meaning], start: int) -> None:
    """Bloomberg's last price is a close only for a share."""
    vague = [meaning for meaning in values if meaning.column.vague]
    names = [
        name
        for meaning in with_role(found, ["ticker"])
        for name in table.labels([meaning.index], start).texts
    ]
    sectors = {match[2].lower() for name in names if (match := BLOOMBERG_SECURITY.fullmatch(name))}
    if vague and sectors != {"equity"} and (sectors or len(values) == len(vague)):
        raise table.place.error(f"{vague[0].header.text} {UNCLEAR_PRICE}")


def best_columns(table: Table, at: int, found: list[Meaning]) -> list[Meaning]:
    best: dict[tuple[str, float | None], Meaning] = {}
    for meaning in sorted(found, key=lambda meaning: meaning.rank):
        # The user may name any number of parts to be added up.
        is_added = meaning.role in PARTS and meaning.rank < 0
        rival = best.setdefault((meaning.role, meaning.index if is_added else meaning.column.tenor), meaning)
        if rival is not meaning and rival.rank == meaning.rank and not _same_cells(table, rival, meaning, at):
            raise table.place.error(
                f"columns {rival.index + 1} and {meaning.index + 1} ({quoted(rival.header.text)} and "
                f"{quoted(meaning.header.text)}) both hold {meaning.role}. "
                f"Leave one out, as with --column {meaning.index + 1}=ignore.",
                max(at, 0),
            )
    return list(best.values())


def _same_cells(table: Table, one: Meaning, other: Meaning, at: int) -> bool:
    differing = table.rows_where(f"c{one.index} IS DISTINCT FROM c{other.index}", at + 1)
    return one.header.unit == other.header.unit and not len(differing)


def _by_kind(values: list[Meaning]) -> dict[Kind, list[Meaning]]:
    """Shares stay with the prices or the debts that they stand beside."""
    kinds: dict[Kind, list[Meaning]] = {}
    for meaning in values:
        kinds.setdefault(KINDS[meaning.role], []).append(meaning)
    host = next((kind for kind in (Kind.EQUITY, Kind.BALANCE_SHEETS) if kind in kinds), None)
    if host and Kind.SHARE_COUNTS in kinds:
        kinds[host] += kinds.pop(Kind.SHARE_COUNTS)
    if Kind.CDS in kinds and all(meaning.role == "recovery" for meaning in kinds[Kind.CDS]):
        del kinds[Kind.CDS]
    return kinds


def _blocks(
    kind: Kind, values: list[Meaning], date: int, filed: Columns, text: Mapping[str, int]
) -> list[Block]:
    """A curve with a column per tenor is one block per tenor. These share the recovery, but not the PD."""
    curve = [meaning for meaning in values if meaning.column.tenor]
    plain = with_role([meaning for meaning in values if meaning not in curve], ["spread_bp"])
    if plain:
        curve = [] if "tenor" in text else [meaning for meaning in curve if meaning.column.tenor != 5]
    rest = [meaning for meaning in values if not meaning.column.tenor]
    main = rest + [meaning for meaning in curve if meaning.column.tenor == 5]
    groups = [main] if any(meaning.role != "recovery" for meaning in main) else []
    groups += [[m, *with_role(rest, ["recovery"])] for m in curve if m.column.tenor != 5]
    return [_block(kind, group, date, filed, text) for group in groups]


def _block(kind: Kind, values: list[Meaning], date: int, filed: Columns, text: Mapping[str, int]) -> Block:
    spreads = with_role(values, ["spread_bp"])
    tenors = tuple(meaning.column.tenor for meaning in spreads if meaning.column.tenor)
    return Block(
        kind,
        dates=(date,),
        values=[Source((meaning.index,), meaning.header, meaning.column) for meaning in values],
        filed=filed,
        labels={role: (index,) for role, index in text.items() if not (tenors and role == "tenor")},
        tenors=tenors,
        # A description begins with the company.
        descriptions=tuple(f"CDS {meaning.header.text}" for meaning in spreads),
    )
