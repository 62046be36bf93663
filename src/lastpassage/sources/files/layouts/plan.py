"""What is to be read from a table, whatever its shape: blocks of columns below a header."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from lastpassage.inputs import Kind
from lastpassage.output.wording import some_of
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.units import ALL_DEBTS
from lastpassage.sources.files.layouts.headers import Header, Meaning
from lastpassage.sources.files.layouts.vendors import Column, Layout

KINDS = {
    "close": Kind.EQUITY,
    "market_cap": Kind.EQUITY,
    **dict.fromkeys(ALL_DEBTS, Kind.BALANCE_SHEETS),
    "shares": Kind.SHARE_COUNTS,
    "split_ratio": Kind.SPLITS,
    "payout": Kind.CORPORATE_EVENTS,
    "spread_bp": Kind.CDS,
    "upfront": Kind.CDS,
    "pd_5y": Kind.CDS,
    "recovery": Kind.CDS,
    "rate_pct": Kind.RATES,
}

Columns = tuple[int, ...]


@dataclass(frozen=True)
class Source:
    """The columns that fill one field, one per series of the block."""

    columns: Columns
    header: Header
    column: Column


@dataclass(frozen=True)
class Block:
    """Series of one kind that stand side by side. A plain table is one series.

    Every tuple has an entry per series. `labels` are columns of text by role, such as `ticker` and
    `tier`; `names`, `tenors`, `currencies` and `descriptions` are what the header says in their place.
    """

    kind: Kind
    dates: Columns
    values: Sequence[Source]
    filed: Columns = ()
    labels: Mapping[str, Columns] = field(default_factory=dict)
    names: tuple[str, ...] = ()
    tenors: tuple[float, ...] = ()
    currencies: tuple[str, ...] = ()
    descriptions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Plan:
    """`header` is the row that names the columns, and data begins at row `start`.

    `remarks` are the titles, with their rows, which may state a unit.
    """

    table: Table
    layout: Layout
    header: Sequence[str]
    start: int
    blocks: Sequence[Block]
    remarks: Sequence[tuple[int | None, str]] = ()
    warnings: Sequence[str] = ()
    uses_rics: bool = False

    @property
    def code_header(self) -> str:
        """What the file calls its permanent identifier."""
        return self.label_header("code")

    def label_header(self, role: str) -> str:
        return next((self.header[block.labels[role][0]] for block in self.blocks if role in block.labels), "")

    @property
    def sources(self) -> list[Source]:
        return [source for block in self.blocks for source in block.values]

    @property
    def used_columns(self) -> set[int]:
        groups = (
            group
            for block in self.blocks
            for group in (
                block.dates,
                block.filed,
                *block.labels.values(),
                *(s.columns for s in block.values),
            )
        )
        return {column for group in groups for column in group}


@dataclass(frozen=True)
class Series:
    """One column of a table that has a column per company."""

    meaning: Meaning
    date: int
    name: str | None
    currency: str = ""
    filed: int | None = None
    description: str = ""


def series_blocks(series: Sequence[Series]) -> list[Block]:
    """Series of the same field and unit are read together. Of a company's rival columns the best is read."""
    best: dict[tuple[str | None, str, float | None], int] = {}
    for one in series:
        key = (one.name, one.meaning.role, one.meaning.column.tenor)
        best[key] = min(best.get(key, one.meaning.rank), one.meaning.rank)
    groups: dict[tuple[object, ...], list[Series]] = {}
    for one in series:
        meaning = one.meaning
        if meaning.rank == best[one.name, meaning.role, meaning.column.tenor]:
            alike = (
                meaning.column,
                meaning.header.unit,
                meaning.header.currency,
                not one.name,
                one.filed is None,
            )
            groups.setdefault(alike, []).append(one)
    return [_block(group) for group in groups.values()]


def _block(group: Sequence[Series]) -> Block:
    first = group[0].meaning
    headers = list(dict.fromkeys(one.meaning.header.text for one in group))
    header = replace(first.header, text=some_of(headers, 1))
    kind = KINDS[first.role]
    reported = kind in (Kind.BALANCE_SHEETS, Kind.SHARE_COUNTS)
    return Block(
        kind,
        dates=tuple(one.date for one in group),
        values=[Source(tuple(one.meaning.index for one in group), header, first.column)],
        filed=tuple(one.filed for one in group if one.filed is not None and reported),
        names=tuple(one.name for one in group if one.name),
        tenors=(first.column.tenor,) * len(group) if first.column.tenor else (),
        currencies=tuple(one.currency for one in group),
        descriptions=tuple(one.description for one in group) if kind is Kind.CDS else (),
    )


def titles(table: Table, end: int) -> list[tuple[int | None, str]]:
    """The text of each row above `end`."""
    return [(index, " ".join(filter(None, row))) for index, row in enumerate(table.head[:end]) if any(row)]
