"""A book of positions, checked and arranged by company.

A company defaults if X < Φ⁻¹(PD), with X = √ρ Z + √((1 − ρ)s) S + √((1 − ρ)(1 − s)) ε. Z is the economy, S
the company's sector and ε its own luck.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastpassage.errors import ModelError
from lastpassage.model import domain
from lastpassage.model.rows import Floats, Mask

MOST_POSITIONS = 100_000

_NO_LABEL = ("None", "nan", "<NA>", "")

Codes = NDArray[np.intp]


def basel_correlation(one_year_pd: ArrayLike) -> Floats:
    """Basel's asset correlation for corporates.

    >>> basel_correlation([0, 0.01, 1]).round(4).tolist()
    [0.24, 0.1928, 0.12]
    """
    weight = np.expm1(-50 * np.asarray(one_year_pd, dtype=float)) / np.expm1(-50)
    return np.asarray(0.12 * weight + 0.24 * (1 - weight))


@dataclass(frozen=True)
class Book:
    """An entry per position. A company's positions stand together, the one with its highest PD first.

    `place` is where each was given. `company` and `sector` number the names in the order in which they came.
    """

    place: Codes
    exposure: Floats
    pd: Floats
    lgd: Floats
    correlation: Floats
    company: Codes
    sector: Codes
    # Zero for a company with no sector, whose S is then a part of its ε.
    sector_share: Floats
    company_names: list[Any]
    sector_names: list[Any]

    def __len__(self) -> int:
        return len(self.place)

    @property
    def is_first(self) -> Mask:
        return np.diff(self.company, prepend=-1) > 0

    def as_given(self, values: Floats) -> Floats:
        return np.asarray(values[np.argsort(self.place)])


def check_size(count: int) -> None:
    if count > MOST_POSITIONS:
        raise ModelError(
            f"The book has {count:,} positions, and the most is {MOST_POSITIONS:,}. "
            "Add up those that have the same company, class of debt and horizon."
        )


def checked_book(
    exposure: ArrayLike,
    pd: ArrayLike,
    lgd: ArrayLike,
    correlation: ArrayLike | None,
    company: ArrayLike | None,
    sector: ArrayLike | None,
    sector_share: float,
) -> Book:
    given = {"exposure": exposure, "pd": pd, "lgd": lgd}
    if correlation is not None:
        given["correlation"] = correlation
    checked = {name: np.atleast_1d(domain.known(name, value)) for name, value in given.items()}
    columns = list(np.broadcast_arrays(*domain.columns(**checked)))
    if columns[0].ndim > 1 or not columns[0].size:
        raise ModelError(f"The positions have the shape {columns[0].shape}. Give one entry per position.")
    count = len(columns[0])
    check_size(count)
    companies, company_names = _numbered("company", np.arange(count) if company is None else company, count)
    if None in company_names:
        place = np.flatnonzero(companies == company_names.index(None))[0]
        raise ModelError(f"company is missing at position {place}. Name it.")
    sectors, sector_names = _numbered("sector", sector, count)
    order = np.lexsort((-columns[1], companies))
    companies, sectors, columns = companies[order], sectors[order], [each[order] for each in columns]
    first = np.searchsorted(companies, companies)
    rho = basel_correlation(columns[1][first]) if correlation is None else columns[3]
    for name, differs in {
        "correlation": abs(rho - rho[first]) > 1e-9,
        "sector": sectors != sectors[first],
    }.items():
        if differs.any():
            raise ModelError(
                f"The company {company_names[companies[differs][0]]!r} has more than one {name}. "
                "Give all its positions the same."
            )
    shares = np.array([0.0 if name is None else sector_share for name in sector_names])[sectors]
    return Book(
        order,
        columns[0],
        columns[1],
        columns[2],
        rho,
        companies,
        sectors,
        shares,
        company_names,
        sector_names,
    )


def _numbered(name: str, labels: ArrayLike | None, count: int) -> tuple[Codes, list[Any]]:
    """None, NaN and empty text are one label, None."""
    given = np.asarray(labels, dtype=object)
    if given.shape not in ((), (count,)):
        raise ModelError(
            f"{name} has the shape {given.shape}. Give one entry for each of {count:,} positions."
        )
    numbers: dict[Any, int] = {}
    codes = [
        numbers.setdefault(None if str(label) in _NO_LABEL else label, len(numbers))
        for label in np.broadcast_to(given, count)
    ]
    return np.array(codes, dtype=np.intp), list(numbers)
