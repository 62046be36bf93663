"""One company under the mixture: every distribution and price that follows from its parameters."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from lastpassage.errors import ModelError
from lastpassage.model import default_time, depth, domain, loss
from lastpassage.model.company import CdsQuote
from lastpassage.model.curves import HORIZON_YEARS, TermStructure
from lastpassage.model.distributions import Seed, Size
from lastpassage.model.mixture.depths import DepthLaw, DepthScale, density_on_grid, depth_edges
from lastpassage.model.mixture.distributions import MixtureDefaultTime, MixtureLoss, draw_passages
from lastpassage.model.mixture.drift import DEFAULT_DISPERSION, DriftLaw, draw_drifts
from lastpassage.model.mixture.legs import Legs, legs_on_grid, median_bound, solve_median
from lastpassage.model.rows import Floats
from lastpassage.model.simulation import Defaults
from lastpassage.model.waiting import wait_rule
from lastpassage.vocabulary import QUOTED_YEARS

# A thin slice's loss is close to a step in τ and in m. It is sharpest where assets fall far.
_SLICE_NODES_PER_PANEL, _FAR = 24, 50.0


@dataclass(frozen=True, kw_only=True)
class MixtureModel:
    """`LastPassageModel` at a barrier of 1, averaged over an unknown drift. It is ours, not the paper's.

    −M is lognormal, clipped to [0.001, 1000], and drawn once. The wait has rate 1 and the exact coupling.
    A loss is always given default by a horizon: without one, drifts too slow to matter would decide it.
    Its PDs, spreads and mean losses match 11 reference mixtures at six horizons within 5e-5.

    Parameters
    ----------
    sigma
        Yearly asset volatility.
    median_drift
        The median of the paper's M, so negative. A stored result calls it `mixture_drift`.
    asset_to_debt
        Y today. It may be below 1.
    long_term_share
        w, long-term over total debt.
    dispersion
        The standard deviation of ln(−M).

    >>> mix = MixtureModel.calibrate(
    ...     sigma=0.0933, asset_to_debt=1.3728, long_term_share=0.6496, spread_bp=201.4, rate=0.0409
    ... )
    >>> print(f"{mix.median_drift:.3f} {mix.default_time.cdf(5):.3f} {mix.lgd_given_default(5).mean():.3f}")
    -0.309 0.220 0.435
    """

    sigma: float
    median_drift: float
    asset_to_debt: float
    long_term_share: float
    dispersion: float = DEFAULT_DISPERSION

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, domain.scalar(field.name, getattr(self, field.name)))

    @classmethod
    def calibrate(
        cls,
        *,
        sigma: float,
        asset_to_debt: float,
        long_term_share: float,
        spread_bp: float,
        rate: float,
        dispersion: float = DEFAULT_DISPERSION,
    ) -> Self:
        """The model whose five-year swap, paying its own loss, is at par at `spread_bp`."""
        model = cls(
            sigma=sigma,
            median_drift=-1.0,
            asset_to_debt=asset_to_debt,
            long_term_share=long_term_share,
            dispersion=dispersion,
        )
        spread_bp, rate = domain.scalar("spread_bp", spread_bp), domain.scalar("rate", rate)
        bound = median_bound(model.dispersion)
        least, most = (replace(model, median_drift=-np.exp(x)).cds(rate).spread_bp for x in (-bound, bound))
        if least < spread_bp < most:
            a, volatility, r, best, quote = np.array(
                [[model._a, model.sigma, rate, model._best, spread_bp]]
            ).T
            (log_median,), _ = solve_median(
                lambda *row: model._legs(rate, QUOTED_YEARS, row[-1].item()),
                *(a, volatility, r, best, quote),
                model.dispersion,
            )
            return replace(model, median_drift=-np.exp(log_median))
        raise ModelError(
            f"spread_bp is {spread_bp:g}, which no median drift can reach. With a sigma of {model.sigma:g} "
            f"and an asset_to_debt of {model.asset_to_debt:g} it must be between {least:.4g} and {most:.5g}."
        )

    @property
    def default_time(self) -> MixtureDefaultTime:
        """ξ, in years."""
        return MixtureDefaultTime(self._a, self._log_median, self._law)

    def lgd_given_default(self, horizon: float = QUOTED_YEARS) -> MixtureLoss:
        """K^D, the loss at default as a fraction of total debt, given default within `horizon` years."""
        a, horizon, law = self._a, _years(horizon), self._law
        density = density_on_grid(a, np.array([self._log_median]), horizon, law)
        depths = DepthLaw(DepthScale.of(a, horizon), depth_edges(a, horizon, law), density)
        return MixtureLoss(self._best, np.asarray(self.sigma), depths)

    def sample_defaults(self, size: Size = None, random_state: Seed = None) -> Defaults:
        """Exact joint draws of the default time and the LGD on total debt, each with its own drift."""
        rng, shape = np.random.default_rng(random_state), domain.sample_shape(size)
        m = np.asarray(draw_drifts(rng, shape, self._log_median, self.dispersion))
        wait = np.asarray(rng.standard_exponential(shape))
        lgd = 1 - self._best * np.exp(-self.sigma * depth.draw_given_wait(rng, wait, m))
        return Defaults(draw_passages(rng, self._a, m) + wait, lgd)

    def cds(self, rate: float, maturity: float = QUOTED_YEARS) -> CdsQuote:
        """The par spread, with premiums that accrue at 365/360 as a quote's do. `rate` is continuous."""
        legs = self._legs(domain.scalar("rate", rate), domain.scalar("maturity", maturity), self._log_median)
        spread_bp, lgd = np.exp(legs.log_spread_bp(self._best)).item(), legs.lgd(self._best).item()
        return CdsQuote(spread_bp, spread_bp / (100 * lgd), legs.pd.item(), lgd)

    def term_structure(self, rate: float) -> TermStructure:
        """PD, expected LGD given default by then, and spread at 1, 2, 3, 5, 7 and 10 years."""
        quotes = [self.cds(rate, years) for years in HORIZON_YEARS]
        columns = np.array([(quote.pd, quote.lgd_given_default, quote.spread_bp) for quote in quotes]).T
        return TermStructure(np.array(HORIZON_YEARS), *columns)

    def slice_lgd_given_default(
        self, horizon: float, lo: float = 0.0, hi: float = 1.0, rate: float = 0.0
    ) -> float:
        """E[e^(−rξ) · the loss of the slice [lo, hi] of total debt | ξ ≤ horizon], most senior first.

        Under absolute priority it loses 1 − clip((1 − K^D − lo)/(hi − lo), 0, 1).
        """
        horizon, rate = domain.scalar("horizon", horizon), domain.scalar("rate", rate)
        detail = 3 if max(self._a, -self.median_drift * horizon) > _FAR else 1
        rule = self._law.rule(self._a, horizon, detail)
        t, a, m, eta = np.broadcast_arrays(horizon, self._a, rule.m[:, None], 1.0)
        waits = wait_rule(t, a, m, eta, detail * _SLICE_NODES_PER_PANEL)
        losses = loss.slice_loss(
            *domain.debt_slice(lo, hi),
            self._best,
            np.asarray(self.sigma),
            lambda d, s: depth.tail_transform_given_wait(waits.wait, d, s, m),
        )
        _, chances = rule.given_default(self._log_median, default_time.log_cdf(t, a, m, eta)[:, 0])
        return float(chances @ (waits.discounts(rate) * losses).sum(axis=1))

    def expected_loss(self, horizon: float, lo: float = 0.0, hi: float = 1.0, rate: float = 0.0) -> float:
        """E[e^(−rξ) · the slice's loss; ξ ≤ horizon] per unit of exposure. It is market-implied."""
        return self.slice_lgd_given_default(horizon, lo, hi, rate) * float(self.default_time.cdf(horizon))

    @property
    def _a(self) -> float:
        return float(np.log(self.asset_to_debt) / self.sigma)

    @property
    def _best(self) -> Floats:
        return np.asarray(loss.best_recovery(np.array(1.0), np.asarray(self.long_term_share)))

    @property
    def _log_median(self) -> float:
        return float(np.log(-self.median_drift))

    @property
    def _law(self) -> DriftLaw:
        return DriftLaw.around(self._log_median, self.dispersion)

    def _legs(self, rate: float, maturity: float, log_median: float) -> Legs:
        sigmas, rates, log_medians = np.array([[self.sigma], [rate], [log_median]])
        law = DriftLaw.around(log_median, self.dispersion)
        return Legs(*legs_on_grid(self._a, sigmas, rates, log_medians, maturity, law).reshape(-1, 1))


def _years(horizon: float) -> float:
    horizon, longest = domain.scalar("horizon", horizon), domain.LIMITS["maturity"][1]
    if horizon > longest:
        raise ModelError(
            f"horizon is {horizon:g}. The mixture gives its LGD distribution up to {longest:g} years."
        )
    return horizon
