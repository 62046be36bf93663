"""Plans a table with one header row and a column per field."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from lastpassage.inputs import Kind
from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.codes import BLOOMBERG_SECURITY
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.text import quoted
from lastpassage.sources.files.layouts.headers import (
    DATE_ROLES,
    SIDE_FIELDS,
    Meaning,
    bracketed,
    column_for,
    header_key,
    with_role,
)
from lastpassage.sources.files.layouts.plan import KINDS, Block, Plan, Source, titles
from lastpassage.sources.files.layouts.vendors import BLOOMBERG, Layout
from lastpassage.vocabulary import Flag

UNCLEAR_PRICE = (
    "may be a share price, a spread or a yield. Say which with --field close, spread_bp or rate_pct."
)

_TEXT_ROLES = ("ticker", "code", "company", "currency", "tenor", "tier", "clause", "primary")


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
    values = _values(table, header, start, found, options)
    if not values:
        return None
    if layout is BLOOMBERG and not options.field:
        _check_equities(table, found, values, start)
    values = with_dividend_caveat(values, header, layout)
    labels = [meaning for meaning in found if not meaning.is_value and meaning.role != "ignore"]
    chosen = _best(table, at, labels + values)
    named = {meaning.role: meaning.index for meaning in chosen if not meaning.is_value}
    text = {role: index for role, index in named.items() if role in _TEXT_ROLES}
    text |= {key: index for index, key in enumerate(map(header_key, header)) if key in layout.keep}
    by_kind = _by_kind([meaning for meaning in chosen if meaning.is_value])
    blocks = [_block(kind, group, named, text) for kind, group in by_kind.items()]
    remarks = titles(table, at)
    if "scale" in named:
        remarks += [(None, scale) for scale in table.labels([named["scale"]], start).texts]
    rics = "ticker" in named and header_key(header[named["ticker"]]) in ("ric", "instrument")
    return Plan(table, layout, header, start, blocks, remarks, uses_rics=rics)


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
    table: Table, header: Sequence[str], start: int, found: list[Meaning], options: ReadOptions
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
    alone = len({meaning.index for meaning in found}) == sum(map(bool, header))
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


def _best(table: Table, at: int, found: list[Meaning]) -> list[Meaning]:
    best: dict[tuple[str, float | None], Meaning] = {}
    for meaning in sorted(found, key=lambda meaning: meaning.rank):
        rival = best.setdefault((meaning.role, meaning.column.tenor), meaning)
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


def _block(kind: Kind, values: list[Meaning], named: Mapping[str, int], text: Mapping[str, int]) -> Block:
    """A curve with a column per tenor is one series per tenor, with the other columns shared."""
    spreads = with_role(values, ["spread_bp"])
    curve = [meaning for meaning in spreads if meaning.column.tenor]
    if len(curve) < len(spreads):
        values, curve = [meaning for meaning in values if meaning not in curve], []
    five_year = [meaning for meaning in curve if meaning.column.tenor == 5] or curve[:1]
    curve = five_year + [m for m in curve if m not in five_year and m.header.unit == five_year[0].header.unit]
    count = max(1, len(curve))
    sources = {
        meaning.role: Source((meaning.index,) * count, meaning.header, meaning.column) for meaning in values
    }
    if curve:
        sources["spread_bp"] = Source(
            tuple(meaning.index for meaning in curve), curve[0].header, curve[0].column
        )
    reported = kind in (Kind.BALANCE_SHEETS, Kind.SHARE_COUNTS)
    date = next(named[role] for role in (reversed(DATE_ROLES) if reported else DATE_ROLES) if role in named)
    return Block(
        kind,
        dates=(date,) * count,
        values=sources,
        filed=(named["filed"],) if reported and "filed" in named else (),
        labels={role: (index,) * count for role, index in text.items() if not (curve and role == "tenor")},
        tenors=tuple(meaning.column.tenor or 5.0 for meaning in curve),
    )
