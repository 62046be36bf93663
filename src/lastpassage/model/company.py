"""One company under the model: every distribution and price that follows from its parameters."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.errors import ModelError
from lastpassage.model import default_time, depth, domain, loss
from lastpassage.model.cds_check import model_cds
from lastpassage.model.curves import TermStructure, term_structure
from lastpassage.model.distributions import (
    DefaultTime,
    Loss,
    PassageTime,
    Seed,
    Size,
    last_passage_law,
    occupation_law,
)
from lastpassage.model.last_passage import distance
from lastpassage.model.rows import Floats
from lastpassage.model.simulation import Defaults, SimulatedCds, draw_defaults, value_cds
from lastpassage.model.waiting import wait_rule
from lastpassage.vocabulary import Coupling

# A thin slice's loss is close to a step in τ, so it takes more nodes than the CDS check.
_SLICE_NODES_PER_PANEL = 64
_PD_TOLERANCE = 1e-6


@dataclass(frozen=True)
class CdsQuote:
    """The par spread, ρ = spread / (100 · lgd_given_default), P(ξ ≤ T) and E[K^D | ξ ≤ T]."""

    spread_bp: float
    rho: float
    pd: float
    lgd_given_default: float


@dataclass(frozen=True, kw_only=True)
class LastPassageModel:
    """A company whose ratio Y of assets to the default point follows d ln Y = σ (M dt + dW).

    It defaults an exponential time τ after Y passes the barrier for the last time.

    Parameters
    ----------
    sigma
        Yearly asset volatility.
    drift
        The paper's M, which must be negative.
    asset_to_debt
        Y today. It may be below the barrier.
    long_term_share
        w, long-term over total debt.
    alpha
        The barrier. Above 1 it is computed as given, and losses can then be negative.
    jump_rate
        The rate of τ per year, which the paper fixes at 1.

    >>> model = LastPassageModel.calibrate(
    ...     sigma=0.0933, drift=-0.6106, asset_to_debt=1.3728, long_term_share=0.6496, pd=0.16208
    ... )
    >>> print(f"{model.alpha:.3f} {model.lgd.mean():.3f}")
    0.960 0.436
    """

    sigma: float
    drift: float
    asset_to_debt: float
    long_term_share: float
    alpha: float
    jump_rate: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, domain.scalar(field.name, getattr(self, field.name)))

    @classmethod
    def calibrate(
        cls,
        *,
        sigma: float,
        drift: float,
        asset_to_debt: float,
        long_term_share: float,
        pd: float,
        horizon: float = 5.0,
        jump_rate: float = 1.0,
    ) -> Self:
        """The model whose barrier gives the probability `pd` of default within `horizon` years."""
        model = cls(
            sigma=sigma,
            drift=drift,
            asset_to_debt=asset_to_debt,
            long_term_share=long_term_share,
            alpha=1.0,
            jump_rate=jump_rate,
        )
        pd, horizon = domain.scalar("pd", pd), domain.scalar("horizon", horizon)
        ceiling = float(default_time.ceiling(horizon, model.jump_rate))
        if not 0 < pd < ceiling:
            raise ModelError(
                f"pd is {pd:g}, which no barrier can reach. Within {horizon:g} years at a jump_rate of "
                f"{model.jump_rate:g} it must be above 0 and below {ceiling:.6g}."
            )
        law = model.default_time
        a = default_time.solve_distance(np.array([pd]), np.asarray(horizon), law.m, law.eta)
        log_alpha = np.log(model.asset_to_debt) - model.sigma * a[0]
        least, most = np.log(domain.LIMITS["alpha"])
        if least < log_alpha < most:
            model = replace(model, alpha=np.exp(log_alpha))
            if abs(model.default_time.cdf(horizon) - pd) < _PD_TOLERANCE * pd:
                return model
        raise ModelError(
            f"pd is {pd:g}, which needs a barrier of exp({log_alpha:.4g}), and floating point "
            f"cannot hold that precisely enough. Check sigma ({model.sigma:g}) and drift ({model.drift:g})."
        )

    @property
    def lgd(self) -> Loss:
        """K^D, the loss at default as a fraction of total debt."""
        best = loss.best_recovery(np.asarray(self.alpha), np.asarray(self.long_term_share))
        return replace(self.lgd_default_point, best=best)

    @property
    def lgd_default_point(self) -> Loss:
        """K^B, the loss at default as a fraction of short-term plus half of long-term debt."""
        return Loss(*np.array([self.alpha, self.sigma, -self.drift, self.jump_rate]))

    @property
    def default_time(self) -> DefaultTime:
        """ξ, in years."""
        a = distance(*np.array([self.sigma, self.asset_to_debt, self.alpha]))
        return DefaultTime(*np.array([a, -self.drift, self.jump_rate]))

    @property
    def last_passage_time(self) -> PassageTime:
        """λ, in years. From below the barrier, its `atom` is the chance of never returning."""
        law = self.default_time
        return last_passage_law(law.a, law.m)

    def occupation_time(self, floor: float = 0.0) -> PassageTime:
        """Years spent above the barrier before the asset-to-debt ratio first falls to `floor`."""
        law = self.default_time
        return occupation_law(law.a, law.m, np.asarray(self.sigma), self.alpha, domain.scalar("floor", floor))

    def joint_transform(self, gamma: ArrayLike, level: ArrayLike) -> Floats:
        """E[e^(−γτ); Z_τ ≤ Q] for γ ≥ 0, where Z = ln(Y)/σ and Q is `level`: the paper's joint law.

        It is η/(η + γ) · P(D > ln(α)/σ − Q), with η + γ in place of η in the law of D.
        """
        rate = self.jump_rate + domain.known("discount", gamma)
        d = np.clip(np.log(self.alpha) / self.sigma - domain.known("level", level), 0, 1e100)
        # Discounting at γ is the same as raising τ's rate by γ and keeping the share that is not due to it.
        return self.jump_rate / rate * np.exp(depth.log_sf(d, np.asarray(-self.drift), rate))

    def sample_defaults(
        self, size: Size = None, random_state: Seed = None, coupling: Coupling | str = Coupling.EXACT
    ) -> Defaults:
        """Joint draws of the default time and the LGD on total debt, with no time steps."""
        rng, shape = np.random.default_rng(random_state), domain.sample_shape(size)
        return draw_defaults(self.last_passage_time, self.lgd, domain.coupling_named(coupling), shape, rng)

    def cds(self, rate: float, coupling: Coupling | str = Coupling.EXACT, maturity: float = 5.0) -> CdsQuote:
        """The model's CDS spread and ρ, by quadrature. `rate` is the continuous risk-free rate."""
        rate, maturity = domain.scalar("rate", rate), domain.scalar("maturity", maturity)
        value = model_cds(**asdict(self), rate=rate, maturity=maturity, coupling=coupling)
        return CdsQuote(
            float(value.spread_bp), float(value.rho), float(value.pd), float(value.lgd_given_default)
        )

    def simulate_cds(
        self,
        rate: float,
        coupling: Coupling | str = Coupling.EXACT,
        maturity: float = 5.0,
        trials: int = 10_000,
        random_state: Seed = None,
    ) -> SimulatedCds:
        """`cds` by the paper's simulation recipe, with standard errors."""
        rate, maturity = domain.scalar("rate", rate), domain.scalar("maturity", maturity)
        draws = self.sample_defaults(domain.sample_shape([trials], "trials"), random_state, coupling)
        return value_cds(draws, rate, maturity)

    def term_structure(self, rate: float, coupling: Coupling | str = Coupling.EXACT) -> TermStructure:
        """PD, expected LGD given default by then, and spread at 1, 2, 3, 5, 7 and 10 years."""
        one = term_structure(**asdict(self), rate=domain.scalar("rate", rate), coupling=coupling)
        return TermStructure(one.horizon_years, one.pd[0], one.lgd_given_default[0], one.spread_bp[0])

    def slice_lgd(self, lo: float = 0.0, hi: float = 1.0) -> float:
        """The expected loss at default of a claim on the slice [lo, hi] of total debt, most senior first.

        Under absolute priority it loses 1 − clip((1 − K^D − lo)/(hi − lo), 0, 1).
        """
        law = self.lgd
        return float(
            loss.slice_loss(
                *domain.debt_slice(lo, hi),
                law.best,
                law.sigma,
                lambda d, s: depth.tail_transform(d, s, law.m, law.eta),
            )
        )

    def slice_lgd_given_default(
        self, horizon: float, lo: float = 0.0, hi: float = 1.0, rate: float = 0.0
    ) -> float:
        """E[e^(−rξ) · the slice's loss | ξ ≤ horizon]. An early default is shallower than `slice_lgd`'s."""
        time, law = self.default_time, self.lgd
        row = np.array([domain.scalar("horizon", horizon), time.a, time.m, time.eta]).reshape(4, 1, 1)
        rule = wait_rule(row[0], row[1], row[2], row[3], _SLICE_NODES_PER_PANEL)
        losses = loss.slice_loss(
            *domain.debt_slice(lo, hi),
            law.best,
            law.sigma,
            lambda d, s: depth.tail_transform_given_wait(rule.wait, d, s, law.m),
        )
        return float((rule.discounts(domain.scalar("rate", rate)) * losses).sum())

    def expected_loss(self, horizon: float, lo: float = 0.0, hi: float = 1.0, rate: float = 0.0) -> float:
        """E[e^(−rξ) · the slice's loss; ξ ≤ horizon] per unit of exposure. It is market-implied."""
        return self.slice_lgd_given_default(horizon, lo, hi, rate) * float(self.default_time.cdf(horizon))
