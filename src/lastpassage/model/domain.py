"""What each parameter may be, and the error that says so."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.errors import ModelError
from lastpassage.model.rows import Floats, Mask
from lastpassage.vocabulary import Coupling

_RULES: dict[str, tuple[Callable[[Floats], Mask], str]] = {
    "sigma": (lambda x: x > 0, "Give the yearly asset volatility as a positive fraction, such as 0.25."),
    "drift": (
        lambda x: x < 0,
        "The model needs a negative drift M: otherwise there is no last passage, and so no default.",
    ),
    "median_drift": (lambda x: x < 0, "Give the median of the drift M, which is negative."),
    "dispersion": (lambda x: x > 0, "Give the standard deviation of the drift's logarithm, such as 1.25."),
    "asset_to_debt": (lambda x: x > 0, "Give assets over the default point, a positive ratio."),
    "alpha": (lambda x: x > 0, "Give the barrier as a positive asset-to-debt ratio."),
    "long_term_share": (
        lambda x: (x >= 0) & (x <= 1),
        "Give long-term debt over total debt, a fraction from 0 to 1.",
    ),
    "pd": (lambda x: (x >= 0) & (x <= 1), "Give the default probability as a fraction (0.05 for 5%)."),
    "rate": (
        lambda x: (x >= -0.1) & (x <= 1),
        "Give the interest rate as a fraction from -0.1 to 1 (0.04 for 4%).",
    ),
    "recovery": (lambda x: (x >= 0) & (x < 1), "Give a fraction from 0 up to, but not including, 1."),
    "spread_bp": (lambda x: x >= 0, "Give the spread in basis points, zero or more."),
    "jump_rate": (lambda x: x > 0, "Give a positive rate per year; the paper's is 1."),
    "maturity": (lambda x: x > 0, "Give a positive number of years."),
    "horizon": (lambda x: x > 0, "Give a positive number of years."),
    "tenor": (lambda x: x > 0, "Give a positive number of years."),
    "years": (lambda x: x >= 0, "Give a number of years, zero or more."),
    "dt": (lambda x: x > 0, "Give the years between two closes, such as 1 / 252."),
    "floor": (lambda x: x >= 0, "Give an asset-to-debt ratio from 0 up to alpha."),
    "discount": (lambda x: x >= 0, "The transform needs a discount rate of zero or more."),
    "mixture_lgd": (lambda x: (x >= 0) & (x <= 1), "Give the loss as a fraction (0.7 for 70%)."),
    "base_recovery": (lambda x: (x > 0) & (x < 1), "Give a fraction between 0 and 1 (0.36 for 36%)."),
    "credibility": (lambda x: (x >= 0) & (x <= 1), "Give a weight from 0 to 1, such as 0.25."),
    "concentration": (lambda x: x > 0, "Give a positive number, such as 2."),
    "exposure": (lambda x: abs(x) < 1e30, "Give an amount of money, negative for a short."),
    "lgd": (lambda x: (x >= 0) & (x <= 1), "Give the loss as a fraction (0.6 for 60%)."),
    "correlation": (lambda x: (x >= 0) & (x < 1), "Give a fraction from 0 up to, but not including, 1."),
    "sector_share": (lambda x: (x >= 0) & (x <= 1), "Give a fraction from 0 to 1, such as 0.15."),
    "recovery_correlation": (lambda x: (x >= 0) & (x <= 1), "Give a fraction from 0 to 1, such as 0.1."),
    "confidence level": (
        lambda x: (x >= 0.5) & (x <= 0.99999),
        "Give a fraction from 0.5 to 0.99999 (0.999 for 99.9%).",
    ),
    "q": (lambda x: (x >= 0) & (x <= 1), "Give a probability from 0 to 1 (0.95 for 95%)."),
    "confidence": (lambda x: (x >= 0) & (x <= 1), "Give a probability from 0 to 1 (0.9 for 90%)."),
}


LIMITS = {
    "sigma": (1e-7, 100.0),
    "drift": (1e-12, 1e7),
    "median_drift": (1e-12, 1e12),
    "dispersion": (1e-4, 3.0),
    "asset_to_debt": (1e-100, 1e100),
    "alpha": (1e-300, 1e290),
    "jump_rate": (1e-4, 1e4),
    "maturity": (1e-3, 100.0),
    "tenor": (1e-3, 100.0),
    "horizon": (1e-3, 1e3),
    "concentration": (1e-3, 1e6),
}
"""The sizes between which floating point holds the formulas. They are far wider than any company's."""


def within_limits(name: str, values: Floats | float) -> Mask:
    least, most = LIMITS[name]
    return np.asarray((np.abs(values) >= least) & (np.abs(values) <= most))


def numbers(name: str, value: ArrayLike) -> Floats:
    """`value` as an array of floats, whatever they are."""
    try:
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{name} is not numeric ({error}). Give numbers.") from error


def column(name: str, value: ArrayLike) -> Floats:
    """`value` as an array, each entry valid for the parameter `name` or missing (NaN)."""
    values = numbers(name, value)
    allowed, cure = _RULES[name]
    _refuse(name, values, allowed(values) & np.isfinite(values), cure)
    if name in LIMITS:
        cure = "That is too extreme to compute with: keep its size between {:g} and {:g}."
        _refuse(name, values, within_limits(name, values), cure.format(*LIMITS[name]))
    return values


def _refuse(name: str, values: Floats, valid: Mask, cure: str) -> None:
    wrong = ~(valid | np.isnan(values))
    if wrong.any():
        place = f" at position {np.flatnonzero(wrong)[0]}" if values.size > 1 else ""
        raise ModelError(f"{name} is {values[wrong][0]:g}{place}. {cure}")


def columns(**values: ArrayLike) -> list[Floats]:
    """Several checked columns, in the order given."""
    return _matching({name: column(name, value) for name, value in values.items()})


def answerable(**values: ArrayLike) -> list[Floats]:
    """As `columns`, but an entry that is not valid becomes missing, so that it costs only its own row."""

    def blanked(name: str, entries: Floats) -> Floats:
        valid = np.isfinite(entries)
        if name in _RULES:
            valid &= _RULES[name][0](entries)
        if name in LIMITS:
            valid &= within_limits(name, entries)
        return np.where(valid, entries, np.nan)

    return _matching({name: blanked(name, numbers(name, value)) for name, value in values.items()})


def answerable_slices(lo: Floats, hi: Floats) -> list[Floats]:
    """The ends of slices of total debt, missing where a slice is empty or not within [0, 1]."""
    return [np.where((lo >= 0) & (lo < hi) & (hi <= 1), lo, np.nan), hi]


def _matching(arrays: dict[str, Floats]) -> list[Floats]:
    try:
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ModelError(f"The shapes do not match: {shapes}. Give one value, or one per row.") from None
    return list(arrays.values())


def known(name: str, value: ArrayLike) -> Floats:
    """`value` as an array with nothing missing, and valid if `name` has a rule."""
    values = column(name, value) if name in _RULES else numbers(name, value)
    if np.isnan(values).any():
        raise ModelError(f"{name} is missing (NaN). Give a number.")
    return values


def scalar(name: str, value: ArrayLike) -> float:
    """`value` as one valid number."""
    values = known(name, value)
    if values.size != 1:
        raise ModelError(f"{name} has {values.size} values. Give one number.")
    return float(values.item())


def whole_number(name: str, value: ArrayLike) -> int:
    given = np.asarray(value).tolist()
    if not (type(given) in (int, float) and given >= 0 and given % 1 == 0):
        raise ModelError(f"{name} is {given!r}. Give a whole number, zero or more.")
    return int(given)


def coupling_named(name: Coupling | str) -> Coupling:
    try:
        return Coupling(name)
    except ValueError:
        raise ModelError(f"coupling is {name!r}. Use {' or '.join(Coupling)}.") from None


def debt_slice(lo: float, hi: float) -> tuple[float, float]:
    lo, hi = scalar("lo", lo), scalar("hi", hi)
    if not 0 <= lo < hi <= 1:
        raise ModelError(
            f"The slice is [{lo:g}, {hi:g}]. "
            "Give fractions of total debt with 0 ≤ lo < hi ≤ 1, most senior first."
        )
    return lo, hi


def sample_shape(size: int | Sequence[int] | None, name: str = "size") -> tuple[int, ...]:
    lengths = np.ravel(() if size is None else size).tolist()
    if not all(isinstance(length, int) and length >= 0 for length in lengths):
        raise ModelError(f"{name} is {', '.join(map(repr, lengths))}. Give a whole number of draws.")
    return tuple(lengths)
