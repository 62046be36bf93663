"""A valued book's loss distribution: what goes into `portfolio_loss`, and its figures by name."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lastpassage.analysis.portfolio.book import Book
from lastpassage.analysis.portfolio.positions import Position, by_company
from lastpassage.analysis.portfolio.valuation import POSITION_COLUMNS
from lastpassage.errors import InputError
from lastpassage.model.portfolio.book import basel_correlation
from lastpassage.model.portfolio.measures import PortfolioLoss, Shares, portfolio_loss
from lastpassage.vocabulary import CONCENTRATION, RECOVERY_CORRELATION, SECTOR_SHARE, Status
from lastpassage.warehouse.sql import Record

RISK_COLUMNS = (
    *POSITION_COLUMNS,
    *("sector", "correlation", "contribution", "contribution_error", "downturn_lgd", "downturn_lgd_error"),
)
USUAL_LEVELS = (0.99, 0.999)
_CURVE_POINTS = 241


@dataclass(frozen=True)
class Assumptions:
    """`correlation` is for the companies whose lines state none. None is Basel's."""

    scenarios: int
    horizon: float = 1.0
    correlation: float | None = None
    sector_share: float = SECTOR_SHARE
    recovery_correlation: float = RECOVERY_CORRELATION
    concentration: float | None = CONCENTRATION
    seed: int = 0


class Measure(NamedTuple):
    confidence: float
    var: float
    var_error: float
    es: float
    es_error: float


@dataclass(frozen=True)
class Risk:
    """Contributions are to the ES of the last of `measures`, and come largest first.

    `positions` have `RISK_COLUMNS`, in the file's order. `curve` has losses and the chance of exceeding each.
    """

    book: Book
    assumptions: Assumptions
    measures: list[Measure]
    positions: list[Record]
    companies: list[Record]
    sectors: list[Record]
    curve: dict[str, list[float]]


def at_risk(book: Book) -> list[int]:
    """The places of the positions that are valued and have not matured."""
    return [at for at, row in enumerate(book.rows) if row["status"] == Status.OK]


def assess_risk(
    book: Book, assumed: Assumptions, levels: Sequence[float], progress: Callable[[int], object] = int
) -> Risk:
    """`progress` is told of each scenario twice."""
    rows: list[Record] = [dict.fromkeys(RISK_COLUMNS) | row for row in book.rows]
    places = at_risk(book)
    live, positions = [rows[at] for at in places], [book.positions[at] for at in places]
    if not live:
        nothing = [Measure(level, 0.0, 0.0, 0.0, 0.0) for level in sorted(set(levels)) if book.total.n_valued]
        return Risk(book, assumed, nothing, rows, [], [], {})
    traits = _company_traits(book, positions, assumed)
    for row in live:
        row |= traits[row["company"]]
    loss = portfolio_loss(
        exposure=_column(live, "exposure"),
        pd=_column(live, "pd"),
        correlation=_column(live, "correlation"),
        company=_column(live, "company"),
        sector=_column(live, "sector"),
        lgd=np.clip(_column(live, "lgd_given_default"), 0, 1),
        sector_share=assumed.sector_share,
        concentration=assumed.concentration,
        recovery_correlation=assumed.recovery_correlation,
        scenarios=assumed.scenarios,
        seed=assumed.seed,
        progress=progress,
    )
    measures = [
        Measure(q, loss.var(q), loss.var_error(q), loss.es(q), loss.es_error(q)) for q in sorted(set(levels))
    ]
    tail = loss.tail(measures[-1].confidence, progress)
    figures = (tail.positions.contribution, tail.positions.error, tail.downturn_lgd, tail.downturn_lgd_error)
    for name, values in zip(RISK_COLUMNS[-len(figures) :], figures, strict=True):
        for row, value in zip(live, values.tolist(), strict=True):
            row[name] = None if math.isnan(value) else value
    companies, sectors = _groups("company", tail.companies, live), _groups("sector", tail.sectors, live)
    companies = [each | traits[each["company"]] for each in companies]
    return Risk(book, assumed, measures, rows, companies, sectors, _curve(loss, measures[-1]))


def _column(rows: Sequence[Record], name: str) -> list[Any]:
    return [row[name] for row in rows]


def _company_traits(book: Book, positions: Sequence[Position], assumed: Assumptions) -> dict[str, Record]:
    """Each company's one sector and one correlation."""
    traits, spellings = {}, dict[str, str]()
    for company, own in by_company(positions).items():
        stated = {each.correlation: each.line for each in own if each.correlation is not None}
        if len(stated) > 1:
            first, second, *_ = stated.values()
            raise InputError(f"Lines {first} and {second} give {company} two correlations. Give it one.")
        correlation = next(iter(stated), assumed.correlation)
        if correlation is None:
            correlation = float(basel_correlation(max(map(book.valuer.one_year_pd, own))))
        sector = book.sectors.get(company) or next((each.sector for each in own if each.sector), None)
        traits[company] = {
            "sector": sector and spellings.setdefault(sector.casefold(), sector),
            "correlation": correlation,
        }
    return traits


def _groups(key: str, shares: Shares, rows: Sequence[Record]) -> list[Record]:
    groups = {
        name: {
            key: name,
            "exposure": 0.0,
            "expected_loss": 0.0,
            "contribution": part,
            "contribution_error": error,
        }
        for name, part, error in zip(
            shares.names, shares.contribution.tolist(), shares.error.tolist(), strict=True
        )
    }
    for row in rows:
        for name in ("exposure", "expected_loss"):
            groups[row[key]][name] += row[name]
    return sorted(groups.values(), key=lambda each: -each["contribution"])


def _curve(loss: PortfolioLoss, highest: Measure) -> dict[str, list[float]]:
    """From the median, or no loss, to ten times further into the tail than the highest level."""
    first = min(loss.var(0.5), 0)
    last = max(loss.var(min(1 - (1 - highest.confidence) / 10, 0.99999)), highest.es)
    losses = np.linspace(first, last, _CURVE_POINTS)
    return {"loss": losses.tolist(), "chance": loss.sf(losses).tolist()}
