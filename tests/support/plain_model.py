"""The model written the slow, plain way from the paper, to check the fast code against."""

import csv

import numpy as np
from scipy import integrate, optimize
from scipy.special import log_ndtr, ndtr

from support.places import REFERENCE

PARAMETERS = ("sigma", "drift", "asset_to_debt", "long_term_share", "alpha")


def reference_rows(name):
    """The rows of a reference file, with numbers as floats and blanks as None."""

    def parse(text):
        try:
            return float(text) if text else None
        except ValueError:
            return text

    with (REFERENCE / name).open(newline="", encoding="utf-8") as file:
        return [{key: parse(text) for key, text in row.items()} for row in csv.DictReader(file)]


def simulated_firm(rng, closes, sigma, asset_to_debt, debt_growth=0.0):
    """Simulated equity and debt of a Merton firm, a day apart."""
    assets = asset_to_debt * np.exp(np.cumsum(sigma * rng.standard_normal(closes) / np.sqrt(252)))
    debt = np.exp(debt_growth * np.arange(closes) / 252)
    d = np.log(assets / debt) / sigma + sigma / 2
    return 1000 * (assets * ndtr(d) - debt * ndtr(d - sigma)), 1000 * debt


def log_likelihood(log_sigma, equity, debt, dt=1 / 252):
    """The paper's profile likelihood at each ln σ, with assets implied by bisection."""
    sigma = np.exp(np.atleast_1d(log_sigma))[:, None]
    low, high = np.log(equity / debt) + 0 * sigma, np.log1p(equity / debt) + 0 * sigma
    for _ in range(64):
        middle = (low + high) / 2
        d = middle / sigma + sigma / 2
        above = np.exp(middle) * ndtr(d) - ndtr(d - sigma) > equity / debt
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    log_assets, n, variance = middle + np.log(debt), len(equity) - 1, sigma[:, 0] ** 2 * dt
    jacobian = (log_assets + log_ndtr(d))[:, 1:].sum(axis=1)
    return -n / 2 * (np.log(2 * np.pi * variance) + np.diff(log_assets).var(axis=1) / variance) - jacobian


def best_fit(equity, debt, spacing=0.1):
    """(σ, log-likelihood, number of peaks), by polishing every peak of a fine grid."""
    grid = np.arange(-14, 2.3, spacing)
    values = log_likelihood(grid, equity, debt)
    peaks = grid[1:-1][(values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])]
    polished = [
        optimize.minimize_scalar(
            lambda s: -log_likelihood(s, equity, debt)[0],
            bounds=(peak - spacing, peak + spacing),
            options={"xatol": 1e-7},
        )
        for peak in peaks
    ]
    best = min(polished, key=lambda result: result.fun)
    return np.exp(best.x), -best.fun, len(peaks)


def quad(function, low, high, points=()):
    inside = sorted({point for point in points if low < point < high}) or None
    return integrate.quad(
        function, low, high, points=inside, epsabs=0, epsrel=1e-10, limit=400, full_output=1
    )[0]


class PlainCompany:
    """Nested adaptive quadrature over the densities, with none of the library's closed forms."""

    def __init__(self, sigma, drift, asset_to_debt, long_term_share, alpha, jump_rate=1.0):
        self.sigma, self.m, self.eta = sigma, -drift, jump_rate
        self.a = np.log(asset_to_debt / alpha) / sigma
        self.best = (1 - long_term_share / 2) * alpha
        self.atom = -np.expm1(2 * self.m * min(self.a, 0))

    def over_passage(self, function, horizon, kinks=()):
        """E[function(λ); λ ≤ horizon], integrated in √λ."""
        a, m = self.a, self.m

        def integrand(u):
            return 2 * m / np.sqrt(2 * np.pi) * np.exp(-((a / u - m * u) ** 2) / 2) * function(u * u)

        near = np.sqrt(horizon) * (1 - np.array([0.1, 0.01, 0.001]))
        points = [abs(a), 30 * abs(a), np.sqrt(abs(a) / m), *near, *np.sqrt(kinks)]
        return self.atom * function(0.0) + quad(integrand, 0, np.sqrt(horizon), points)

    def pd(self, horizon):
        return self.over_passage(lambda s: -np.expm1(-self.eta * (horizon - s)), horizon)

    def depth_sf(self, d):
        """The paper's cosh and sinh form, with its exponentials multiplied out."""
        b = np.sqrt(1 + 2 * self.eta / self.m**2)
        return ((1 + b) * np.exp((1 - b) * self.m * d) + (1 - b) * np.exp(-(1 + b) * self.m * d)) / 2

    def loss_given_wait(self, t, coupling, loss=lambda lgd: lgd, kinks=()):
        def at_depth(d):
            return loss(1 - self.best * np.exp(-self.sigma * d))

        m, root = self.m, np.sqrt(t)
        if coupling == "paper":
            top = 1 + 2 * (t + 1 / self.eta) * (m + np.sqrt(self.eta))
            return at_depth(optimize.brentq(lambda d: self.depth_sf(d) - np.exp(-self.eta * t), -1e-9, top))

        def integrand(d):
            gauss = np.exp(-((d - m * t) ** 2) / (2 * t)) / np.sqrt(2 * np.pi * t)
            return d / (m * t) * gauss * -np.expm1(-2 * m * d) * at_depth(d)

        return quad(integrand, max(m * t - 9 * root, 0), m * t + 9 * root, kinks)

    def over_default(self, of_wait, horizon, rate=0.0):
        """E[e^(−rξ) of_wait(τ); ξ ≤ horizon], integrated in √τ."""

        def integrand(u):
            t = u * u
            passed = self.over_passage(lambda s: np.exp(-rate * s), horizon - t)
            return 2 * u * self.eta * np.exp(-(self.eta + rate) * t) * of_wait(t) * passed

        top = min(horizon, 40 / self.eta)
        return quad(integrand, 0, np.sqrt(top), np.sqrt([top / 100, max(horizon - abs(self.a) / self.m, 0)]))

    def premium_leg(self, maturity, rate):
        """Period by period: the coupon if alive, and the accrued part at default."""
        dates = np.unique(np.append(np.arange(0, maturity, 0.25), maturity))
        nodes, weights = np.polynomial.legendre.leggauss(40)

        def given_passage(s):
            begin, end = np.maximum(dates[:-1], s), np.maximum(dates[1:], s)
            t = begin[:, None] + (end - begin)[:, None] * (nodes + 1) / 2
            paid = (t - dates[:-1, None]) * np.exp(-rate * t) * self.eta * np.exp(-self.eta * (t - s))
            coupons = np.diff(dates) * np.exp(-rate * dates[1:] - self.eta * (end - s))
            return coupons.sum() + (end - begin) / 2 @ paid @ weights

        riskless = given_passage(maturity)
        return riskless - self.over_passage(lambda s: riskless - given_passage(s), maturity, dates[1:])

    def cds(self, rate, coupling="exact", maturity=5.0):
        """(spread in basis points, E[K^D | ξ ≤ maturity])."""

        def loss(t):
            return self.loss_given_wait(t, coupling)

        spread = 1e4 * self.over_default(loss, maturity, rate) / self.premium_leg(maturity, rate)
        return spread, self.over_default(loss, maturity) / self.pd(maturity)


def simulate_mixture(model, count, rng):
    """Draws of (ξ, K^D) under a mixture's parameters, from NumPy's own samplers."""
    m = np.clip(-model.median_drift * np.exp(model.dispersion * rng.standard_normal(count)), 1e-3, 1e3)
    a = np.log(model.asset_to_debt) / model.sigma
    passage = rng.wald(abs(a) / m, a * a) + rng.chisquare(1, count) / m**2
    passage *= rng.random(count) < np.exp(2 * m * min(a, 0))
    wait = rng.exponential(size=count)
    place = np.sqrt(wait) * rng.standard_normal((3, count)) + np.outer([1, 0, 0], m * wait)
    recovery = (1 - model.long_term_share / 2) * np.exp(-model.sigma * np.linalg.norm(place, axis=0))
    return passage + wait, 1 - recovery


def premium_paid(default_time, maturity, rate):
    """The discounted premiums of 1 a year until each default time: quarterly, at 365/360, with accrual."""
    end = np.minimum(default_time, maturity)
    quarters = np.floor(4 * end).astype(int)
    paid = np.cumsum([0, *(np.exp(-rate * np.arange(1, 4 * maturity + 1) / 4) / 4)])
    return 365 / 360 * (paid[quarters] + (end - quarters / 4) * np.exp(-rate * end))
