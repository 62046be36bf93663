"""A holdings file beside the warehouse: each line matched to its company, and valued."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from datetime import date

from lastpassage.analysis.market_curves import quoted_as_seen
from lastpassage.analysis.portfolio.issuers import Unmatched, matched, unmatched
from lastpassage.analysis.portfolio.positions import Holdings, Position, SetAside
from lastpassage.analysis.portfolio.valuation import Total, Valuer, is_valued, total_of
from lastpassage.methods.description import LgdMethod, PdChoice
from lastpassage.settings import Settings
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.results import newest_rows, why_no_rows
from lastpassage.warehouse.sql import Record, records, scalar
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.standing.rows import described_companies, standing_results


@dataclass(frozen=True)
class Basis:
    """Which results value a book, and how."""

    method: LgdMethod
    pd: PdChoice
    as_of: date | None
    scenario: str


@dataclass(frozen=True)
class Book:
    """`rows` go with `positions`. `sectors` are those of the stored companies."""

    basis: Basis
    positions: list[Position]
    rows: list[Record]
    total: Total
    set_aside: list[SetAside]
    unmatched: list[Unmatched]
    sectors: Mapping[str, str | None]
    retired: Container[str]
    valuer: Valuer

    @property
    def valued(self) -> list[Record]:
        return [row for row in self.rows if is_valued(row)]


def valued_book(
    holdings: Holdings, settings: Settings, basis: Basis, progress: Callable[[int], object] = int
) -> Book:
    with open_warehouse(settings.warehouse) as connection:
        snapshot = read_snapshot(connection)
        companies = records(connection, f"SELECT ticker, name, sector FROM ({described_companies(snapshot)})")
        names = {each["ticker"]: each["name"] for each in companies if each["name"]}
        positions = matched(holdings.positions, names)
        tickers = sorted({position.ticker for position in positions} - {""})
        results = newest_rows(connection, tickers, basis.as_of, basis.scenario)
        quoted = quoted_as_seen(connection, list(results.values()))
        absent = [each for each in tickers if each not in results]
        missing = why_no_rows(connection, absent, f"scenario {basis.scenario}", basis.as_of)
        newest = scalar(connection, f"SELECT max(as_of) FROM ({standing_results(basis.scenario)})")
    valuer = Valuer(
        results, quoted, missing, basis.method, basis.pd, settings.model, basis.as_of or newest or date.min
    )
    rows = []
    for position in positions:
        rows.append(valuer.row(position))
        progress(1)
    sectors = {each["ticker"]: each["sector"] for each in companies}
    return Book(
        basis,
        positions,
        rows,
        total_of(rows),
        holdings.set_aside,
        unmatched(positions),
        sectors,
        snapshot.retired,
        valuer,
    )
