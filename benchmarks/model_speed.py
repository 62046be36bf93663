"""The asset fit and a result row's maths beside one `merton` 1.0.2 fit, and the mixture, on simulated firms.

Every time is processor time in this one process, so the ratios hold on a busy machine too.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from lastpassage.model.admissible import calibrate_admissible
from lastpassage.model.asset_fit import fit_assets_rolling, fit_windows
from lastpassage.model.cds_check import model_cds
from lastpassage.model.cds_quotes import spread_to_pd
from lastpassage.model.curves import HORIZON_YEARS
from lastpassage.model.loss import lgd_summary
from lastpassage.model.mixture import calibrate_mixture, mixture_cds, mixture_lgd_curve, mixture_slice_lgd
from lastpassage.sources.simulated import random_companies

WINDOW, DAYS, QUARTER = 127, 2520, 63
DEBT, RATE = 1000.0, 0.04
# Asset volatility, assets over debt, and the CDS spread in basis points.
LEVERAGES = {"low": (0.25, 8.0, 60), "medium": (0.25, 1.6, 250), "extreme": (0.15, 0.7, 2500)}


def simulated_equity(sigma: float, asset_to_debt: float) -> np.ndarray:
    """Ten years of a firm whose assets are pulled back over a year, so that it keeps its leverage."""
    shocks = sigma / np.sqrt(252) * np.random.default_rng(0).standard_normal(DAYS + WINDOW - 1)
    wander = np.convolve(shocks, (1 - 1 / 252) ** np.arange(shocks.size))[: shocks.size]
    d = (np.log(asset_to_debt) + wander) / sigma + sigma / 2
    return DEBT * (asset_to_debt * np.exp(wander) * ndtr(d) - ndtr(d - sigma))


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The best of `repeats` timings."""
    timings = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        timings.append(time.process_time() - began)
    return min(timings)


def merton_seconds(equity: ArrayLike, debt: ArrayLike) -> float:
    """Processor seconds for `duan_mle` on the last 127 closes, once Numba has compiled it.

    It takes one debt figure, so it gets the last. A rate of 0 makes its model the same as ours.
    """
    from merton.calibration.duan_mle import duan_mle

    closes, last_debt = np.asarray(equity, dtype=float)[-WINDOW:], float(np.ravel(debt)[-1])
    fit = partial(duan_mle, rf=0.0, T=1.0, survivor_bias_correction=False)
    fit(equity_series=simulated_equity(0.25, 8.0)[:WINDOW], debt=DEBT)
    return seconds(lambda: fit(equity_series=closes, debt=last_debt), repeats=1)


def result_rows(equity: np.ndarray, spread_bp: float) -> None:
    """A backfill's maths. Each quarter's report starts a new series, which shares no work with the last."""
    segment = WINDOW + QUARTER - 1
    closes = np.lib.stride_tricks.sliding_window_view(equity, segment)[::QUARTER]
    start = (segment * np.arange(len(closes))[:, None] + np.arange(QUARTER)).ravel()
    fits = fit_windows(closes.ravel(), DEBT, start, start + WINDOW)
    company = {"sigma": fits.sigma, "long_term_share": 0.7}
    barrier = calibrate_admissible(
        **company,
        drift_fitted=fits.drift(RATE),
        asset_to_debt=fits.asset_to_debt,
        pd=spread_to_pd(np.full(DAYS, spread_bp), RATE),
        span_years=0.5,
    )
    company |= {"drift": barrier.drift, "alpha": barrier.alpha}
    lgd_summary(**company)
    if not np.isfinite(model_cds(**company, asset_to_debt=fits.asset_to_debt, rate=RATE).rho).all():
        raise RuntimeError("Some rows have no result, so their timing would mean nothing.")


def figures(leverage: str) -> list[tuple[str, str]]:
    sigma, asset_to_debt, spread_bp = LEVERAGES[leverage]
    equity = simulated_equity(sigma, asset_to_debt)
    peer = merton_seconds(equity, DEBT)

    def beside_peer(work: Callable[[], object], count: int) -> str:
        each = seconds(work, repeats=5) / count
        return f"{each * 1e6:,.0f} µs, {peer / each:,.0f} times faster"

    apart = WINDOW * np.arange(500)
    market = np.resize(equity[: DAYS // WINDOW * WINDOW], WINDOW * apart.size)
    timings = {
        "One `merton` fit": f"{peer:.2f} s",
        "Rolling fit, per window": beside_peer(lambda: fit_assets_rolling(equity, DEBT, WINDOW), DAYS),
        "Fit of 500 separate windows, per window": beside_peer(
            lambda: fit_windows(market, DEBT, apart, apart + WINDOW), apart.size
        ),
        "Maths of a backfill row": beside_peer(lambda: result_rows(equity, spread_bp), DAYS),
    }
    return [(f"{label}, {leverage} leverage", figure) for label, figure in timings.items()]


def mixture_figures(count: int = 40_000) -> list[tuple[str, str]]:
    """The mixture on a simulated market. The first calls in a process also build the tables."""
    companies = random_companies(count)
    sigma, ratio, share, spread_bp = (
        np.array([getattr(company, name) for company in companies])[:, None]
        for name in ("sigma", "asset_to_debt", "long_term_share", "spread_bp")
    )

    def steps(rows: int) -> dict[str, float]:
        given = {"sigma": sigma[:rows], "asset_to_debt": ratio[:rows], "long_term_share": share[:rows]}
        began = time.process_time()
        given["median_drift"] = calibrate_mixture(**given, spread_bp=spread_bp[:rows], rate=RATE).median_drift
        taken = {"calibration": time.process_time() - began}
        later: dict[str, Callable[[], object]] = {
            "six maturities": lambda: mixture_cds(**given, rate=RATE, maturity=HORIZON_YEARS),
            "LGD curve": lambda: mixture_lgd_curve(**given),
            "three slices": lambda: mixture_slice_lgd(**given, lo=[0, 0.2, 0.9], hi=[0.2, 0.9, 1]),
        }
        return taken | {name: seconds(work, repeats=1) for name, work in later.items()}

    first, later = sum(steps(500).values()), steps(count)
    return [
        ("Mixture, the first 500 companies, with their tables", f"{first:.1f} s"),
        *((f"Mixture, {name}, per row", f"{taken / count * 1e6:,.0f} µs") for name, taken in later.items()),
    ]


def measure() -> list[tuple[str, str]]:
    return [line for leverage in LEVERAGES for line in figures(leverage)] + mixture_figures()


if __name__ == "__main__":
    for label, figure in measure():
        print(f"{label}: {figure}")
