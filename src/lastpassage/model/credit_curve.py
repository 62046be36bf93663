"""The market's own curve: hazards bootstrapped from quoted tenors, and the market's PD at any horizon."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastpassage.errors import ModelError
from lastpassage.model import domain
from lastpassage.model.cds_quotes import flat_stretch
from lastpassage.model.curves import HORIZON_YEARS
from lastpassage.model.roots import find_root
from lastpassage.model.rows import Floats, Mask, over_rows
from lastpassage.vocabulary import DEFAULT_RECOVERY, QUOTED_YEARS, PdSource

# Default within a week. A quote that needs more is taken to be out of reach.
_HIGHEST_HAZARD = 50.0
# Rounding error, as a share of the premiums: a quote that needs exactly no hazard is still valid.
_SLACK = 1e-12


@dataclass(frozen=True, eq=False)
class CreditCurves:
    """A curve per row. `hazards[i, j]` holds up to `tenors[j]`, and the last one for ever.

    A row without a curve has NaN hazards. It is `invalid` if its quotes contradict each other: a tenor
    would need a negative hazard, or more than any hazard can give.
    """

    tenors: Floats
    hazards: Floats
    rate: Floats
    recovery: Floats
    invalid: Mask

    def pd(self, horizon: ArrayLike) -> Floats:
        """The chance of default by each horizon: a line per row. Give a column for one horizon per row."""
        _, lengths = self._stretches(domain.column("years", horizon))
        pd: Floats = -np.expm1(-(self.hazards[:, None, :] * lengths).sum(axis=2))
        return pd

    def spread_bp(self, maturity: ArrayLike) -> Floats:
        """The par spread at each maturity, shaped as `pd`. At a quoted tenor it is the quote."""
        starts, lengths = self._stretches(domain.column("maturity", maturity))
        hazards, rate = self.hazards[:, None, :], self.rate[:, None, None]
        decay = (hazards + rate) * lengths
        alive = np.exp(decay - np.cumsum(decay, axis=2))
        protection, premium = (
            (alive * leg).sum(axis=2) for leg in flat_stretch(hazards, rate, starts, lengths)
        )
        spread_bp: Floats = 1e4 * (1 - self.recovery[:, None]) * protection / premium
        return spread_bp

    def _stretches(self, years: Floats) -> tuple[Floats, Floats]:
        """When each hazard starts, and how long it holds before each of `years`."""
        starts, ends = np.append(0.0, self.tenors[:-1]), np.append(self.tenors[:-1], np.inf)
        return starts, np.clip(np.atleast_2d(years)[..., None], starts, ends) - starts


def bootstrap_curves(
    *, tenors: ArrayLike, spread_bp: ArrayLike, rate: ArrayLike, recovery: ArrayLike = DEFAULT_RECOVERY
) -> CreditCurves:
    """Hazards that are flat between each row's quoted tenors, at which each of its swaps is at par.

    `spread_bp` has a line per row and a column per tenor, with NaN where a row has no quote. `rate` and
    `recovery` have one entry per row. The swap is `spread_to_pd`'s. On the tested curves the PDs are
    within 0.2% of QuantLib's ISDA bootstrap.
    """
    years = _tenors(tenors)
    quotes = np.atleast_2d(domain.answerable(spread_bp=spread_bp)[0])
    if quotes.shape[1:] != years.shape:
        raise ModelError(f"There are {years.size} tenors, but {quotes.shape[-1]} spreads. Give one for each.")
    order, rows = np.argsort(years), np.arange(len(quotes), dtype=np.float64)
    rate, recovery = (np.broadcast_to(x, rows.shape) for x in domain.answerable(rate=rate, recovery=recovery))
    formula = partial(_bootstrap, years[order], quotes[:, order])
    hazards, invalid = over_rows(formula, [rows, rate, recovery], 16384)
    return CreditCurves(years[order], hazards, rate, recovery, invalid == 1)


def _tenors(tenors: ArrayLike) -> Floats:
    years = np.atleast_1d(domain.known("tenor", tenors))
    if years.ndim != 1 or not years.size or np.unique(years).size != years.size:
        raise ModelError(f"The tenors are {years.tolist()}. Give a list of years, each of them once.")
    return years


def _bootstrap(tenors: Floats, quotes: Floats, rows: Floats, rate: Floats, recovery: Floats) -> list[Floats]:
    spreads = quotes[rows.astype(np.intp)] / (1e4 * (1 - recovery[:, None]))
    hazards, invalid = np.full(spreads.shape, np.nan), np.zeros(len(rows), dtype=bool)
    # The last tenor solved, the legs up to it, and the discounted chance of surviving it.
    start, protection, premium, alive = np.zeros((4, len(rows)))
    alive += 1
    for column, tenor in enumerate(tenors):
        i = np.flatnonzero(~np.isnan(spreads[:, column]) & ~invalid)
        spread, length = spreads[i, column], tenor - start[i]
        given = spread, rate[i], start[i], length, alive[i], protection[i] - spread * premium[i]
        invalid[i] = (_buyers_value(np.zeros(len(i)), *given) > _SLACK * spread) | (
            _buyers_value(np.full(len(i), _HIGHEST_HAZARD), *given) < 0
        )
        hazard = find_root(
            _buyers_value,
            *given,
            low=0.0,
            high=np.where(invalid[i], 0, _HIGHEST_HAZARD),
            start=spread,
            slope=alive[i] * length,
        )
        legs = flat_stretch(hazard, rate[i], start[i], length)
        protection[i] += alive[i] * legs[0]
        premium[i] += alive[i] * legs[1]
        alive[i] *= np.exp(-(hazard + rate[i]) * length)
        # It also holds over the tenors that this row skipped, and beyond, until a later quote replaces it.
        hazards[i] = np.where(tenors > start[i, None], hazard[:, None], hazards[i])
        start[i] = tenor
    hazards[invalid] = np.nan
    return [hazards, invalid.astype(np.float64)]


def _buyers_value(
    hazard: Floats, spread: Floats, rate: Floats, start: Floats, length: Floats, alive: Floats, before: Floats
) -> Floats:
    protection, premium = flat_stretch(hazard, rate, start, length)
    return before + alive * (protection - spread * premium)


@dataclass(frozen=True, eq=False)
class CreditCurve:
    """The market's default probabilities for one company: a hazard up to each tenor, and flat after the last.

    >>> curve = CreditCurve.bootstrap([1, 5], [60, 180], rate=0.045, recovery=0.4)
    >>> print(curve.pd([1, 5]).round(4), curve.spread_bp(5).round(1))
    [0.01   0.1439] 180.0
    """

    tenors: Floats
    hazards: Floats
    rate: float
    recovery: float

    @classmethod
    def bootstrap(
        cls, tenors: ArrayLike, spread_bp: ArrayLike, rate: float, recovery: float = DEFAULT_RECOVERY
    ) -> Self:
        """The curve at which a swap of each of `tenors`, in years and in any order, is at par at its spread.

        Premiums are quarterly on an actual/360 basis and accrue to default; `rate` is continuous.
        """
        rate, recovery = domain.scalar("rate", rate), domain.scalar("recovery", recovery)
        years, quotes = _tenors(tenors), domain.known("spread_bp", spread_bp).ravel()
        curves = bootstrap_curves(tenors=years, spread_bp=quotes, rate=rate, recovery=recovery)
        if not curves.invalid[0]:
            return cls(curves.tenors, curves.hazards[0], rate, recovery)
        ever_longer = np.where(years <= curves.tenors[:, None], quotes, np.nan)
        fails = bootstrap_curves(tenors=years, spread_bp=ever_longer, rate=rate, recovery=recovery).invalid
        tenor = curves.tenors[fails.argmax()]
        raise ModelError(
            f"The {tenor:g}-year spread of {quotes[years == tenor][0]:g} bp needs a negative hazard after "
            "the shorter tenors, or more than any hazard gives. "
            "Check that the quotes are of one day and one contract."
        )

    def pd(self, t: ArrayLike) -> Floats:
        """The chance of default within `t` years."""
        years = domain.known("years", t)
        return self._as_row().pd(years.ravel()).reshape(years.shape)[()]

    def spread_bp(self, maturity: ArrayLike) -> Floats:
        """The par spread of a swap of any maturity."""
        years = domain.known("maturity", maturity)
        return self._as_row().spread_bp(years.ravel()).reshape(years.shape)[()]

    def _as_row(self) -> CreditCurves:
        rate, recovery = np.array([[self.rate], [self.recovery]])
        return CreditCurves(self.tenors, self.hazards[None], rate, recovery, np.array([False]))


@dataclass(frozen=True)
class MarketPd:
    """The market's chance of default by a horizon, and the `PdSource` of each."""

    pd: Floats
    source: NDArray[np.str_]


def market_pd(
    *,
    horizon: ArrayLike,
    pd_5y: ArrayLike,
    curve_pd: ArrayLike = np.nan,
    mixture_pd: ArrayLike = np.nan,
    mixture_pd_5y: ArrayLike = np.nan,
    curve_pd_5y: ArrayLike = np.nan,
) -> MarketPd:
    """The market's PD at `horizon`, from its five-year PD. The arguments broadcast, and NaN is "unknown".

    It is `curve_pd`, the bootstrapped one, where that is known. Otherwise it is 1 − S(T)^p, for the mixture's
    survival function S and the p that gives `pd_5y`. Without a mixture, the hazard is flat.

    A five-year PD that the quote itself gives wins over its spreads. Pass the curve's own as `curve_pd_5y`
    then, and the curve is raised to a power likewise.

    The mixture's shape is the better stand-in. For 66 large US companies on 2018-04-20, the median of each
    over the bootstrapped PD was:

        years            1     2     3     7     10
        mixture_shape    0.25  0.70  0.94  0.95  0.98
        flat_hazard      4.92  2.87  1.85  0.70  0.60

    >>> found = market_pd(horizon=1, pd_5y=0.1, mixture_pd=[0.002, np.nan], mixture_pd_5y=0.08)
    >>> print(found.pd.round(4), found.source)
    [0.0025 0.0209] ['mixture_shape' 'flat_hazard']
    """
    given = (horizon, pd_5y, curve_pd, curve_pd_5y, mixture_pd, mixture_pd_5y)
    years, five, curve, curve_at_five, mixture, mixture_at_five = np.broadcast_arrays(
        *(domain.numbers("pd", value) for value in given)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        of_curve = np.log1p(-curve) / np.log1p(-curve_at_five)
        of_mixture = np.log1p(-mixture) / np.log1p(-mixture_at_five)
        quoted, rescaled, shaped = ~np.isnan(curve), np.isfinite(of_curve), np.isfinite(of_mixture)
        shape = np.select([rescaled, shaped], [of_curve, of_mixture], years / QUOTED_YEARS)
        scaled = -np.expm1(np.log1p(-five) * shape)
    source = np.select([quoted, shaped], [PdSource.CURVE, PdSource.MIXTURE_SHAPE], PdSource.FLAT_HAZARD)
    return MarketPd(np.where(quoted & ~rescaled, curve, scaled), source)


def curve_error(*, model_spread_bp: ArrayLike, quoted_spread_bp: ArrayLike) -> Floats:
    """The root mean square of model spread less quote, over the five-year quote.

    Both have `HORIZON_YEARS` along the last axis. Tenors without a quote (NaN) are left out; a row that
    has no five-year quote, or no other, gets NaN.
    """
    model, quotes = (
        domain.numbers("spread_bp", model_spread_bp),
        domain.numbers("spread_bp", quoted_spread_bp),
    )
    quoted, five = ~np.isnan(quotes), quotes[..., HORIZON_YEARS.index(QUOTED_YEARS)]
    count = quoted.sum(axis=-1)
    squares = np.where(quoted, (model - quotes) ** 2, 0).sum(axis=-1)
    error: Floats = np.sqrt(squares / np.where(count > 1, count, np.nan)) / np.where(five > 0, five, np.nan)
    return error
