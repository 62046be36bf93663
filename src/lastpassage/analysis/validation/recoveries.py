"""The back-test: each method's LGD from before a default, against the loss that was realised."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc, ndtr

from lastpassage.analysis.validation.matching import Match, Unmatched
from lastpassage.analysis.validation.noise import (
    CONFIDENCE,
    FEWEST_COMPANIES,
    FLAT,
    Estimate,
    Sample,
    Verdict,
    side_of_noise,
)
from lastpassage.inputs.arrays import Array
from lastpassage.methods import METHODS
from lastpassage.vocabulary import FLAT_LGD, Seniority

# The share of losses that should lie between the 5th and the 95th percentile.
COVERAGE = 0.9
_TAIL = (1 - CONFIDENCE) / 2


@dataclass(frozen=True)
class Prediction:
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
    by_name: dict[str, Prediction | None]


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
    n: int
    n_companies: int
    by_name: dict[str, Score]
    defaults: list[Case]
    unmatched: list[Unmatched]


def check_recoveries(matches: Sequence[Match], unmatched: list[Unmatched]) -> Recoveries:
    realised = 1 - np.array([match.default.recovery for match in matches])
    company = np.array([match.result["ticker"] for match in matches])
    scores: dict[str, Score] = {}
    predictions: list[dict[str, Prediction | None]] = [{each.name: None for each in METHODS} for _ in matches]
    for method in METHODS:
        scores[method.name] = Score()
        if has := [at for at, match in enumerate(matches) if method.has_lgd(match.result)]:
            found = method.distributions(
                [matches[at].result for at in has], [matches[at].claim for at in has]
            )
            scores[method.name] = _score(found, realised[has], Sample(company[has]))
            for at, line in zip(has, found.tolist(), strict=True):
                predictions[at][method.name] = Prediction(*line)
    scores[FLAT] = _errors(FLAT_LGD - realised, Sample(company)) if matches else Score()
    return Recoveries(
        len(matches), len(set(company)), scores, list(map(_case, matches, predictions)), unmatched
    )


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


def _case(match: Match, predictions: dict[str, Prediction | None]) -> Case:
    default, result = match.default, match.result
    return Case(
        line=default.line,
        ticker=default.ticker,
        name=default.name,
        default_date=default.default_date,
        realised_lgd=1 - default.recovery,
        seniority=default.seniority,
        slice_lo=match.claim.lo,
        slice_hi=match.claim.hi,
        seniority_note=match.claim.note,
        result_ticker=result["ticker"],
        **{name: result[name] for name in ("as_of", "run_id", "basis", "flags", "outdated")},
        by_name=predictions,
    )
