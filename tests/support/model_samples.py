"""Seeded companies across the whole parameter range, and a few named ones."""

import numpy as np

from lastpassage import LastPassageModel, MixtureModel

FORD = LastPassageModel(
    sigma=0.0933, drift=-0.6106, asset_to_debt=1.3728, long_term_share=0.6496, alpha=0.9598
)
BELOW = LastPassageModel(
    sigma=0.35, drift=-0.9, asset_to_debt=0.7, long_term_share=0.6, alpha=0.8, jump_rate=0.4
)
STEEP = LastPassageModel(sigma=0.05, drift=-9, asset_to_debt=3, long_term_share=0.2, alpha=0.9, jump_rate=3)
NAMED = {"above": FORD, "below": BELOW, "steep": STEEP}
MIXTURES = {
    "carmaker": MixtureModel(
        sigma=0.0933, median_drift=-0.3092, asset_to_debt=1.3728, long_term_share=0.6496
    ),
    "below": MixtureModel(sigma=0.4, median_drift=-0.9, asset_to_debt=0.8, long_term_share=0.6),
    "far": MixtureModel(sigma=0.012, median_drift=-40, asset_to_debt=20, long_term_share=0.1),
    "narrow": MixtureModel(
        sigma=0.05, median_drift=-9, asset_to_debt=3, long_term_share=0.2, dispersion=0.05
    ),
    "wide": MixtureModel(sigma=0.3, median_drift=-0.1, asset_to_debt=3, long_term_share=0.8, dispersion=3),
}


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def calibration_case(seed):
    """Arguments of `calibrate`: σ 0.01 to 1.5, M −0.005 to −12, and PD 1e-5 to 0.99 of the most possible."""
    rng = np.random.default_rng(seed)
    if seed < 8:
        sigma, speed, pd = (
            ends[seed >> bit & 1] for bit, ends in enumerate([(0.01, 1.5), (0.005, 12), (1e-5, 0.99)])
        )
        jump_rate = 1.0
        # At this one corner a PD of 0.99 needs α = e^860, which is no float; a test checks the refusal.
        pd = 0.95 if (sigma, speed, pd) == (1.5, 0.005, 0.99) else pd
    else:
        sigma, speed = log_uniform(rng, 0.01, 1.5), log_uniform(rng, 0.005, 12)
        jump_rate = log_uniform(rng, 0.05, 50) if seed % 3 == 0 else 1.0
        pd = (log_uniform(rng, 1e-5, 0.99) if seed % 2 else rng.uniform(0.01, 0.99)) * -np.expm1(
            -5 * jump_rate
        )
    ratio = log_uniform(rng, 0.5, 20)
    return {
        "sigma": sigma,
        "drift": -speed,
        "asset_to_debt": ratio,
        "long_term_share": rng.random(),
        "pd": pd,
        "jump_rate": jump_rate,
    }


def market_rows(seed, count):
    """Arguments of `calibrate_admissible`, with rallying and insolvent companies among them."""
    rng = np.random.default_rng(seed)
    sigma = log_uniform(rng, 0.01, 1.5, count)
    return {
        "sigma": sigma,
        "drift_fitted": rng.uniform(-12, 4, count) * rng.choice([0.1, 1], count),
        "asset_to_debt": np.exp(sigma * rng.uniform(-3, 12, count)),
        "long_term_share": rng.random(count),
        "pd": np.where(
            rng.random(count) < 0.5, log_uniform(rng, 1e-5, 0.99, count), rng.uniform(0.01, 0.99, count)
        ),
        "span_years": np.full(count, 0.5),
    }


def quoted_rows(seed, count):
    """Arguments of `calibrate_mixture` from all over its range. The eight corners come first."""
    rng = np.random.default_rng(seed)
    ranges = {"sigma": (0.01, 1.5), "asset_to_debt": (0.3, 200), "spread_bp": (1, 9000)}
    rows = {name: log_uniform(rng, *ends, count) for name, ends in ranges.items()}
    rows["spread_bp"][::4] = rng.uniform(1, 9000, count)[::4]
    for bit, (name, ends) in enumerate(ranges.items()):
        rows[name][:8] = [ends[corner >> bit & 1] for corner in range(8)]
    return rows | {"long_term_share": rng.random(count), "rate": rng.uniform(-0.01, 0.06, count)}
