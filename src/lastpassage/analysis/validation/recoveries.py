"""The back-test: each method's LGD from before a default, against the loss that was realised."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc, ndtr

from lastpassage.analysis.holdings import FLAT_LGD
from lastpassage.analysis.validation.matching import Match, Unmatched
from lastpassage.analysis.validation.noise import (
    CONFIDENCE,
    FEWEST_COMPANIES,
    Estimate,
    Sample,
    Verdict,
    side_of_noise,
)
from lastpassage.market import Array
from lastpassage.model.loss import slice_lgd
from lastpassage.model.mixture import mixture_lgd_curve, mixture_slice_lgd
from lastpassage.vocabulary import Seniority

# The share of losses that should lie between the 5th and the 95th percentile.
COVERAGE = 0.9
_TAIL = (1 - CONFIDENCE) / 2


@dataclass(frozen=True)
class Forecast:
    """A method's mean loss for the claim, and the 5th and 95th percentiles of that loss."""

    lgd: float
    p05: float
    p95: float


@dataclass(frozen=True)
class Case:
    line: int
    ticker: str
    name: str | None
    default_date: date
    realised_lgd: float
    seniority: Seniority | None
    slice_lo: float
    slice_hi: float
    seniority_note: str | None
    result_ticker: str
    as_of: date
    run_id: int
    basis: str
    flags: str
    outdated: bool
    paper: Forecast
    mixture: Forecast | None


@dataclass(frozen=True)
class Score:
    """An error is the forecast less the realised loss, so a negative bias understates losses."""

    n: int = 0
    bias: float | None = None
    rmse: float | None = None
    bias_interval: Estimate | None = None
    rmse_less_flat: Estimate | None = None
    rank_correlation: float | None = None
    rank_verdict: Verdict | None = None
    n_inside: int | None = None
    coverage: float | None = None
    coverage_verdict: Verdict | None = None


@dataclass(frozen=True)
class Recoveries:
    n: int = 0
    n_companies: int = 0
    paper: Score = field(default_factory=Score)
    mixture: Score = field(default_factory=Score)
    flat: Score = field(default_factory=Score)
    defaults: list[Case] = field(default_factory=list)
    unmatched: list[Unmatched] = field(default_factory=list)


def check_recoveries(matches: Sequence[Match], unmatched: list[Unmatched]) -> Recoveries:
    if not matches:
        return Recoveries(unmatched=unmatched)
    paper, mixture = _paper_forecasts(matches), _mixture_forecasts(matches)
    realised = 1 - np.array([match.default.recovery for match in matches])
    company, has = np.array([match.result["ticker"] for match in matches]), ~np.isnan(mixture[:, 0])
    sample = Sample(company)
    return Recoveries(
        n=len(matches),
        n_companies=sample.n_companies,
        paper=_score(paper, realised, sample),
        mixture=_score(mixture[has], realised[has], Sample(company[has])) if has.any() else Score(),
        flat=_errors(FLAT_LGD - realised, sample),
        defaults=list(map(_case, matches, paper, mixture)),
        unmatched=unmatched,
    )


def _frame(matches: Sequence[Match]) -> pd.DataFrame:
    return pd.DataFrame([match.result | {"lo": match.part.lo, "hi": match.part.hi} for match in matches])


def _of_claim(mean: Array, percentiles: Array, rows: pd.DataFrame) -> Array:
    """A claim's loss never falls as the company's rises, so their percentiles go together."""
    lo, hi = rows[["lo"]].to_numpy(), rows[["hi"]].to_numpy()
    return np.column_stack([mean, 1 - np.clip((1 - percentiles - lo) / (hi - lo), 0, 1)])


def _paper_forecasts(matches: Sequence[Match]) -> Array:
    rows = _frame(matches)
    names = ("sigma", "drift", "alpha", "long_term_share", "jump_rate", "lo", "hi")
    mean = slice_lgd(**{name: rows[name].to_numpy() for name in names})
    return _of_claim(mean, rows[["lgd_p05", "lgd_p95"]].to_numpy(), rows)


def _mixture_forecasts(matches: Sequence[Match]) -> Array:
    """From each row's parameters, since percentiles are stored only for a run's last date."""
    forecasts = np.full((len(matches), 3), np.nan)
    for _, rows in _frame(matches).dropna(subset="mixture_drift").groupby("dispersion"):
        given: dict[str, Any] = {
            name: rows[name].to_numpy(float) for name in ("sigma", "asset_to_debt", "long_term_share")
        }
        given |= {
            "median_drift": rows["mixture_drift"].to_numpy(float),
            "dispersion": rows["dispersion"].iloc[0],
        }
        law = mixture_lgd_curve(**given)
        mean = mixture_slice_lgd(**given, lo=rows["lo"].to_numpy(), hi=rows["hi"].to_numpy())
        forecasts[rows.index] = _of_claim(mean, np.column_stack([law.p05, law.p95]), rows)
    return forecasts


def _errors(errors: Array, sample: Sample) -> Score:
    bias = sample.estimate(sample.mean(errors))
    return Score(len(errors), bias.value, float(np.sqrt(np.mean(errors**2))), bias)


def _score(forecasts: Array, realised: Array, sample: Sample) -> Score:
    mean, low, high = forecasts.T
    n, inside = len(realised), int(((low <= realised) & (realised <= high)).sum())
    correlation = _rank_correlation(mean, realised)

    def verdict(chance_of_less: float, chance_of_more: float) -> Verdict:
        if sample.n_companies < FEWEST_COMPANIES:
            return Verdict.TOO_FEW
        return side_of_noise(below=chance_of_less < _TAIL, above=chance_of_more < _TAIL)

    # Where ranks are unrelated, their correlation has a variance of 1 / (n − 1).
    z = (correlation or 0) * np.sqrt(sample.n_companies - 1)
    return replace(
        _errors(mean - realised, sample),
        rmse_less_flat=sample.difference(
            sample.root_mean_square(mean - realised), sample.root_mean_square(FLAT_LGD - realised)
        ),
        rank_correlation=correlation,
        rank_verdict=None if correlation is None else verdict(ndtr(z), ndtr(-z)),
        n_inside=inside,
        coverage=inside / n,
        coverage_verdict=verdict(float(bdtr(inside, n, COVERAGE)), float(bdtrc(inside - 1, n, COVERAGE))),
    )


def _rank_correlation(one: Array, other: Array) -> float | None:
    if len(one) < 3 or not np.ptp(one) or not np.ptp(other):
        return None
    return float(np.corrcoef(pd.Series(one).rank(), pd.Series(other).rank())[0, 1])


def _case(match: Match, paper: Array, mixture: Array) -> Case:
    default, result = match.default, match.result
    return Case(
        line=default.line,
        ticker=default.ticker,
        name=default.name,
        default_date=default.default_date,
        realised_lgd=1 - default.recovery,
        seniority=default.seniority,
        slice_lo=match.part.lo,
        slice_hi=match.part.hi,
        seniority_note=match.part.note,
        result_ticker=result["ticker"],
        **{name: result[name] for name in ("as_of", "run_id", "basis", "flags", "outdated")},
        paper=Forecast(*paper.tolist()),
        mixture=None if np.isnan(mixture[0]) else Forecast(*mixture.tolist()),
    )
